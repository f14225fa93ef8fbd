"""Each fold's crops, cached on disk, since augmenting one takes longer than training on it."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from tqdm import trange

from murmurscope.analysis.signal.spectrogram import BINS
from murmurscope.common.arrays import Array
from murmurscope.common.atomic import replacing
from murmurscope_lab.training.cache import cache_folder, code_fingerprint, fingerprint
from murmurscope_lab.training.corpus import Corpus
from murmurscope_lab.training.network.crop import FRAME_TARGETS, FRAMES, ROW, SPECTROGRAMS
from murmurscope_lab.training.network.crops import CropMaker
from murmurscope_lab.training.recipe import CropRecipe, NetworkRecipe

# Frequency masking, as in SpecAugment, blanks up to this many bins.
MOST_MASKED_BINS = 7


def crop_file(corpus: Corpus, recipe: CropRecipe, seed: int, fold: int) -> Path:
    key = fingerprint(corpus.fingerprint, recipe, seed, fold, code_fingerprint(CropMaker))
    return cache_folder() / f"crops-{key}.npy"


def make_crop_file(corpus: Corpus, recipe: CropRecipe, seed: int, fold: int) -> None:
    """A fold's crops hold its own hearts, voices and noises alone, so that none leaks."""
    path = crop_file(corpus, recipe, seed, fold)
    if path.is_file():
        return
    clips = [clip for clip in corpus.clips if clip.item.fold == fold]
    maker = CropMaker(clips, corpus.rhythms, recipe, (seed, fold))
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as partial:
        rows = np.lib.format.open_memmap(partial, "w+", ROW, (recipe.per_fold,))
        for index in trange(len(rows), desc=f"Crops of fold {fold}", disable=None, leave=False):
            rows[index] = maker.row()
        rows.flush()


def batches(paths: Sequence[Path], recipe: NetworkRecipe, seed: int) -> Iterator[dict[str, Array]]:
    """Endless batches of `ROW`'s fields, which use every crop once before any is used again."""
    rng = np.random.default_rng(seed)
    files = [np.load(path, mmap_mode="r") for path in paths]
    size = recipe.batch_size
    while True:
        order = rng.permutation(len(files) * len(files[0]))
        for chosen in np.resize(order, (max(len(order) // size, 1), size)):
            rows = np.array([files[n % len(files)][n // len(files)] for n in chosen], ROW)
            batch = {name: rows[name].astype(np.float32) for name in ROW.names or ()}
            for row in np.flatnonzero(rng.random(size) < recipe.masked):
                first, width = rng.integers(BINS), rng.integers(1, MOST_MASKED_BINS + 1)
                for name in SPECTROGRAMS:
                    batch[name][row, :, first : first + width] = 0
            yield _halved(batch) if rng.random() < recipe.halved else batch


def _halved(batch: dict[str, Array]) -> dict[str, Array]:
    """Twice as many crops of half the length, as short as a teaching clip."""
    halves = {
        name: values.reshape(-1, FRAMES // 2, *values.shape[2:])
        if name in (*SPECTROGRAMS, *FRAME_TARGETS)
        else values.repeat(2)
        for name, values in batch.items()
    }
    for name in SPECTROGRAMS:
        halves[name] -= halves[name].mean(axis=1, keepdims=True)
    # An interruption may fill one half, and leave no murmur to be found there.
    halves["murmur"][(halves["heart"] == 0).mean(axis=1) > 0.5] = np.nan
    return halves
