"""`murmurscope card`: check the plain files on a card's boot partition, or apply them."""

import argparse
import signal
import sys
from pathlib import Path

from murmurscope.common.terminal import printable, warn
from murmurscope.device.card.boot_files import read_boot_partition
from murmurscope.device.card.notices import FILE
from murmurscope.errors import UsageError

CARD_UNIT = Path("/etc/systemd/system/murmurscope-card.service")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(required=True, dest="action", metavar="ACTION")
    check = actions.add_parser("check", help=f"on a laptop: check {FILE} and the pairing files")
    check.add_argument(
        "folder", type=Path, metavar="DIR", help="where the card's bootfs is mounted"
    )
    start = actions.add_parser("start", help="for the card's systemd unit: apply those files")
    start.add_argument("--upgrade-failure", default="", metavar="TEXT", help="a reason to show")
    actions.add_parser("upgrading", help="for the card's systemd unit: say so until stopped")


def run(args: argparse.Namespace) -> int:
    if args.action == "check":
        return _check(args.folder)
    if not CARD_UNIT.exists():
        raise UsageError("Only a card that `make image` made runs this. Try: card check DIR")
    # Imported late: these need Linux, and `card check` must run on any laptop.
    from murmurscope.device.card import applying, start
    from murmurscope.device.settings.reading import salvage_config

    # Leave by an exception, so that the LEDs and the OLED are switched off.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    card = applying.Card()
    if args.action == "start":
        start.start(card, args.upgrade_failure)
    else:
        start.show_upgrading(salvage_config(card.settings))
    return 0


def _check(folder: Path) -> int:
    if not (folder / "config.txt").is_file():
        raise UsageError(f"{folder} has no config.txt. Name the card's bootfs drive.")
    choices = read_boot_partition(folder)
    for name, value in choices.values.items():
        print(printable(f"{name} = {value}"))
    for mistake in choices.mistakes:
        warn(mistake.detail)
    if not choices.mistakes:
        print("No mistakes were found.")
    return int(bool(choices.mistakes))
