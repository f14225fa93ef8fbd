import numpy as np
import pytest
import soundfile

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.analysis.signal import synthetic
from murmurscope.device.settings.schema import ExamSettings
from murmurscope.screening.screener import Screener
from murmurscope_lab.datasets.item import ABSENT, PRESENT, Item
from murmurscope_lab.evaluation.guided_exam import guided_exam_table, run_guided_exams

RATE = 4000
HEART, MURMUR = (synthetic.heart(10, RATE, murmur=murmur) for murmur in (False, True))
FAST, SILENCE = synthetic.heart(10, RATE, bpm=130), np.zeros(4 * RATE)
PATIENTS = {
    "healthy": {"AV": [HEART], "MV": [HEART], "Phc": [MURMUR]},
    "ill": {"AV": [HEART], "MV": [MURMUR]},
    "misplaced": {"AV": [SILENCE, HEART], "MV": [HEART]},
    "unheard": {"AV": [SILENCE], "MV": [HEART]},
    "mixed": {"AV": [HEART, HEART], "MV": [FAST]},
}


@pytest.fixture(scope="module")
def exams(tmp_path_factory):
    folder, items = tmp_path_factory.mktemp("circor"), []
    for name, sites in PATIENTS.items():
        for site, sounds in sites.items():
            soundfile.write(path := folder / f"{name}_{site}.wav", np.concatenate(sounds), RATE)
            label = PRESENT if name == "ill" else ABSENT
            details = {"site": site}
            items.append(
                Item(path=path, patient=name, person=name, fold=0, label=label, details=details)
            )
    return run_guided_exams(Screener.load("circor-1"), items, ExamSettings(seconds=10))


def test_a_second_take_is_the_rest_of_the_recording(exams):
    assert {e.item.patient: (e.verdict, e.extra_takes, e.takes_lacking) for e in exams} == {
        "healthy": (Verdict.NO_MURMUR, 0, 0),
        "ill": (Verdict.MURMUR, 0, 0),
        "misplaced": (Verdict.NO_MURMUR, 1, 0),
        "unheard": (Verdict.UNSURE, 1, 1),
        "mixed": (Verdict.UNSURE, 1, 0),
    }


def test_the_table_counts_by_label(exams):
    table = guided_exam_table(exams)
    assert [table[label]["cleared"]["value"] for label in (PRESENT, ABSENT)] == [0, 0.5]
    assert table["all"]["extra_takes"]["value"] == 0.6
