"""An exam as a FHIR R4 Bundle. Plain dictionaries: a FHIR library would weigh on the device.

No standard code means "a machine screened for a murmur", so that concept is text alone. A code
for the finding "heart murmur" could be read as a diagnosis, even beside a negative value.
"""

import base64
import json
import uuid
from collections.abc import Sequence
from enum import StrEnum
from typing import Any, TypeAlias

from murmurscope.analysis.decision.finding import DISCLAIMER, STRENGTHS, Cause, Verdict
from murmurscope.records.exam import StoredExam, StoredSite
from murmurscope.screening.pulse_words import pulse_advice

Resource: TypeAlias = dict[str, Any]

_HL7 = "http://terminology.hl7.org/CodeSystem"
_NAMESPACE = uuid.UUID("6f1d0c0e-5a0b-4f6e-9a57-3b8f2c7d41e9")
# Identifier systems. The project owns no domain name, so its own are fixed UUIDs.
_URI_SYSTEM = "urn:ietf:rfc:3986"
_RESOURCE_SYSTEM = uuid.uuid5(_NAMESPACE, "resource").urn
_EXAM_SYSTEM = uuid.uuid5(_NAMESPACE, "exam").urn
_DEVICE_SYSTEM = uuid.uuid5(_NAMESPACE, "device").urn
_SCREENING = {"text": "Automated heart murmur screening"}
_SITE_SCREENING = {"text": "Automated heart murmur screening of one recording"}
_STRENGTH = {"text": "Strength of the referral"}
_RESULTS = {
    Verdict.MURMUR: "Murmur suspected: refer",
    Verdict.NO_MURMUR: "No murmur heard",
    Verdict.UNSURE: "Unsure: not an all-clear",
    Verdict.RETRY: "No usable recording: not an all-clear",
}
# One take gives no advice: the exam's result weighs them all.
_SITE_RESULTS = {
    Verdict.MURMUR: "Murmur suspected",
    Verdict.NO_MURMUR: "No murmur heard",
    Verdict.UNSURE: "Unsure",
    Verdict.RETRY: "No usable recording",
}
# Negative, never Normal: a heart with no murmur may still be ill.
_INTERPRETATIONS = {
    Verdict.MURMUR: ("POS", "Positive"),
    Verdict.NO_MURMUR: ("NEG", "Negative"),
    Verdict.UNSURE: ("IND", "Indeterminate"),
    Verdict.RETRY: ("IND", "Indeterminate"),
}


class BundleType(StrEnum):
    COLLECTION = "collection"
    # Each entry is a conditional create, so a second import adds nothing.
    TRANSACTION = "transaction"


class _Entries:
    """A Bundle's entries. Each resource's identifier is a UUID that is derived from what it is."""

    def __init__(self, kind: BundleType) -> None:
        self._kind = kind
        self.listed: list[Resource] = []

    def add(self, identity: str, resource: Resource) -> Resource:
        """Returns a reference to the resource."""
        address = f"urn:uuid:{identity}"
        # The value must differ from `address`: a server rewrites that text wherever it stands.
        own = {"system": _RESOURCE_SYSTEM, "value": identity}
        identifiers = [*resource.get("identifier", ()), own]
        entry: Resource = {"fullUrl": address, "resource": resource | {"identifier": identifiers}}
        if self._kind is BundleType.TRANSACTION:
            entry["request"] = {
                "method": "POST",
                "url": resource["resourceType"],
                "ifNoneExist": f"identifier={_RESOURCE_SYSTEM}|{identity}",
            }
        else:
            entry["resource"]["id"] = identity
        self.listed.append(entry)
        return {"reference": address}


def fhir_bundle(
    exam: StoredExam,
    files: Sequence[str],
    flacs: Sequence[bytes | None],
    kind: BundleType = BundleType.COLLECTION,
) -> bytes:
    """The Bundle as JSON. `files` and `flacs` line up with `exam.takes`.

    The same exam always gives the same bytes.
    """
    entries = _Entries(kind)

    def add(role: str, resource: Resource) -> Resource:
        return entries.add(_uuid(exam.name, exam.time, role), resource)

    # The device keeps no names: the exam's name leads to the programme's register.
    name = {"system": _EXAM_SYSTEM, "value": exam.name}
    subject = {"type": "Patient", "identifier": name}
    # One Device resource serves every exam that was made with the same software and model.
    set_up = (exam.device or "", exam.software, exam.model, exam.operating_point)
    measured: Resource = {"subject": subject, "device": entries.add(_uuid(*set_up), _device(exam))}
    if notes := _notes(exam):
        measured["note"] = [{"text": note} for note in notes]
    observed = {
        "resourceType": "Observation",
        "status": "preliminary",
        "effectiveDateTime": exam.time,
        **measured,
    }
    results, media = [add("result", observed | _overall_result(exam))], []
    if exam.heart_rate_bpm:
        results.append(add("rate", observed | _heart_rate(exam.heart_rate_bpm)))
    if exam.pulse:
        results.append(add("pulse", observed | _pulse(exam)))
    for position, (take, file, flac) in enumerate(zip(exam.takes, files, flacs, strict=True)):
        place = {"bodySite": {"text": f"{take.site} auscultation area"}}
        results.append(add(f"site {position}", observed | place | _site_result(take)))
        if take.usable and take.finding and (rate := take.finding.heart_rate_bpm):
            results.append(add(f"rate {position}", observed | place | _heart_rate(rate)))
        if flac:
            link = add(f"audio {position}", measured | place | _audio(exam, file, flac))
            comment = f"{take.site}: {_SITE_RESULTS[_site_verdict(take)]}"
            media.append({"comment": comment, "link": link})
    reason = None if exam.cause is Cause.PULSE else exam.reason
    explanation = STRENGTHS[exam.strength] if exam.strength else reason
    conclusion = (f"{_RESULTS[exam.verdict]}.", *notes, explanation, pulse_advice(exam), DISCLAIMER)
    report = {
        "resourceType": "DiagnosticReport",
        "identifier": [name],
        "status": "preliminary",
        "code": _SCREENING,
        "subject": subject,
        "effectiveDateTime": exam.time,
        "result": results,
        "conclusion": " ".join(filter(None, conclusion)),
    }
    add("report", report | ({"media": media} if media else {}))
    bundle = {
        "resourceType": "Bundle",
        "identifier": {"system": _URI_SYSTEM, "value": f"urn:uuid:{_uuid(exam.name, exam.time)}"},
        "type": kind,
        "entry": [entries.listed[-1], *entries.listed[:-1]],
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
        "identifier": [{"system": _DEVICE_SYSTEM, "value": exam.device}] if exam.device else [],
        "deviceName": [{"name": "murmurscope", "type": "model-name"}],
        "type": {"text": "Electronic stethoscope"},
        "version": [{"type": {"text": kind}, "value": value} for kind, value in versions.items()],
        "note": [{"text": DISCLAIMER}],
    }


def _overall_result(exam: StoredExam) -> Resource:
    result = _result(_SCREENING, exam.verdict, _RESULTS[exam.verdict])
    if exam.strength:
        strength = {"text": exam.strength}
        result["component"] = [{"code": _STRENGTH, "valueCodeableConcept": strength}]
    return result


def _site_result(take: StoredSite) -> Resource:
    if take.skipped and not take.finding:
        reason = _concept(f"{_HL7}/data-absent-reason", "not-performed", "Not Performed")
        return {"code": _SITE_SCREENING, "dataAbsentReason": reason}
    verdict = _site_verdict(take)
    return _result(_SITE_SCREENING, verdict, _SITE_RESULTS[verdict])


def _site_verdict(take: StoredSite) -> Verdict:
    return take.finding.verdict if take.finding else Verdict.RETRY


def _result(code: Resource, verdict: Verdict, words: str) -> Resource:
    interpretation = _concept(f"{_HL7}/v3-ObservationInterpretation", *_INTERPRETATIONS[verdict])
    result = {"code": code, "interpretation": [interpretation]}
    if verdict is Verdict.RETRY:
        absent = _concept(f"{_HL7}/data-absent-reason", "unknown", "Unknown")
        return result | {"dataAbsentReason": absent | {"text": words}}
    return result | {"valueCodeableConcept": {"text": words}}


def _heart_rate(bpm: int) -> Resource:
    return {
        "category": [_concept(f"{_HL7}/observation-category", "vital-signs", "Vital Signs")],
        "code": _concept("http://loinc.org", "8867-4", "Heart rate"),
        "valueQuantity": _quantity(bpm, "beats/minute", "/min"),
    }


def _pulse(exam: StoredExam) -> Resource:
    """The value is text alone: the codes for rhythms are diagnoses."""
    rhythm = {
        "code": _concept("http://loinc.org", "8884-9", "Heart rate rhythm"),
        "valueCodeableConcept": {"text": exam.pulse},
    }
    if exam.early_beats is None or exam.longest_pause_s is None:
        return rhythm
    pause = _quantity(exam.longest_pause_s, "s", "s")
    components = [
        {"code": {"text": "Early beats"}, "valueInteger": exam.early_beats},
        {"code": {"text": "Longest interval between beats"}, "valueQuantity": pause},
    ]
    return rhythm | {"component": components}


def _quantity(value: float, unit: str, code: str) -> Resource:
    return {"value": value, "unit": unit, "system": "http://unitsofmeasure.org", "code": code}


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
