"""Draw augmented five-second crops, with their targets, for the frame network."""

from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from murmurscope.analysis import channels, spectrogram, synthetic
from murmurscope.analysis.spectrogram import BIN_HZ, BINS, FRAME, HOP
from murmurscope.analysis.windows import RATE, condition
from murmurscope.arrays import Array
from murmurscope_lab.datasets.item import ABSENT, NOISE, PRESENT, UNKNOWN, Item
from murmurscope_lab.training import murmurs
from murmurscope_lab.training.corpus import Clip
from murmurscope_lab.training.murmurs import UNLABELLED
from murmurscope_lab.training.other_sounds import log_uniform
from murmurscope_lab.training.recipe import NetworkRecipe

FRAMES = 256
# How many crops of each pool are kept for reuse.
RECENT = 1500
PITCHES = (0.84, 0.89, 0.94, 1.0, 1.0, 1.06, 1.12, 1.19)
BIN_CENTRES_HZ = BIN_HZ * np.arange(1, BINS + 1, dtype=np.float32)
# A target of NaN is not known, and adds nothing to the loss.
UNKNOWN_TARGET = np.nan
MADE_HEART = Item(path=Path(), patient="", person="", fold=0, label=ABSENT)


@dataclass
class Crop:
    signal: Array
    states: Array
    heart: Array
    sounding: Array
    murmur: float = UNKNOWN_TARGET
    unclear: float = UNKNOWN_TARGET
    loud: float = UNKNOWN_TARGET
    timing: float = UNKNOWN_TARGET


class CropSampler:
    def __init__(self, clips: Sequence[Clip], recipe: NetworkRecipe, seed: int) -> None:
        self.rng = np.random.default_rng(seed)
        self.recipe = recipe
        self.made_hearts = [self._made_heart() for _ in range(60)]
        white = self.rng.standard_normal(200 * RATE).astype(np.float32)
        self.hiss = spectrogram.frames_of(white) @ spectrogram.fourier_basis() / np.float32(6)
        self.recent: dict[str, deque[dict[str, Array | float]]] = defaultdict(
            lambda: deque(maxlen=RECENT)
        )
        self.use(clips)

    def use(self, clips: Sequence[Clip]) -> None:
        """Sort clips into the pools that `recipe.shares` draws from."""
        patients = [clip for clip in clips if clip.is_patient]
        others = [clip for clip in clips if clip.source == "cinc"]
        hosts = [c for c in clips if c.is_normal and np.sum(c.states != UNLABELLED) > 4 * RATE]
        pools = {
            "absent": [c for c in patients if c.item.label == ABSENT],
            "present": [c for c in patients if c.item.label == PRESENT and c.item.audible],
            "unclear": [c for c in patients if c.item.label == UNKNOWN],
            "other normal": [c for c in others if c.is_normal],
            "other heart": [c for c in others + patients if _is_heart_only(c)],
            "added murmur": hosts,
            "off the beat": hosts,
            "made heart": self.made_hearts,
            "noise": [c for c in clips if c.item.label == NOISE],
        }
        self.pools = {name: pool for name, pool in pools.items() if pool}
        shares = np.array([self.recipe.shares[name] for name in self.pools])
        self.shares = shares / shares.sum()

    def batch(self, size: int) -> dict[str, Array]:
        rng, names = self.rng, list(self.pools)
        # Evenly spaced draws keep every batch close to the recipe's shares.
        draws = np.searchsorted(
            np.cumsum(self.shares)[:-1], (np.arange(size) + rng.random()) / size
        )
        rows = [self._fresh_or_recent(names[draw]) for draw in draws]
        batch = {key: np.array([row[key] for row in rows], np.float32) for key in rows[0]}
        for row in np.flatnonzero(rng.random(size) < self.recipe.masked):
            first = rng.integers(BINS)
            batch["levels"][row, :, first : first + rng.integers(1, 8)] = 0
        return batch

    def _fresh_or_recent(self, pool: str) -> dict[str, Array | float]:
        """Making a crop costs as much as learning from it, so most are used more than once."""
        recent = self.recent[pool]
        if len(recent) > RECENT // 10 and self.rng.random() < self.recipe.reused:
            return recent[self.rng.integers(len(recent))]
        recent.append(self._example(pool))
        return recent[-1]

    def _example(self, pool: str) -> dict[str, Array | float]:
        rng = self.rng
        hop = int(rng.integers(round(HOP * 0.8), round(HOP * 1.25) + 1))
        crop = self._crop(pool, (FRAMES - 1) * hop + FRAME)
        if pool != "noise" and "noise" in self.pools:
            self._disturb(crop)
        frames = np.lib.stride_tricks.sliding_window_view(crop.signal, FRAME)[::hop]
        parts = np.ascontiguousarray(frames) @ spectrogram.fourier_basis(PITCHES[rng.integers(8)])
        levels = spectrogram.levels(self._microphone(parts))
        centres = slice(FRAME // 2, FRAME // 2 + FRAMES * hop, hop)
        states = crop.states[centres]
        return {
            "levels": levels,
            "states": np.where(states == UNLABELLED, UNKNOWN_TARGET, states),
            "heart": crop.heart[centres],
            "sounding": crop.sounding[centres],
            **{name: getattr(crop, name) for name in ("murmur", "unclear", "loud", "timing")},
        }

    def _crop(self, pool: str, length: int) -> Crop:
        rng = self.rng
        clip = self._pick(pool)
        adds_sound = pool in ("added murmur", "off the beat")
        signal, states = self._cut(clip, length, on_beats=adds_sound or rng.random() < 0.5)
        labelled = states != UNLABELLED
        if clip.source == "circor" and labelled.mean() > 0.9 and rng.random() < self.recipe.slowed:
            order = murmurs.slow_down(rng, states, rng.uniform(0.1, 0.55))[:length]
            signal, states, labelled = signal[order], states[order], labelled[order]
        # Unlabelled stretches of a patient's recording are mostly heart, and sometimes handling.
        heart = np.where(labelled, 1, UNKNOWN_TARGET if pool == "unclear" else 0.9)
        crop = Crop(signal, states, heart, np.full(length, UNKNOWN_TARGET))
        if pool == "noise":
            return replace(crop, heart=np.zeros(length), unclear=1)
        if pool == "unclear":
            return replace(crop, unclear=1)
        if pool == "other heart":
            return crop
        crop.unclear = 0 if clip.is_patient else UNKNOWN_TARGET
        if pool == "present":
            crop.murmur = 1
            crop.loud = UNKNOWN_TARGET if clip.is_loud is None else clip.is_loud
            if clip.timing is not None:
                crop.timing = clip.timing
                crop.sounding = np.where(labelled, states == channels.SYSTOLE, UNKNOWN_TARGET)
            return crop
        crop.murmur, crop.sounding = 0, np.zeros(length)
        if adds_sound or (pool == "made heart" and rng.random() < 0.5):
            self._add_murmur(crop, on_beat=pool != "off the beat")
        return crop

    def _add_murmur(self, crop: Crop, *, on_beat: bool) -> None:
        rng = self.rng
        kind = str(rng.choice(list(murmurs.SPANS)))
        level_db = rng.triangular(self.recipe.softest_murmur_db, -13, 4)
        crop.signal, sounding = murmurs.add_murmur(
            rng,
            crop.signal,
            crop.states,
            kind,
            level_db,
            on_beat=on_beat,
            least_contrast=self.recipe.least_contrast,
        )
        if on_beat and sounding.any():
            crop.murmur, crop.timing, crop.sounding = (
                1,
                channels.TIMINGS.index(kind),
                sounding * 1.0,
            )

    def _pick(self, pool: str) -> Clip:
        return self.pools[pool][int(self.rng.integers(len(self.pools[pool])))]

    def _cut(self, clip: Clip, length: int, *, on_beats: bool = False) -> tuple[Array, Array]:
        spare = len(clip.signal) - length
        if spare < 0:
            order = (np.arange(length) + self.rng.integers(length)) % len(clip.signal)
            return clip.signal[order], clip.states[order]
        starts = self.rng.integers(spare + 1, size=6 if on_beats else 1)
        start = max(starts, key=lambda at: np.sum(clip.states[at : at + length : 500] >= 0))
        return clip.signal[start : start + length], clip.states[start : start + length]

    def _disturb(self, crop: Crop) -> None:
        """Add a background, clip the peaks, or spoil one stretch outright."""
        rng, length = self.rng, len(crop.signal)
        chance = rng.random() / self.recipe.disturbed
        if chance > 1:
            return
        other = self._cut(self._pick("noise"), length)[0] * crop.signal.std()
        if chance < 0.55:
            crop.signal = crop.signal + other * log_uniform(rng, 0.03, 0.4)
        elif chance < 0.65:
            limit = crop.signal.std() * rng.uniform(1.5, 4)
            crop.signal = np.clip(crop.signal, -limit, limit)
        else:
            span = int(length * rng.uniform(0.2, 0.6))
            start = rng.choice([0, length - span, int(rng.integers(length - span))])
            spoiled = slice(start, start + span)
            gain = log_uniform(rng, 0.01, 20)
            crop.signal, crop.states = crop.signal.copy(), crop.states.copy()
            crop.signal[spoiled] = gain * other[spoiled] + (gain > 8) * crop.signal[spoiled]
            crop.states[spoiled], crop.heart[spoiled] = UNLABELLED, 0
            crop.sounding[spoiled] = UNKNOWN_TARGET

    def _microphone(self, parts: Array) -> Array:
        """Power as another device might give it: band-limited, over its own hiss, ringing."""
        rng = self.rng
        if rng.random() > self.recipe.other_microphone:
            return spectrogram.power_of(parts)
        low, high = log_uniform(rng, 10, 150), log_uniform(rng, 120, 1200)
        gain = (1 + (low / BIN_CENTRES_HZ) ** 4) * (
            1 + (BIN_CENTRES_HZ / high) ** rng.uniform(2, 7)
        )
        parts = parts * np.tile(gain**-0.5, 2)
        start = rng.integers(len(self.hiss) - FRAMES)
        hiss = self.hiss[start : start + FRAMES] * (parts.std() * log_uniform(rng, 0.005, 0.25))
        power = spectrogram.power_of(parts + hiss)
        if rng.random() < 0.3:
            decay, dry = rng.uniform(0.1, 0.45), power.copy()
            for lag in range(1, 6):
                power[lag:] += 0.5 * decay**lag * dry[:-lag]
        return power

    def _made_heart(self) -> Clip:
        """Without a few of these, the gate could learn that whatever is synthetic is no heart."""
        bpm, seed = self.rng.uniform(50, 150), int(self.rng.integers(1000, 2**31))
        window = condition(0, synthetic.heart(8, RATE, bpm=bpm, seed=seed)[:, None])
        assert window is not None
        plan = synthetic.beat_plan(np.random.default_rng(seed), 8, bpm) - window.start_s
        edges = (np.repeat(plan, 2, axis=1) + np.array([-0.055, 0.055, -0.045, 0.045])).ravel()
        states = (np.searchsorted(edges, np.arange(len(window.signal)) / RATE) - 1) % 4
        return Clip(MADE_HEART, "synthetic", window.signal, states.astype(np.int8))


def _is_heart_only(clip: Clip) -> bool:
    """Surely a heart, but with no telling whether a murmur can be heard in it."""
    if clip.is_patient:
        return not clip.item.audible
    return clip.item.label != ABSENT and clip.item.details["quality"] == "good"
