"""Train frame networks by knowledge distillation, nested so that no held-out fold leaks.

Teachers leave out two folds each, and learn from the labels alone. A student leaves out one fold or
none, and is taught by the teachers that leave out its fold too, so that fold cannot reach it. In a
second round it is its own teacher, on new and noisier crops. The classifier and the rules are
fitted on the outputs of the networks that leave out one fold more than it does, each for the fold
that it never met.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import joblib
from tqdm import tqdm

from murmurscope.common.arrays import Array
from murmurscope_lab.training.cache import cached, code_fingerprint, fingerprint
from murmurscope_lab.training.corpus import Corpus
from murmurscope_lab.training.network.crop_cache import crop_file, make_crop_file
from murmurscope_lab.training.recipe import CropRecipe, NetworkRecipe

T = TypeVar("T")
Folds: TypeAlias = frozenset[int]

# Networks that leave out this many folds learn from the labels alone.
TEACHERS_LEAVE_OUT = 2


@dataclass(frozen=True)
class Trained:
    weights: list[Array]
    # Changes with anything that would change the weights.
    key: str


def train_networks(
    corpus: Corpus, recipe: NetworkRecipe, seed: int, left_out: Iterable[Folds], jobs: int
) -> dict[Folds, Trained]:
    """A network for each set of folds to leave out, and all their teachers. All are cached."""
    teachers_of: dict[Folds, list[Folds]] = {}
    wanted = list(left_out)
    for folds in wanted:
        others = sorted(corpus.folds - folds)
        more = TEACHERS_LEAVE_OUT - len(folds)
        lacked = combinations(others, more) if 0 < more < len(others) else ()
        teachers_of[folds] = [folds | set(each) for each in lacked]
        wanted += teachers_of[folds]
    networks: dict[Folds, Trained] = {}

    def train(generation: Mapping[Folds, list[Folds]], crops: CropRecipe, crop_seed: int) -> None:
        crop_files = _crop_files(corpus, crops, crop_seed, generation, jobs)
        tasks = [
            (
                [crop_files[fold] for fold in sorted(corpus.folds - folds)],
                recipe,
                # Each is seeded by itself, so the number of jobs changes nothing.
                100 * seed + sum(2**fold for fold in folds),
                [networks[teacher] for teacher in teachers],
            )
            for folds, teachers in generation.items()
        ]
        trained = in_parallel("Frame networks", _network, tasks, jobs)
        networks.update(zip(generation, trained, strict=True))

    students = {folds: teachers for folds, teachers in teachers_of.items() if teachers}
    train({folds: [] for folds in teachers_of if folds not in students}, recipe.crops, seed)
    train(students, recipe.crops, seed)
    train({folds: [folds] for folds in students}, recipe.noisier_crops, seed + 1)
    return networks


def _crop_files(
    corpus: Corpus, recipe: CropRecipe, seed: int, left_out: Iterable[Folds], jobs: int
) -> dict[int, Path]:
    """The crops of each fold that some network will train on, made if need be."""
    used = sorted({fold for folds in left_out for fold in corpus.folds - folds})
    files = {fold: crop_file(corpus, recipe, seed, fold) for fold in used}
    missing = [(corpus, recipe, seed, fold) for fold in used if not files[fold].is_file()]
    in_parallel("Crops", make_crop_file, missing, jobs)
    return files


def in_parallel(
    title: str, work: Callable[..., T], tasks: Sequence[tuple[Any, ...]], jobs: int
) -> list[T]:
    results = joblib.Parallel(jobs, return_as="generator", max_nbytes=None, pre_dispatch="n_jobs")(
        joblib.delayed(work)(*task) for task in tasks
    )
    return list(tqdm(results, title, len(tasks), disable=None, leave=False))


def _network(
    crop_files: Sequence[Path], recipe: NetworkRecipe, seed: int, teachers: Sequence[Trained]
) -> Trained:
    from murmurscope_lab.training.network.training_loop import train_network

    def train() -> list[Array]:
        return train_network(crop_files, recipe, seed, [each.weights for each in teachers])

    # Student settings are left out of a teacher's cache key.
    learnt = recipe if teachers else replace(recipe, student_steps=0, teachers_say=0)
    lineage = ([file.name for file in crop_files], [teacher.key for teacher in teachers])
    key = fingerprint(lineage, learnt, seed, code_fingerprint(train_network))
    return Trained(cached("network", key, train), key)
