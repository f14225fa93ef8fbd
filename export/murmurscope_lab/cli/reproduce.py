"""`murmurscope-lab reproduce`: a paper's figures beside ours."""

import argparse
import json
import sys
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from murmurscope.errors import MurmurscopeError, UsageError
from murmurscope.model import shipped
from murmurscope_lab.evaluation.metrics import Estimate
from murmurscope_lab.papers import PAPERS
from murmurscope_lab.papers.comparison import ROWS, compare
from murmurscope_lab.papers.harness import Harness, Results
from murmurscope_lab.papers.segmentation import SEGMENTER

EXTRAS = {"opensmile": "paper", "huggingface_hub": "resnet", "safetensors": "resnet"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "name",
        choices=(*PAPERS, "dnn_gap", "comparison"),
        metavar="NAME",
        help=f"{', '.join(PAPERS)}; dnn_gap, for variants of bondareva2021's network; "
        "or comparison, for every method on CirCor fold 0",
    )
    parser.add_argument(
        "--data",
        type=Path,
        required=True,
        metavar="DIR",
        help="the data set's folder, or the one that holds pascal, cinc2016 and circor",
    )
    parser.add_argument(
        "--model",
        metavar="BUNDLE",
        help=f"the name or folder of the bundle that segments (default: {SEGMENTER}); "
        "comparison scores it too, and needs one that never trained on fold 0",
    )
    parser.add_argument(
        "--rows", nargs="+", choices=ROWS, metavar="ROW", help=f"compare only: {', '.join(ROWS)}"
    )
    parser.add_argument("--quick", action="store_true", help="only check that it runs")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    if args.rows and args.name != "comparison":
        raise UsageError("--rows chooses rows of `reproduce comparison`. Leave it out for a paper.")
    harness = Harness(args.data, shipped.locate(args.model) if args.model else None, args.quick)
    if harness.quick:
        print("A quick run uses a few recordings: its figures mean nothing.", file=sys.stderr)
    try:
        if args.name == "comparison":
            paper, headline, results = {}, "", compare(harness, args.rows or list(ROWS))
        else:
            module = import_module(f"murmurscope_lab.papers.{args.name}")
            print(module.NOTE, file=sys.stderr)
            paper, headline, results = module.PAPER, module.HEADLINE, module.reproduce(harness)
    except ModuleNotFoundError as error:
        if (extra := EXTRAS.get(error.name or "")) is None:
            raise
        raise MurmurscopeError(
            f"{error.name} is not installed. In the checkout, run `pip install '.[{extra}]'`."
        ) from None
    if args.json:
        report = {"name": args.name, "quick": args.quick, **_as_json(paper, results, headline)}
        print(json.dumps(report, allow_nan=False))
    else:
        print(_as_table(paper, results))
    return 0


def _as_json(paper: Mapping[str, Any], results: Results, headline: str) -> dict[str, Any]:
    """Three trees of one shape: the headline experiment's metrics, then each experiment."""
    trees: dict[str, Mapping[str, Any]] = {
        "paper": paper,
        "measured": {
            experiment: {metric: figure["value"] for metric, figure in scores.items()}
            for experiment, scores in results.items()
        },
        "intervals": {
            experiment: {
                m: [f["low"], f["high"]] for m, f in scores.items() if f["low"] is not None
            }
            for experiment, scores in results.items()
        },
    }
    return {key: {**tree.get(headline, {}), **tree} for key, tree in trees.items()}


def _as_table(paper: Mapping[str, Mapping[str, float]], results: Results) -> str:
    lines = [f"{'':26}{'paper' if paper else '':>8}{'measured':>10}  95% interval"]
    for experiment, scores in results.items():
        lines.append(experiment)
        for metric, figure in scores.items():
            published = _number(paper.get(experiment, {}).get(metric)) if paper else ""
            measured = _number(figure["value"])
            lines.append(f"  {metric:24}{published:>8}{measured:>10}  {_interval(figure)}".rstrip())
    return "\n".join(lines)


def _interval(figure: Estimate) -> str:
    return "" if figure["low"] is None else f"{_number(figure['low'])} to {_number(figure['high'])}"


def _number(value: float | None) -> str:
    return "-" if value is None else f"{value:,.0f}" if value >= 100 else f"{value:.3f}"
