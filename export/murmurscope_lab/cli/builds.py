"""`murmurscope-lab builds`: simulate flawed chest pieces, and print the marks for their test."""

import argparse

import numpy as np

from murmurscope.cli.reading_options import reading_options
from murmurscope.device.checks import chest_piece
from murmurscope_lab.cli.options import add_data_option
from murmurscope_lab.datasets.catalog import load_sets

# Of each kind: healthy, and with a murmur above grade I.
CHILDREN = 24


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_option(parser)


def run(args: argparse.Namespace) -> int:
    from murmurscope_lab.evaluation import builds

    items = (item for data in load_sets(args.data, reading_options(args)) for item in data.items)
    healthy, loud = builds.choose_children(items, CHILDREN)
    screener = chest_piece.reference_screener()
    print(f"{screener.model_name}: {len(healthy)} healthy children, {len(loud)} with a loud murmur")
    print("Flaw      Severity  Healthy cleared  Murmurs cleared  Median audibility")
    outcomes = []
    for each in builds.simulate(screener, builds.all_builds(), healthy, loud):
        outcomes.append(each)
        print(
            f"{'clipping' if each.build.clips else each.build.flaw:<10}{each.build.severity:8.2f}"
            f"{sum(each.healthy_cleared):17}{sum(each.murmurs_cleared):17}"
            f"{np.median([test.audibility for test in each.tests]):19.2f}",
            flush=True,
        )
    pass_from, marginal_from = builds.marks(outcomes)
    print(f"\nThese builds give PASS_FROM = {pass_from} and MARGINAL_FROM = {marginal_from}.")
    print(f"With the present {chest_piece.PASS_FROM} and {chest_piece.MARGINAL_FROM}:")
    for name, figure in builds.figures(outcomes):
        if figure["value"] is not None:
            print("  {}: {value:.0%} ({low:.0%}-{high:.0%})".format(name, **figure))
    return 0
