"""The same takes give the same verdict in the API, in every command and in all that is exported."""

import csv
import json
import tempfile
from collections import Counter
from contextlib import chdir
from pathlib import Path

import numpy as np
import soundfile
from hypothesis import HealthCheck, Phase, example, given, settings
from hypothesis import strategies as st

from murmurscope import Screener
from murmurscope.analysis.decision.finding import OPERATING_POINTS
from murmurscope.analysis.signal.synthetic import heart, noise
from murmurscope.cli import main
from murmurscope.report.page import render_page
from murmurscope.sites import SITES

RATE, SECONDS = 4000, 7
UNWIRED = "".join(f"[{part}]\nenabled = false\n" for part in ("leds", "button", "buzzer", "oled"))
FHIR_CODES = {"murmur": "POS", "no_murmur": "NEG", "unsure": "IND"}


def blend(share, seed):
    """A heart with this share of a loud murmur."""
    normal, loud = (heart(SECONDS, RATE, murmur=murmur, seed=seed) for murmur in (False, True))
    return (1 - share) * normal + share * loud


SOUNDS = {
    "normal": lambda seed: blend(0, seed),
    "trace": lambda seed: blend(0.05, seed),
    "soft": lambda seed: blend(0.12, seed),
    "loud": lambda seed: blend(1, seed),
    "copy": lambda _: 0.5 * blend(0, 0),
    "fast": lambda seed: heart(SECONDS, RATE, bpm=130, seed=seed),
    "low gain": lambda seed: np.round(16 * blend(0, seed)) / 2**15,
    "noise": lambda seed: noise(SECONDS, RATE, seed=seed),
}
KINDS = st.just("normal") | st.sampled_from(list(SOUNDS))
# Each site's takes. The first is a heart, since the device stores no exam in which none was heard.
PATIENTS = st.lists(st.lists(KINDS, min_size=1, max_size=2), min_size=1, max_size=2).map(
    lambda others: [["normal"], *others]
)


def write_takes(patient):
    """Each file's site, by its path."""
    Path("files").mkdir()
    sites = {}
    for site, kinds in zip(SITES, patient, strict=False):
        for number, kind in enumerate(kinds, 1):
            path = Path(f"files/ana_{site}_{number}.wav")
            soundfile.write(path, SOUNDS[kind](len(sites)), RATE, "FLOAT")
            sites[path] = site
    return sites


def test_every_command_agrees(capsys, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    reported, seen = [], Counter()

    def watch_page(referral, *arguments, **options):
        reported.append(referral)
        return render_page(referral, *arguments, **options)

    monkeypatch.setattr("murmurscope.cli.report.render_page", watch_page)

    def run(*arguments):
        assert main(list(arguments)) == 0
        return capsys.readouterr().out

    def from_json(*arguments):
        row = json.loads(run(*arguments, "--json"))
        return row["verdict"], row["strength"]

    def from_report(*arguments):
        run("report", *arguments, "-o", f"report-{len(reported)}.html")
        return reported[-1].verdict, reported[-1].strength

    def from_table(path):
        row = next(csv.DictReader(Path(path).read_text("utf-8-sig").splitlines()))
        return row["verdict"], row["strength"] or None

    @settings(
        max_examples=6,
        phases=[Phase.explicit, Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(PATIENTS, st.sampled_from(OPERATING_POINTS))
    @example([["normal"], ["noise", "normal"]], "screening")
    @example([["normal"], ["normal"], ["noise"]], "screening")
    @example([["normal"], ["copy"]], "screening")
    @example([["normal"], ["fast", "normal"]], "screening")
    @example([["normal"], ["low gain"]], "specific")
    @example([["normal"], ["normal", "loud"]], "sensitive")
    def agree(patient, point):
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            sites = write_takes(patient)
            screener = Screener.load(operating_point=point)
            findings = [screener.screen(*soundfile.read(path)) for path in sites]
            api = screener.judge_patient(findings, list(sites.values()))
            seen[api.verdict] += 1

            Path("device.toml").write_text(
                f"{UNWIRED}[exam]\nsites = {json.dumps(SITES[: len(patient)])}\n"
                f'[model]\noperating_point = "{point}"\n[records]\nfolder = "records"'
            )
            config, at_point = ("--config", "device.toml"), ("--operating-point", point)
            run("run", "--replay", "files", *config)
            run("records", "export", "export", "--fhir", *config)
            Path("stick").mkdir()
            run("stick", "new", "stick")
            run("stick", "trust", "stick", *config)
            run("stick", "sync", "stick", *config)
            results = {
                "replay": from_json("replay", "--by-patient", "files", *at_point),
                "report": from_report("files", *at_point),
                "exam": from_json("records", "list", *config),
                "exam's report": from_report("--exam", "1", *config),
                "export": from_table("export/exams.csv"),
                "export replayed": from_json("replay", "--by-patient", "export", *at_point),
                "stick": from_table("stick/exams.csv"),
                "stick replayed": from_json("replay", "--by-patient", "stick", *at_point),
            }
            assert results == dict.fromkeys(results, (api.verdict, api.strength))
            bundle = json.loads(next(Path("export").glob("*.fhir.json")).read_text())
            result = next(
                e["resource"] for e in bundle["entry"] if "interpretation" in e["resource"]
            )
            assert result["interpretation"][0]["coding"][0]["code"] == FHIR_CODES[api.verdict]

    agree()
    assert set(seen) == set(FHIR_CODES)
