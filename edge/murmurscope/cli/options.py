"""The flags that choose a model, which several commands share."""

import argparse
from pathlib import Path

from murmurscope.analysis.decision.finding import OPERATING_POINTS
from murmurscope.analysis.rhythm.pulse import USUAL_RANGE
from murmurscope.cli.pulse_option import add_pulse_option
from murmurscope.common.terminal import warn
from murmurscope.errors import BundleError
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
        help="sensitive (default) misses the fewest murmurs; screening is a new device's, for "
        "schools; specific refers fewer healthy people",
    )
    add_pulse_option(parser)


def load_screener(args: argparse.Namespace) -> Screener:
    """The screener that the flags ask for, with a warning if it is another or seems unsafe."""
    screener = load_quietly(args)
    for warning in filter(None, (screener.fallback_warning, screener.advice)):
        warn(f"warning: {warning}")
    if shipped.locate(args.model).resolve().parent != shipped.folder().resolve().parent:
        from murmurscope.screening.model_check import check_screener

        try:
            check_screener(screener)
        except BundleError as error:
            warn(f"WARNING: DO NOT TRUST THESE RESULTS. A device would refuse this model: {error}")
    return screener


def load_quietly(args: argparse.Namespace) -> Screener:
    return Screener.load(
        args.model,
        backend=args.backend,
        operating_point=args.operating_point,
        pulse_range=args.pulse_range or USUAL_RANGE,
    )
