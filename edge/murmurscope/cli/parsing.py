"""Parse a command line, run only the command that it names, and report errors. The lab's too."""

import argparse
import gc
import io
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from pathlib import Path
from types import ModuleType

from murmurscope import __version__
from murmurscope.analysis.decision.finding import DISCLAIMER
from murmurscope.errors import MurmurscopeError, UsageError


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
    """Import with the garbage collector off, which saves a twentieth of a short run."""
    if name in sys.modules or not gc.isenabled():
        return import_module(name)
    gc.disable()
    try:
        return import_module(name)
    finally:
        gc.freeze()
        gc.enable()


def dispatch(program: str, command: Callable[[], int]) -> int:
    """The command's exit status; 2 for a usage error, 130 after Ctrl-C and 1 for other errors."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            # Started with that stream closed. Its stand-in lasts as long as the process.
            setattr(sys, name, Path(os.devnull).open("w"))  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # File names need not be valid in the terminal's encoding.
            stream.reconfigure(errors="backslashreplace")
    try:
        status = command()
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has gone, as with `| head`; keep Python's own final flush quiet too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (MurmurscopeError, OSError) as error:
        print(f"{program}: {error}", file=sys.stderr)
        return 2 if isinstance(error, UsageError) else 1
    except KeyboardInterrupt:
        return 130
    return status
