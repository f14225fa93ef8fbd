"""`murmurscope doctor`: check each part by using it."""

import argparse
import sys

from murmurscope.cli.run import add_config_option
from murmurscope.common.terminal import printable
from murmurscope.device.checks.result import indented
from murmurscope.device.doctor import Status, check_device


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_option(parser)


def run(args: argparse.Namespace) -> int:
    failed = []
    attended = sys.stdin is not None and sys.stdin.isatty()
    for check in check_device(args.config, _ask if attended else None):
        for line in check.lines():
            print(printable(line), flush=True)
        if check.status is Status.FAIL:
            failed.append(check.part)
    print(f"\nTo fix: {', '.join(failed)}." if failed else "\nNothing failed.")
    return int(bool(failed))


def _ask(request: str) -> None:
    print(indented(request), flush=True)
