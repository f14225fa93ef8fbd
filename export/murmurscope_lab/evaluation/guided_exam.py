"""Run patients through the device's own guided exam, as `run --replay --retakes` does."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.audio.recording import Recording
from murmurscope.device.exam.machine import Machine
from murmurscope.device.exam.view import LastResult, State, View
from murmurscope.device.feeds.clips import Clip, ClipFeed
from murmurscope.device.settings.schema import ExamSettings
from murmurscope.records.exam import Exam
from murmurscope.screening.screener import Screener
from murmurscope.sites import site_in
from murmurscope_lab.datasets.item import Item, read_recording

# As a new install has them.
SETTINGS = ExamSettings(stop_early=True)


@dataclass(frozen=True)
class GuidedExam:
    item: Item  # any one of the patient's
    verdict: Verdict
    extra_takes: int  # those asked for, with or without sound to play
    takes_lacking: int  # asked for with no sound left: the site stays as it was
    listened_s: float
    # With its strength, cause and every take's finding, but no audio. None if nothing was usable.
    exam: Exam | None = None
    sites: int = 4  # those that the patient has recordings of


def run_guided_exams(
    screener: Screener,
    items: Iterable[Item],
    settings: ExamSettings = SETTINGS,
    read: Callable[[Item], Recording] = lambda item: read_recording(item.path),
) -> list[GuidedExam]:
    """One exam a patient, over those of the configured sites at which they were recorded.

    `read` gives each item's sound, and may mix noise into it.
    """
    by_patient: dict[str, list[Item]] = defaultdict(list)
    for item in items:
        if site_in(item.details["site"]) in settings.sites:
            by_patient[item.patient].append(item)
    exams = []
    for own in by_patient.values():
        sound: dict[str, list[Recording]] = defaultdict(list)
        for item in own:
            sound[str(site_in(item.details["site"]))].append(read(item))
        exams.append(examine(screener, own[0], sound, settings))
    return exams


def examine(
    screener: Screener,
    item: Item,
    sound: Mapping[str, Sequence[Recording]],
    settings: ExamSettings = SETTINGS,
) -> GuidedExam:
    """One patient's exam. A site's retakes are the rest of its first recording, then the others."""
    sites = tuple(site for site in settings.sites if site in sound)
    clips = [_clip(site, sound[site]) for site in sites]
    feed = ClipFeed(clips, settings.seconds, real_time=False, retakes=True)
    saver = _ExamKeeper()
    Machine(replace(settings, sites=sites), screener, feed, _NoPanel(), saver, LastResult()).run()
    return GuidedExam(
        item=item,
        verdict=saver.exam.verdict if saver.exam else Verdict.UNSURE,
        extra_takes=feed.takes_played + feed.takes_lacking - len(sites),
        takes_lacking=feed.takes_lacking,
        listened_s=feed.played_s,
        exam=saver.exam,
        sites=len(sites),
    )


def _clip(site: str, recordings: Sequence[Recording]) -> Clip:
    return Clip(site, lambda _: recordings[0], site, spares=tuple(recordings[1:]))


class _NoPanel:
    """The exam's `Controls`, with no outputs and no operator."""

    has_button = False

    def show(self, view: View) -> None:
        # The device would carry on with the next patient, and the figures would hide the error.
        if view.state is State.FAULT:
            raise RuntimeError(f"The exam failed: {view.notice}")

    def poll(self) -> None:
        return None

    def power_dipped_since(self, moment: float) -> bool:
        return False

    def until_next_tick(self) -> float:
        return 0

    def pause(self, seconds: float) -> None:
        pass


class _ExamKeeper:
    """The exam's `Saver`, which keeps one exam in memory."""

    enabled = True
    exam: Exam | None = None

    def check(self) -> None:
        pass

    def save(self, exam: Exam) -> int:
        self.exam = exam.without_audio()
        return 1

    def save_unfinished(self, exam: Exam) -> None:
        pass

    def save_unattended(self, exam: Exam) -> None:
        pass

    def latest(self) -> None:
        return None
