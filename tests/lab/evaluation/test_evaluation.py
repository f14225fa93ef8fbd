import json

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from murmurscope_lab.cli import main
from murmurscope_lab.datasets.esc import noise_item
from murmurscope_lab.evaluation.metrics import auroc, share, weighted_accuracy
from murmurscope_lab.evaluation.tables.details import annotated_rate, matches


def test_weighted_accuracy_is_the_challenges():
    truth = np.array(["present", "present", "unknown", "absent", "absent"])
    called = np.array(["present", "unknown", "unknown", "absent", "present"])
    assert weighted_accuracy(truth, called) == (5 + 3 + 1) / (10 + 3 + 2)


def test_auroc_is_scikit_learns_ties_included():
    rng = np.random.default_rng(0)
    truth, scores = rng.random(200) < 0.3, rng.integers(9, size=200)
    assert auroc(truth, scores) == pytest.approx(roc_auc_score(truth, scores))


def test_more_recordings_of_the_same_people_do_not_narrow_an_interval():
    people, hits = [str(n) for n in range(40)], [n % 2 == 0 for n in range(40)]
    once, tenfold = share(people, hits), share(people * 10, hits * 10)
    assert (tenfold["low"], tenfold["high"]) == (once["low"], once["high"])
    assert share(people, [True] * 40)["low"] == pytest.approx(0.025 ** (1 / 40), abs=1e-3)


def test_sounds_are_matched_once_and_only_within_annotated_spans():
    annotation = np.array([[t, t + 0.1, 1] for t in (1, 1.5, 2, 2.5)] + [[1.1, 1.5, 4]])
    hits, events = matches(annotation, 1, [0.2, 1.04, 1.08, 1.3, 2.05])
    assert (hits, events) == (2, 4 + 4)
    assert annotated_rate(annotation) == pytest.approx(120)


def test_the_shipped_bundle_holds_on_a_device_that_it_never_met(data, capsys):
    assert main(["evaluate", "--model", "--data", str(data / "pascal"), "--json", "--jobs=1"]) == 0
    tables = json.loads(capsys.readouterr().out)
    assert tables["pascal"]["set_b"]["auroc"]["value"] > 0.92
    assert tables["pascal"]["set_a"]["auroc"]["value"] > 0.8
    assert tables["non_heart"]["pascal_artifacts"]["no_murmur"]["value"] < 0.04


def test_an_annotation_that_gives_every_row_twice_counts_each_once(tmp_path):
    rows = "".join(f"{start}\t{start + 0.1}\t1\n" for start in (1, 1.5, 2, 2.5))
    (tmp_path / "twice.tsv").write_text(2 * rows)
    annotation = noise_item(tmp_path / "twice.wav", "any", "twice").annotation()
    assert len(annotation) == 4
    assert annotated_rate(annotation) == pytest.approx(120)
