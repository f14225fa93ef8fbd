"""Options that several lab commands share."""

import argparse
import os
from dataclasses import replace
from pathlib import Path

from murmurscope.cli.reading_options import add_reading_options
from murmurscope_lab.training.recipe import RECIPES, Recipe


def add_data_option(parser: argparse.ArgumentParser, *, required: bool = True) -> None:
    parser.add_argument(
        "--data",
        type=Path,
        action="append",
        required=required,
        metavar="DIR",
        help="a public set, a folder of them, or your recordings with a labels.csv; repeatable",
    )
    add_reading_options(parser)


def add_recipe_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--recipe", choices=RECIPES, default="default", help="default: default")
    parser.add_argument(
        "--folds", type=Path, metavar="CSV", help="use only these patients, in these folds"
    )
    parser.add_argument("--classes", type=int, choices=(2, 3), help="2 leaves Unknown out")
    parser.add_argument("--steps", type=_positive, metavar="N", help="shorten or lengthen training")
    parser.add_argument("--seed", type=_whole, default=0, metavar="N", help="default: 0")
    parser.add_argument(
        "--jobs",
        type=_positive,
        default=min(os.cpu_count() or 1, 2),
        metavar="N",
        help="processes, of up to 4 GB each (default: 2)",
    )


def chosen_recipe(args: argparse.Namespace) -> Recipe:
    recipe = RECIPES[args.recipe]
    recipe = replace(recipe, seed=args.seed, classes=args.classes or recipe.classes)
    return recipe.shortened(args.steps) if args.steps else recipe


def _whole(text: str) -> int:
    if not text.isdecimal() or int(text) > 10**7:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number up to ten million")
    return int(text)


def _positive(text: str) -> int:
    if not _whole(text):
        raise argparse.ArgumentTypeError("give 1 or more")
    return int(text)
