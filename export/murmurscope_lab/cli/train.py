"""`murmurscope-lab train`."""

import argparse
import shlex
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from murmurscope.cli.reading_options import reading_options
from murmurscope.model import shipped
from murmurscope.model.bundle import load_bundle
from murmurscope.screening.screener import Screener
from murmurscope_lab.cli.options import add_data_option, add_recipe_options, chosen_recipe
from murmurscope_lab.datasets.catalog import DataSet, load_sets, refuse_test_only
from murmurscope_lab.datasets.folds import with_folds
from murmurscope_lab.datasets.item import FOLDS
from murmurscope_lab.evaluation.review.overlap import OWN_RECORDINGS, checksums, overlapping

if TYPE_CHECKING:
    from murmurscope_lab.training.run import Run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_option(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="RUN", help="a folder to write")
    parser.add_argument("--hold-out", type=int, choices=range(FOLDS), help="leave this fold out")
    add_recipe_options(parser)


def run(args: argparse.Namespace) -> int:
    reading = reading_options(args)
    sets = with_folds(load_sets(args.data, reading), args.folds)
    refuse_test_only(sets)
    # Find out now, not after an hour's training, that the folder cannot be written.
    args.out.mkdir(parents=True, exist_ok=True)
    from murmurscope_lab.training.fit import fit, prepare
    from murmurscope_lab.training.run import Data, save_run

    corpus, recipe = prepare(sets, chosen_recipe(args))
    print(f"Training {recipe.name} on:", *corpus.credits, sep="\n  ")
    if recipe.network is None:
        print(
            f"{shipped.DEFAULT}'s frame network and gate are kept; the classifier is fitted anew."
        )
    held_out = frozenset(() if args.hold_out is None else (args.hold_out,))
    (trained,) = fit(corpus, recipe, [held_out], args.jobs)
    trained = _reviewed(_noting_recordings(trained, sets, held_out), sets)
    save_run(trained, Data(args.data, reading), args.out)
    if not trained.objection:
        print(
            f"To make its bundle: murmurscope-lab export {shlex.quote(str(args.out))} --out BUNDLE"
        )
    return 0


def _noting_recordings(trained: "Run", sets: Sequence[DataSet], held_out: frozenset[int]) -> "Run":
    """So that `evaluate` can tell them from the clinic's later ones."""
    own = [i for data in sets if data.name == "own" for i in data.items if i.fold not in held_out]
    if not own:
        return trained
    training = {**trained.manifest.training, OWN_RECORDINGS: checksums(own)}
    return replace(trained, manifest=replace(trained.manifest, training=training))


def _reviewed(trained: "Run", sets: Sequence[DataSet]) -> "Run":
    """Print the comparison with the shipped model, and note its outcome for `export`."""
    from murmurscope_lab.evaluation.review.advice import describe
    from murmurscope_lab.evaluation.review.comparison import review_run

    if not trained.unseen:
        return trained
    model = load_bundle(shipped.folder(shipped.DEFAULT), "tflite")
    scored = {case.item.path for case in trained.unseen.cases}
    sources = {data.name for data in sets if any(item.path in scored for item in data.items)}
    met = overlapping(model.manifest.training, [data for data in sets if data.name in sources])
    review = review_run(trained.unseen, Screener(model), shipped_met_them=bool(met))
    print("", *describe(review), sep="\n")
    return replace(
        trained, objection=review.objection, caution=review.caution, advice=review.advice
    )
