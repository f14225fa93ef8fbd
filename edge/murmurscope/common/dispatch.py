"""Parse a command line, importing only the command that it names."""

import argparse
import io
import os
import sys
from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path

from murmurscope import __version__
from murmurscope.analysis.decision.finding import DISCLAIMER
from murmurscope.errors import MurmurscopeError, UsageError


def dispatch(
    program: str, package: str, commands: Mapping[str, str], argv: Sequence[str] | None
) -> int:
    """Run `package.COMMAND`, a module with `add_arguments(parser)` and `run(args) -> int`."""
    words = list(sys.argv[1:] if argv is None else argv)
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            # Started with that stream closed. Its stand-in lasts as long as the process.
            setattr(sys, name, Path(os.devnull).open("w"))  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # File names need not be valid in the terminal's encoding.
            stream.reconfigure(errors="backslashreplace")
    parser = argparse.ArgumentParser(prog=program, epilog=DISCLAIMER)
    parser.add_argument("--version", action="version", version=f"{program} {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    try:
        for name, summary in commands.items():
            subparser = subparsers.add_parser(name, help=summary, description=summary)
            if words[:1] == [name]:
                import_module(f"{package}.{name}").add_arguments(subparser)
        args = parser.parse_args(words)
        status: int = import_module(f"{package}.{args.command}").run(args)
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
