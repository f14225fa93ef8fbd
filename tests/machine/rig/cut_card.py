"""In the guest: save exams or apply settings on an ext4 disk, then check every cut.

usage: cut_card.py exams|settings DEVICE IMAGE_BEFORE WRITE_LOG
"""

import json
import subprocess
import sys
from pathlib import Path

from exams import exam
from replay import MOUNT_POINT, Replay, read_files, unmount

from murmurscope.device.settings.reading import load_config
from murmurscope.device.stick import update
from murmurscope.device.stick.offer import Offer
from murmurscope.model import shipped
from murmurscope.records.folder import damaged_stores
from murmurscope.records.identity import device_id
from murmurscope.records.store import ExamStore


class SavingExams:
    """A new card: the first start makes the store, and then exams are saved."""

    EXAMS = 4

    def __init__(self):
        self.store = ExamStore(MOUNT_POINT / "records")
        self.exams = [exam(seed=seed, seconds=0.5) for seed in range(self.EXAMS + 1)]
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
    """A stick brings new settings, and then others with a model. The disk has a device.toml."""

    def __init__(self):
        # The trial of the model takes seconds, and writes nothing.
        update.try_out = lambda _: None
        self.config = MOUNT_POINT / "device.toml"
        model = read_files(shipped.folder("circor-2"))
        self.offers = [Offer(self.settings(20), {}), Offer(self.settings(30), model)]
        self.versions = []

    def settings(self, seconds):
        return f'[exam]\nseconds = {seconds}\n[records]\nfolder = "records"\n'.encode()

    def steps(self):
        self.versions.append(self.config.read_bytes())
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


def main(name, device, image, write_log):
    work, write_log = {"exams": SavingExams, "settings": ApplyingSettings}[name](), Path(write_log)
    MOUNT_POINT.mkdir(exist_ok=True)
    subprocess.run(["mount", "-o", "noatime", device, MOUNT_POINT], check=True)
    try:
        # The log's size at each moment when the operator would be told that a step is done.
        promises = [write_log.stat().st_size for _ in work.steps()]
    finally:
        unmount()
    replay, recovered_from = Replay(Path(image), write_log, "ext4", block=4096), set()

    def check(log_size):
        steps_done = sum(log_size >= promise for promise in promises)
        with replay.mounted() as card:
            # Many cuts leave the same files, which need only one start.
            state = steps_done, hash(frozenset(read_files(card).items()))
            if state not in recovered_from:
                recovered_from.add(state)
                work.check(steps_done)

    print(json.dumps(replay.run(check) | {"recoveries": len(recovered_from)}))


if __name__ == "__main__":
    main(*sys.argv[1:])
