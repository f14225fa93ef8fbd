"""Screen labelled recordings through the device's own path: as they are, and under stress."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import soxr
from scipy.signal import butter, sosfilt
from tqdm import tqdm

from murmurscope.analysis.beats import runs
from murmurscope.analysis.finding import OPERATING_POINTS, Finding, PatientFinding
from murmurscope.analysis.windows import RATE
from murmurscope.arrays import Array
from murmurscope.model.pipeline import Model
from murmurscope.screener import Screener
from murmurscope_lab.datasets.esc import noise_item
from murmurscope_lab.datasets.item import ABSENT, UNKNOWN, Item, read_recording
from murmurscope_lab.training import murmurs, other_sounds
from murmurscope_lab.training.corpus import PATIENT_SOURCES, states_of
from murmurscope_lab.training.examples import spoil

AS_RECORDED = "as_recorded"
LENGTHS_S = (2, 3, 4, 5, 6, 8, 10, 15)
MURMUR_LEVELS_DB = (-15, -10, -5)
SOUNDS_PER_KIND = 100
# An annotated stretch must be this long to have murmurs added to it.
HOST_S = 8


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
    # By data set and condition, and by data set and operating point.
    trials: dict[tuple[str, str], list[Trial]] = field(default_factory=lambda: defaultdict(list))
    visits: dict[tuple[str, str], list[Visit]] = field(default_factory=lambda: defaultdict(list))

    def add(self, other: "Results") -> None:
        for key, trials in other.trials.items():
            self.trials[key] += trials
        for key, visits in other.visits.items():
            self.visits[key] += visits


def run_trials(
    load: Callable[[], Model], items: Sequence[tuple[str, Item]], kinds: Sequence[str], stress: bool
) -> Results:
    """`items` come with their set's name; `kinds` are synthetic sounds that are not hearts."""
    model = load()
    results = Results()
    screeners = {point: Screener(model, point) for point in OPERATING_POINTS}
    default = screeners[OPERATING_POINTS[0]]
    any_length = _without_minimum(model)
    by_patient: dict[tuple[str, str, str], list[Trial]] = defaultdict(list)
    for source, item in tqdm(items, "Screening", disable=None, leave=False):
        audio = read_recording(item.path)
        for point, screener in screeners.items():
            trial = Trial(item, screener.screen(audio.samples, audio.rate))
            if source in PATIENT_SOURCES:
                by_patient[source, point, item.patient].append(trial)
            if screener is default:
                results.trials[source, AS_RECORDED].append(trial)
        if stress and source == "circor":
            rng = np.random.default_rng(list(item.path.name.encode()))
            signal = soxr.resample(audio.samples, audio.rate, RATE).ravel()
            for name, changed in _stresses(rng, item, signal - signal.mean(), kinds):
                screener = any_length if name.startswith("length") else default
                results.trials[source, name].append(Trial(item, screener.screen(changed, RATE)))
    for (source, point, _), trials in by_patient.items():
        patient = screeners[point].judge_patient([trial.finding for trial in trials])
        results.visits[source, point].append(Visit(trials, patient))
    for kind in kinds:
        rng = np.random.default_rng(list(kind.encode()))
        for name in (f"{kind}-{index}" for index in range(SOUNDS_PER_KIND)):
            finding = default.screen(other_sounds.make(kind, rng), RATE)
            item = noise_item(Path(name), kind, name)
            results.trials["synthetic", AS_RECORDED].append(Trial(item, finding))
    return results


def _without_minimum(model: Model) -> Screener:
    rules = model.manifest.rules
    rules = replace(rules, gate=replace(rules.gate, min_seconds=0.1))
    return Screener(replace(model, manifest=replace(model.manifest, rules=rules)))


def _stresses(
    rng: np.random.Generator, item: Item, signal: Array, kinds: Sequence[str]
) -> Iterator[tuple[str, Array]]:
    time = np.arange(len(signal)) / RATE
    yield "gain_40_db_lower", np.round(signal * 32768 / 100)
    yield "roll_off_60_hz", sosfilt(butter(2, 60, "highpass", fs=RATE, output="sos"), signal)
    for hz in (50, 60):
        # The mains are never exactly on frequency.
        hum = np.sqrt(2) * np.sin(2 * np.pi * (hz + rng.normal(0, 0.05)) * time)
        yield f"hum_{hz}_hz", signal + 0.1 * signal.std() * hum
    if item.label == UNKNOWN or not item.audible or len(signal) < LENGTHS_S[-1] * RATE:
        return
    for seconds in LENGTHS_S:
        start = (len(signal) - seconds * RATE) // 2
        yield f"length_{seconds}", signal[start : start + seconds * RATE]
    if kinds:
        yield "spoiled", spoil(rng, signal, other_sounds.make(rng.choice(kinds), rng), 1 / 3)
    if item.label == ABSENT:
        yield from _added_murmurs(rng, signal, states_of(item.annotation(), len(signal)))


def _added_murmurs(
    rng: np.random.Generator, signal: Array, states: Array
) -> Iterator[tuple[str, Array]]:
    # Annotations leave gaps of a sample or two between rows; every 100th sample steps over them.
    spans = runs(states[::100] != murmurs.UNLABELLED) * 100
    start, end = max(spans, key=lambda span: span[1] - span[0], default=(0, 0))
    if end - start < HOST_S * RATE:
        return
    host = slice(start, end)
    for kind in murmurs.SPANS:
        # The target's level for every host; the louder ones take turns.
        for level in (MURMUR_LEVELS_DB[0], rng.choice(MURMUR_LEVELS_DB[1:])):
            added, _ = murmurs.add_murmur(rng, signal[host], states[host], kind, level)
            yield f"murmur_{kind}_{-level}", added
