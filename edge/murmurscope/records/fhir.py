"""An exam as a FHIR R4 Bundle. Plain dictionaries: a FHIR library would weigh on the device.

No standard code means "a machine screened for a murmur", so that concept is text alone. A code
for the finding "heart murmur" could be read as a diagnosis, even beside a negative value.
"""

import base64
import json
import uuid
from collections.abc import Sequence
from typing import Any, TypeAlias

from murmurscope.analysis.decision.finding import DISCLAIMER, Verdict
from murmurscope.records.exam import StoredExam, StoredSite

Resource: TypeAlias = dict[str, Any]

_HL7 = "http://terminology.hl7.org/CodeSystem"
_NAMESPACE = uuid.UUID("6f1d0c0e-5a0b-4f6e-9a57-3b8f2c7d41e9")
_SCREENING = {"text": "Automated heart murmur screening"}
_RESULTS = {
    Verdict.MURMUR: "Murmur suspected: refer",
    Verdict.NO_MURMUR: "No murmur heard",
    Verdict.UNSURE: "Unsure: not an all-clear",
    Verdict.RETRY: "No usable recording: not an all-clear",
}
# Negative, never Normal: a heart with no murmur may still be ill.
_INTERPRETATIONS = {
    Verdict.MURMUR: ("POS", "Positive"),
    Verdict.NO_MURMUR: ("NEG", "Negative"),
    Verdict.UNSURE: ("IND", "Indeterminate"),
    Verdict.RETRY: ("IND", "Indeterminate"),
}


def fhir_bundle(exam: StoredExam, files: Sequence[str], takes: Sequence[bytes | None]) -> bytes:
    """The same exam always gives the same bytes, so that a server can spot a second import."""
    entries: list[Resource] = []

    def add(role: str, resource: Resource) -> Resource:
        identity = _uuid(exam.name, exam.time, role)
        entries.append({"fullUrl": f"urn:uuid:{identity}", "resource": resource | {"id": identity}})
        return {"reference": f"urn:uuid:{identity}"}

    # The device keeps no names: the exam's number leads to the clinic's register.
    subject = {"type": "Patient", "identifier": {"value": exam.name}}
    device = add("device", _device(exam))
    measured: Resource = {"subject": subject, "device": device}
    if notes := _notes(exam):
        measured["note"] = [{"text": note} for note in notes]
    observed = {
        "resourceType": "Observation",
        "status": "preliminary",
        "effectiveDateTime": exam.time,
        **measured,
    }
    results, media = [add("result", observed | _result(exam.verdict))], []
    for position, (site, file, flac) in enumerate(zip(exam.takes, files, takes, strict=True)):
        place = {"bodySite": {"text": f"{site.site} auscultation area"}}
        if site.usable and site.finding and (rate := site.finding.heart_rate_bpm):
            results.append(add(f"rate {position}", observed | place | _heart_rate(rate)))
        if flac:
            link = add(f"audio {position}", measured | place | _audio(exam, file, flac))
            media.append({"comment": _site_result(site), "link": link})
    report = {
        "resourceType": "DiagnosticReport",
        "identifier": [{"value": exam.name}],
        "status": "preliminary",
        "code": _SCREENING,
        "subject": subject,
        "effectiveDateTime": exam.time,
        "result": results,
        "conclusion": " ".join((f"{_RESULTS[exam.verdict]}.", *notes, DISCLAIMER)),
    }
    add("report", report | ({"media": media} if media else {}))
    identifier = f"urn:uuid:{_uuid(exam.name, exam.time)}"
    bundle = {
        "resourceType": "Bundle",
        "identifier": {"system": "urn:ietf:rfc:3986", "value": identifier},
        "type": "collection",
        "entry": [entries[-1], *entries[:-1]],
    }
    return json.dumps(bundle, indent=1, allow_nan=False).encode() + b"\n"


def _uuid(*parts: str) -> str:
    return str(uuid.uuid5(_NAMESPACE, " ".join(parts)))


def _concept(system: str, code: str, display: str) -> Resource:
    return {"coding": [{"system": system, "code": code, "display": display}]}


def _device(exam: StoredExam) -> Resource:
    versions = {
        "software": exam.software,
        "model": exam.model,
        "operating point": exam.operating_point,
    }
    return {
        "resourceType": "Device",
        **({"identifier": [{"value": exam.device}]} if exam.device else {}),
        "deviceName": [{"name": "murmurscope", "type": "model-name"}],
        "type": {"text": "Electronic stethoscope"},
        "version": [{"type": {"text": kind}, "value": value} for kind, value in versions.items()],
        "note": [{"text": DISCLAIMER}],
    }


def _result(verdict: Verdict) -> Resource:
    interpretation = _concept(f"{_HL7}/v3-ObservationInterpretation", *_INTERPRETATIONS[verdict])
    result = {"code": _SCREENING, "interpretation": [interpretation]}
    words = {"text": _RESULTS[verdict]}
    if verdict is Verdict.RETRY:
        absent = _concept(f"{_HL7}/data-absent-reason", "unknown", "Unknown")
        return result | {"dataAbsentReason": absent | words}
    return result | {"valueCodeableConcept": words}


def _heart_rate(bpm: int) -> Resource:
    return {
        "category": [_concept(f"{_HL7}/observation-category", "vital-signs", "Vital Signs")],
        "code": _concept("http://loinc.org", "8867-4", "Heart rate"),
        "valueQuantity": {
            "value": bpm,
            "unit": "beats/minute",
            "system": "http://unitsofmeasure.org",
            "code": "/min",
        },
    }


def _audio(exam: StoredExam, file: str, flac: bytes) -> Resource:
    return {
        "resourceType": "Media",
        "status": "completed",
        "createdDateTime": exam.time,
        "content": {
            "contentType": "audio/flac",
            "title": file,
            "size": len(flac),
            "data": base64.b64encode(flac).decode(),
        },
    }


def _site_result(site: StoredSite) -> str:
    return f"{site.site}: {_RESULTS[site.finding.verdict if site.finding else Verdict.RETRY]}"


def _notes(exam: StoredExam) -> list[str]:
    withdrawn = exam.shown_verdict is Verdict.NO_MURMUR and exam.verdict is not Verdict.NO_MURMUR
    notes = {
        "The device showed an all-clear, which these recordings do not support.": withdrawn,
        "The device's clock was not verified: the time may be wrong.": not exam.clock_trusted,
        "The exam was ended early.": exam.incomplete,
        "The device's power supply was too weak.": exam.undervoltage,
    }
    missed = [f"The {site.site} site gave no result." for site in exam.sites if not site.usable]
    return [note for note, holds in notes.items() if holds] + missed
