"""Simulate home-built chest pieces, to set the marks of `murmurscope doctor --chest-piece`.

Each build has one flaw, from slight to severe. CirCor's children go through the device's exam with
it. It is sound if it clears most of the healthy ones, and no murmur above grade I. Each healthy
child then also serves as the chest on which the builder tests it.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.analysis.signal.synthetic import band_noise
from murmurscope.analysis.signal.windows import RATE
from murmurscope.audio.recording import Recording
from murmurscope.common.arrays import Array
from murmurscope.device.checks import chest_piece
from murmurscope.device.checks.chest_piece import Flaw, Grade, Grading
from murmurscope.errors import DataError
from murmurscope.screening.screener import Screener
from murmurscope.sites import SITES, site_in
from murmurscope_lab.datasets.item import ABSENT, Item
from murmurscope_lab.evaluation.guided_exam import examine
from murmurscope_lab.evaluation.metrics import Estimate, share
from murmurscope_lab.evaluation.stress.conditions import at_analysis_rate
from murmurscope_lab.simulation.microphones import Response

SEVERITIES = (0.1, 0.4, 0.6, 0.8, 1.0)
LOUD_GRADES = ("II/VI", "III/VI")
# "Most" healthy children, with room to spare: the default model was trained on these ones.
LEAST_CLEARED = 0.6
# The share of tests that may pass an unsound build, or fail a sound one.
WRONG_TESTS = 0.05
# An INMP441's bass roll-off, and its noise against the heart's level.
MICROPHONE_LOW_HZ, MICROPHONE_HISS_DB = 60, -50
TAKE_SAMPLES = round(chest_piece.TAKE_S * RATE)


class Child(NamedTuple):
    item: Item  # any one of the child's
    # A recording of each site, at unit power.
    sound: dict[str, Array]


@dataclass(frozen=True)
class Build:
    """`severity` runs from 0 to 1. A gain that is wrong is too low, unless it `clips`."""

    flaw: Flaw
    severity: float
    clips: bool = False

    def __call__(self, rng: Generator, heart: Array) -> Array:
        """What it records of a heart."""
        low_hz = self._scaled(Flaw.LEAK, 10, 70, 500)
        high_hz = self._scaled(Flaw.MUFFLING, 2000, 300, 45)
        sound = _filtered(_filtered(heart, MICROPHONE_LOW_HZ, 2000, 1), low_hz, high_hz, 2)
        hiss = self._scaled(Flaw.HISS, 10 ** (MICROPHONE_HISS_DB / 20), 0.02, 1)
        sound += hiss * rng.standard_normal(len(sound))
        # A leak loses the bass, and lets the room in.
        sound += self._scaled(Flaw.LEAK, 0, 0.01, 0.2) * band_noise(rng, len(sound), RATE, 90, 500)
        sound += self._scaled(Flaw.HUM, 0, 0.1, 30) * _hum(rng, len(sound))
        if self.flaw is not Flaw.GAIN:
            return sound
        if self.clips:
            limit = sound.std() * self._scaled(Flaw.GAIN, 0, 4, 0.15)
            return np.asarray(np.clip(sound, -limit, limit))
        return np.asarray(np.round(sound / sound.std() * self._scaled(Flaw.GAIN, 0, 30, 0.5)))

    def _scaled(self, flaw: Flaw, without: float, slight: float, severe: float) -> float:
        return float(slight * (severe / slight) ** self.severity) if flaw is self.flaw else without


@dataclass(frozen=True)
class Outcome:
    build: Build
    healthy_cleared: list[bool]
    murmurs_cleared: list[bool]
    # The chest-piece test, on each healthy child.
    tests: list[Grading]

    @property
    def is_sound(self) -> bool:
        clears_most = bool(np.mean(self.healthy_cleared) >= LEAST_CLEARED)
        return clears_most and not any(self.murmurs_cleared)


def all_builds(severities: Sequence[float] = SEVERITIES) -> list[Build]:
    kinds = [*((flaw, False) for flaw in Flaw), (Flaw.GAIN, True)]
    return [Build(flaw, severity, clips) for flaw, clips in kinds for severity in severities]


def choose_children(items: Iterable[Item], count: int) -> tuple[list[Child], list[Child]]:
    """Up to `count` healthy children, and as many with a murmur above grade I, at four sites."""
    people: dict[str, dict[str, Item]] = defaultdict(dict)
    for item in items:
        if site := site_in(item.details.get("site", "")):
            people[item.patient].setdefault(site, item)
    healthy: list[Child] = []
    loud: list[Child] = []
    seen = set()
    for patient in np.random.default_rng(0).permutation(sorted(people)):
        own = people[patient]
        first = next(iter(own.values()))
        is_loud = first.details.get("Systolic murmur grading") in LOUD_GRADES
        group = loud if is_loud else healthy if first.label == ABSENT else None
        if group is None or len(group) == count or len(own) < len(SITES) or first.person in seen:
            continue
        takes = {site: at_analysis_rate(item) for site, item in own.items()}
        if min(map(len, takes.values())) >= TAKE_SAMPLES:
            group.append(Child(first, {site: take / take.std() for site, take in takes.items()}))
            seen.add(first.person)
    if not (healthy and loud):
        raise DataError("There are too few children with four sites. Give CirCor in --data.")
    return healthy, loud


def simulate(
    screener: Screener, builds: Iterable[Build], healthy: Sequence[Child], loud: Sequence[Child]
) -> Iterator[Outcome]:
    for number, build in enumerate(builds):
        rng = np.random.default_rng(number)
        cleared: list[bool] = []
        tests: list[Grading] = []
        for child in (*healthy, *loud):
            heard = {site: build(rng, sound) for site, sound in child.sound.items()}
            sound = {site: [Recording(each.astype("f"), RATE)] for site, each in heard.items()}
            cleared.append(examine(screener, child.item, sound).verdict is Verdict.NO_MURMUR)
            if len(tests) < len(healthy):
                takes = (heard[site][:TAKE_SAMPLES] for site in chest_piece.SITES)
                tests.append(Grading([chest_piece.measure(screener, t, RATE) for t in takes]))
        yield Outcome(build, cleared[: len(healthy)], cleared[len(healthy) :], tests)


def marks(outcomes: Sequence[Outcome]) -> tuple[float, float]:
    """The audibilities from which a build should pass, and be marginal."""
    sound, unsound = (
        [test.audibility for each in outcomes if each.is_sound is kind for test in each.tests]
        for kind in (True, False)
    )
    if not (sound and unsound):
        raise DataError("The builds are all sound, or all unsound. Give more children.")
    bounds = np.quantile(unsound, 1 - WRONG_TESTS), np.quantile(sound, WRONG_TESTS)
    return round(float(max(bounds)), 2), round(float(min(bounds)), 2)


def figures(outcomes: Sequence[Outcome]) -> Iterator[tuple[str, Estimate]]:
    """How the test does with the marks that it has now. The intervals count children."""
    rows = [(str(child), each, test) for each in outcomes for child, test in enumerate(each.tests)]

    def over(pairs: Iterable[tuple[object, bool]]) -> Estimate:
        listed = list(pairs)
        return share([str(child) for child, _ in listed], [hit for _, hit in listed])

    for name, kind in (("sound", True), ("unsound", False)):
        for grade in (Grade.PASS, Grade.FAIL):
            tests = ((child, t.grade is grade) for child, each, t in rows if each.is_sound is kind)
            yield f"Tests that {grade} a build that is {name}", over(tests)
    passed = [each for _, each, test in rows if test.grade is Grade.PASS]
    healthy = (pair for each in passed for pair in enumerate(each.healthy_cleared))
    yield "After a pass, healthy children cleared", over(healthy)
    murmurs = (pair for each in passed for pair in enumerate(each.murmurs_cleared))
    yield "After a pass, murmurs above grade I cleared", over(murmurs)
    for flaw in Flaw:
        flawed = (row for row in rows if row[1].build.flaw is flaw and not row[1].is_sound)
        causes = ((child, test.cause is flaw) for child, _, test in flawed if test.cause)
        yield f"Unsound by {flaw}, and that is named", over(causes)


def _filtered(signal: Array, low_hz: float, high_hz: float, order: int) -> Array:
    return Response(low_hz, high_hz, order, order, ring_hz=1, ring_gain=0, hiss=0)(signal)


def _hum(rng: Generator, count: int) -> Array:
    """Of about unit power, a little off frequency, and with a buzz of higher harmonics."""
    cycles = (rng.choice([50, 60]) + rng.normal(0, 0.05)) * np.arange(count) / RATE
    harmonics = np.arange(1, 10)[:, None]
    waves = np.sin(2 * np.pi * (harmonics * cycles + rng.random(harmonics.shape)))
    return np.asarray((waves / harmonics**2).sum(axis=0) * np.sqrt(2))
