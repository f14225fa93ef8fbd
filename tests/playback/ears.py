"""Virtual headphones for a `Chest` that is plugged in: the ALSA output `ears`, and what it gets."""

import os
import subprocess

import numpy as np

from tests.device.rig import end

RATE = 8000


class Ears:
    """With `beside_chest` they are the chest's right channel, so one recording times both."""

    def __init__(self, chest, *, beside_chest=False):
        self._environment = os.environ | chest.environment
        self._file = chest.home / "ears.raw"
        self._beside_chest = beside_chest
        self._recorder = None
        with (chest.home / ".asoundrc").open("a") as names:
            names.write('pcm.ears { type pulse; device ears; hint.description "ears" }\n')
        self.plug_in()

    def _pactl(self, *arguments):
        return subprocess.check_output(["pactl", *arguments], env=self._environment, text=True)

    def plug_in(self):
        module = "module-null-sink rate=48000 norewinds=1"
        if self._beside_chest:
            module = (
                "module-remap-sink master=chest remix=no channels=1 channel_map=mono "
                "master_channel_map=front-right"
            )
        self._module = self._pactl("load-module", *module.split(), "sink_name=ears").strip()
        source = "chest" if self._beside_chest else "ears"
        command = ["parec", f"--device={source}.monitor", f"--rate={RATE}", "--format=float32le"]
        with self._file.open("wb") as file:
            self._recorder = subprocess.Popen(
                [*command, "--channels=2", "--latency-msec=200"], env=self._environment, stdout=file
            )

    def unplug(self):
        end(self._recorder)
        self._pactl("unload-module", self._module)

    def stall(self, stalled=True):
        """The card stays, but takes no more sound."""
        self._pactl("suspend-sink", "ears", str(int(stalled)))

    def heard(self):
        """All since they were plugged in, (frames, 2)."""
        samples = np.fromfile(self._file, np.float32)
        return samples[: len(samples) // 2 * 2].reshape(-1, 2)

    def close(self):
        end(self._recorder)
