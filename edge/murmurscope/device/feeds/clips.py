"""Recordings that stand in for the microphone: files for `run --replay`, or arrays in the lab."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from murmurscope.analysis.decision.finding import Cause
from murmurscope.audio.live.capture import BLOCK_S
from murmurscope.audio.recording import Recording
from murmurscope.audio.take import Block
from murmurscope.device.exam.ports import Cue, EndOfFileError
from murmurscope.device.exam.progress import MAX_CHECKS, Visit
from murmurscope.device.exam.view import MAX_ATTEMPTS

# When a replay runs in real time, a prompt and a result show for this long.
PROMPT_S = 2.0
RESULT_S = 5.0
# What is left of a clip stands in for a retake only if it is this long.
SHORTEST_RETAKE_S = 5.0
# A site may have one visit of each kind, but for the checks.
MOST_TAKES_OF_A_CLIP = MAX_ATTEMPTS * (len(Visit) - 1 + MAX_CHECKS)


@dataclass(frozen=True)
class Clip:
    name: str
    # Gives the recording, which may be cut after the given number of seconds.
    load: Callable[[float], Recording]
    # If None, it is played at whichever site is asked for.
    site: str | None = None
    starts_patient: bool = False
    # The same file was played earlier for this patient, so it cannot be a further take.
    is_repeat: bool = False
    # What the files' names say against an all-clear for this patient.
    suspicion: Cause | None = None
    # More recordings of the site, played only as retakes once the first is used up.
    spares: tuple[Recording, ...] = ()


class ClipFeed:
    """Plays each clip as one take of at most `seconds`. It implements `exam.ports.Feed`.

    With `retakes`, a site that is asked for again gets the rest of its clip.
    """

    fault = None
    warm = True
    must_lift = False
    live = False

    def __init__(
        self, clips: Iterable[Clip], seconds: float, *, real_time: bool, retakes: bool = False
    ) -> None:
        self.real_time = real_time
        self._clips = deque(clips)
        self._seconds = seconds
        self._retakes = retakes
        # For each site, its last clip's name and the sound that is still unplayed.
        self._unplayed: dict[str, tuple[str, deque[Recording]]] = {}
        self._blocks: Iterator[Block] | None = None
        self._playing: tuple[str, Recording] | None = None
        self._idle_since = time.monotonic()
        # For the lab's evaluation: the sound used, and the requests that got a take or none.
        self.played_s = 0.0
        self.takes_played = 0
        self.takes_lacking = 0

    @property
    def exhausted(self) -> bool:
        return not self._clips

    @property
    def further_site(self) -> str | None:
        clip = self._next_of_patient()
        return clip.site if clip else None

    def cue(self, site: str, *, again: bool) -> Cue:
        if again and self._has_rest(site):
            return Cue()
        clip = self._next_of_patient()
        # With retakes, a clip that names no site is the next site's, not another take of this one.
        fitting = (site,) if self._retakes else (site, None)
        if again and (clip is None or clip.site not in fitting):
            self.takes_lacking += 1
            return Cue(lacking=True)
        if not self._clips:
            return Cue(new_patient=True)
        clip = self._clips[0]
        return Cue(clip.site, clip.starts_patient, suspicion=clip.suspicion)

    def _next_of_patient(self) -> Clip | None:
        clip = self._clips[0] if self._clips else None
        is_old = clip and clip.is_repeat and clip.site
        return None if not clip or clip.starts_patient or is_old else clip

    def _has_rest(self, site: str) -> bool:
        """Another clip of the site comes before the rest of its last one."""
        return (
            site in self._unplayed and bool(self._unplayed[site][1]) and self.further_site != site
        )

    def begin_take(self, site: str, *, again: bool) -> str:
        if again and self._has_rest(site):
            name, unplayed = self._unplayed[site]
            rest = unplayed.popleft()
            self._blocks = self._play(site, lambda _: rest)
            return name
        clip = self._clips.popleft()
        self._unplayed[site] = clip.name, deque(clip.spares)
        self._blocks = self._play(site, clip.load)
        return clip.name

    def _play(self, site: str, load: Callable[[float], Recording]) -> Iterator[Block]:
        audio = load(self._seconds * (MOST_TAKES_OF_A_CLIP if self._retakes else 1))
        self._playing = site, audio
        samples = audio.samples[: round(self._seconds * audio.rate)]
        frames = samples[:, None] if samples.ndim == 1 else samples
        step = round(BLOCK_S * audio.rate) if self.real_time else max(len(frames), 1)
        for start in range(0, len(frames), step):
            yield Block(frames[start : start + step].astype("float32"), audio.rate)

    def poll(self, timeout_s: float) -> Block | None:
        if self._blocks is None:
            time.sleep(timeout_s if self.real_time else 0)
            return None
        block = next(self._blocks, None)
        if block is None:
            raise EndOfFileError
        if self.real_time:
            time.sleep(block.seconds)
        return block

    def end_take(self, used_s: float) -> None:
        self.played_s += used_s
        self.takes_played += 1
        if self._playing and self._retakes:
            site, audio = self._playing
            rest = Recording(audio.samples[round(used_s * audio.rate) :], audio.rate)
            if rest.duration_s >= SHORTEST_RETAKE_S:
                self._unplayed[site][1].appendleft(rest)
        self.close()
        self._idle_since = time.monotonic()

    def _idle_for(self, seconds: float) -> bool:
        return not self.real_time or time.monotonic() - self._idle_since >= seconds

    def wants_take(self, pressed: bool) -> bool:
        return pressed or self._idle_for(PROMPT_S)

    def dismisses_result(self, pressed: bool) -> bool:
        if dismissed := pressed or self._idle_for(RESULT_S):
            self._idle_since = time.monotonic()
        return dismissed

    def expect_move(self) -> None:
        pass

    def follow(self, channel: int) -> None:
        pass

    def close(self) -> None:
        self._blocks = self._playing = None
