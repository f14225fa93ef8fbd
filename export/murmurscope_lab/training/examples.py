"""Measure recordings with a frame network that never met them, for the later stages to fit on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from murmurscope.analysis.measurement import Measurement, feature_blocks, measure
from murmurscope.analysis.windows import RATE, Window
from murmurscope.arrays import Array
from murmurscope.model.backends import Network
from murmurscope_lab.datasets.item import NOISE, PRESENT, Item
from murmurscope_lab.training import murmurs
from murmurscope_lab.training.corpus import Clip
from murmurscope_lab.training.other_sounds import log_uniform

# Sources of examples that are made from a patient's recording.
ADDED_MURMUR, SPOILED = "added murmur", "spoiled"


@dataclass(frozen=True)
class Example:
    item: Item
    source: str
    is_patient: bool
    measured: Measurement


def acoustic_names() -> list[str]:
    blocks = feature_blocks()
    return [*blocks["functionals"], *blocks["shannon"]]


def measure_clips(
    clips: Sequence[Clip], network: Network, *, acoustic: bool, denoised: bool
) -> list[Example]:
    examples = []
    names = acoustic_names() if acoustic else []
    for clip, source, signal in _with_variants(clips):
        added = source == ADDED_MURMUR
        wanted = names if added or (clip.is_patient and source != SPOILED) else []
        examples.append(
            Example(
                item=replace(clip.item, label=PRESENT) if added else clip.item,
                source=source,
                is_patient=clip.is_patient and source == clip.source,
                measured=measure(Window(0, signal, 0, 0), network, wanted, denoised=denoised),
            )
        )
    return examples


def spoil(rng: np.random.Generator, signal: Array, noise: Array, share: float) -> Array:
    """Drown one stretch in a noise 10 to 30 dB louder than the recording."""
    span = int(share * len(signal))
    start = rng.integers(len(signal) - span + 1)
    gain = log_uniform(rng, 3.16, 31.6) * signal.std() / noise.std()
    spoiled = signal.copy()
    spoiled[start : start + span] += gain * np.resize(noise, span)
    return spoiled


def _with_variants(clips: Sequence[Clip]) -> Iterator[tuple[Clip, str, Array]]:
    """Each clip; now and then also with a synthetic murmur, or partly spoiled."""
    rng = np.random.default_rng(0)
    noises = [clip.signal for clip in clips if clip.item.label == NOISE]
    for clip in clips:
        yield clip, clip.source, clip.signal
        if not (noises and clip.is_patient and clip.is_normal):
            continue
        if np.mean(clip.states != murmurs.UNLABELLED) > 0.8 and rng.random() < 0.7:
            kind = str(rng.choice(list(murmurs.SPANS)))
            added, _ = murmurs.add_murmur(rng, clip.signal, clip.states, kind, rng.uniform(-17, -6))
            yield clip, ADDED_MURMUR, added
        if len(clip.signal) > 12 * RATE and rng.random() < 0.15:
            noise = noises[rng.integers(len(noises))]
            yield clip, SPOILED, spoil(rng, clip.signal, noise, rng.uniform(0.2, 0.55))
