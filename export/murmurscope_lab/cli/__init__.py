"""The `murmurscope-lab` command."""

import logging
import os
import sys
from collections.abc import Sequence

from murmurscope.cli.parsing import parse_and_run

COMMANDS = {
    "train": "fit a recipe to labelled recordings",
    "export": "turn a trained run, or your own Keras model, into a bundle",
    "evaluate": "cross-validate a recipe, or score a bundle on a data set",
    "features": "write every feature of each recording to a CSV, to fit your own model on",
    "builds": "simulate flawed chest pieces, to set the marks of their test",
    "reproduce": "run a published method and print its figures beside ours",
}


def main(argv: Sequence[str] | None = None) -> int:
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    logging.getLogger("tensorflow").setLevel(logging.ERROR)
    # Work is spread over processes (--jobs), one core each.
    for name in ("OPENBLAS_NUM_THREADS", "TF_NUM_INTRAOP_THREADS", "TF_NUM_INTEROP_THREADS"):
        os.environ.setdefault(name, "1")
    try:
        return parse_and_run("murmurscope-lab", __name__, COMMANDS, argv)
    except ModuleNotFoundError as error:
        print(
            f"murmurscope-lab: {error.name} is not installed. "
            "In the checkout, run `pip install '.[lab]'`.",
            file=sys.stderr,
        )
        return 1
