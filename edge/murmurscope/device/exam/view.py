"""What the device is doing, in the one form that every output draws from."""

from dataclasses import dataclass
from enum import Enum, auto

from murmurscope.analysis.decision.finding import Strength, Verdict
from murmurscope.analysis.rhythm.pulse import ABNORMAL, Pulse

# At one visit to a site, to get a take with a heart in it.
MAX_ATTEMPTS = 3


class State(Enum):
    SELF_TEST = auto()
    LIFT = auto()
    READY = auto()
    RECORDING = auto()
    HOLD = auto()
    RESULT = auto()
    RECALL = auto()
    STICK = auto()
    FAULT = auto()
    POWER_OFF = auto()
    UPGRADE = auto()
    CHEST_PIECE = auto()


class Offer(Enum):
    """What letting go of the held button will do."""

    REDO = auto()
    SKIP = auto()
    RECALL = auto()
    NUMBER = auto()


class Saving(Enum):
    OFF = auto()
    PENDING = auto()
    SAVED = auto()
    FAILED = auto()


class Stick(Enum):
    COPYING = auto()
    DONE = auto()
    REFUSED = auto()
    FAILED = auto()


@dataclass(frozen=True)
class Notice:
    """A message in two lengths: two short lines for the OLED, and sentences for the console.

    All three are English, and are translated where they are shown.
    """

    title: str
    advice: str
    detail: str


@dataclass(frozen=True)
class View:
    state: State
    notice: Notice | None = None
    # The current site; `site_number` and `attempt` count from 1.
    site: str = ""
    site_number: int = 0
    site_count: int = 0
    attempt: int = 1
    revisiting: bool = False  # the exam has returned to the site for another take
    exam_begun: bool = False
    has_button: bool = False
    source: str = ""  # the file that stands in for the microphone
    # How much of a take or a copy is done, or how much of a result's time is left: 0 to 1.
    progress: float = 0.0
    trace: tuple[float, ...] = ()  # the recent loudness, 0 to 1
    heart_rate_bpm: int | None = None
    offer: Offer | None = None
    verdict: Verdict | None = None
    strength: Strength | None = None  # of a referral
    pulse: Pulse | None = None  # of a result
    sites_heard: int = 0
    saving: Saving = Saving.OFF
    exam_number: int | None = None
    age_min: int | None = None  # of a recalled result; None if it is from before a restart
    stick: Stick | None = None
    flashes: int = 0  # a chest piece's grade, for the lights
    device_id: str | None = None
    broken: tuple[str, ...] = ()  # the parts that have failed
    low_power: bool = False

    @property
    def between_exams(self) -> bool:
        return self.state in (State.READY, State.LIFT, State.FAULT) and not self.exam_begun

    @property
    def asks_again(self) -> bool:
        return self.revisiting or self.attempt > 1

    @property
    def warns_of_pulse(self) -> bool:
        return self.pulse in ABNORMAL

    @property
    def warns(self) -> bool:
        return bool(self.broken) or self.low_power


@dataclass
class LastResult:
    """Kept outside the `Machine`, which is built again whenever the settings change."""

    view: View | None = None
    at: float | None = None
