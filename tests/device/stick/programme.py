"""Devices and sticks in folders, used through the commands."""

import contextlib
import csv
import io
import json
from pathlib import Path

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.cli import main
from murmurscope.device.settings.reading import load_config
from murmurscope.model import shipped
from murmurscope.model.manifest import own_checksum
from murmurscope.records.identity import device_id
from murmurscope.records.store import ExamStore, SiteRecord
from tests.records.exams import exam, finding, hiss

NOTHING_WIRED = "".join(f"[{p}]\nenabled = false\n" for p in ("leds", "button", "buzzer", "oled"))


def command(*words, status=0):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        assert main([str(word) for word in words]) == status, output.getvalue()
    return output.getvalue()


def new_stick(folder, *words):
    command("stick", "new", folder, *words)
    return folder


class Device:
    def __init__(self, folder, settings=""):
        folder.mkdir()
        self.folder, self.config = folder, folder / "device.toml"
        self.config.write_text(
            f'version = 1\n{settings}\n# Ours.\n{NOTHING_WIRED}[records]\nfolder = "records"\n'
        )
        self.store = ExamStore(folder / "records")

    @property
    def id(self):
        return device_id(self.store.folder)

    @property
    def settings(self):
        return load_config(self.config)

    def examine(self, verdict=Verdict.NO_MURMUR, seed=0, seconds=1.0):
        sites = [
            SiteRecord(site, finding(verdict, seconds), hiss(seconds, seed=2 * seed + place))
            for place, site in enumerate(("aortic", "mitral"))
        ]
        return self.store.save(exam(verdict, sites=sites))

    def stick(self, *words, status=0):
        return command("stick", *words, "--config", self.config, status=status)

    def sync(self, stick, status=0):
        return json.loads(self.stick("sync", stick, "--json", status=status))

    def takes(self):
        """The audio that a finished sync leaves on a stick, by file name."""
        return {
            f"{stored.name}_{site.site}.flac": self.store.flac(stored.number, position)
            for stored in map(self.store.exam, self.store.numbers())
            for position, site in enumerate(stored.sites)
        }


def takes_on(stick):
    return {path.name: path.read_bytes() for path in stick.rglob("*.flac")}


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def put_bundle(folder: Path, name="clinic", change=lambda manifest: None):
    """A whole and valid bundle: circor-1's files under another name."""
    source = shipped.folder("circor-1")
    manifest = json.loads((source / "manifest.json").read_text()) | {"name": name}
    folder.mkdir(parents=True)
    for file in manifest["checksums"]:
        (folder / file).write_bytes((source / file).read_bytes())
    change(manifest)
    manifest["checksum"] = own_checksum(manifest)
    (folder / "manifest.json").write_text(json.dumps(manifest))
    return folder
