"""`murmurscope-lab features`."""

import argparse
import csv
from pathlib import Path

from tqdm import tqdm

from murmurscope.analysis.features.measurement import feature_blocks
from murmurscope.analysis.signal.windows import Window
from murmurscope.cli.reading_options import reading_options
from murmurscope.common.spreadsheet import safe_cell
from murmurscope.model import shipped
from murmurscope.model.bundle import load_bundle
from murmurscope_lab.cli.options import add_data_option
from murmurscope_lab.datasets.catalog import load_sets
from murmurscope_lab.training.corpus import read_clip


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_option(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="CSV")


def run(args: argparse.Namespace) -> int:
    sets = load_sets(args.data, reading_options(args))
    items = [(data.name, item) for data in sets for item in data.items]
    model = load_bundle(shipped.folder(), "tflite")
    names = [name for block in feature_blocks().values() for name in block]
    # Never over an older file: it could be the user's labels.
    with args.out.open("x", newline="", encoding="utf-8") as file:
        table = csv.writer(file)
        table.writerow(["file", "patient", "fold", "label", "audible", *names])
        for source, item in tqdm(items, disable=None, leave=False):
            if clip := read_clip(source, item):
                values = model.measure(Window(0, clip.signal, 0, 0), names).features
                about = [safe_cell(str(item.path)), safe_cell(item.patient), item.fold, item.label]
                table.writerow([*about, int(item.audible), *(f"{values[n]:.7g}" for n in names)])
    print(f"Wrote {len(names)} features of each recording to {args.out}")
    return 0
