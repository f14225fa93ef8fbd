"""Save exams on a thread, so that a slow card delays neither the result nor the loop."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

from murmurscope.device.panel.controls import Controls
from murmurscope.device.panel.signals import BEAT_S
from murmurscope.device.settings.schema import RecordsSettings
from murmurscope.records.exam import Exam, StoredExam
from murmurscope.records.identity import device_id
from murmurscope.records.store import ExamStore

# A card that takes longer than this over one save is reported as not answering.
PATIENCE_S = 15.0

T = TypeVar("T")


class Saver:
    """A failure is shown as a broken part until a save works again; it never stops screening."""

    def __init__(self, settings: RecordsSettings, controls: Controls) -> None:
        self.enabled = settings.enabled
        self._keep_audio = settings.keep_audio
        self._store = ExamStore(settings.folder)
        self._controls = controls
        self._worker = ThreadPoolExecutor(max_workers=1)

    def check(self) -> None:
        if self.enabled:
            self._attempt(self._store.check)

    def save(self, exam: Exam) -> int | None:
        """The exam's number once it is durable, or None."""
        return self._attempt(lambda: self._write(exam))

    def save_unfinished(self, exam: Exam) -> None:
        self._attempt(lambda: self._store.save_unfinished(self._as_kept(exam)))

    def save_unattended(self, exam: Exam) -> None:
        wait([self._worker.submit(self._write, exam)], PATIENCE_S)

    def latest(self) -> StoredExam | None:
        def read() -> StoredExam | None:
            numbers = self._store.numbers()
            return self._store.exam(numbers[-1]) if numbers else None

        if not self.enabled:
            return None
        future = self._worker.submit(read)
        return future.result() if self._wait_for(future) and not future.exception() else None

    def _write(self, exam: Exam) -> int:
        return self._store.save(self._as_kept(exam))

    def _as_kept(self, exam: Exam) -> Exam:
        return exam if self._keep_audio else exam.without_audio()

    def _attempt(self, work: Callable[[], T]) -> T | None:
        future = self._worker.submit(work)
        if not self._wait_for(future):
            future.cancel()
            problem = "The card does not answer. Replace it."
        elif error := future.exception():
            problem = str(error) or repr(error)
        else:
            self._controls.panel.report("records", None)
            self._controls.device_id = device_id(self._store.folder)
            return future.result()
        self._controls.panel.report("records", problem)
        return None

    def _wait_for(self, future: Future[T]) -> bool:
        for _ in range(round(PATIENCE_S / BEAT_S)):
            if wait([future], BEAT_S).done:
                return True
            self._controls.poll()
        return False

    def close(self) -> None:
        # Python still waits at exit for a save in progress, but the outputs are switched off first.
        self._worker.shutdown(wait=False)
