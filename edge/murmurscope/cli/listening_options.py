"""The options that `listen` and `play` share."""

import argparse
import math

from murmurscope.audio.live.devices import CHANNELS
from murmurscope.playback.choices import BANDS_HZ, LEAST_VOLUME_DB, Tone


def add_listening_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--channel", choices=CHANNELS, default="auto", help="default: auto, the one with the heart"
    )
    bands = ", ".join(f"{name} {low}-{high} Hz" for name, (low, high) in BANDS_HZ.items())
    parser.add_argument(
        "--filter", choices=BANDS_HZ, default=Tone.filter, help=f"{bands} (default: {Tone.filter})"
    )
    parser.add_argument(
        "--volume-db",
        type=_volume,
        default=Tone.volume_db,
        metavar="DB",
        help=f"{LEAST_VOLUME_DB} to 0 (default: 0)",
    )


def chosen_tone(args: argparse.Namespace) -> Tone:
    return Tone(args.filter, args.volume_db)


def _volume(text: str) -> float:
    try:
        volume = float(text)
    except ValueError:
        volume = math.nan
    if not LEAST_VOLUME_DB <= volume <= 0:
        raise argparse.ArgumentTypeError(f"give decibels from {LEAST_VOLUME_DB} to 0")
    return volume
