"""Measure `murmurscope run` on a real PortAudio stream, mock pins and a mock I2C bus.

    python -m benchmarks.device RECORDING

RECORDING is a heart, at least 17 s long. Needs PulseAudio, as the tests do. The time that a real
I2C bus takes to carry a frame is not in these figures. Wall-clock ones need an idle machine.
"""

import argparse
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from importlib import import_module
from pathlib import Path
from statistics import median
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = "1"

# Imported by name, since the tests carry no types.
board: Any = import_module("tests.device.board")
rigs: Any = import_module("tests.device.rig")

LATENCY_MARGIN_MS = 20
MEMORY_MB = 140
IDLE_PERCENT = 2


def instrumented_device() -> int:
    """The device, printing for each take how long its result took to reach the LEDs and OLED."""
    from murmurscope.audio.take import Block, TakeBuffer
    from murmurscope.device.exam.view import State, View
    from murmurscope.device.panel.oled import Display
    from murmurscope.device.panel.signals import Leds

    add = TakeBuffer.add
    ended_at: dict[str, tuple[float, float]] = {}

    def add_and_note(take: TakeBuffer, block: Block) -> None:
        clocks = (block.captured_at or 0, time.process_time())
        ended_at.update(LEDs=clocks, OLED=clocks)
        add(take, block)

    def report_after(name: str, output: type, method: str) -> None:
        show = getattr(output, method)

        def show_and_report(self: object, view: View | None) -> None:
            show(self, view)
            if view and view.state is State.RESULT and (end := ended_at.pop(name, None)):
                wall_s, cpu_s = time.monotonic() - end[0], time.process_time() - end[1]
                os.write(1, f"{name} {wall_s * 1e3} {cpu_s * 1e3}\n".encode())

        setattr(output, method, show_and_report)

    TakeBuffer.add = add_and_note  # type: ignore[method-assign,assignment]
    report_after("LEDs", Leds, "update")
    report_after("OLED", Display, "draw")
    return int(board.main(*sys.argv[2:]))


@contextmanager
def running(settings: str) -> Iterator[tuple[Any, Any]]:
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(rigs.Chest()) as chest,
        closing(rigs.Rig(Path(folder), chest)) as rig,
    ):
        chest.plug_in()
        rig.launcher = [sys.executable, "-m", "benchmarks.device", "--device"]
        rig.configure(settings)
        rig.start()
        rig.expect("Site 1")
        yield rig, chest


def processes(rig: Any) -> list[Path]:
    return [Path(f"/proc/{pid}") for pid in (rig.process.pid, *rig.children())]


def peak_mb(process: Path) -> float:
    return int((process / "status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def cpu_s(process: Path) -> float:
    return sum(int(task.read_text().split()[0]) for task in process.glob("task/*/schedstat")) / 1e9


def warm_ms(recording: Path) -> float:
    from murmurscope.audio.files.reading import read_audio
    from murmurscope.screening.screener import Screener

    audio, screener = read_audio(recording), Screener.load()
    times = []
    for _ in range(50):
        start = time.process_time()
        screener.screen(audio.samples[: 15 * audio.rate], audio.rate)
        times.append(time.process_time() - start)
    return median(times) * 1e3


def measure_latency(recording: Path, takes: int) -> dict[str, list[float]]:
    with running('[exam]\nsites = ["mitral"]\nresult_seconds = 5') as (rig, chest):
        for _ in range(takes):
            chest.play(recording)
            rig.press()
            rig.expect("Site 1")
    rows = [line.split() for line in rig.lines]
    return {
        f"{output}, {clock}": [float(row[column]) for row in rows if row[:1] == [output]]
        for column, clock in ((2, "CPU"), (1, "wall"))
        for output in ("LEDs", "OLED")
    }


def measure_memory(recording: Path) -> list[float]:
    with running("") as (rig, chest):
        while True:
            chest.play(recording)
            rig.press()
            if "Saved" in rig.expect("Site ", "Saved as exam"):
                return [peak_mb(process) for process in processes(rig)]


def measure_idle(button: bool, seconds: float) -> list[float]:
    with running(f"[button]\nenabled = {str(button).lower()}") as (rig, _):
        time.sleep(6)  # until it has begun to listen for a heart
        both, lines = processes(rig), len(rig.lines)
        before = [cpu_s(process) for process in both]
        time.sleep(seconds)
        if len(rig.lines) > lines:
            raise SystemExit(f"It did not stay waiting: {rig.lines[lines:]}")
        return [100 * (cpu_s(each) - was) / seconds for each, was in zip(both, before, strict=True)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recording", type=Path)
    parser.add_argument("--takes", type=int, default=7)
    parser.add_argument("--idle-seconds", type=float, default=30)
    args = parser.parse_args()
    met = []

    def report(name: str, value: float, limit: float, unit: str, detail: str) -> None:
        met.append(value <= limit)
        verdict = "met" if met[-1] else "MISSED"
        print(
            f"{name:<28}{value:6.1f} {unit:<3} limit {limit:5.1f}  {verdict}  ({detail})",
            flush=True,
        )

    warm = warm_ms(args.recording)
    print(f"{'Samples to verdict, warm':<28}{warm:6.1f} ms")
    for name, times in measure_latency(args.recording, args.takes).items():
        detail = f"median of {len(times)}, {min(times):.1f} to {max(times):.1f}"
        report(f"End of take to {name}", median(times), warm + LATENCY_MARGIN_MS, "ms", detail)
    run, capture = measure_memory(args.recording)
    report("Peak memory, four sites", run + capture, MEMORY_MB, "MB", f"capture {capture:.1f}")
    for button in (True, False):
        run, capture = measure_idle(button, args.idle_seconds)
        title = f"Waiting, {'with a' if button else 'with no'} button"
        report(title, run + capture, IDLE_PERCENT, "%", f"capture {capture:.1f}")
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(instrumented_device() if sys.argv[1:2] == ["--device"] else main())
