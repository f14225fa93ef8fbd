"""The `murmurscope` command."""

import os
from collections.abc import Sequence

from murmurscope.cli.parsing import parse_and_run

COMMANDS = {
    "demo": "screen three synthetic signals with the shipped model",
    "replay": "screen recorded files or folders",
    "listen": "screen one recording from a microphone",
    "play": "play a file or a stored exam, filtered for listening",
    "run": "run the stethoscope's guided exam",
    "doctor": "check the model, microphone, LEDs, button and display",
    "records": "list, show, export or delete stored exams",
    "stick": "prepare, trust or sync a USB stick that carries exams off the device",
    "card": "check the settings files on a card that was flashed with the image",
    "report": "write a one-page referral for an exam or for files",
    "bench": "time each stage on this machine",
}


def main(argv: Sequence[str] | None = None) -> int:
    # The matrices are small: more BLAS threads only cost start-up time, memory and battery.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    return parse_and_run("murmurscope", __name__, COMMANDS, argv)
