"""Screen many files, in order and in flat memory, on one core or several."""

import os
import signal
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from murmurscope.analysis.decision.finding import Finding
from murmurscope.audio.files.options import NO_OPTIONS, ReadOptions
from murmurscope.audio.files.reading import open_audio
from murmurscope.common.arrays import Array
from murmurscope.errors import AudioError, MurmurscopeError
from murmurscope.screening.screener import Screener

# A file takes a few milliseconds, so handing them over singly would cost as much as it saves.
_FILES_PER_TASK = 8
_TASKS_AHEAD_PER_JOB = 4

_worker_screener: Screener


@dataclass(frozen=True)
class Outcome:
    """A file's finding, or why it has none."""

    file: str
    finding: Finding | None = None
    error: str = ""
    notes: tuple[str, ...] = ()
    # The sample rate, if it came from --rate and not from the file.
    given_rate: int | None = None
    # With --stop-early only.
    listened_s: float | None = None

    def as_dict(self) -> dict[str, Any]:
        rest = self.finding.as_dict() if self.finding else {"error": self.error}
        listened = {} if self.listened_s is None else {"listened_s": self.listened_s}
        return {"file": self.file, **rest, **listened}


class Method(NamedTuple):
    """How each file is read and screened."""

    reading: ReadOptions = NO_OPTIONS
    stop_early: bool = False


def screen_file(
    screener: Screener, file: str, method: Method, tick: Callable[[], None] = lambda: None
) -> Outcome:
    """Screen one file, calling `tick` as it goes."""

    def ticking(blocks: Iterator[Array]) -> Iterator[Array]:
        for block in blocks:
            tick()
            yield block

    try:
        with open_audio(file, method.reading, tick) as audio:
            blocks = ticking(audio.blocks())
            given_rate = audio.rate if audio.rate_given else None
            outcome = Outcome(file, notes=tuple(audio.notes), given_rate=given_rate)
            if not method.stop_early:
                return replace(outcome, finding=screener.screen_blocks(blocks, audio.rate))
            from murmurscope.screening.stream import screen_until_settled

            finding = screen_until_settled(screener.stream(audio.rate), blocks, audio.rate)
            return replace(outcome, finding=finding, listened_s=finding.duration_s)
    except AudioError as error:
        return Outcome(file, error=str(error))


def screen_in_parallel(
    load: Callable[[], Screener], files: Sequence[str], method: Method, jobs: int
) -> Generator[Outcome, None, None]:
    """Screen files in `jobs` processes, each with the screener that `load` gives it."""
    import multiprocessing
    from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor

    size = max(1, min(_FILES_PER_TASK, len(files) // (jobs * _TASKS_AHEAD_PER_JOB)))
    # Forking saves each worker its imports, and shares their memory. No pin is open here.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    pool = ProcessPoolExecutor(jobs, context, _start_worker, (load,))
    pending: deque[Future[list[Outcome]]] = deque()
    try:
        for start in range(0, len(files), size):
            pending.append(pool.submit(_screen_files, files[start : start + size], method))
            if len(pending) > jobs * _TASKS_AHEAD_PER_JOB:
                yield from pending.popleft().result()
        while pending:
            yield from pending.popleft().result()
    except BrokenExecutor:
        raise MurmurscopeError(
            "A worker process died, perhaps for lack of memory. Run again with fewer --jobs."
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker(load: Callable[[], Screener]) -> None:
    import multiprocessing
    import threading

    def exit_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
        os._exit(1)

    global _worker_screener
    # Ctrl-C reaches the workers too: they should end at once, and print no traceback.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=exit_with_parent, daemon=True).start()
    _worker_screener = load()


def _screen_files(files: Sequence[str], method: Method) -> list[Outcome]:
    return [screen_file(_worker_screener, file, method) for file in files]
