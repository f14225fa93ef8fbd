"""The flag --pulse-range. It is apart from the model's flags, which load NumPy, for `run`."""

import argparse
from typing import Any

from murmurscope.analysis.rhythm.pulse import USUAL_RANGE, checked_range
from murmurscope.errors import UsageError


def add_pulse_option(parser: argparse.ArgumentParser, default: str = "") -> None:
    """`args.pulse_range` is None if the flag is not given; `default` says what holds then."""
    default = default or "{:g} {:g}".format(*USUAL_RANGE)
    parser.add_argument(
        "--pulse-range",
        nargs=2,
        action=_PulseRange,
        metavar=("LOW", "HIGH"),
        help=f"beats a minute outside which a pulse is slow or fast (default: {default})",
    )


class _PulseRange(argparse.Action):
    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: Any,
        option_string: str | None = None,
    ) -> None:
        try:
            namespace.pulse_range = checked_range(values)
        except UsageError as error:
            raise argparse.ArgumentError(self, str(error)) from None
