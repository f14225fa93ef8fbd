"""`murmurscope bench`."""

import argparse
import json
import platform
import statistics
import sys
import time
import timeit
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from murmurscope.analysis.signal import synthetic
from murmurscope.analysis.signal.windows import WINDOW_S, condition, resampled
from murmurscope.cli.options import add_model_options
from murmurscope.common.arrays import Array
from murmurscope.errors import UsageError
from murmurscope.model import shipped
from murmurscope.model.bundle import load_bundle
from murmurscope.model.pipeline import Model
from murmurscope.screening.screener import Screener

SECONDS, RATE, MICROPHONE_RATE = 15, 4000, 48000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--repeats", type=int, default=50, metavar="N", help="default: 50")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    add_model_options(parser)


def run(args: argparse.Namespace) -> int:
    if args.repeats < 1:
        raise UsageError("--repeats must be 1 or more.")
    started = time.perf_counter()
    model = load_bundle(shipped.locate(args.model), args.backend)
    times = {"load_model": 1e3 * (time.perf_counter() - started)}
    times |= {name: _median_ms(stage, args.repeats) for name, stage in _stages(model).items()}
    result = {
        "machine": _machine(),
        "model": model.manifest.name,
        "backend": args.backend,
        "milliseconds": {name: round(ms, 2) for name, ms in times.items()},
        "peak_memory_mb": _peak_memory_mb(),
    }
    if args.json:
        print(json.dumps(result))
        return 0
    print(f"{result['machine']}; model {model.manifest.name} on {args.backend}")
    print(f"{SECONDS} s of a synthetic heart at {RATE} Hz; medians of {args.repeats} runs\n")
    for name, ms in times.items():
        print(f"{name.replace('_', ' '):<26}{ms:9.2f} ms")
    if result["peak_memory_mb"]:
        print(f"{'peak memory':<26}{result['peak_memory_mb']:9d} MB")
    return 0


def _stages(model: Model) -> dict[str, Callable[[], object]]:
    samples = synthetic.heart(SECONDS, RATE)
    captured = samples.repeat(MICROPHONE_RATE // RATE)
    parts = np.split(resampled(samples, RATE), SECONDS // WINDOW_S)
    windows = [window for part in parts if (window := condition(0, part))]
    spectrograms = [model.frame_input(window.signal) for window in windows]
    logits, measured = model.frame_network(spectrograms[0]), list(map(model.measure, windows))

    def answered(batch: Array) -> Array:
        return logits[:, :, : batch.shape[2]]

    without_network, screener = replace(model, frame_network=answered), Screener(model)
    return {
        "resample": lambda: resampled(samples, RATE),
        "filter": lambda: [condition(0, part) for part in parts],
        "frame_network": lambda: list(map(model.frame_network, spectrograms)),
        "features": lambda: list(map(without_network.measure, windows)),
        "classifier": lambda: list(map(model.score, measured)),
        "samples_to_verdict": lambda: screener.screen(samples, RATE),
        "resample_from_48_khz": lambda: resampled(captured, MICROPHONE_RATE),
    }


def _median_ms(stage: Callable[[], object], repeats: int) -> float:
    stage()
    return 1e3 * statistics.median(timeit.repeat(stage, number=1, repeat=repeats))


def _machine() -> str:
    board = Path("/proc/device-tree/model")
    name = board.read_text().rstrip("\0") if board.is_file() else platform.system()
    return f"{name}, {platform.machine()}, Python {platform.python_version()}"


def _peak_memory_mb() -> int | None:
    try:
        import resource
    except ImportError:  # Windows
        return None
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return round(peak * (1 if sys.platform == "darwin" else 1024) / 1e6)
