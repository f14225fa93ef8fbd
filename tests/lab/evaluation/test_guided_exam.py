import numpy as np
import pytest
import soundfile

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.analysis.signal import synthetic
from murmurscope.audio.recording import Recording
from murmurscope.device.settings.schema import ExamSettings
from murmurscope.screening.screener import Screener
from murmurscope_lab.datasets.item import ABSENT, PRESENT, Item
from murmurscope_lab.evaluation.guided_exam import examine, run_guided_exams
from murmurscope_lab.evaluation.tables.exams import guided_exam_table

RATE = 4000
HEART, OTHER, THIRD = (synthetic.heart(10, RATE, seed=seed) for seed in range(3))
MURMUR = synthetic.heart(10, RATE, murmur=True, seed=3)
FAST = synthetic.heart(10, RATE, bpm=130)
SILENCE = np.zeros(10 * RATE)
PATIENTS = {
    "healthy": {"AV": [HEART], "MV": [OTHER], "Phc": [MURMUR]},
    "ill": {"AV": [HEART], "MV": [MURMUR]},
    "misplaced": {"AV": [SILENCE, HEART], "MV": [OTHER]},
    "unheard": {"AV": [SILENCE], "MV": [OTHER]},
    "mixed": {"AV": [HEART, THIRD], "MV": [FAST]},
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
        "mixed": (Verdict.UNSURE, 2, 1),
    }


def test_the_table_counts_by_label(exams):
    table = guided_exam_table(exams)
    assert [table[label]["cleared"]["value"] for label in (PRESENT, ABSENT)] == [0, 0.5]
    assert table["all"]["extra_takes"]["value"] == 0.8


def test_a_sites_further_recordings_are_played_only_when_asked_for(screener):
    sound = {"aortic": [SILENCE, HEART, MURMUR], "mitral": [OTHER, MURMUR]}
    recordings = {site: [Recording(each, RATE) for each in own] for site, own in sound.items()}
    guided = examine(screener, None, recordings, ExamSettings(seconds=10))
    assert (guided.verdict, guided.extra_takes, guided.listened_s) == (Verdict.NO_MURMUR, 1, 30)


def test_an_error_in_the_exam_is_raised_and_not_counted_as_unsure(screener):
    with pytest.raises(RuntimeError, match="The exam failed"):
        examine(screener, None, {"mitral": [Recording(np.array(["no sound"]), RATE)]})
