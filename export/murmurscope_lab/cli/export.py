"""`murmurscope-lab export`."""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from murmurscope.audio.recording import Recording
from murmurscope.errors import DataError, UsageError
from murmurscope.textfile import read_text
from murmurscope_lab.cli.options import add_data_option
from murmurscope_lab.datasets.catalog import recording_paths
from murmurscope_lab.datasets.item import read_recording

RECORDINGS_COMPARED = 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", type=Path, nargs="?", metavar="RUN", help="what `train` wrote")
    parser.add_argument("--out", type=Path, required=True, metavar="BUNDLE")
    parser.add_argument("--name", help="shown with every result (default: the folder's name)")
    parser.add_argument("--eight-bit", action="store_true", help="8-bit weights; reports the drift")
    add_data_option(parser, required=False)
    own = parser.add_argument_group("your own model, in place of RUN")
    own.add_argument("--keras", type=Path, metavar="FILE", help="a DNN over the PCA's output")
    own.add_argument("--scaler", type=Path, metavar="FILE", help="a pickled StandardScaler")
    own.add_argument("--pca", type=Path, metavar="FILE", help="a pickled PCA")
    own.add_argument("--features", type=Path, metavar="FILE", help="feature names, one a line")
    own.add_argument("--classes", nargs="+", default=(), help="default: absent present [unknown]")


def run(args: argparse.Namespace) -> int:
    own_parts = [args.keras, args.scaler, args.pca]
    if any(own_parts) if args.run else not all([*own_parts, args.data]):
        raise UsageError("Give either a RUN, or all of --keras, --scaler, --pca and --data.")
    from murmurscope_lab.conversion.export import export
    from murmurscope_lab.conversion.own_model import own_run
    from murmurscope_lab.training.run import load_run

    if args.run:
        trained, data = load_run(args.run)
    else:
        names = read_text(args.features, DataError).split() if args.features else []
        trained, data = own_run(args.keras, args.scaler, args.pca, names, args.classes), []
    name = args.name or args.out.resolve().name
    trained = replace(trained, manifest=replace(trained.manifest, name=name))
    recordings = _spread(recording_paths(args.data or data))
    for parity in export(trained, recordings, args.out, eight_bit=args.eight_bit):
        print(
            f"{parity.backend} against Keras on {len(recordings)} recordings: any probability "
            f"within {parity.drift:.1e}, the murmur's within {parity.murmur_drift:.1e}, "
            f"{len(parity.changed_verdicts)} verdicts changed",
            *parity.changed_verdicts,
            sep="\n  ",
        )
    size = sum(path.stat().st_size for path in args.out.iterdir())
    print(f"Wrote {args.out} ({size / 1e6:.2f} MB)")
    return 0


def _spread(paths: Sequence[Path]) -> dict[str, Recording]:
    count = min(RECORDINGS_COMPARED, len(paths))
    chosen = (paths[index * len(paths) // count] for index in range(count))
    return {str(path): read_recording(path) for path in chosen}
