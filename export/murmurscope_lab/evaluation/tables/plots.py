"""The ROC curve, the reliability diagram (calibration) and the confusion matrix, as PNGs."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from sklearn.metrics import roc_curve

from murmurscope.analysis.decision.finding import Verdict
from murmurscope_lab.evaluation.metrics import share
from murmurscope_lab.evaluation.tables import accuracy
from murmurscope_lab.evaluation.tables.accuracy import Case
from murmurscope_lab.evaluation.trials import Trial, Visit


def save_plots(trials: Sequence[Trial], visits: Sequence[Visit], folder: Path) -> None:
    """Write `confusion.png` and, if both classes are present, `roc.png` and `reliability.png`."""
    groups = {"recordings": accuracy.labelled(trials), "patients": accuracy.labelled(visits)}
    figures = {"confusion": _confusion(visits)}
    if len({case.item.label for case in groups["recordings"]}) == 2:
        figures |= {"roc": _roc(groups), "reliability": _reliability(groups)}
    for name, figure in figures.items():
        figure.savefig(folder / f"{name}.png", dpi=110, metadata={"Software": None})


def _figure(title: str, x: str, y: str) -> Figure:
    figure = Figure(figsize=(4.2, 4), layout="constrained")
    figure.add_subplot(title=title, xlabel=x, ylabel=y)
    return figure


def _roc(groups: dict[str, list[Case]]) -> Figure:
    figure = _figure("Murmur against Absent", "False positive rate", "Sensitivity")
    (axes,) = figure.axes
    for (name, cases), style in zip(groups.items(), ("-", "--"), strict=True):
        axes.plot(*roc_curve(*accuracy.truth_and_scores(cases))[:2], style, label=name)
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    return figure


def _reliability(groups: dict[str, list[Case]]) -> Figure:
    figure = _figure("Reliability, with 95% intervals", "Stated probability", "Share with a murmur")
    (axes,) = figure.axes
    axes.plot([0, 1], [0, 1], ":", color="grey")
    for (name, cases), marker in zip(groups.items(), "os", strict=True):
        judged = [case for case in cases if case.finding.verdict is not Verdict.RETRY]
        truth, scores = accuracy.truth_and_scores(judged)
        bins, people = accuracy.reliability_bins(scores), np.array(accuracy.people(judged))
        points = []
        for inside in (bins == index for index in np.unique(bins)):
            seen = share(people[inside].tolist(), truth[inside])
            points.append((scores[inside].mean(), seen["value"], seen["low"], seen["high"]))
        stated, value, low, high = np.array(points, float).reshape(-1, 4).T
        errors = np.abs([value - low, high - value])
        axes.errorbar(stated, value, errors, fmt=marker, markersize=4, elinewidth=0.7, label=name)
    axes.legend(loc="lower right")
    return figure


def _confusion(visits: Sequence[Visit]) -> Figure:
    table = accuracy.confusion(visits)
    counts = np.array([list(row.values()) for row in table.values()])
    shares = counts / counts.sum(axis=1, keepdims=True)
    figure = _figure("Patients", "Verdict", "Label")
    (axes,) = figure.axes
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    axes.set_xticks(range(len(Verdict)), list(Verdict))
    axes.set_yticks(range(len(table)), list(table))
    for (row, column), count in np.ndenumerate(counts):
        colour = "white" if shares[row, column] > 0.5 else "black"
        axes.text(column, row, str(count), ha="center", va="center", color=colour)
    return figure
