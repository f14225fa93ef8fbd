"""Draw a crop from one of the pools, augment it, and turn it into a row of network input."""

from collections.abc import Sequence

import numpy as np

from murmurscope.analysis.signal import spectrogram
from murmurscope.analysis.signal.spectrogram import FRAME, HOP
from murmurscope.common.arrays import Array
from murmurscope_lab.simulation.draws import one_of
from murmurscope_lab.simulation.murmurs import UNLABELLED
from murmurscope_lab.training.corpus import Clip
from murmurscope_lab.training.network import augmentation, pools
from murmurscope_lab.training.network.crop import CROP_TARGETS, FRAMES, NO_TARGET
from murmurscope_lab.training.network.sources import NoSuchRecordingError, Sources
from murmurscope_lab.training.recipe import CropRecipe


class CropMaker:
    def __init__(
        self,
        clips: Sequence[Clip],
        rhythms: Sequence[Array],
        recipe: CropRecipe,
        seed: Sequence[int],
    ) -> None:
        self._sources = Sources(clips, rhythms, recipe, np.random.default_rng(seed))
        self._shares = dict(recipe.shares)

    def row(self) -> tuple[Array | float, ...]:
        """One crop, as a `ROW`."""
        shares = np.array(list(self._shares.values()))
        name = str(self._sources.rng.choice(list(self._shares), p=shares / shares.sum()))
        try:
            return self._row(pools.POOLS[name])
        except NoSuchRecordingError:
            del self._shares[name]
            return self.row()

    def _row(self, pool: pools.Pool) -> tuple[Array | float, ...]:
        tempo, pitch = self._tempo_and_pitch(pool)
        # Both are changed in the transform, at no cost: frames further apart are a faster heart.
        hop, basis = round(HOP * tempo), spectrogram.fourier_basis(pitch)
        crop = pool(self._sources, (FRAMES - 1) * hop + FRAME)
        levels = [
            _levels(sound, hop, basis) for sound in augmentation.as_recorded(self._sources, crop)
        ]
        centres = slice(FRAME // 2, FRAME // 2 + FRAMES * hop, hop)
        states = crop.states[centres]
        return (
            levels[0],
            levels[-1],
            np.where(states == UNLABELLED, NO_TARGET, states),
            crop.heart[centres],
            crop.sounding[centres],
            *(getattr(crop, name) for name in CROP_TARGETS),
        )

    def _tempo_and_pitch(self, pool: pools.Pool) -> tuple[float, float]:
        rng, recipe = self._sources.rng, self._sources.recipe
        if pool is pools.fast_heart:
            # A small, fast heart is a high-pitched one.
            higher = [pitch for pitch in recipe.pitches if pitch >= 1]
            return rng.uniform(*recipe.fast_tempo), one_of(rng, higher)
        tempos = recipe.fast_tempo if self._sources.chance(recipe.sped_up) else recipe.tempo
        # Synthetic hearts already come at every rate.
        tempo = 1 if pool is pools.synthetic_heart else rng.uniform(*tempos)
        return tempo, one_of(rng, recipe.pitches)


def _levels(signal: Array, hop: int, basis: Array) -> Array:
    frames = np.lib.stride_tricks.sliding_window_view(signal, FRAME)[::hop]
    return spectrogram.levels(
        spectrogram.power_of(np.ascontiguousarray(frames, np.float32) @ basis)
    )
