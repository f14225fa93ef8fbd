"""The `murmurscope-lab` command."""

import os
import sys
from collections.abc import Sequence

from murmurscope.cli.dispatch import dispatch

COMMANDS = {
    "train": "fit a recipe to labelled recordings",
    "export": "turn a trained run, or your own Keras model, into a bundle",
    "evaluate": "cross-validate a recipe, or score a bundle on a data set",
    "reproduce": "run a published method and print its figures beside ours",
}


def main(argv: Sequence[str] | None = None) -> int:
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    # Work is spread over processes (--jobs), one core each.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        return dispatch("murmurscope-lab", __name__, COMMANDS, argv)
    except ModuleNotFoundError as error:
        print(
            f"murmurscope-lab: {error.name} is not installed. "
            "In the checkout, run `pip install '.[lab]'`.",
            file=sys.stderr,
        )
        return 1
