import base64
import json
from dataclasses import replace
from urllib.parse import parse_qsl

import pytest
from fhir.resources.R4B.bundle import Bundle  # These five resources are the same in R4 and R4B.

from murmurscope.analysis.decision.finding import Cause, Strength, Verdict
from murmurscope.analysis.rhythm.pulse import Pulse
from murmurscope.cli import main
from murmurscope.records.store import ExamStore, SiteRecord
from murmurscope.records.summary import summarise_days
from tests.records.exams import as_an_older_release_stored_it, exam, finding, hiss


@pytest.fixture
def store(tmp_path):
    return ExamStore(tmp_path / "records")


def exported(store, name="export", flag="--fhir"):
    target = store.folder.with_name(name)
    assert main(["records", "export", str(target), flag, "--folder", str(store.folder)]) == 0
    bundles = [json.loads(path.read_text()) for path in sorted(target.glob("*.fhir.json"))]
    for bundle in bundles:
        Bundle.model_validate(bundle)
        check_values(bundle, {entry["fullUrl"] for entry in bundle["entry"]})
    return bundles


def check_values(value, addresses):
    """What the library does not check: FHIR allows nothing empty, and references must resolve."""
    assert value not in (None, "", [], {})
    if isinstance(value, dict):
        assert "reference" not in value or value["reference"] in addresses
        value = list(value.values())
    for each in value if isinstance(value, list) else ():
        check_values(each, addresses)


def resources(bundle, kind):
    return [e["resource"] for e in bundle["entry"] if e["resource"]["resourceType"] == kind]


def test_an_exam_with_every_kind_of_site(store):
    sites = (
        SiteRecord("aortic", finding(Verdict.MURMUR, heart_rate_bpm=88), hiss()),
        SiteRecord("pulmonary", finding(heart_rate_bpm=None), None),
        SiteRecord("tricuspid", finding(Verdict.RETRY), hiss(seed=1)),
        SiteRecord("mitral", None, None, skipped=True),
    )
    store.save(replace(exam(Verdict.MURMUR, sites=sites), incomplete=True))
    (bundle,) = exported(store)
    (report,), (device,) = resources(bundle, "DiagnosticReport"), resources(bundle, "Device")
    assert (report["status"], len(report["result"])) == ("preliminary", 6)
    for words in ("refer", "ended early", "mitral site gave no result", "not a certified"):
        assert words in report["conclusion"]
    assert device["identifier"][0]["value"] == store.exam(1).device
    (rate,) = (each for each in resources(bundle, "Observation") if "valueQuantity" in each)
    assert rate["code"]["coding"][0]["code"] == "8867-4"
    assert (rate["valueQuantity"]["value"], rate["valueQuantity"]["code"]) == (88, "/min")
    audio = [base64.b64decode(media["content"]["data"]) for media in resources(bundle, "Media")]
    assert audio == [store.flac(1, 0), store.flac(1, 2)]
    assert exported(store, "again") == [bundle]


def test_each_site_has_its_finding_though_no_audio_is_kept(store):
    sites = (
        SiteRecord("aortic", finding(heart_rate_bpm=None), None),
        SiteRecord("pulmonary", finding(Verdict.MURMUR, heart_rate_bpm=None), None),
        SiteRecord("mitral", None, None, skipped=True),
    )
    store.save(replace(exam(Verdict.MURMUR, sites=sites), strength=Strength.SUSPECTED))
    (bundle,) = exported(store)
    overall, aortic, pulmonary, mitral = resources(bundle, "Observation")
    assert overall["component"][0]["valueCodeableConcept"]["text"] == "faint"
    assert [
        (each["bodySite"]["text"].split()[0], each["interpretation"][0]["coding"][0]["code"])
        for each in (aortic, pulmonary)
    ] == [("aortic", "NEG"), ("pulmonary", "POS")]
    assert mitral["dataAbsentReason"]["coding"][0]["code"] == "not-performed"


def created_by(bundle, held):
    """FHIR's conditional create: `held` has each stored resource's type and identifiers."""
    created = []
    for entry in bundle["entry"]:
        resource, request = entry["resource"], entry["request"]
        kind = resource["resourceType"]
        assert (request["method"], request["url"]) == ("POST", kind)
        ((parameter, token),) = parse_qsl(request["ifNoneExist"])
        assert parameter == "identifier"
        assert entry["fullUrl"] not in token  # A server would rewrite it, and never match it again.
        if (kind, token) not in held:
            held |= {(kind, "{system}|{value}".format(**each)) for each in resource["identifier"]}
            created.append(kind)
    return created


def test_a_transaction_is_imported_once_and_exams_share_only_their_device(store):
    store.save(exam())
    store.save(exam(Verdict.MURMUR))
    (first, second), held = exported(store, flag="--transaction"), set()
    assert first["type"] == "transaction"
    kinds = [entry["resource"]["resourceType"] for entry in first["entry"]]
    assert created_by(first, held) == kinds
    assert created_by(second, held) == [kind for kind in kinds if kind != "Device"]
    assert [created_by(again, held) for again in exported(store, "2", "--transaction")] == [[], []]


def test_only_no_murmur_is_negative_and_nothing_is_normal(store):
    for verdict in Verdict:
        store.save(exam(verdict, sites=[SiteRecord("mitral", finding(verdict), None)]))
    bundles = exported(store)
    results = [resources(bundle, "Observation")[0] for bundle in bundles]
    codes = [result["interpretation"][0]["coding"][0]["code"] for result in results]
    assert dict(zip(Verdict, codes, strict=True)) == {
        "murmur": "POS",
        "no_murmur": "NEG",
        "unsure": "IND",
        "retry": "IND",
    }
    assert "normal" not in json.dumps(bundles).lower()
    assert len({bundle["identifier"]["value"] for bundle in bundles}) == len(Verdict)


@pytest.mark.parametrize("odd", [finding(Verdict.UNSURE), finding(heart_rate_bpm=60), None])
def test_an_all_clear_that_the_report_withdraws_is_neither_negative_nor_counted(store, odd):
    sites = (SiteRecord("aortic", finding(), None), SiteRecord("mitral", odd, None))
    store.save(exam(Verdict.NO_MURMUR, sites=sites))
    as_an_older_release_stored_it(store)
    stored = store.exam(1)
    (bundle,) = exported(store)
    assert resources(bundle, "Observation")[0]["interpretation"][0]["coding"][0]["code"] == "IND"
    conclusion = resources(bundle, "DiagnosticReport")[0]["conclusion"]
    assert conclusion.startswith("Unsure: not an all-clear. The device showed an all-clear")
    (day,) = summarise_days([stored])
    assert (day.cleared, day.unsure) == (0, 1)


def test_the_rate_and_the_pulse_reach_fhir_the_table_and_the_terminal(store, capsys):
    pulse = {"pulse": Pulse.SLOW, "heart_rate_bpm": 38, "early_beats": 0, "longest_pause_s": 1.7}
    sites = [SiteRecord("mitral", finding(pulse=Pulse.SLOW, heart_rate_bpm=39), None)]
    store.save(replace(exam(Verdict.UNSURE, sites=sites), cause=Cause.PULSE, **pulse))
    (bundle,) = exported(store)
    _, rate, rhythm, *_ = resources(bundle, "Observation")
    assert (rate["code"]["coding"][0]["code"], rate["valueQuantity"]["value"]) == ("8867-4", 38)
    assert rhythm["code"]["coding"][0]["code"] == "8884-9"
    assert rhythm["valueCodeableConcept"]["text"] == "slow"
    early, pause = rhythm["component"]
    assert (early["valueInteger"], pause["valueQuantity"]["value"]) == (0, 1.7)
    assert "Pulse slow: 38. Count it" in resources(bundle, "DiagnosticReport")[0]["conclusion"]
    header, row = (store.folder.with_name("export") / "exams.csv").read_text().splitlines()
    assert header.endswith(f"reported_verdict,{','.join(pulse)},site_pulse")
    assert row.endswith("unsure,slow,38,0,1.7,slow")
    for words, shown in ((["list"], "slow 38"), (["show", "1"], "Pulse slow: 38. Count it")):
        assert main(["records", *words, "--folder", str(store.folder)]) == 0
        assert shown in capsys.readouterr().out
