"""Draw augmented five-second crops, with their targets, for the frame network."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from murmurscope.analysis.features import frame_outputs
from murmurscope.analysis.features.beats import runs
from murmurscope.analysis.signal import spectrogram
from murmurscope.analysis.signal.spectrogram import BINS, FRAME, HOP
from murmurscope.analysis.signal.windows import RATE
from murmurscope.common.arrays import Array
from murmurscope_lab.datasets.cinc import VALVE_DIAGNOSES
from murmurscope_lab.datasets.item import ABSENT, NOISE, PRESENT, UNKNOWN
from murmurscope_lab.simulation import hearts, microphones, murmurs
from murmurscope_lab.simulation.lungs import breath_sounds
from murmurscope_lab.simulation.murmurs import UNLABELLED
from murmurscope_lab.simulation.other_sounds import HEART_LIKE, log_uniform
from murmurscope_lab.simulation.synthetic_hearts import impostor, made_heart
from murmurscope_lab.training.corpus import Clip
from murmurscope_lab.training.recipe import CropRecipe

FRAMES = 256
PITCHES = (0.72, 0.8, 0.87, 0.94, 1.0, 1.0, 1.0, 1.06, 1.12, 1.19, 1.3, 1.45)
# A target of NaN is not known, and adds nothing to the loss.
UNKNOWN_TARGET = np.nan
# Valve disease is mostly, but not always, heard as a murmur.
VALVE_MURMUR = 0.8
HEART_LIKENESS = 0.45
FAST_CYCLE_S = 0.53
FRAME_TARGETS = ("states", "heart", "sounding")
CROP_TARGETS = ("murmur", "unclear", "loud", "timing")
ROW = np.dtype(
    [
        ("levels", "f2", (FRAMES, BINS)),
        *((name, "f2", FRAMES) for name in FRAME_TARGETS),
        *((name, "f2") for name in CROP_TARGETS),
    ]
)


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
    # A synthetic murmur, kept apart until the background that it must stand out from is known.
    added: Array | None = None

    def may_be_hidden(self) -> None:
        """A real murmur that a change may have hidden can no longer be asked for."""
        self.unclear = self.unclear or UNKNOWN_TARGET
        if self.murmur > 0 and self.added is None and self.loud != 1:
            self.forget_murmur()

    def forget_murmur(self) -> None:
        self.murmur = self.timing = UNKNOWN_TARGET
        self.sounding = np.full(len(self.signal), UNKNOWN_TARGET)


class CropMaker:
    def __init__(self, clips: Sequence[Clip], recipe: CropRecipe, seed: Sequence[int]) -> None:
        self.rng = np.random.default_rng(seed)
        self.recipe = recipe
        patients = [clip for clip in clips if clip.is_patient]
        others = [clip for clip in clips if clip.source == "cinc"]
        absent = [clip for clip in patients if clip.item.label == ABSENT]
        hosts = [c for c in clips if c.is_normal and np.sum(c.states != UNLABELLED) > 4 * RATE]
        self.pools = {
            "absent": absent,
            "absent infant": [
                c for c in absent if c.item.details.get("Age") in ("Infant", "Neonate")
            ],
            "present": [c for c in patients if c.item.label == PRESENT and c.item.audible],
            "fast heart": [
                c for c in patients if c.item.label != UNKNOWN and c.item.audible and _is_fast(c)
            ],
            "unclear": [c for c in patients if c.item.label == UNKNOWN],
            "other normal": [c for c in others if c.is_normal],
            "valve disease": [c for c in others if c.item.details["diagnosis"] in VALVE_DIAGNOSES],
            "other heart": [c for c in others if not c.is_normal]
            + [c for c in patients if not c.item.audible],
            "added murmur": hosts,
            "off the beat": hosts,
            "noise": [c for c in clips if c.item.label == NOISE],
        }
        # What is made from nothing has no pool to be empty.
        self.names = [name for name in recipe.shares if self.pools.get(name, True)]
        shares = np.array([recipe.shares[name] for name in self.names])
        self.shares = shares / shares.sum()

    def row(self) -> tuple[Array | float, ...]:
        """One crop, as a `ROW`."""
        rng = self.rng
        pool = self.names[rng.choice(len(self.names), p=self.shares)]
        # Frames further apart make the heart faster.
        is_fast = pool == "fast heart" or self._chance(0.1)
        stretch = rng.uniform(1.15, 1.65) if is_fast else rng.uniform(0.8, 1.25)
        hop = round(HOP * (1 if pool == "made heart" else stretch))
        length = (FRAMES - 1) * hop + FRAME
        crop = (
            self._no_heart(pool, length)
            if pool in ("noise", "lungs", "impostor")
            else self._heart(pool, length)
        )
        self._record(crop)
        frames = np.lib.stride_tricks.sliding_window_view(crop.signal, FRAME)[::hop]
        # A small, fast heart is a high-pitched one.
        pitches = PITCHES[len(PITCHES) // 2 :] if pool == "fast heart" else PITCHES
        basis = spectrogram.fourier_basis(pitches[rng.integers(len(pitches))])
        power = spectrogram.power_of(np.ascontiguousarray(frames, np.float32) @ basis)
        centres = slice(FRAME // 2, FRAME // 2 + FRAMES * hop, hop)
        states = crop.states[centres]
        return (
            spectrogram.levels(power),
            np.where(states == UNLABELLED, UNKNOWN_TARGET, states),
            crop.heart[centres],
            crop.sounding[centres],
            *(getattr(crop, name) for name in CROP_TARGETS),
        )

    def _chance(self, probability: float) -> bool:
        return self.rng.random() < probability

    def _no_heart(self, pool: str, length: int) -> Crop:
        states, zeros = np.full(length, UNLABELLED, np.int8), np.zeros(length)
        if pool == "lungs":
            signal = breath_sounds(self.rng, length)
            signal += log_uniform(self.rng, 0.01, 0.5) * self._noise(length)
            return Crop(signal, states, zeros, zeros.copy(), murmur=0, unclear=1)
        if pool == "impostor":
            return Crop(
                impostor(self.rng)[:length], states, zeros, zeros.copy(), murmur=0, unclear=1
            )
        clip = self._pick(pool)
        signal = self._cut(clip, length)[0]
        if clip.item.details["kind"] in HEART_LIKE:
            # Some of these are a sick heart's very sound: they may be doubted, not refused.
            return Crop(signal, states, zeros + HEART_LIKENESS, zeros + UNKNOWN_TARGET, unclear=1)
        return Crop(signal, states, zeros, zeros.copy(), murmur=0, unclear=1)

    def _heart(self, pool: str, length: int) -> Crop:
        adds_sound = pool in ("added murmur", "off the beat")
        if pool == "made heart":
            signal, states = (each[:length] for each in made_heart(self.rng))
            crop = Crop(signal, states, np.ones(length), np.zeros(length), murmur=0, unclear=0)
            adds_sound = self._chance(0.45)
            # Teaching recordings exist to show these.
            if self._chance(0.3):
                crop.signal = hearts.with_extra_sound(self.rng, signal, states)
        else:
            crop = self._labelled(self._pick(pool), pool, length)
        if _is_annotated(crop.states) and pool != "unclear":
            self._reshape(crop, adds_sound)
        if adds_sound:
            self._add_murmur(crop, on_beat=pool != "off the beat")
        return crop

    def _labelled(self, clip: Clip, pool: str, length: int) -> Crop:
        rng = self.rng
        on_beats = pool in ("added murmur", "off the beat") or self._chance(0.6)
        signal, states = self._cut(clip, length, on_beats=on_beats)
        may_retime = _is_annotated(states) and pool not in ("unclear", "fast heart")
        if may_retime and self._chance(self.recipe.retimed):
            rhythm = str(rng.choice(hearts.RHYTHMS, p=(0.5, 0.17, 0.11, 0.1, 0.12)))
            order = _filled(hearts.retimed(rng, states, rhythm), states, length)
            signal, states = signal[order], states[order]
        labelled = states != UNLABELLED
        is_poor = pool == "unclear" or clip.item.details.get("quality") == "poor"
        # Unlabelled stretches of a patient's recording are mostly heart, and sometimes handling.
        heart = np.where(labelled, 1, UNKNOWN_TARGET if is_poor else 0.9)
        crop = Crop(signal, states, heart, np.full(length, UNKNOWN_TARGET))
        if pool == "unclear":
            crop.unclear = 1
        elif clip.item.label == PRESENT and clip.item.audible:
            crop.murmur, crop.unclear = 1, 0
            crop.loud = UNKNOWN_TARGET if clip.is_loud is None else clip.is_loud
            if clip.timing is not None:
                crop.timing = clip.timing
                crop.sounding = np.where(labelled, states == frame_outputs.SYSTOLE, UNKNOWN_TARGET)
        elif pool == "valve disease":
            crop.murmur = VALVE_MURMUR
        elif pool != "other heart":
            crop.murmur, crop.unclear, crop.sounding = 0, 0, np.zeros(length)
        return crop

    def _reshape(self, crop: Crop, gets_murmur: bool) -> None:
        rng, recipe, is_systolic = self.rng, self.recipe, not np.isnan(crop.timing)
        if (crop.murmur == 0 or is_systolic) and self._chance(recipe.cleaned):
            if self._chance(0.6):
                order = hearts.looped(rng, crop.states)
                crop.signal, crop.states = crop.signal[order], crop.states[order]
                crop.heart, crop.sounding = crop.heart[order], crop.sounding[order]
            crop.signal = hearts.cleaned(rng, crop.signal, crop.states, has_murmur=is_systolic)
            crop.unclear = UNKNOWN_TARGET
        if is_systolic and self._chance(recipe.drowned):
            crop.signal = hearts.drowned(rng, crop.signal, crop.states)
        if self._chance(recipe.extra_sound):
            crop.signal = hearts.with_extra_sound(rng, crop.signal, crop.states)
        if self._chance(recipe.faint * (1 + is_systolic)):
            ill = crop.murmur == 1 or (gets_murmur and self._chance(0.3))
            crop.signal = hearts.faint(rng, crop.signal, crop.states, has_murmur=ill)
            crop.unclear = UNKNOWN_TARGET

    def _add_murmur(self, crop: Crop, *, on_beat: bool) -> None:
        rng = self.rng
        kinds = [str(rng.choice(list(murmurs.SPANS)))]
        if kinds[0].endswith("systolic") and self._chance(0.15):
            kinds.append(str(rng.choice([k for k in murmurs.SPANS if k.endswith("diastolic")])))
        level_db = rng.triangular(self.recipe.softest_murmur_db, -13, 4)
        if on_beat and self._chance(2 * self.recipe.drowned):
            level_db = rng.uniform(0, 16)
        sounds, soundings = zip(
            *(
                murmurs.murmur_for(
                    rng, crop.signal, crop.states, kind, level_db - 6 * n, on_beat=on_beat
                )
                for n, kind in enumerate(kinds)
            ),
            strict=True,
        )
        if on_beat and soundings[0].any():
            crop.murmur, crop.timing = 1, frame_outputs.TIMINGS.index(kinds[0])
            crop.added, crop.sounding = np.sum(sounds, axis=0), np.any(soundings, axis=0) * 1.0
        else:
            crop.signal = crop.signal + sounds[0]

    def _record(self, crop: Crop) -> None:
        """Put the crop in a room, and through a microphone."""
        rng, recipe, length = self.rng, self.recipe, len(crop.signal)
        if self._chance(recipe.background):
            other = breath_sounds(rng, length) if self._chance(0.4) else self._noise(length)
            level = log_uniform(rng, 0.05, 0.8)
            crop.signal = crop.signal + other * np.float32(level * crop.signal.std())
            if level > 0.55:
                crop.may_be_hidden()
        if self._chance(recipe.other_microphone):
            response = microphones.Response.drawn(rng)
            crop.signal = response(crop.signal)
            crop.signal += response.hiss_for(rng, crop.signal)
            crop.added = None if crop.added is None else response(crop.added)
            # What is left at 200 Hz, where most murmurs lie, against the hiss.
            if min(response.high_hz / 200, 1) ** response.high_order < 4 * response.hiss:
                crop.may_be_hidden()
        if crop.added is not None:
            contrast = murmurs.contrast(crop.added, crop.signal, crop.sounding > 0)
            gain = max(1, np.sqrt(recipe.least_contrast / contrast))
            crop.signal = crop.signal + np.float32(gain) * crop.added
        if self._chance(recipe.processed):
            choices = microphones.GENTLE if self._chance(0.8) else microphones.ERASING
            process = choices[rng.integers(len(choices))]
            crop.signal = process(rng, crop.signal)
            if choices is microphones.ERASING:
                crop.added = None
                crop.may_be_hidden()
            if process is microphones.gated:
                crop.unclear = 1
        if crop.heart.any() and self._chance(recipe.spoiled):
            self._spoil(crop)

    def _spoil(self, crop: Crop) -> None:
        rng, length = self.rng, len(crop.signal)
        span = int(length * rng.uniform(0.2, 0.6))
        start = rng.choice([0, length - span, int(rng.integers(length - span))])
        spoiled = slice(start, start + span)
        gain = log_uniform(rng, 0.01, 20)
        other = gain * crop.signal.std() * self._noise(span)
        crop.signal, crop.states = crop.signal.copy(), crop.states.copy()
        crop.signal[spoiled] = other + (gain > 8) * crop.signal[spoiled]
        crop.states[spoiled], crop.heart[spoiled] = UNLABELLED, 0
        crop.sounding[spoiled] = UNKNOWN_TARGET

    def _noise(self, length: int) -> Array:
        """A sound that nobody would take for a heart."""
        for _ in range(5 if self.pools["noise"] else 0):
            if (clip := self._pick("noise")).item.details["kind"] not in HEART_LIKE:
                return self._cut(clip, length)[0]
        return self.rng.standard_normal(length, np.float32)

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


def _is_fast(clip: Clip) -> bool:
    starts = runs(clip.states == frame_outputs.S1)[:, 0]
    return len(starts) > 3 and bool(np.median(np.diff(starts)) < FAST_CYCLE_S * RATE)


def _is_annotated(states: Array) -> bool:
    return bool(np.mean(states != UNLABELLED) > 0.9)


def _filled(order: Array, states: Array, length: int) -> Array:
    """`length` indices: if `order` is too short, its whole beats come round again."""
    middles = runs(states[order] == frame_outputs.DIASTOLE).sum(axis=1) // 2
    if len(order) < length and len(middles) > 1:
        order = order[middles[0] : middles[-1]]
    return np.resize(order, length)
