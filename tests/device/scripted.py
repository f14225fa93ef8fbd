"""A screener whose takes are scripted, and whose rule for a patient is the shipped bundle's own.

The probabilities are derived from that bundle's thresholds, so a new bundle needs no new numbers.
"""

from collections import deque
from itertools import accumulate, product

import numpy as np

from murmurscope.analysis.decision.finding import ADVICE, DOUBTS, Doubt, Finding, Problem, Verdict
from murmurscope.analysis.rhythm.pulse import USUAL_RANGE, read_rhythm
from murmurscope.analysis.signal.windows import WINDOW_S
from murmurscope.common.logistic import logit
from murmurscope.model import shipped
from murmurscope.model.bundle import load_bundle
from murmurscope.screening.screener import Screener

MODEL = load_bundle(shipped.locate(None), "tflite")
RULES = MODEL.manifest.rules
POINT = RULES.point("screening")
AUDIBLE = 0.99
INAUDIBLE = {Doubt.GATED: 0, Doubt.LOW_GAIN: 0} | dict.fromkeys(
    (Doubt.NOISY, Doubt.UNCLEAR, Doubt.MUFFLED), RULES.audibility.audible_from / 2
)


def take(
    probability,
    *,
    doubt=None,
    rate=90,
    odd=(),
    seconds=15,
    audibility=AUDIBLE,
    point=POINT,
    pulse_range=USUAL_RANGE,
):
    """A usable take. After three usual intervals come those in `odd`, as multiples of one."""
    audibility = INAUDIBLE.get(doubt, audibility)
    is_audible = audibility >= RULES.audibility.audible_from
    verdict = point.recording.decide(probability, is_audible * RULES.audibility.leeway(audibility))
    if verdict is not Verdict.UNSURE:
        doubt = None
    elif doubt is None:
        doubt = Doubt.TOO_CLOSE if is_audible else Doubt.NOISY
    lengths = [share * 60 / rate for share in (1, 1, 1, *odd, *[1] * 100)] if rate else []
    timed = zip(accumulate(lengths, initial=0), lengths, strict=False)
    intervals = tuple((start, length) for start, length in timed if start + length <= seconds)
    rhythm = read_rhythm([intervals], pulse_range)
    return Finding(
        verdict=verdict,
        murmur_probability=probability,
        quality=0.99,
        unclear_probability=0.01,
        audibility=audibility,
        doubt=doubt,
        reason=DOUBTS.get(doubt),
        duration_s=seconds,
        model="scripted",
        beat_intervals_s=intervals,
        **vars(rhythm),
    )


def refused(problem=Problem.NO_HEART, seconds=15):
    details = {"problem": problem, "reason": ADVICE[problem], "model": "scripted"}
    return Finding(verdict=Verdict.RETRY, duration_s=seconds, **details)


def _clear_and_close():
    """One close take among clear ones is a close call, which one clear check there settles."""
    screener, leeway = Screener(MODEL, "screening"), RULES.audibility.leeway(AUDIBLE)
    clear_below, murmur_from = logit(leeway * POINT.patient.clear_below), POINT.patient.murmur_from

    def log_odds(*chances):
        takes = [take(chance, rate=None) for chance in chances]
        patient = screener.judge_patient(takes, "abcda"[: len(takes)], known_distinct=True)
        return logit(patient.murmur_probability)

    def margin(pair):
        clear, close = pair
        doubted, checked = log_odds(close, *[clear] * 3), log_odds(close, *[clear] * 4)
        return min(doubted - clear_below, logit(murmur_from) - doubted, clear_below - checked)

    recording = POINT.recording
    clears = np.geomspace(1e-4, recording.clear_below / 2, 24).tolist()
    closes = np.linspace(recording.clear_below, recording.murmur_from, 6)[1:-1].tolist()
    best = max(product(clears, closes), key=margin)
    assert margin(best) > 0, "no close call can be scripted for this bundle"
    return best


CLEAR, CLOSE = _clear_and_close()
FAINT = POINT.recording.murmur_from + (RULES.confident_from - POINT.recording.murmur_from) / 10
PLAIN = (RULES.confident_from + 1) / 2
PROBABILITIES = {Verdict.NO_MURMUR: CLEAR, Verdict.UNSURE: CLOSE, Verdict.MURMUR: PLAIN}


class ScriptedScreener(Screener):
    """Each take is the next in `script`, or raises it; after the last, each is clear.

    An entry may be a Verdict (a murmur is plain), a Problem, a Doubt, a float (the probability of
    a murmur), an int or None (the heart rate of a clear take), or a dict of arguments to `take`.
    """

    def __init__(self, operating_point="screening"):
        super().__init__(MODEL, operating_point)
        self.script = deque()
        self.settles_at_s = float("inf")
        self.on_finding = lambda finding: finding
        self._streams = []

    @property
    def screened(self):
        """The samples of each take that was scored."""
        return [np.concatenate(live.blocks) for live in self._streams if live.was_scored]

    def stream(self, rate):
        self._streams.append(_ScriptedStream(self, rate))
        return self._streams[-1]

    def heart_rate(self, samples, rate):
        return 90 if np.ptp(samples) > 0.1 else None

    def finding(self, said, seconds):
        if isinstance(said, Exception):
            raise said
        if isinstance(said, Problem):
            return refused(said, seconds)
        if isinstance(said, Doubt):
            said = {"doubt": said} if said in INAUDIBLE else CLOSE
        if isinstance(said, int | None):
            said = {"rate": said}
        if not isinstance(said, dict):
            said = {"probability": PROBABILITIES.get(said, said)}
        own = {"probability": CLEAR, "point": self._point, "pulse_range": self.pulse_range}
        return take(seconds=seconds, **own | said)


class _ScriptedStream:
    """Like the real one, it reports on a window once a little more sound has come."""

    def __init__(self, screener, rate):
        self._screener, self._rate = screener, rate
        self.blocks, self._frames, self._so_far = [np.zeros((0, 1))], 0, None
        self.was_scored = self.settled = False

    def feed(self, block):
        self.blocks = [*self.blocks[not self._frames :], block]
        self._frames += len(block)
        seconds = (self._frames - 1) // (WINDOW_S * self._rate) * WINDOW_S
        if seconds > (self._so_far.duration_s if self._so_far else 0):
            self._so_far = self._finding(seconds)
            self.settled = seconds >= self._screener.settles_at_s
        return self._so_far

    def finish(self):
        return self._finding(self._frames / self._rate)

    def _finding(self, seconds):
        if not self.was_scored:
            script, self.was_scored = self._screener.script, True
            self._said = script.popleft() if script else Verdict.NO_MURMUR
        return self._screener.on_finding(self._screener.finding(self._said, seconds))
