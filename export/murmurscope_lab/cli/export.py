"""`murmurscope-lab export`: write a trained run, or a user's own model, as a bundle."""

import argparse
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from murmurscope.audio.files.options import NO_OPTIONS, ReadOptions
from murmurscope.audio.recording import Recording
from murmurscope.cli.reading_options import reading_options
from murmurscope.common.terminal import warn
from murmurscope.common.textfile import read_text
from murmurscope.errors import BundleError, DataError, UsageError
from murmurscope.model import shipped
from murmurscope.screening.model_check import check_screener
from murmurscope.screening.screener import Screener
from murmurscope_lab.cli.options import add_data_option
from murmurscope_lab.datasets.catalog import load_sets, recording_paths
from murmurscope_lab.datasets.item import NOISE, read_recording

if TYPE_CHECKING:
    from murmurscope_lab.training.run import Run

# For comparing the runtimes; and of each class, for scoring a user's own model.
MOST_RECORDINGS = 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", type=Path, nargs="?", metavar="RUN", help="what `train` wrote")
    parser.add_argument("--out", type=Path, required=True, metavar="BUNDLE")
    parser.add_argument("--name", help="shown with every result (default: the folder's name)")
    parser.add_argument("--eight-bit", action="store_true", help="8-bit weights; reports the drift")
    parser.add_argument(
        "--force",
        action="store_true",
        help="even if it is at chance, or its labels or features look swapped",
    )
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
    from murmurscope_lab.training.run import Data, load_run

    if args.run:
        trained, data = load_run(args.run)
    else:
        names = read_text(args.features, DataError).split() if args.features else []
        trained, data = own_run(args.keras, args.scaler, args.pca, names, args.classes), Data([])
        trained = replace(trained, objection=trained.objection or _score(trained, args))
    if trained.objection and not args.force:
        raise DataError(f"No bundle was written. {trained.objection} --force exports it anyway.")
    name = args.name or args.out.resolve().name
    training = dict(trained.manifest.training)
    advice = " ".join(filter(None, (trained.objection, trained.advice)))
    # A bundle among the shipped ones replaces the model that the advice is to keep.
    if advice and args.out.resolve().parent != shipped.folder().resolve().parent:
        advice = training["advice"] = f"Training advised against {name}. {advice}"
    for warning in filter(None, (advice, trained.caution)):
        _warn(warning)
    trained = replace(trained, manifest=replace(trained.manifest, name=name, training=training))
    reading = reading_options(args)
    if not args.data and reading == NO_OPTIONS:
        reading = data.reading
    if gone := [] if args.data else [path for path in data.paths if not path.exists()]:
        raise DataError(
            f"{gone[0]}, which the run was trained on, does not exist. "
            "Give any heart recordings with --data, to compare the runtimes on."
        )
    recordings = _spread(recording_paths(args.data or data.paths, reading), reading)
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
    try:
        check_screener(Screener.load(args.out.resolve()))
    except BundleError as error:
        _warn(f"A device will refuse this bundle: {error}")
    return 0


def _score(own: "Run", args: argparse.Namespace) -> str | None:
    """Print how a user's own model does on --data, and return any objection to exporting it."""
    from murmurscope_lab.conversion.own_model_review import review

    reading = reading_options(args)
    by_label: dict[str | None, list[Path]] = defaultdict(list)
    for place in args.data:
        try:
            for item in (item for data in load_sets([place], reading) for item in data.items):
                if item.audible and item.label != NOISE:
                    label = item.label if item.label in own.manifest.classes else None
                    by_label[label].append(item.path)
        except DataError as error:
            by_label[None] += recording_paths([place], reading)
            _warn(f"No labels were read. {error}")
    recordings = [
        (audio, label)
        for label, paths in by_label.items()
        for audio in _spread(paths, reading).values()
    ]
    result = review(own, recordings)
    if result.auroc is None:
        _warn("The model was not scored: --data needs labelled murmurs and normal hearts.")
    else:
        print(f"AUROC {result.auroc:.3f} on {result.scored} recordings, which it may have learned")
    return result.objection


def _warn(message: str) -> None:
    warn(message, "Warning")


def _spread(paths: Sequence[Path], reading: ReadOptions) -> dict[str, Recording]:
    """Read a bounded number of recordings, evenly spaced among `paths`."""
    count = min(MOST_RECORDINGS, len(paths))
    chosen = (paths[index * len(paths) // count] for index in range(count))
    return {str(path): read_recording(path, reading) for path in chosen}
