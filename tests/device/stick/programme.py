"""Devices and sticks in folders, used through the commands."""

import codecs
import contextlib
import csv
import io
import json
import re
import secrets
from dataclasses import replace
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

    def examine(self, verdict=Verdict.NO_MURMUR, seed=0, seconds=1.0, **changes):
        sites = [
            SiteRecord(site, finding(verdict, seconds), hiss(seconds, seed=2 * seed + place))
            for place, site in enumerate(("aortic", "mitral"))
        ]
        return self.store.save(replace(exam(verdict, sites=sites), **changes))

    def name(self, number):
        return self.store.exam(number).name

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


def table(path, delimiter=","):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, delimiter=delimiter))


def save_table(path, rows, *, encoding="utf-8-sig", delimiter=","):
    """As a spreadsheet saves it."""
    columns = list(dict.fromkeys(column for row in rows for column in row))
    with path.open("w", encoding=encoding, newline="") as file:
        writer = csv.DictWriter(file, columns, delimiter=delimiter)
        writer.writeheader()
        writer.writerows(rows)


def type_in_register(stick, cells):
    """`cells` gives each exam's new cells by column. Saves as Excel does in Brazil or France."""
    path = stick / "register.csv"
    content = path.read_bytes()
    text = content.decode("utf-8-sig" if content.startswith(codecs.BOM_UTF8) else "cp1252")
    delimiter = ";" if ";" in text.partition("\n")[0] else ","
    rows = list(csv.DictReader(io.StringIO(text, newline=""), delimiter=delimiter))
    for row in rows:
        row |= cells.get(row["exam"], {})
        row["date"] = re.sub(r"(\d{4})-(\d\d)-(\d\d)", r"\3/\2/\1", row["date"])
    rows.sort(key=lambda row: row["child_code"], reverse=True)
    save_table(path, rows, encoding="cp1252", delimiter=";")


def save_findings(path, *findings):
    """As label.html saves them. Each has `exam` and `finding`, and may have the other keys."""
    listed = [{"id": secrets.token_hex(8), "takes": {}} | each for each in findings]
    values = {"format": "murmurscope-findings", "version": 1, "findings": listed}
    path.write_text(json.dumps(values))


def save_steps(path, *steps):
    """As index.html saves them. Each has `exam` and `kind`, and may have the other keys."""
    listed = [{"id": f"s{secrets.token_hex(6)}"} | each for each in steps]
    path.write_text(json.dumps({"format": "murmurscope-steps", "version": 1, "steps": listed}))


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
