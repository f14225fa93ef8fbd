"""Run a model over a stream of samples, a window at a time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from murmurscope.analysis.decision.recording import Scored, best_channel
from murmurscope.analysis.decision.vetoes import Source
from murmurscope.analysis.features.stretches import LONG_S, Stretch, contrasting_stretches
from murmurscope.analysis.signal.quantisation import StepCounter
from murmurscope.analysis.signal.silence import SilenceTrimmer
from murmurscope.analysis.signal.windows import RATE, Window, candidates, condition, split
from murmurscope.audio.limits import MAX_RATE_HZ, MIN_RATE_HZ
from murmurscope.common.arrays import Array, peak_of
from murmurscope.errors import AudioError
from murmurscope.model.pipeline import Model

# Beyond this, sums in 32 bits could overflow; no recorder writes such values.
LARGEST_SAMPLE = 1e30


class Original(NamedTuple):
    """What resampling hides about a sound: its sample rate, and how coarsely it was quantised."""

    rate: float
    steps: StepCounter


@dataclass
class Scores:
    """What a recording's verdict is made from."""

    # Those that are not silent.
    windows: list[Scored] = field(default_factory=list)
    # In a long recording: each window's suspect and contrasting stretches, scored alone.
    suspect: list[Scored] = field(default_factory=list)
    contrasting: list[Scored] = field(default_factory=list)
    source: Source = field(default_factory=Source)
    duration_s: float = 0
    # Whether a sample was NaN or too large.
    is_corrupt: bool = False


def score_recording(
    model: Model, blocks: Iterable[Array], rate: float, original: Original | None = None
) -> Scores:
    """`blocks` are consecutive, each (frames,) or (frames, channels), at `rate` Hz.

    Give `original` if they have already been resampled.
    """
    if not MIN_RATE_HZ <= rate <= MAX_RATE_HZ:
        raise AudioError(f"The sample rate must be {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz: not {rate}.")
    scores, trimmer, counter, frames = Scores(), SilenceTrimmer(rate), StepCounter(rate), 0

    def finite() -> Iterator[Array]:
        nonlocal frames
        for block in _frames_by_channels(blocks):
            frames += len(block)
            scores.is_corrupt |= not peak_of(block) < LARGEST_SAMPLE
            if not scores.is_corrupt:
                yield block

    def counted() -> Iterator[Array]:
        for block in trimmer.trimmed(finite()):
            counter.add(block)
            yield block

    for offset_s, samples in split(counted(), rate):
        start_s = trimmer.lead_s + offset_s
        windows = {window.channel: window for window in candidates(start_s, samples)}
        if channels := [model.score(model.measure(window)) for window in windows.values()]:
            best = best_channel(channels, model.manifest.rules.gate)
            scores.windows.append(best)
            if offset_s or len(samples) > LONG_S * RATE:
                window = windows[best.measured.channel]
                score = partial(_score_stretches, model, window, start_s, samples)
                scores.suspect += score(best.measured.suspect_stretches)
                scores.contrasting += score(contrasting_stretches(window.signal))
    if scores.windows:
        first_rate, counter = original or (rate, counter)
        scores.source = Source(first_rate, counter.steps(scores.windows[0].measured.channel))
    scores.duration_s = frames / rate
    return scores


def _score_stretches(
    model: Model, window: Window, start_s: float, samples: Array, stretches: Iterable[Stretch]
) -> Iterator[Scored]:
    """Score parts of the window alone. `samples` begin at `start_s`, before any trimming."""
    for stretch in stretches:
        first, last = (round((window.start_s - start_s + time) * RATE) for time in stretch)
        if part := condition(start_s + first / RATE, samples[first:last], window.channel):
            yield model.score(model.measure(part))


def _frames_by_channels(blocks: Iterable[Array]) -> Iterator[Array]:
    """Each block that is not empty. Raises at one that is not samples, or has other channels."""
    channels = None
    for block in map(np.asarray, blocks):
        if block.dtype.kind not in "biuf" or block.ndim not in (1, 2):
            raise AudioError(
                "Each block must be an array of real numbers, shaped (frames,) or "
                "(frames, channels). For a whole recording, call `screen`."
            )
        if not block.size:
            continue
        channels = channels or block[0].size
        if block[0].size != channels:
            raise AudioError("The blocks differ in their number of channels. Screen each apart.")
        yield block.reshape(len(block), channels)
