"""`murmurscope listen`: screen one recording from a microphone."""

import argparse
import json
import math
import select
import sys
from contextlib import closing

from murmurscope.analysis.decision.finding import Finding, Verdict
from murmurscope.audio.live.microphone import Microphone, record
from murmurscope.audio.take import RATE, Block, TakeBuffer
from murmurscope.cli.listening_options import add_listening_options, chosen_tone
from murmurscope.cli.options import add_model_options, load_screener
from murmurscope.cli.table import Table, pulse_notes
from murmurscope.common.terminal import printable, warn
from murmurscope.device.checks.result import describe_audibility
from murmurscope.device.panel.console import ERASE_LINE, bar
from murmurscope.errors import HardwareError
from murmurscope.screening.screener import Screener
from murmurscope.screening.stream import Stream

MAX_SECONDS = 300
# An I2S microphone on a chest is very quiet.
METER_FLOOR_DB = -90


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--device",
        default="",
        metavar="NAME",
        help="part of a name that `murmurscope doctor` lists (default: the only microphone)",
    )
    parser.add_argument("--seconds", type=_seconds, default=15.0, metavar="S", help="default: 15")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument(
        "--headphones",
        nargs="?",
        const="",
        metavar="NAME",
        help="hear it live, on the output so named (default: the usual one); never a loudspeaker",
    )
    parser.add_argument(
        "--wait", action="store_true", help="place the chest piece first: record after Enter"
    )
    add_listening_options(parser)
    add_model_options(parser)


def run(args: argparse.Namespace) -> int:
    screener = load_screener(args)
    with closing(_open_microphone(args)) as microphone:
        try:
            if args.wait:
                _await_enter(microphone)
            finding = _screen(microphone, args.seconds, screener)
        except HardwareError as error:
            if args.json:
                print(json.dumps({"file": None, "error": str(error)}))
            raise
        if microphone.headphones_error:
            warn(microphone.headphones_error)
    if args.json:
        row = {"file": None, "device": microphone.name, **finding.as_dict()}
        print(json.dumps(row, allow_nan=False))
    else:
        _print_finding(microphone.name, finding)
    return 0


def _open_microphone(args: argparse.Namespace) -> Microphone:
    if args.headphones is None:
        return Microphone(args.device, args.channel)
    from murmurscope.playback.headphones import Headphones

    return Microphone(args.device, args.channel, Headphones(args.headphones, chosen_tone(args)))


def _await_enter(microphone: Microphone) -> None:
    print("Place the chest piece, then press Enter.", file=sys.stderr)
    said = None
    while not select.select([sys.stdin], [], [], 0)[0]:
        microphone.poll(0.2)
        if microphone.fault and not microphone.running:
            raise HardwareError(microphone.fault.message)
        if said != (said := microphone.headphones_error) and said:
            warn(said)
    sys.stdin.readline()


def _print_finding(name: str, finding: Finding) -> None:
    table = Table([name])
    print(table.header())
    print(table.finding(name, finding, notes=pulse_notes(finding, is_file=False)))
    if finding.verdict is not Verdict.RETRY:
        print(f"    {describe_audibility(finding)}")
    print(table.footer())


def _seconds(text: str) -> float:
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not 0 < seconds <= MAX_SECONDS:
        raise argparse.ArgumentTypeError(f"give a number above 0, up to {MAX_SECONDS}")
    return seconds


def _screen(microphone: Microphone, seconds: float, screener: Screener) -> Finding:
    """Score the sound as it arrives, so that the finding is ready when the recording ends."""
    shows_meter = sys.stderr.isatty()
    live: Stream | None = None

    def feed(take: TakeBuffer, block: Block) -> None:
        nonlocal live
        if live is None:
            live = screener.stream(block.rate)
            name = printable(microphone.name)
            print(f"Recording {seconds:g} s from {name}. Hold still.", file=sys.stderr)
        so_far = live.feed(block.samples)
        if shows_meter:
            print(ERASE_LINE + _meter(take, seconds, so_far), end="", file=sys.stderr, flush=True)

    try:
        record(microphone, seconds, feed)
    finally:
        if shows_meter:
            print(ERASE_LINE, end="", file=sys.stderr, flush=True)
    return (live or screener.stream(RATE)).finish()


def _meter(take: TakeBuffer, seconds: float, so_far: Finding | None) -> str:
    level = take.level_db(0.2)
    reading = f"{level:4.0f} dB" if math.isfinite(level) else " silent"
    meter = f"{bar(1 - level / METER_FLOOR_DB)} {reading}  {take.seconds:4.1f} of {seconds:g} s"
    return f"{meter}  {so_far.heart_rate_bpm} bpm" if so_far and so_far.heart_rate_bpm else meter
