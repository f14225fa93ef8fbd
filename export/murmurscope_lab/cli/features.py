"""`murmurscope-lab features`."""

import argparse
import csv
from pathlib import Path

import numpy as np
from tqdm import tqdm

from murmurscope.analysis.features.measurement import feature_blocks
from murmurscope.cli.reading_options import reading_options
from murmurscope.common.spreadsheet import safe_cell
from murmurscope.model import shipped
from murmurscope.model.bundle import load_bundle
from murmurscope_lab.cli.options import add_data_option
from murmurscope_lab.datasets.catalog import load_sets
from murmurscope_lab.training.decision.examples import window_features


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_option(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="CSV")
    parser.add_argument(
        "--windows",
        action="store_true",
        help="a row for each 5 s window, as the DNN gets them (default: each recording's mean)",
    )


def run(args: argparse.Namespace) -> int:
    sets = load_sets(args.data, reading_options(args))
    items = [item for data in sets for item in data.items]
    model = load_bundle(shipped.folder(), "tflite")
    names = [name for block in feature_blocks().values() for name in block]
    # Never over an older file: it could be the user's labels.
    with args.out.open("x", newline="", encoding="utf-8") as file:
        table = csv.writer(file)
        table.writerow(["file", "patient", "fold", "label", "audible", *names])
        for item in tqdm(items, disable=None, leave=False):
            rows = window_features(model, item.read(), names)
            about = [safe_cell(str(item.path)), safe_cell(item.patient), item.fold, item.label]
            for row in rows if args.windows or not rows else [np.mean(rows, axis=0)]:
                table.writerow([*about, int(item.audible), *(f"{value:.7g}" for value in row)])
    each = "window" if args.windows else "recording"
    print(f"Wrote {len(names)} features of each {each} to {args.out}")
    return 0
