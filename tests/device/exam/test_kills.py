"""A murmur that was heard outlives a process that is killed in mid-exam."""

import signal

import pytest
import soundfile

from murmurscope.analysis.signal.synthetic import heart
from murmurscope.records.store import ExamStore
from murmurscope.sites import SITES


@pytest.fixture
def files(tmp_path):
    """The second site has the murmur."""
    for seed, site in enumerate(SITES):
        sound = heart(5, 4000, murmur=site == "pulmonary", bpm=90 + seed, seed=seed)
        soundfile.write(tmp_path / f"{site}.wav", sound, 4000)
    return [tmp_path / f"{site}.wav" for site in SITES]


def test_sigkill_after_a_murmur_leaves_a_referral_and_the_next_exam_has_the_next_number(rig, files):
    rig.configure('[model]\noperating_point = "screening"')
    rig.start("--replay", *files[1:])  # With LEDs it plays in real time.
    rig.expect("Site 3 of 4")
    store = ExamStore(rig.records)
    assert (store.numbers(), store.stamps()) == ([1], []), "a stick must wait for the exam's end"
    assert rig.stop(signal.SIGKILL) == -signal.SIGKILL

    exam = store.exam(1)
    assert (exam.verdict, exam.incomplete, len(store.stamps())) == ("murmur", True, 1)
    assert exam.sites[1].finding.verdict == "murmur" and store.flac(1, 1)

    status, output = rig.command("run", "--fast", "--replay", *files)
    assert status == 0 and "Saved as exam 2." in output
    assert store.numbers() == [1, 2] and store.exam(1) == exam
    assert not store.exam(2).incomplete and not list(rig.records.glob("in-progress-*"))
