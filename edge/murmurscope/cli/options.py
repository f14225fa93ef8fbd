"""Options that several commands share."""

import argparse
from pathlib import Path

from murmurscope.analysis.decision.finding import OPERATING_POINTS
from murmurscope.model import shipped
from murmurscope.model.backends import BACKENDS
from murmurscope.screening.screener import Screener


def add_model_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--model",
        type=Path,
        metavar="NAME",
        help=f"a bundle's folder, or {' or '.join(shipped.names())} (default: {shipped.DEFAULT})",
    )
    parser.add_argument("--backend", choices=BACKENDS, default="tflite", help="default: tflite")
    parser.add_argument(
        "--operating-point",
        choices=OPERATING_POINTS,
        default="sensitive",
        help="sensitive (default) misses fewer murmurs; specific refers fewer healthy people",
    )


def load_screener(args: argparse.Namespace) -> Screener:
    return Screener.load(args.model, backend=args.backend, operating_point=args.operating_point)
