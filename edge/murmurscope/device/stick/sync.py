"""Sync with a stick: check trust, apply its settings, copy the exams and write its pages."""

import fcntl
import os
from collections.abc import Callable, Container, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeAlias

from murmurscope.device.settings.reading import salvage_config
from murmurscope.device.stick.offer import read_offer
from murmurscope.device.stick.state import Progress, StickState, Update
from murmurscope.device.stick.status import STATUS, device_status
from murmurscope.device.stick.update import apply_offer
from murmurscope.errors import MurmurscopeError
from murmurscope.i18n import catalogue
from murmurscope.i18n.catalogue import Language, Phrase
from murmurscope.records.database import DamagedError, explained
from murmurscope.records.folder import damaged_stores
from murmurscope.records.identity import ensure_device_id
from murmurscope.records.stick.exams.copies import Copy, find_copies, free_name
from murmurscope.records.stick.exams.copying import write_copy
from murmurscope.records.stick.files.drive import Drive, StickFullError, short_reason
from murmurscope.records.stick.files.earlier import write_sealed
from murmurscope.records.stick.pages import Pages, damage_notes, mark, room_for_pages
from murmurscope.records.stick.pairing.limit import Limit, read_limit
from murmurscope.records.stick.pairing.secret import StickKey, UntrustedError, read_key
from murmurscope.records.stick.pairing.trust import invitation, pair_if_invited, require_trust
from murmurscope.records.store import ExamStore

# What identifies an exam: its number, its device's ID and its time.
_Stamp: TypeAlias = tuple[int, str, str]


@dataclass
class Synced:
    """The outcome of a sync."""

    device: str | None = None
    copied: int = 0
    # The device's exams that the stick lacked when it was plugged in.
    lacking: int = 0
    update: Update | None = None
    # Warnings for the index, which translates them.
    notes: list[str] = field(default_factory=list)
    # In full and in English, for whoever must put things right.
    errors: list[str] = field(default_factory=list)
    state: StickState = StickState.COPYING
    # Why it failed, short enough for the OLED.
    reason: str | None = None
    # This sync paired the stick.
    paired: bool = False

    @property
    def progress(self) -> Progress:
        return Progress(
            self.state, self.copied, self.lacking, self.update, self.reason, self.paired
        )

    def lines(self) -> list[str]:
        return [f"Exams copied: {self.copied} of {self.lacking} new.", *self.notes, *self.errors]

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Record a failure and go on, since the other steps of the sync may still succeed."""
        try:
            yield
        except (MurmurscopeError, OSError) as error:
            if str(error) not in self.errors:
                self.errors.append(str(error))
            self.reason = self.reason or short_reason(error)


def sync(folder: Path, config_path: Path, show: Callable[[Progress], None]) -> Synced:
    """Exchange exams and settings with the stick at `folder`. Failures are returned, not raised."""
    done = Synced()
    # A wrong setting falls back to its default here, so that a stick can bring the right one.
    store = ExamStore(salvage_config(config_path).records.folder)
    with done.attempt(), closing(Drive(folder)) as drive:
        try:
            if invitation(store.folder):
                with _one_at_a_time(store.folder):
                    done.paired = pair_if_invited(store.folder, drive)
            key = read_key(drive)
            require_trust(store.folder, key)
        except UntrustedError as error:
            done.state = StickState.REFUSED
            done.errors.append(str(error))
        else:
            show(done.progress)
            with explained(store.folder):
                done.device = device = ensure_device_id(store.folder)
            with _one_at_a_time(store.folder):
                _take_update(drive, config_path, device, key.id, done)
                language = catalogue.load(salvage_config(config_path).language)
                with done.attempt():
                    _report_damaged_stores(drive, store.folder, device, done)
                    _Copier(folder, drive, store, device, language, done, show).run(key)
                status = device_status(config_path, device, done.lines())
                write_sealed(drive, f"{device}/{STATUS}", bytearray(status, "utf-8", "replace"))
    if done.state is StickState.COPYING:
        done.state = StickState.FAILED if done.reason else StickState.DONE
    show(done.progress)
    return done


@contextmanager
def _one_at_a_time(records: Path) -> Iterator[None]:
    """Lock out a second stick's sync. The kernel releases the lock if this process is killed."""
    descriptor = os.open(records, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


def _take_update(drive: Drive, config_path: Path, device: str, stick_id: str, done: Synced) -> None:
    try:
        offer = read_offer(drive, device)
        if offer and apply_offer(offer, config_path, stick_id):
            done.update = Update.APPLIED
            note = Phrase(
                "Device {device} took the settings or the model on this stick.", device=device
            )
            done.notes.append(note)
    except MurmurscopeError as error:
        done.update = Update.REJECTED
        done.errors.append(str(error))
    with done.attempt():
        mark(drive, device, "update-refused", holds=done.update is Update.REJECTED)


def _report_damaged_stores(drive: Drive, records: Path, device: str, done: Synced) -> None:
    """Warn of databases that were set aside. The sync still succeeds: a repeat would not help."""
    damaged = damaged_stores(records)
    for folder in damaged:
        where = f"{device}/{folder.name}"
        done.notes.append(Phrase("Damaged, and left out: {exams}.", exams=where))
        done.errors.append(
            f"A damaged database was set aside in {folder}, and this stick may lack its exams. "
            "Rescue them with `murmurscope records export DIR --folder` that folder, then move it."
        )
    mark(drive, device, "records-damaged", holds=bool(damaged))


@dataclass(frozen=True)
class _Copier:
    """Copies one device's exams to a trusted stick, and then writes the stick's pages."""

    folder: Path
    drive: Drive
    store: ExamStore
    device: str
    language: Language
    done: Synced
    show: Callable[[Progress], None]

    def run(self, key: StickKey) -> None:
        drive, done = self.drive, self.done
        limit = read_limit(drive)
        pages = Pages(self.folder, drive, key, limit, self.language)
        found, damaged = find_copies(drive)
        copies = {(copy.number, copy.device, copy.time): copy for copy in found}
        # The pages are written even if copying fails part of the way.
        with done.attempt():
            stamps = self._wanted(limit, copies, pages.erased)
            lacking = [stamp for stamp in stamps if stamp not in copies or not copies[stamp].whole]
            done.lacking = len(lacking)
            if lacking:  # The index warns of missing exams first, in case the stick is pulled out.
                mark(drive, self.device, "exams-missing", holds=True)
                pages.write_index(found)
            for stamp in lacking:
                done.copied += self._copy(stamp, copies, pages.erased)
            for stamp in stamps:
                if stamp in copies and copies[stamp].language != self.language.code:
                    self._copy(stamp, copies, pages.erased)
        is_full = done.reason == StickFullError.reason
        mark(drive, self.device, "stick-full", holds=is_full)
        mark(drive, self.device, "exams-missing", holds=done.reason is not None and not is_full)
        listed = sorted(copies.values(), key=lambda copy: (copy.folder, copy.name))
        done.notes += damage_notes(sorted(set(damaged) - {copy.name for copy in listed}))
        pages.write_all(listed, done.notes)
        done.notes += pages.notes(listed)

    def _wanted(
        self, limit: Limit, copies: Container[_Stamp], erased: Container[_Stamp]
    ) -> list[_Stamp]:
        """The exams within the stick's limit, and those that it holds already."""
        stamps = [(n, made_on or self.device, time) for n, made_on, time in self.store.stamps()]
        stamps = [stamp for stamp in stamps if stamp not in erased]
        wanted = [stamp for stamp in stamps if stamp in copies or limit.admits(*stamp)]
        by_number = replace(limit, first_day=None)
        too_early = [s[0] for s in set(stamps).difference(wanted) if by_number.admits(*s)]
        in_doubt = bool(too_early) and not self.store.exam(max(too_early)).clock_trusted
        mark(self.drive, self.device, "date-unverified", holds=in_doubt)
        return wanted

    def _copy(
        self, stamp: _Stamp, copies: dict[_Stamp, Copy], erased: Mapping[_Stamp, str]
    ) -> bool:
        """Add one exam to the stick and to `copies`. False if it is damaged on the device."""
        self.show(self.done.progress)
        number, device, _ = stamp
        try:
            exam = replace(self.store.exam(number), device=device)
            taken = {*erased.values(), *(c.name for c in copies.values() if c.number == number)}
            name = copies[stamp].name if stamp in copies else free_name(exam, taken)
            spare = room_for_pages(len(copies))
            copies[stamp] = write_copy(self.drive, self.store, exam, name, self.language, spare)
        except DamagedError as error:
            self.done.errors.append(f"Exam {number} is damaged on the device, and was left out.")
            self.done.reason = self.done.reason or short_reason(error)
            return False
        return True
