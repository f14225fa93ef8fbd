"""The device as its operator meets it: a chest piece, a button, three LEDs and a display."""

import json
import re
from functools import cache

import numpy as np
import soxr
from PIL import Image

from murmurscope import Screener, Verdict
from murmurscope.analysis.signal import synthetic
from murmurscope.device.exam.progress import MAX_CHECKS
from murmurscope.device.settings.schema import Config
from tests.machine.machine import SHARED

BOARD = "/sys/kernel/debug/board"
CONFIG = "/etc/murmurscope/device.toml"
RECORDS = "/var/lib/murmurscope/records"
# The pins in the installed device.toml.
LEDS = {"refer": 17, "unsure": 27, "clear": 22}
BUTTON = 23
SITES = Config().exam.sites
NEW_PATIENT = r"Site 1 of 4, aortic: "
# Longer than a take, so that no take hears the loop start again.
SOUND_S = 20
SOUND_RATE = 4000
# The service ignores a press within a second of the last one, or of a take's end.
PRESS_GAP_S = 1.2


@cache
def hearts(murmur):
    """A different synthetic heart for each site, which the host's model judges as intended."""
    screener, wanted = Screener.load(), Verdict.MURMUR if murmur else Verdict.NO_MURMUR
    sounds = (synthetic.heart(SOUND_S, SOUND_RATE, murmur=murmur, seed=seed) for seed in range(20))
    fitting = (sound for sound in sounds if screener.screen(sound, SOUND_RATE).verdict is wanted)
    return {site: next(fitting) for site in SITES}


class Stethoscope:
    def __init__(self, machine):
        self.machine = machine

    def wait_until_ready(self):
        self.machine.wait_for(NEW_PATIENT)

    def hold(self, seconds):
        """The button, with a pause before it."""
        self.machine.run(
            f"sleep {PRESS_GAP_S}; echo {1 << BUTTON} >{BOARD}/grounded; "
            f"sleep {seconds}; echo 0 >{BOARD}/grounded"
        )

    def press(self):
        self.hold(0.2)

    def place(self, site, *, murmur=False):
        """Put the chest piece on a site. As on I2S, the sound is on the left channel only."""
        name = f"{site}-{'murmur' if murmur else 'normal'}.raw"
        left = soxr.resample(hearts(murmur)[site], SOUND_RATE, 48000) * 2**29
        np.column_stack([left, 0 * left]).astype("<i4").tofile(self.machine.shared / name)
        self.machine.run(f"ln -sf {SHARED / name} /run/rig/sound; pkill -xf 'cat /run/rig/sound'")

    def examine(self, *, murmur=False):
        """Follow the prompts from the first, and give the result's line and the exam's number.

        With `murmur`, the mitral site has one. The result is left showing.
        """
        site = SITES[0]
        for _ in range(2 * len(SITES) + MAX_CHECKS + 1):
            self.place(site, murmur=murmur and site == "mitral")
            self.machine.forget_log()
            self.press()
            self.machine.wait_for(r"Recording\. Hold still")
            site, result = self.machine.wait_for(r"Site \d of 4, (\w+)|Result: (.*)").groups()
            if result:
                return result, int(self.machine.wait_for(r"Saved as exam (\d+)")[1])
        raise AssertionError("The exam asks for too many takes.")

    def next_patient(self):
        self.press()
        self.wait_until_ready()

    def lit(self):
        """The names of the LEDs that are lit at this moment."""
        pins = int(self.machine.run(f"cat {BOARD}/driven_high"), 0)
        return {name for name, pin in LEDS.items() if pins >> pin & 1}

    def display(self):
        """The OLED's picture, as it came over the I2C bus, or None if it is switched off."""
        state = self.machine.run(f"cat {BOARD}/oled_on; cat {BOARD}/oled >{SHARED}/oled")
        if state.strip() == "N":
            return None
        # Each byte is a column of 8 pixels, with the top one in its lowest bit.
        pages = np.fromfile(self.machine.shared / "oled", np.uint8).reshape(8, 1, 128)
        return Image.fromarray(np.unpackbits(pages, 1, bitorder="little").reshape(64, 128) > 0)

    def exam(self, number):
        return json.loads(self.machine.run(f"murmurscope records show {number} --json"))

    def service(self, name):
        """One of systemd's properties of the service."""
        return self.machine.run(f"systemctl show --value -p {name} murmurscope").strip()

    def memory_mb(self):
        """The sum of the peak resident sizes of the service's processes."""
        processes = "$(cat /sys/fs/cgroup/system.slice/murmurscope.service/cgroup.procs)"
        peaks = self.machine.run(f"for pid in {processes}; do grep VmHWM /proc/$pid/status; done")
        return sum(map(int, re.findall(r"\d+", peaks))) * 1024 / 1e6
