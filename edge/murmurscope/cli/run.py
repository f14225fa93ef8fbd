"""`murmurscope run`: the stethoscope's guided exam."""

import argparse
import logging
import signal
from pathlib import Path

from murmurscope.cli.pulse_option import add_pulse_option
from murmurscope.common.terminal import warn
from murmurscope.device.clear import clear
from murmurscope.device.settings.reading import DEFAULT_PATH
from murmurscope.errors import UsageError


def add_config_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config",
        type=Path,
        metavar="FILE",
        help=f"the settings (default: {DEFAULT_PATH} if it exists, else the console alone)",
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_option(parser)
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument(
        "--replay",
        nargs="+",
        default=[],
        metavar="PATH",
        help="files, or folders of them, that stand in for the microphone: one a recording",
    )
    mode.add_argument(
        "--clear", action="store_true", help="switch off the LEDs, blank the OLED, and exit"
    )
    parser.add_argument(
        "--fast", action="store_true", help="with --replay: do not slow down for the LEDs or OLED"
    )
    parser.add_argument(
        "--retakes",
        action="store_true",
        help="with --replay: a site that is asked for again gets the rest of its file",
    )
    add_pulse_option(parser, "that of the settings")


def run(args: argparse.Namespace) -> int:
    for flag in ("fast", "retakes"):
        if getattr(args, flag) and not args.replay:
            raise UsageError(f"--{flag} goes with --replay.")
    if "" in args.replay:
        raise UsageError("A path after --replay is empty.")
    if args.clear:
        failures = clear(args.config)
        for failure in failures:
            warn(str(failure))
        return int(bool(failures))

    from murmurscope.device.service import Service

    handler = logging.StreamHandler()
    handler.addFilter(lambda record: not getattr(record, "repeats_console", False))
    logging.basicConfig(format="%(message)s", handlers=[handler])
    service = Service(
        args.config, args.replay, fast=args.fast, retakes=args.retakes, pulse_range=args.pulse_range
    )
    for name in ("SIGTERM", "SIGINT", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda *_: service.stop())
    return service.run()
