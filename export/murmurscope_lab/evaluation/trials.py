"""Screen labelled recordings through the device's own path: as they are, and under stress."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
from tqdm import tqdm

from murmurscope.analysis.decision.finding import OPERATING_POINTS, Finding, PatientFinding, Verdict
from murmurscope.analysis.signal.windows import RATE
from murmurscope.audio.recording import Recording
from murmurscope.common.arrays import Array
from murmurscope.model.pipeline import Model
from murmurscope.screening.screener import Screener
from murmurscope.screening.stream import screen_until_settled
from murmurscope.sites import site_in
from murmurscope_lab.datasets.beat_times import Rhythm
from murmurscope_lab.datasets.esc import noise_item
from murmurscope_lab.datasets.item import ABSENT, NOISE, PRESENT, Item
from murmurscope_lab.evaluation.guided_exam import GuidedExam, run_guided_exams
from murmurscope_lab.evaluation.remembering import remembering
from murmurscope_lab.evaluation.stress import conditions, pulses
from murmurscope_lab.evaluation.stress.variants import AT_ONE_SITE, ROOMS
from murmurscope_lab.simulation import other_sounds, rhythms
from murmurscope_lab.simulation.rooms import Room
from murmurscope_lab.training.corpus import PATIENT_SOURCES, Clip, read_clip, room_of, states_for
from murmurscope_lab.training.decision.examples import probes_of
from murmurscope_lab.training.decision.gate import noticed_probes

AS_RECORDED, WHOLE_TAKE, STOPPED = "as_recorded", "whole_15_s", "stopped_early"
TAKE_S = 15
# Of the healthy children, one in this many is retimed.
RETIMED_ONE_IN = 3
SOUNDS_PER_KIND = 100
# The operating point of a new device.
AS_INSTALLED = "screening"


@dataclass(frozen=True)
class Trial:
    item: Item
    finding: Finding


@dataclass(frozen=True)
class Visit:
    """One patient's recordings, and the result over them."""

    trials: list[Trial]
    finding: PatientFinding

    @property
    def item(self) -> Item:
        return self.trials[0].item


@dataclass
class Results:
    # By data set and condition, and by data set and operating point or length of take.
    trials: dict[tuple[str, str], list[Trial]] = field(default_factory=lambda: defaultdict(list))
    visits: dict[tuple[str, str], list[Visit]] = field(default_factory=lambda: defaultdict(list))
    # CirCor's guided exams, by operating point and room.
    guided: dict[tuple[str, str], list[GuidedExam]] = field(
        default_factory=lambda: defaultdict(list)
    )
    # Healthy children's exams, by the name of their new rhythm.
    retimed: dict[str, list[GuidedExam]] = field(default_factory=lambda: defaultdict(list))
    # For each normal window: its person, its audibility, and whether a soft murmur was noticed.
    probes: list[tuple[str, float, bool]] = field(default_factory=list)

    def add(self, other: "Results") -> None:
        for key, trials in other.trials.items():
            self.trials[key] += trials
        for key, visits in other.visits.items():
            self.visits[key] += visits
        for key, exams in other.guided.items():
            self.guided[key] += exams
        for name, exams in other.retimed.items():
            self.retimed[name] += exams
        self.probes += other.probes

    def add_visits(self, key: tuple[str, str], trials: Sequence[Trial], screener: Screener) -> None:
        by_patient: dict[str, list[Trial]] = defaultdict(list)
        for trial in trials:
            by_patient[trial.item.patient].append(trial)
        for own in by_patient.values():
            sites = [site_in(trial.item.path.stem) for trial in own]
            patient = screener.judge_patient([trial.finding for trial in own], sites)
            self.visits[key].append(Visit(own, patient))


def run_trials(
    load: Callable[[], Model],
    items: Sequence[tuple[str, Item]],
    kinds: Sequence[str],
    recorded: Sequence[Rhythm],
    stress: bool,
) -> Results:
    """`items` come with their set's name; `kinds` are synthetic sounds that are not hearts."""
    model = remembering(load())
    results = Results()
    circor = [item for source, item in items if source == "circor"]
    for point in model.manifest.rules.operating_points:
        _as_recorded(results, Screener(model, point), items)
        results.guided[point, AS_RECORDED] = run_guided_exams(Screener(model, point), circor)
    screener = Screener(model)
    if stress and circor:
        noises = [
            clip for name, item in items if item.label == NOISE and (clip := read_clip(name, item))
        ]
        room, as_installed = room_of(noises), Screener(model, AS_INSTALLED)
        for name in tqdm((*ROOMS, *AT_ONE_SITE), "Exams in noise", disable=None, leave=False):
            read = partial(conditions.in_room, name, room)
            if name in AT_ONE_SITE:
                read = partial(conditions.at_one_site, name, room, circor)
            exams = run_guided_exams(as_installed, circor, read=read)
            results.guided[as_installed.operating_point, name] = exams
        results.retimed |= retimed_exams(as_installed, circor, recorded)
        for item in tqdm(circor, "Stressing", disable=None, leave=False):
            _stress(results, screener, item, kinds, room)
        for name in (WHOLE_TAKE, STOPPED):
            results.add_visits(("circor", name), results.trials.get(("circor", name), []), screener)
        results.probes = _probed(model, circor, noises)
    for kind in kinds:
        rng = np.random.default_rng(list(kind.encode()))
        for name in (f"{kind}-{index}" for index in range(SOUNDS_PER_KIND)):
            sound, item = other_sounds.make(kind, rng), noise_item(Path(name), kind, name)
            trial = Trial(item, screener.screen(sound, RATE))
            results.trials["synthetic", AS_RECORDED].append(trial)
    return results


def retimed_exams(
    screener: Screener, circor: Sequence[Item], recorded: Sequence[Rhythm]
) -> dict[str, list[GuidedExam]]:
    """Healthy children's exams in each rhythm, at the sites whose beats are annotated."""
    chosen = sorted({item.patient for item in circor if item.label == ABSENT})[::RETIMED_ONE_IN]
    hearts = {}
    usual_s: dict[str, float] = {}
    for item in (item for item in circor if item.patient in chosen):
        signal = conditions.at_analysis_rate(item)
        beats = rhythms.beats_in(states_for("circor", item, len(signal)))
        if len(beats) >= pulses.FEWEST_BEATS:
            hearts[item.path] = signal, beats
            usual_s.setdefault(item.patient, rhythms.usual_interval_s(beats))

    def read(name: str, item: Item) -> Recording:
        rng = np.random.default_rng(list(f"{item.path.name} {name}".encode()))
        pace = pulses.Pace(rng, usual_s[item.patient], recorded)
        return conditions.as_recording(pulses.RETIMINGS[name].of(pace, *hearts[item.path]))

    items = [item for item in circor if item.path in hearts]
    return {
        name: run_guided_exams(screener, items, read=partial(read, name))
        for name, retiming in pulses.RETIMINGS.items()
        if items and retiming.needs in {None, *(each.kind for each in recorded)}
    }


def _probed(
    model: Model, circor: Sequence[Item], noises: Sequence[Clip]
) -> list[tuple[str, float, bool]]:
    clips = [clip for item in circor if (clip := read_clip("circor", item))]
    probes = probes_of([*clips, *noises], model.measure)
    pairs = [[model.score(probe.normal), model.score(probe.ill)] for probe in probes]
    person_of = {id(probe.normal): probe.item.person for probe in probes}
    return [
        (person_of[id(normal.measured)], normal.audibility, noticed)
        for normal, noticed in noticed_probes(pairs)
    ]


def _as_recorded(results: Results, screener: Screener, items: Sequence[tuple[str, Item]]) -> None:
    is_default = screener.operating_point == OPERATING_POINTS[0]
    by_source: dict[str, list[Trial]] = defaultdict(list)
    for source, item in tqdm(items, "Screening", disable=None, leave=False):
        if is_default or source in PATIENT_SOURCES:
            audio = item.read()
            by_source[source].append(Trial(item, screener.screen(audio.samples, audio.rate)))
    for source, trials in by_source.items():
        if is_default:
            results.trials[source, AS_RECORDED] += trials
        if source in PATIENT_SOURCES:
            results.add_visits((source, screener.operating_point), trials, screener)


def _stress(
    results: Results, screener: Screener, item: Item, kinds: Sequence[str], room: Room
) -> None:
    def note(name: str, sound: Array) -> None:
        results.trials["circor", name].append(Trial(item, screener.screen(sound, RATE)))

    def note_stopped(name: str, sound: Array) -> None:
        finding = screen_until_settled(screener.stream(RATE), [sound], RATE)
        results.trials["circor", name].append(Trial(item, finding))

    rng = np.random.default_rng(list(item.path.name.encode()))
    signal = conditions.at_analysis_rate(item)
    for name, changed in conditions.stresses(rng, item, signal, kinds, room):
        note(name, changed)
    if len(take := signal[: TAKE_S * RATE]) == TAKE_S * RATE:
        note(WHOLE_TAKE, take)
        note_stopped(STOPPED, take)
    heart = conditions.host_of(rng, item, signal, states_for("circor", item, len(signal)), room)
    if heart is None:
        return
    for name, changed in conditions.added_murmurs(heart) if item.label == ABSENT else ():
        note(name, changed)
    # A variant can only be blamed for a recording that is judged rightly without it.
    truth = Verdict.MURMUR if item.label == PRESENT else Verdict.NO_MURMUR
    if screener.screen(heart.signal, RATE).verdict is truth:
        for name, changed in conditions.variants(heart, item.label):
            note(name, changed)
