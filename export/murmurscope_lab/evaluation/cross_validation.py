"""Score a finished bundle, or a recipe with each fold held out in turn."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path

import joblib

from murmurscope.model.bundle import load_bundle, open_model
from murmurscope.model.pipeline import Model
from murmurscope_lab.datasets.catalog import DataSet
from murmurscope_lab.datasets.esc import fold_of_kind
from murmurscope_lab.datasets.item import FOLDS
from murmurscope_lab.evaluation.trials import Results, run_trials
from murmurscope_lab.simulation.other_sounds import MAKERS
from murmurscope_lab.training.recipe import Recipe


def score_bundle(
    bundle: Path,
    backend: str,
    sets: Sequence[DataSet],
    folds: Sequence[int],
    stress: bool,
    jobs: int,
) -> Results:
    load = partial(load_bundle, bundle, backend)
    load()
    return _gather([(fold, load) for fold in folds or range(FOLDS)], sets, stress, jobs)


def cross_validate(
    recipe: Recipe,
    backend: str,
    sets: Sequence[DataSet],
    folds: Sequence[int],
    stress: bool,
    jobs: int,
) -> Results:
    from murmurscope_lab.conversion.export import converted
    from murmurscope_lab.training.fit import fit, prepare

    # PASCAL is the outside test, unless it is all there is.
    allowed = [data for data in sets if not data.test_only]
    corpus, recipe = prepare([data for data in allowed if data.name != "pascal"] or allowed, recipe)
    folds = folds or sorted(corpus.folds)
    runs = fit(corpus, recipe, [frozenset([fold]) for fold in folds], jobs)
    loaders = [
        (fold, partial(open_model, run.manifest, run.transform, converted(run, backend), backend))
        for fold, run in zip(folds, runs, strict=True)
    ]
    return _gather(loaders, sets, stress, jobs)


def _gather(
    loaders: Iterable[tuple[int, Callable[[], Model]]],
    sets: Sequence[DataSet],
    stress: bool,
    jobs: int,
) -> Results:
    tasks = (
        joblib.delayed(run_trials)(
            load,
            [(data.name, item) for data in sets for item in data.items if item.fold == fold],
            [kind for kind in MAKERS if stress and fold_of_kind(kind) == fold],
            [rhythm for data in sets for rhythm in data.rhythms if rhythm.is_for_testing],
            stress,
        )
        for fold, load in loaders
    )
    results = Results()
    for part in joblib.Parallel(jobs)(tasks):
        results.add(part)
    return results
