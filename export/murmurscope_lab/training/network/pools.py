"""The kinds of crop that the network learns from, one function each.

Each takes the fold's `Sources` and a length in samples. `CropRecipe.shares` says, by a function's
name, how many crops it makes.
"""

from collections.abc import Callable, Sequence

import numpy as np

from murmurscope.analysis.features import frame_outputs
from murmurscope_lab.datasets.item import PRESENT
from murmurscope_lab.simulation import friction, hearts, murmurs, synthetic_hearts
from murmurscope_lab.simulation.draws import log_uniform
from murmurscope_lab.simulation.lungs import breath_sounds
from murmurscope_lab.simulation.murmurs import UNLABELLED
from murmurscope_lab.simulation.other_sounds import HEART_LIKE
from murmurscope_lab.training.corpus import Clip
from murmurscope_lab.training.network import augmentation
from murmurscope_lab.training.network.crop import NO_TARGET, Crop
from murmurscope_lab.training.network.sources import Sources

# Soft targets. Valve disease is mostly, but not always, heard as a murmur.
VALVE_MURMUR = 0.8
# Unannotated stretches of a patient's recording are mostly heart, and sometimes handling.
UNANNOTATED_HEART = 0.9
# A sick heart can sound like taps, ticks or throbs, so their `heart` target is not 0.
HEART_LIKENESS = 0.45
# The level of the room's noise under a sound that is no heart, as a share of that sound's.
NOISE_FLOOR = (0.01, 0.5)


def absent(sources: Sources, length: int) -> Crop:
    return _reshaped(sources, _recorded(sources, sources.absent, length))


def absent_infant(sources: Sources, length: int) -> Crop:
    return _reshaped(sources, _recorded(sources, sources.infants, length))


def present(sources: Sources, length: int) -> Crop:
    return _reshaped(sources, _recorded(sources, sources.present, length))


def fast_heart(sources: Sources, length: int) -> Crop:
    """With or without a murmur. It keeps its rhythm, and is then played faster and higher."""
    return _reshaped(sources, _recorded(sources, sources.fast, length, retimed=False))


def unknown(sources: Sources, length: int) -> Crop:
    """A recording that CirCor's annotator could not judge."""
    clip = sources.pick(sources.unknown)
    crop = _excerpt(sources, clip, length, unannotated_heart=NO_TARGET)
    crop.unclear = 1
    return crop


def normal_adult(sources: Sources, length: int) -> Crop:
    return _reshaped(sources, _recorded(sources, sources.normal_adults, length))


def valve_disease(sources: Sources, length: int) -> Crop:
    crop = _recorded(sources, sources.valve_disease, length)
    crop.murmur = VALVE_MURMUR
    return _reshaped(sources, crop)


def unlabelled_heart(sources: Sources, length: int) -> Crop:
    """An adult with another disease, or a murmur patient's quiet site. It has no murmur label."""
    return _reshaped(sources, _recorded(sources, sources.unlabelled, length))


def added_murmur(sources: Sources, length: int) -> Crop:
    crop = _recorded(sources, sources.annotated, length, on_beats=True)
    augmentation.reshape_heart(sources, crop, gets_murmur=True)
    augmentation.add_murmur(sources, crop)
    return crop


def noise_off_the_beat(sources: Sources, length: int) -> Crop:
    """A murmur's own sound at random moments, which is no murmur."""
    crop = _reshaped(sources, _recorded(sources, sources.annotated, length, on_beats=True))
    kind, level_db = augmentation.drawn_murmur(sources)
    bursts, _ = murmurs.murmur_for(
        sources.rng, crop.signal, crop.states, kind, level_db, on_beat=False
    )
    crop.signal = crop.signal + bursts
    return crop


def synthetic_heart(sources: Sources, length: int) -> Crop:
    """As clean as a teaching recording, so that a clean sound never means "no heart"."""
    crop, recipe = _synthetic(sources, length), sources.recipe
    if sources.chance(recipe.synthetic_with_extra_sound):
        crop.signal = hearts.with_extra_sound(sources.rng, crop.signal, crop.states)
    if sources.chance(recipe.synthetic_with_ringing_s1):
        crop.signal = hearts.with_ringing_s1(sources.rng, crop.signal, crop.states)
    gets_murmur = sources.chance(recipe.synthetic_with_murmur)
    augmentation.reshape_heart(sources, crop, gets_murmur=gets_murmur)
    if gets_murmur:
        augmentation.add_murmur(sources, crop)
    return crop


def buried_heart(sources: Sources, length: int) -> Crop:
    """A murmur in systole and diastole, so loud that S1 and S2 may not be heard at all."""
    crop = _synthetic(sources, length)
    if sources.annotated and sources.chance(0.5):
        recorded = _recorded(sources, sources.annotated, length, on_beats=True)
        crop = recorded if recorded.is_annotated else crop
    kind, murmur = murmurs.burying_murmur(sources.rng, crop.signal, crop.states)
    if kind == "continuous" and sources.chance(sources.recipe.murmur_alone):
        crop.signal = np.zeros_like(murmur)
    crop.signal, crop.sounding = crop.signal + murmur, np.full(length, NO_TARGET)
    crop.murmur, crop.loud, crop.timing = 1, 1, frame_outputs.TIMINGS.index(kind)
    return crop


def noise(sources: Sources, length: int) -> Crop:
    clip = sources.pick(sources.noises)
    crop = Crop.of_no_heart(sources.excerpt(clip, length)[0])
    if clip.item.details["kind"] in HEART_LIKE:
        crop.heart[:], crop.sounding[:], crop.murmur = HEART_LIKENESS, NO_TARGET, NO_TARGET
    return crop


def voices(sources: Sources, length: int) -> Crop:
    return _over_noise(sources, Crop.of_no_heart(sources.room.talking(sources.rng, length)))


def lungs(sources: Sources, length: int) -> Crop:
    return _over_noise(sources, Crop.of_no_heart(breath_sounds(sources.rng, length)))


def rubbing(sources: Sources, length: int) -> Crop:
    make = friction.pleural_rub if sources.chance(0.7) else friction.handling
    return _over_noise(sources, Crop.of_no_heart(make(sources.rng, length)))


def impostor(sources: Sources, length: int) -> Crop:
    """A negative example from the heart generator, so that its artefacts do not mean "heart"."""
    return Crop.of_no_heart(synthetic_hearts.impostor(sources.rng)[:length])


Pool = Callable[[Sources, int], Crop]
POOLS: dict[str, Pool] = {
    pool.__name__: pool
    for pool in (
        *(absent, absent_infant, present, fast_heart, unknown),
        *(normal_adult, valve_disease, unlabelled_heart),
        *(added_murmur, noise_off_the_beat, synthetic_heart, buried_heart),
        *(noise, voices, lungs, rubbing, impostor),
    )
}


def _recorded(
    sources: Sources,
    clips: Sequence[Clip],
    length: int,
    *,
    on_beats: bool = False,
    retimed: bool = True,
) -> Crop:
    """An excerpt of one of `clips`, with the targets that its labels give."""
    clip = sources.pick(clips)
    is_poor = clip.item.details.get("quality") == "poor"
    crop = _excerpt(sources, clip, length, NO_TARGET if is_poor else UNANNOTATED_HEART, on_beats)
    if retimed:
        augmentation.change_rhythm(sources, crop)
    if clip.is_normal:
        crop.murmur, crop.unclear, crop.sounding = 0, 0, np.zeros(length)
    elif clip.item.label == PRESENT and clip.item.audible:
        crop.murmur, crop.unclear = 1, 0
        crop.loud = NO_TARGET if clip.is_loud is None else clip.is_loud
        if clip.timing is not None:
            crop.timing = clip.timing
            in_systole = crop.states == frame_outputs.SYSTOLE
            crop.sounding = np.where(crop.states == UNLABELLED, NO_TARGET, in_systole)
    return crop


def _excerpt(
    sources: Sources, clip: Clip, length: int, unannotated_heart: float, on_beats: bool = False
) -> Crop:
    on_beats = on_beats or sources.chance(sources.recipe.on_annotated_beats)
    signal, states = sources.excerpt(clip, length, on_beats=on_beats)
    heart = np.where(states == UNLABELLED, unannotated_heart, 1)
    return Crop(signal, states, heart, sounding=np.full(length, NO_TARGET))


def _synthetic(sources: Sources, length: int) -> Crop:
    signal, states = synthetic_hearts.made_heart(sources.rng)
    return Crop.of_normal_heart(signal[:length], states[:length])


def _reshaped(sources: Sources, crop: Crop) -> Crop:
    augmentation.reshape_heart(sources, crop, gets_murmur=False)
    return crop


def _over_noise(sources: Sources, crop: Crop) -> Crop:
    floor = sources.room.noise(sources.rng, len(crop.signal))
    crop.signal = crop.signal + log_uniform(sources.rng, *NOISE_FLOOR) * floor
    return crop
