"""CirCor's patients through the guided exam's own rules: second takes, heart rates and all."""

from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.audio.recording import Recording
from murmurscope.audio.take import Block
from murmurscope.device.exam.listening import Heard, Listener
from murmurscope.device.exam.progress import ExamProgress
from murmurscope.device.settings.schema import ExamSettings
from murmurscope.screening.screener import Screener
from murmurscope.sites import SITES, site_in
from murmurscope_lab.datasets.item import ABSENT, PRESENT, UNKNOWN, Item, read_recording
from murmurscope_lab.evaluation.metrics import Table, estimate, share

# What is left of a recording stands in for another take only if it is this long.
SHORTEST_TAKE_S = 5.0
# As a new install has them.
SETTINGS = ExamSettings(stop_early=True)


@dataclass(frozen=True)
class GuidedExam:
    item: Item  # any one of the patient's
    verdict: Verdict
    extra_takes: int  # those asked for, with or without sound to play
    takes_lacking: int  # asked for with no sound left: the site stays as it was
    listened_s: float


def run_guided_exams(
    screener: Screener, items: Iterable[Item], settings: ExamSettings = SETTINGS
) -> list[GuidedExam]:
    """One exam a patient, of those among the four sites at which they were recorded."""
    by_patient: dict[str, list[Item]] = defaultdict(list)
    for item in items:
        if site_in(item.details["site"]):
            by_patient[item.patient].append(item)
    return [_examine(screener, own, settings) for own in by_patient.values()]


def guided_exam_table(exams: Sequence[GuidedExam]) -> Table:
    """A row for each murmur label, and one for everyone."""
    groups = {
        label: [exam for exam in exams if exam.item.label == label]
        for label in (PRESENT, UNKNOWN, ABSENT)
    }
    table: Table = {}
    for name, group in (groups | {"all": list(exams)}).items():
        if not group:
            continue
        people = [exam.item.person for exam in group]
        verdicts = np.array([exam.verdict for exam in group])
        table[name] = {
            "patients": len(group),
            "cleared": share(people, verdicts == Verdict.NO_MURMUR),
            "unsure": share(people, verdicts == Verdict.UNSURE),
            "referred": share(people, verdicts == Verdict.MURMUR),
        }
        for column in ("extra_takes", "takes_lacking", "listened_s"):
            values = np.array([getattr(exam, column) for exam in group])
            table[name][column] = estimate(lambda each: float(each.mean()), people, values)
    return table


def _examine(screener: Screener, items: Sequence[Item], settings: ExamSettings) -> GuidedExam:
    sound: dict[str | None, deque[Recording]] = defaultdict(deque)
    for item in items:
        sound[site_in(item.details["site"])].append(read_recording(item.path))
    progress = ExamProgress([site for site in SITES if site in sound], screener)
    lacking, listened_s = 0, 0.0
    while not progress.finished:
        if not sound[progress.site]:
            lacking += 1
            progress.skip()
            continue
        listener = Listener(settings, screener, patient=progress.last_attempt, watched=False)
        heard = _take(listener, sound[progress.site], settings.seconds)
        assert heard.finding is not None
        listened_s += heard.finding.duration_s
        progress.add(heard.finding, None)
    exam = progress.conclude()
    return GuidedExam(items[0], exam.verdict, exam.retakes + lacking, lacking, listened_s)


def _take(listener: Listener, recordings: deque[Recording], longest_s: float) -> Heard:
    """Play the first recording, and put back what the take left of it."""
    audio = recordings.popleft()
    samples = audio.samples.reshape(len(audio.samples), -1)
    block = Block(samples[: round(longest_s * audio.rate)], audio.rate)
    heard = listener.add(block) or listener.finish()
    assert heard.finding is not None
    rest = samples[round(heard.finding.duration_s * audio.rate) :]
    if len(rest) >= SHORTEST_TAKE_S * audio.rate:
        recordings.appendleft(Recording(rest, audio.rate))
    return heard
