"""Record the block writes of work on the card, then check it as a cut after each would leave it.

Any Linux host has the ext4 driver, so this runs on the host, many times faster than in the guest.
"""

import shutil
import subprocess
import time
from contextlib import contextmanager

import pytest

from murmurscope.device.settings.reading import load_config
from murmurscope.device.stick import update
from murmurscope.device.stick.offer import Offer
from murmurscope.model import shipped
from murmurscope.records.folder import damaged_stores
from murmurscope.records.identity import device_id
from murmurscope.records.store import ExamStore
from tests.machine.rig.block_log import read_writes
from tests.machine.rig.replay import Replay, read_files
from tests.machine.roots import run
from tests.records.exams import exam

BLOCK_BYTES = 4096


class SavingExams:
    """A new card: the first start makes the store, and then exams are saved."""

    NAME = "saving exams on ext4"
    LEAST_CUTS = 500
    EXAMS = 12

    def __init__(self, card):
        self.store = ExamStore(card / "records")
        self.exams = [exam(seed=seed, seconds=4) for seed in range(self.EXAMS + 1)]
        self.saved = {}
        self.device = None

    def steps(self):
        self.store.check()
        for each in self.exams[:-1]:
            number = self.store.save(each)
            yield
            self.saved[number], self.device = self.read(number), device_id(self.store.folder)

    def read(self, number):
        stored = self.store.exam(number)
        return stored, [self.store.flac(number, position) for position in range(len(stored.sites))]

    def check(self, steps_done):
        self.store.check()
        numbers = self.store.numbers()
        assert numbers in (list(self.saved)[:steps_done], list(self.saved)[: steps_done + 1])
        assert all(self.read(number) == self.saved[number] for number in numbers)
        assert not damaged_stores(self.store.folder)
        assert not numbers or device_id(self.store.folder) == self.device
        assert self.store.save(self.exams[-1]) > len(numbers)


class ApplyingSettings:
    """A stick brings new settings, and then others with a model."""

    NAME = "applying settings on ext4"
    LEAST_CUTS = 200

    def __init__(self, card):
        self.config = card / "device.toml"
        model = read_files(shipped.folder(shipped.DEFAULT))
        self.offers = [Offer(self.settings(20), {}), Offer(self.settings(30), model)]
        self.config.write_bytes(self.settings(10))
        (card / "records").mkdir()
        self.versions = [self.settings(10)]

    def settings(self, seconds):
        return f'[exam]\nseconds = {seconds}\n[records]\nfolder = "records"\n'.encode()

    def steps(self):
        for offer in self.offers:
            assert update.apply_offer(offer, self.config, "stick")
            yield
            self.versions.append(self.config.read_bytes())

    def check(self, steps_done):
        assert self.config.read_bytes() in self.versions[steps_done : steps_done + 2]
        self.check_model()
        pending = min(steps_done + 1, len(self.offers))
        update.apply_offer(self.offers[pending - 1], self.config, "stick")
        assert self.config.read_bytes() == self.versions[pending]
        self.check_model()

    def check_model(self):
        if self.config.read_bytes() == self.versions[-1]:
            assert read_files(load_config(self.config).model.folder) == self.offers[-1].bundle


@contextmanager
def mounted_with_a_log(image, write_log, mount_point):
    """Mount `image` by way of QEMU's blklogwrites driver, which FUSE offers as a file."""
    logged = image.with_suffix(".logged")
    logged.touch()
    write_log.touch()
    driver = (
        f"driver=blklogwrites,node-name=card,file.driver=file,file.filename={image},"
        f"log.driver=file,log.filename={write_log},log-sector-size=512,log-super-update-interval=1"
    )
    export = f"type=fuse,id=card,node-name=card,mountpoint={logged},writable=on"
    with subprocess.Popen(
        ["qemu-storage-daemon", "--blockdev", driver, "--export", export]
    ) as qemu:
        try:
            while not logged.stat().st_size:
                assert qemu.poll() is None
                time.sleep(0.05)
            run("mount", "-o", "loop,noatime", logged, mount_point)
            try:
                yield
            finally:
                run("umount", mount_point)
        finally:
            qemu.terminate()


@pytest.mark.parametrize("kind", [SavingExams, ApplyingSettings])
def test_the_card_survives_a_cut_at_any_write(kind, judge_cuts, tmp_path, monkeypatch):
    # The trial of a new model takes seconds, and writes nothing.
    monkeypatch.setattr(update, "try_out", lambda _: None)
    card, image, write_log = tmp_path / "card", tmp_path / "card.img", tmp_path / "writes.log"
    card.mkdir()
    work = kind(card)
    extras = "lazy_itable_init=0,nodiscard"
    run("mkfs.ext4", "-b", BLOCK_BYTES, "-E", extras, "-d", card, image, "32M")
    image_before = shutil.copy(image, tmp_path / "before.img")
    with mounted_with_a_log(image, write_log, card):
        # The log's size at each moment when the operator would be told that a step is done.
        promises = [write_log.stat().st_size for _ in work.steps()]
    replay = Replay(image_before, read_writes(write_log), "ext4", card, BLOCK_BYTES)
    recovered_from = set()

    def check():
        steps_done = sum(replay.log_done >= promise for promise in promises)
        with replay.mounted():
            # Many cuts leave the same files, which need only one start.
            state = steps_done, hash(frozenset(read_files(card).items()))
            if state not in recovered_from:
                recovered_from.add(state)
                work.check(steps_done)

    judge_cuts(work.NAME, work.LEAST_CUTS, **replay.run(check), recoveries=len(recovered_from))
