"""Measure live listening through real PortAudio, on a virtual sound card.

    python -m benchmarks.headphones [--seconds 600]

Noise plays into the microphone's left channel, and the headphones into the right channel of the
same card, so one recording shows the whole delay and every gap. Both share a clock: drift is left
to the tests. Needs PulseAudio, as the tests do, and an idle machine.
"""

import argparse
import os
import sys
import time
from contextlib import closing
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from statistics import mean
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import soundfile

from benchmarks.device import cpu_s, peak_mb
from murmurscope.analysis.signal.synthetic import band_noise
from murmurscope.audio.live import tap
from murmurscope.audio.live.microphone import Microphone
from murmurscope.audio.take import TakeBuffer
from murmurscope.common.arrays import Array
from murmurscope.playback.chain import Chain
from murmurscope.playback.choices import BANDS_HZ, Tone
from murmurscope.playback.headphones import Headphones

# Imported by name, since the tests carry no types.
rigs: Any = import_module("tests.device.rig")
virtual: Any = import_module("tests.playback.ears")

PROCESSING_MS = 40
CORE_PERCENT = 5
# The denoised mode, and the baseline with no headphones, run for no longer than this.
SHORT_S = 30.0
SETTLE_S = 3.0
RATE: int = virtual.RATE


@dataclass
class Run:
    core_percent: float
    memory_mb: float
    spoiled_takes: int
    reports: list[dict[str, float]]
    heard: Array


def stimulus(seconds: float) -> Array:
    """Never silent, yet in beats, so that the denoiser keeps some of it."""
    count = round(seconds * RATE)
    beats = np.sin(np.pi * 2.5 * np.arange(count) / RATE) ** 16
    return np.asarray(
        0.05 * band_noise(np.random.default_rng(0), count, RATE, 60, 400) * (0.1 + beats)
    )


def delay_ms(before: Array, after: Array) -> float:
    """Where the envelope of their cross-correlation peaks: the filters turn the phase."""
    size = 2 * len(before)
    product = np.fft.rfft(after, size) * np.fft.rfft(before, size).conj()
    return float(np.abs(np.fft.ifft(product, size))[:RATE].argmax()) / RATE * 1e3


def chain_ms(name: str) -> float:
    sound, chain = stimulus(10), Chain(Tone(name), RATE, RATE)
    pieces = np.split(sound, round(10 / tap.BLOCK_S))
    return delay_ms(sound, np.concatenate([chain(piece) for piece in pieces]))


def gaps(sound: Array) -> int:
    """Stretches of digital silence, 1 ms or longer: what a card plays when it has run dry."""
    edges = np.flatnonzero(np.diff(np.pad(sound == 0, 1)))
    return int((edges[1::2] - edges[::2] >= RATE // 1000).sum())


def listen(name: str | None, seconds: float) -> Run:
    with closing(rigs.Chest()) as chest:
        chest.plug_in(hiss=False)
        os.environ.update(chest.environment)
        sound = stimulus(seconds + 40)
        soundfile.write(chest.home / "in.wav", np.column_stack([sound, 0 * sound]), RATE, "FLOAT")
        headphones = Headphones("ears", Tone(name)) if name else None
        with (
            closing(virtual.Ears(chest, beside_chest=True)) as ears,
            closing(Microphone("steth", "left", headphones)) as microphone,
        ):
            chest.play(chest.home / "in.wav")
            return watch(microphone, headphones, ears, seconds)


def watch(microphone: Microphone, headphones: Headphones | None, ears: Any, seconds: float) -> Run:
    def next_block() -> Any:
        while (block := microphone.poll(1.0)) is None:
            if microphone.fault:
                raise SystemExit(microphone.fault.message)
        if microphone.headphones_error:
            raise SystemExit(microphone.headphones_error)
        return block

    settled_s = 0.0
    while settled_s < SETTLE_S:
        settled_s += next_block().seconds * (headphones is None or bool(headphones.state))
    children = Path(f"/proc/self/task/{os.getpid()}/children").read_text().split()
    ours = [
        process
        for process in map(Path("/proc").joinpath, children)
        if "murmurscope." in (process / "cmdline").read_text()
    ]
    first, started = len(ears.heard()), time.monotonic()
    cpu_before = sum(map(cpu_s, ours)) + time.process_time()
    reports, take, spoiled = [], TakeBuffer(), 0
    while time.monotonic() - started < seconds:
        take.add(next_block())
        if take.lasts(15):
            spoiled, take = spoiled + take.dropped, TakeBuffer()
        reports.append(headphones.state if headphones else {})
    used_s = sum(map(cpu_s, ours)) + time.process_time() - cpu_before
    percent = 100 * used_s / (time.monotonic() - started)
    memory = sum(map(peak_mb, ours))
    return Run(percent, memory, spoiled + take.dropped, reports, ears.heard()[first:])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600, help="default: 600")
    args = parser.parse_args()
    met = []

    def report(
        name: str, value: float, unit: str, limit: float | None = None, note: str = ""
    ) -> None:
        verdict = ""
        if limit is not None:
            met.append(value <= limit)
            verdict = f"limit {limit:g}  {'met' if met[-1] else 'MISSED'}  "
        print(f"  {name:<26}{value:6.1f} {unit:<3} {verdict}{note}".rstrip(), flush=True)

    print("The filters' own delay")
    delays = {name: chain_ms(name) for name in BANDS_HZ}
    for name, delay in delays.items():
        report(name, delay, "ms")
    alone = listen(None, min(args.seconds, SHORT_S))
    for name, seconds in (("wide", args.seconds), ("denoised", min(args.seconds, SHORT_S))):
        run = listen(name, seconds)
        print(f"{name}, {seconds:g} s, load average {os.getloadavg()[0]:.1f}")
        transit_ms = 1e3 * mean(each["transit_s"] for each in run.reports)
        processing = tap.BLOCK_S * 1e3 + delays[name] + transit_ms
        note = f"(a block, the filters, and {transit_ms:.1f} from callback to card)"
        report("Our processing", processing, "ms", PROCESSING_MS if name == "wide" else None, note)
        windows = np.array_split(run.heard, max(len(run.heard) // (2 * RATE), 1))
        low, middle, high = np.percentile([delay_ms(*each.T) for each in windows], [10, 50, 90])
        cushion_ms = run.reports[-1]["cushion_s"] * 1e3
        note = f"(80% from {low:.0f} to {high:.0f}; at the end, {cushion_ms:.0f} kept in the card)"
        report("Microphone to ear", middle, "ms", note=note)
        note = f"({alone.core_percent:.1f} of it without headphones)"
        report("Of a core, with capture", run.core_percent, "%", CORE_PERCENT, note)
        counted = run.reports[-1]["drop_outs"] - run.reports[0]["drop_outs"]
        # The denoiser can make true silence of its own.
        recorded = gaps(run.heard[:, 1]) if name == "wide" else 0
        note = f"({counted:g} by the player's count, {recorded} gaps in the recording)"
        report("Drop-outs", max(counted, recorded), "", 0, note)
        report("Spoiled takes of 15 s", run.spoiled_takes, "", 0)
        report("Memory added", run.memory_mb - alone.memory_mb, "MB")
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
