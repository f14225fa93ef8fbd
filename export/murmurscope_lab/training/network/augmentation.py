"""Changes made to a crop: first to the heart, then by the room, then by the microphone.

To add one, give its chance in `CropRecipe`, and call it from `reshape_heart` or `as_recorded`. One
that can hide a murmur must call `crop.drop_targets_that_noise_may_hide`. Tempo and pitch are in
`crops.py`, and frequency masking in `crop_cache.py`.
"""

import numpy as np

from murmurscope.analysis.features import frame_outputs
from murmurscope.analysis.signal.spectrogram import HOP
from murmurscope.analysis.signal.windows import RATE
from murmurscope.common.arrays import Array
from murmurscope_lab.simulation import hearts, microphones, murmurs, rhythms
from murmurscope_lab.simulation.draws import log_uniform, one_of
from murmurscope_lab.simulation.murmurs import UNLABELLED
from murmurscope_lab.training.network.crop import FRAMES, NO_TARGET, Crop
from murmurscope_lab.training.network.sources import Sources

# A background above this share of the heart's level may hide a soft murmur.
HIDING_LEVEL = 0.55
# One that stays above this share for 70% of the time does hide it.
DROWNING_LEVEL = 0.63
# Most murmurs lie near this frequency. They are lost where a microphone passes less of it than
# this many times its own hiss.
MURMUR_HZ = 200
LEAST_OVER_HISS = 4
# They are surely lost where the hiss is this many times the heart, as it passes at that frequency.
DROWNING_HISS = 1.5
# An interruption covers this share of a crop, at this multiple of the heart's level. Under
# DROWNING_GAIN it stands for a lifted chest piece, and the heart is taken out.
INTERRUPTED_SHARE = (0.08, 0.6)
INTERRUPTION_GAIN = (0.01, 20)
DROWNING_GAIN = 8


def change_rhythm(sources: Sources, crop: Crop) -> None:
    """Maybe make the heart slow, fast or uneven."""
    if not (crop.is_annotated and sources.chance(sources.recipe.retimed)):
        return
    if len(beats := rhythms.beats_in(crop.states)) < 2:
        return
    rng, length = sources.rng, len(crop.signal)
    # Rates are those that the network hears, after the crop's change of tempo.
    tempo = length / (FRAMES * HOP)
    usual_s = rhythms.usual_interval_s(beats) / tempo
    if sources.rhythms and sources.chance(sources.recipe.recorded_rhythm):
        recorded = one_of(rng, sources.rhythms)
        intervals = rhythms.scaled_rhythm(recorded, usual_s * rng.uniform(1, 1.6))
    else:
        shares = sources.recipe.rhythms
        rhythm = str(rng.choice(list(shares), p=list(shares.values())))
        intervals = rhythms.drawn_rhythm(rng, rhythm, usual_s, 24)
    intervals = np.resize(intervals * tempo, 48)
    enough = np.searchsorted(np.cumsum(intervals), 1.6 * length / RATE) + 1
    layout = rhythms.laid_out(rng, beats, intervals[:enough])
    start = rng.integers(len(layout.indices) - length)
    indices, gains, states = (each[start : start + length] for each in layout)
    crop.reorder(np.minimum(indices, length - 1))
    crop.signal, crop.states = crop.signal * gains, states


def reshape_heart(sources: Sources, crop: Crop, *, gets_murmur: bool) -> None:
    """Maybe make it studio-clean, drowned by its murmur, galloping, ringing or faint."""
    if not crop.is_annotated:
        return
    rng, recipe, is_systolic = sources.rng, sources.recipe, crop.has_systolic_murmur
    if (crop.murmur == 0 or is_systolic) and sources.chance(recipe.cleaned):
        if sources.chance(recipe.cleaned_is_looped):
            crop.reorder(hearts.looped(rng, crop.states))
        crop.signal = hearts.cleaned(rng, crop.signal, crop.states, has_murmur=is_systolic)
        crop.unclear = NO_TARGET
    if is_systolic and sources.chance(recipe.drowned):
        crop.signal = hearts.drowned(rng, crop.signal, crop.states)
    if sources.chance(recipe.extra_sound):
        crop.signal = hearts.with_extra_sound(rng, crop.signal, crop.states)
    if sources.chance(recipe.ringing_s1):
        crop.signal = hearts.with_ringing_s1(rng, crop.signal, crop.states)
    if sources.chance(recipe.faint_with_murmur if is_systolic else recipe.faint):
        may_vanish = crop.murmur == 1 or (gets_murmur and sources.chance(recipe.faint_with_murmur))
        crop.signal = hearts.faint(rng, crop.signal, crop.states, has_murmur=may_vanish)
        crop.unclear = NO_TARGET


def drawn_murmur(sources: Sources) -> tuple[str, float]:
    """A timing, and a level in dB against S1."""
    kind = one_of(sources.rng, list(murmurs.SPANS))
    return kind, sources.rng.triangular(*sources.recipe.murmur_db)


def add_murmur(sources: Sources, crop: Crop) -> None:
    """Give it a synthetic murmur. A systolic one may have a diastolic one at half its level."""
    rng, recipe = sources.rng, sources.recipe
    kind, level_db = drawn_murmur(sources)
    if sources.chance(recipe.loud_murmur):
        level_db = rng.uniform(*recipe.loud_murmur_db)
    murmur, sounding = murmurs.murmur_for(rng, crop.signal, crop.states, kind, level_db)
    if not sounding.any():
        return
    if kind.endswith("systolic") and sources.chance(recipe.second_murmur):
        second = one_of(rng, [each for each in murmurs.SPANS if each.endswith("diastolic")])
        more, also = murmurs.murmur_for(rng, crop.signal, crop.states, second, level_db - 6)
        murmur, sounding = murmur + more, sounding | also
    crop.murmur, crop.timing = 1, frame_outputs.TIMINGS.index(kind)
    crop.added_murmur, crop.sounding = murmur, sounding.astype(float)


def as_recorded(sources: Sources, crop: Crop) -> list[Array]:
    """The crop as a microphone gives it in a room; then, if that room is noisy, in a quiet one."""
    room = _room_sounds(sources, crop)
    signals = [crop.signal + room, crop.signal] if room.any() else [crop.signal]
    signals = _through_microphone(sources, crop, signals)
    if crop.added_murmur is not None:
        # A murmur that its background would hide is made louder, or noise is learnt as murmur.
        contrast = murmurs.contrast(crop.added_murmur, signals[0], crop.sounding > 0)
        gain = np.float32(max(1, np.sqrt(sources.recipe.least_contrast / contrast)))
        signals = [signal + gain * crop.added_murmur for signal in signals]
    return _interrupted(sources, crop, _processed(sources, crop, signals))


def _room_sounds(sources: Sources, crop: Crop) -> Array:
    rng, recipe, length = sources.rng, sources.recipe, len(crop.signal)
    sounds = np.zeros(length, np.float32)
    if sources.chance(recipe.talking):
        # Speech comes and goes and has a pitch, so a murmur stays audible through it.
        talk = (
            sources.room.low_talking if sources.chance(recipe.low_voice) else sources.room.talking
        )
        sounds += 10 ** (rng.uniform(*recipe.talking_db) / 20) * talk(rng, length)
    if sources.chance(recipe.background):
        level = log_uniform(rng, *recipe.background_level)
        sounds += level * one_of(rng, sources.room.backgrounds)(rng, length)
        if level > HIDING_LEVEL:
            crop.drop_targets_that_noise_may_hide()
    elif sources.chance(recipe.loud_background):
        noise = one_of(rng, sources.room.steady)(rng, length)
        noise = noise * log_uniform(rng, *recipe.loud_background_level) / (noise.std() or 1)
        sounds += noise
        crop.drop_targets_that_noise_may_hide()
        tenths = noise[: length - length % (RATE // 10)].reshape(-1, RATE // 10)
        if np.quantile(tenths.std(axis=1), 0.3) > DROWNING_LEVEL:
            crop.mark_as_drowned()
    return np.asarray(sounds * crop.signal.std(), np.float32)


def _through_microphone(sources: Sources, crop: Crop, signals: list[Array]) -> list[Array]:
    if not sources.chance(sources.recipe.other_microphone):
        return signals
    response = microphones.Response.drawn(sources.rng)
    signals = [response(signal) for signal in signals]
    hiss = response.hiss_for(sources.rng, signals[0])
    if crop.added_murmur is not None:
        crop.added_murmur = response(crop.added_murmur)
    passed = min(response.high_hz / MURMUR_HZ, 1) ** response.high_order
    if passed < LEAST_OVER_HISS * response.hiss:
        crop.drop_targets_that_noise_may_hide()
    if hiss.std() > DROWNING_HISS * passed * crop.signal.std():
        crop.mark_as_drowned()
    return [signal + hiss for signal in signals]


def _processed(sources: Sources, crop: Crop, signals: list[Array]) -> list[Array]:
    """Maybe automatic gain, clipping, noise suppression, a noise gate or coarse rounding."""
    rng, recipe = sources.rng, sources.recipe
    if crop.loud == 1 and sources.chance(recipe.loud_murmur_overloads):
        process: microphones.Processing = microphones.overloaded
    elif not sources.chance(recipe.processed):
        return signals
    elif sources.chance(recipe.processing_erases):
        process, crop.added_murmur = one_of(rng, microphones.ERASING), None
        crop.drop_targets_that_noise_may_hide()
    else:
        process = one_of(rng, microphones.GENTLE)
    if process is microphones.gated:
        crop.unclear = 1
    seed = rng.integers(2**31)
    return [process(np.random.default_rng(seed), signal) for signal in signals]


def _interrupted(sources: Sources, crop: Crop, signals: list[Array]) -> list[Array]:
    """Maybe replace one stretch with a noise, in which no heart is to be heard."""
    if not (crop.heart.any() and sources.chance(sources.recipe.interrupted)):
        return signals
    rng, length = sources.rng, len(crop.signal)
    span = int(length * rng.uniform(*INTERRUPTED_SHARE))
    start = one_of(rng, (0, length - span, int(rng.integers(length - span))))
    stretch, gain = slice(start, start + span), log_uniform(rng, *INTERRUPTION_GAIN)
    noise = gain * signals[0].std() * sources.room.noise(rng, span)
    signals, crop.states = [signal.copy() for signal in signals], crop.states.copy()
    for signal in signals:
        signal[stretch] = noise + (signal[stretch] if gain > DROWNING_GAIN else 0)
    crop.states[stretch], crop.heart[stretch], crop.sounding[stretch] = UNLABELLED, 0, NO_TARGET
    return signals
