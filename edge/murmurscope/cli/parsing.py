"""Parse a command line, importing only the command that it names. The lab's command uses it too."""

import argparse
import gc
import sys
from collections.abc import Mapping, Sequence
from importlib import import_module
from types import ModuleType

from murmurscope import __version__
from murmurscope.analysis.decision.finding import DISCLAIMER
from murmurscope.common.dispatch import dispatch


def parse_and_run(
    program: str, package: str, commands: Mapping[str, str], argv: Sequence[str] | None
) -> int:
    """Run `package.COMMAND`, a module with `add_arguments(parser)` and `run(args) -> int`."""
    words = list(sys.argv[1:] if argv is None else argv)

    def command() -> int:
        parser = argparse.ArgumentParser(prog=program, epilog=DISCLAIMER)
        parser.add_argument("--version", action="version", version=f"{program} {__version__}")
        subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
        named = {name: summary for name, summary in commands.items() if words[:1] == [name]}
        for name, summary in (named or commands).items():
            subparser = subparsers.add_parser(name, help=summary, description=summary)
            if named:
                _import_command(f"{package}.{name}").add_arguments(subparser)
        args = parser.parse_args(words)
        status: int = import_module(f"{package}.{args.command}").run(args)
        return status

    return dispatch(program, command)


def _import_command(name: str) -> ModuleType:
    """Modules live until exit, yet searching them for garbage takes a twentieth of a short run."""
    if name in sys.modules or not gc.isenabled():
        return import_module(name)
    gc.disable()
    try:
        return import_module(name)
    finally:
        gc.freeze()
        gc.enable()
