"""`murmurscope-lab evaluate`."""

import argparse
import json
from pathlib import Path

from murmurscope.analysis.decision.finding import OPERATING_POINTS
from murmurscope.cli.reading_options import reading_options
from murmurscope.common.terminal import warn
from murmurscope.errors import DataError
from murmurscope.model import shipped
from murmurscope.model.backends import BACKENDS
from murmurscope.model.bundle import load_bundle
from murmurscope.screening.screener import Screener
from murmurscope_lab.cli.options import add_data_option, add_recipe_options, chosen_recipe
from murmurscope_lab.datasets.catalog import load_sets
from murmurscope_lab.datasets.folds import with_folds
from murmurscope_lab.datasets.item import FOLDS
from murmurscope_lab.evaluation.review.overlap import overlap_warning


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_option(parser)
    parser.add_argument(
        "--model",
        nargs="?",
        const=shipped.folder(),
        metavar="BUNDLE",
        help="score this name or folder (alone: the default) instead of cross-validating a recipe",
    )
    parser.add_argument("--backend", choices=BACKENDS, default="tflite", help="default: tflite")
    parser.add_argument(
        "--fold", type=int, choices=range(FOLDS), action="append", help="score only this fold"
    )
    parser.add_argument(
        "--stress", action="store_true", help="add synthetic sounds and murmurs, hum, short clips"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--out", type=Path, metavar="DIR", help="write the plots here")
    parser.add_argument(
        "--card", type=Path, action="append", metavar="FILE", help="refill a page's tables"
    )
    add_recipe_options(parser)


def run(args: argparse.Namespace) -> int:
    from murmurscope_lab.evaluation.cross_validation import cross_validate, score_bundle
    from murmurscope_lab.evaluation.tables import all_tables, markdown, outside, plots
    from murmurscope_lab.evaluation.trials import AS_RECORDED

    sets = with_folds(load_sets(args.data, reading_options(args), for_testing=True), args.folds)
    for card in args.card or ():
        if not card.is_file():
            raise DataError(f"{card} does not exist. Give the model card to refill.")
    if args.out:
        args.out.mkdir(parents=True, exist_ok=True)
    folds = sorted(set(args.fold or ()))
    # The stresses try the frame network, which other recipes only borrow.
    stress = args.stress or bool(args.card and chosen_recipe(args).network)
    faults = {}
    # Nothing may be trained on a test set, so if only test sets are given, score a bundle.
    if args.model or all(data.test_only for data in sets):
        bundle, section = shipped.locate(args.model), "shipped"
        results = score_bundle(bundle, args.backend, sets, folds, stress, args.jobs)
        model = load_bundle(bundle, args.backend)
        faults = outside.faults_table(Screener(model), args.data)
        if warning := overlap_warning(model.manifest.training, sets, folds):
            warn(warning, "murmurscope-lab")
    else:
        section = args.recipe
        results = cross_validate(chosen_recipe(args), args.backend, sets, folds, stress, args.jobs)
    tables: dict[str, markdown.Printable] = {**all_tables.tables(results)}
    if faults:
        tables["faults"] = faults
    if not tables:
        raise DataError("There is nothing to score. Check --data and --fold.")
    if args.json:
        print(json.dumps(tables, allow_nan=False))
    else:
        print("Each figure has its 95% interval, which counts people, and its count.")
        for name, table in tables.items():
            print(f"\n{markdown.label(name)}\n{markdown.render(table)}", end="")
    if args.out and (main := all_tables.main_source(results)):
        visits = results.visits[main, OPERATING_POINTS[0]]
        plots.save_plots(results.trials[main, AS_RECORDED], visits, args.out)
    for card in args.card or ():
        markdown.fill_card(card, tables, section)
    return 0
