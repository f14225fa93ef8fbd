"""Each fold's crops, made once and kept on disk: making one costs more than learning from it."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from tqdm import trange

from murmurscope.analysis.signal.spectrogram import BINS
from murmurscope.common.arrays import Array
from murmurscope_lab.training.cache import cache_folder, code_fingerprint, fingerprint
from murmurscope_lab.training.corpus import Corpus
from murmurscope_lab.training.network.crops import FRAME_TARGETS, FRAMES, ROW, CropMaker
from murmurscope_lab.training.recipe import CropRecipe, NetworkRecipe

CROP_CODE = (
    "murmurscope.analysis.signal.spectrogram",
    *(
        f"murmurscope_lab.training.{name}"
        for name in ("crops", "hearts", "lungs", "microphones", "murmurs", "textbook")
    ),
)


def bank_path(corpus: Corpus, recipe: CropRecipe, seed: int, fold: int) -> Path:
    key = fingerprint(corpus.fingerprint, recipe, seed, fold, code_fingerprint(*CROP_CODE))
    return cache_folder() / f"crops-{key}.npy"


def fill_bank(corpus: Corpus, recipe: CropRecipe, seed: int, fold: int) -> None:
    """A fold's crops hold that fold's hearts and noises alone, so leaving it out leaks nothing."""
    path = bank_path(corpus, recipe, seed, fold)
    if path.is_file():
        return
    maker = CropMaker([c for c in corpus.clips if c.item.fold == fold], recipe, (seed, fold))
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{os.getpid()}.part")
    rows = np.lib.format.open_memmap(partial, "w+", ROW, (recipe.per_fold,))
    for index in trange(len(rows), desc=f"Crops of fold {fold}", disable=None, leave=False):
        rows[index] = maker.row()
    rows.flush()
    partial.replace(path)


def batches(paths: Sequence[Path], recipe: NetworkRecipe, seed: int) -> Iterator[dict[str, Array]]:
    """Endless batches, which use every crop once before any is used again."""
    rng = np.random.default_rng(seed)
    banks = [np.load(path, mmap_mode="r") for path in paths]
    size = recipe.batch_size
    while True:
        order = rng.permutation(len(banks) * len(banks[0]))
        for chosen in np.resize(order, (max(len(order) // size, 1), size)):
            rows = np.array([banks[n % len(banks)][n // len(banks)] for n in chosen], ROW)
            batch = {name: rows[name].astype(np.float32) for name in ROW.names or ()}
            for row in np.flatnonzero(rng.random(size) < recipe.masked):
                first = rng.integers(BINS)
                batch["levels"][row, :, first : first + rng.integers(1, 8)] = 0
            yield _halved(batch) if rng.random() < recipe.halved else batch


def _halved(batch: dict[str, Array]) -> dict[str, Array]:
    """Twice as many crops of half the length, as short as a teaching clip."""
    halves = {
        name: values.reshape(-1, FRAMES // 2, *values.shape[2:])
        if name in ("levels", *FRAME_TARGETS)
        else values.repeat(2)
        for name, values in batch.items()
    }
    halves["levels"] -= halves["levels"].mean(axis=1, keepdims=True)
    # A spoiled stretch may fill one half, and leave no murmur to be found there.
    halves["murmur"][(halves["heart"] == 0).mean(axis=1) > 0.5] = np.nan
    return halves
