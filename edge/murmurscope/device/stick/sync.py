"""One plugging-in, from the check of trust to the outcome on the panel."""

import fcntl
import os
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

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
from murmurscope.records.stick.copies import Copy, find_copies, free_name, write_copy
from murmurscope.records.stick.drive import Drive, short_reason
from murmurscope.records.stick.pages import mark_behind, room_for_pages, write_index, write_pages
from murmurscope.records.stick.secret import UntrustedError, read_key
from murmurscope.records.stick.trust import require_trust
from murmurscope.records.store import ExamStore


@dataclass
class Synced:
    device: str | None = None
    copied: int = 0
    # The device's exams that the stick lacked when it was plugged in.
    lacking: int = 0
    update: Update | None = None
    # For the index, in any language; and in full, in English, for whoever must put things right.
    notes: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    state: StickState = StickState.COPYING
    reason: str | None = None

    @property
    def progress(self) -> Progress:
        return Progress(self.state, self.copied, self.lacking, self.update, self.reason)

    def lines(self) -> list[str]:
        return [f"Exams copied: {self.copied} of {self.lacking} new.", *self.notes, *self.errors]

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Note a failure and go on: the other steps may still get something to the stick."""
        try:
            yield
        except (MurmurscopeError, OSError) as error:
            if str(error) not in self.errors:
                self.errors.append(str(error))
            self.reason = self.reason or short_reason(error)


def sync(folder: Path, config_path: Path, show: Callable[[Progress], None]) -> Synced:
    done = Synced()
    # Salvaged, so that a stick can mend the very settings that stop the service.
    store = ExamStore(salvage_config(config_path).records.folder)
    with done.attempt(), closing(Drive(folder)) as drive:
        try:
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
                    _own_up_to_damage(store.folder, device, done)
                    copies = _copy_exams(drive, store, device, language, done, show)
                    mark_behind(drive, device, behind=done.reason is not None)
                    write_pages(drive, copies, language, done.notes)
                drive.write(f"{device}/{STATUS}", device_status(config_path, device, done.lines()))
    if done.state is StickState.COPYING:
        done.state = StickState.FAILED if done.reason else StickState.DONE
    show(done.progress)
    return done


@contextmanager
def _one_at_a_time(records: Path) -> Iterator[None]:
    """Two sticks must not both rewrite the settings. A killed process holds no lock."""
    descriptor = os.open(records, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


def _take_update(drive: Drive, config_path: Path, device: str, stick_id: str, done: Synced) -> None:
    try:
        offer = read_offer(drive, device)
        if not offer or not apply_offer(offer, config_path, stick_id):
            return
        done.update = Update.APPLIED
        note = Phrase(
            "Device {device} took the settings or the model on this stick.", device=device
        )
    except MurmurscopeError as error:
        done.update = Update.REJECTED
        done.errors.append(str(error))
        note = Phrase(
            "Device {device} refused the settings or the model on this stick, and kept its own. "
            "{file} says why.",
            device=device,
            file=f"{device}/{STATUS}",
        )
    done.notes.append(note)


def _own_up_to_damage(records: Path, device: str, done: Synced) -> None:
    """No failure on the panel: plugging in again would not help, and the new exams are copied."""
    for folder in damaged_stores(records):
        where = f"{device}/{folder.name}"
        done.notes.append(Phrase("Damaged, and left out: {exams}.", exams=where))
        done.errors.append(
            f"A damaged database was set aside in {folder}, and this stick may lack its exams. "
            "Rescue them with `murmurscope records export DIR --folder` that folder, then move it."
        )


def _copy_exams(
    drive: Drive,
    store: ExamStore,
    device: str,
    language: Language,
    done: Synced,
    show: Callable[[Progress], None],
) -> list[Copy]:
    """Every exam that the stick holds afterwards, even if copying failed part of the way."""
    found, damaged = find_copies(drive)
    copies = {(copy.entry.number, copy.entry.device, copy.entry.time): copy for copy in found}
    names = {copy.name for copy in found}
    with done.attempt():
        stamps = [(number, made_on or device, time) for number, made_on, time in store.stamps()]
        lacking = [stamp for stamp in stamps if stamp not in copies or not copies[stamp].whole]
        to_translate = [
            stamp
            for stamp in stamps
            if stamp in copies and copies[stamp].whole and copies[stamp].language != language.code
        ]
        done.lacking = len(lacking)
        if lacking:  # Said first, in case the stick is pulled out.
            mark_behind(drive, device, behind=True)
            write_index(drive, found, language, ())
        for position, stamp in enumerate(lacking + to_translate):
            show(done.progress)
            try:
                exam = replace(store.exam(stamp[0]), device=stamp[1])
                name = copies[stamp].name if stamp in copies else free_name(exam, names)
                spare = room_for_pages(len(copies))
                copies[stamp] = write_copy(drive, store, exam, name, language, spare)
            except DamagedError as error:
                done.errors.append(f"Exam {stamp[0]} is damaged on the device, and was left out.")
                done.reason = done.reason or short_reason(error)
                continue
            names.add(name)
            done.copied += position < len(lacking)
    if unlisted := [path for path in damaged if Path(path).stem not in names]:
        note = Phrase(
            "Exams that are damaged on this stick, and not listed: {count}. "
            "Plug it into each device again.",
            count=len(unlisted),
        )
        done.notes.append(note)
    return sorted(copies.values(), key=lambda copy: (copy.folder, copy.name))
