"""`manifest.json`: what a bundle holds. `docs/bundles.md` describes each key."""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, TypeVar

from murmurscope.analysis.decision.rules import (
    Audibility,
    Gate,
    Limits,
    OperatingPoint,
    PlainMurmur,
    Rules,
    Stopping,
    Thresholds,
)
from murmurscope.analysis.signal import spectrogram
from murmurscope.analysis.signal.denoising import CUTOFF_HZ
from murmurscope.analysis.signal.windows import RATE
from murmurscope.common.logistic import Logistic

T = TypeVar("T")

FORMAT_VERSION = 3
FIRST_FRONT_END = {
    "rate_hz": RATE,
    "high_pass_hz": CUTOFF_HZ,
    "frame_samples": spectrogram.FRAME,
    "hop_samples": spectrogram.HOP,
    "bins": spectrogram.BINS,
}
FRONT_END = {**FIRST_FRONT_END, "revision": spectrogram.REVISION}


@dataclass(frozen=True, kw_only=True)
class Manifest:
    name: str
    front_end: Mapping[str, int]
    # Whether the frame network gets the signal after wavelet shrinkage, or only filtered.
    network_denoised: bool
    feature_blocks: Sequence[str]
    features: Sequence[str]
    # The classifier's outputs, in order: absent and present, and maybe unknown.
    classes: Sequence[str]
    rules: Rules
    # Where the weights came from: data, credit, recipe and seed. Screening does not use it.
    training: Mapping[str, Any]
    eight_bit: bool = False

    @property
    def revision(self) -> int:
        return self.front_end.get("revision", 1)


def to_json(manifest: Manifest, self_test: Sequence[float], checksums: Mapping[str, str]) -> str:
    content = {
        "format_version": FORMAT_VERSION,
        **asdict(manifest),
        "self_test": list(self_test),
        "checksums": checksums,
    }
    return json.dumps({**content, "checksum": own_checksum(content)}, indent=1) + "\n"


def own_checksum(content: Mapping[str, Any]) -> str:
    """Over the values, not the text: one changed digit could turn a threshold into an all-clear."""
    values = {key: value for key, value in content.items() if key != "checksum"}
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()


def from_dict(content: Mapping[str, Any]) -> Manifest:
    plain = {key: content[key] for key in Manifest.__dataclass_fields__}
    return Manifest(**{**plain, "rules": _rules(content["rules"])})


def _rules(rules: Mapping[str, Any]) -> Rules:
    gate, audibility = dict(rules["gate"]), rules.get("audibility")
    # Format 2 has this limit on the order of the beat's phases, which saved no murmur.
    gate.pop("ordered_from", None)
    gate["quality"] = Logistic(**gate["quality"])
    gate["plain_murmur"] = _optional(PlainMurmur, gate.get("plain_murmur"))
    if audibility:
        audibility = {**audibility, "chance": Logistic(**audibility["chance"])}
    return Rules(
        gate=Gate(**gate),
        calibration=Logistic(**rules["calibration"]),
        patient_murmur=Logistic(**rules["patient_murmur"]),
        patient_unclear=Logistic(**rules["patient_unclear"]),
        operating_points={
            name: OperatingPoint(
                Thresholds(**point["recording"]),
                Thresholds(**point["patient"]),
                _optional(Stopping, point.get("stopping")),
            )
            for name, point in rules["operating_points"].items()
        },
        audibility=_optional(Audibility, audibility),
        limits=Limits(**rules.get("limits", {})),
    )


def _optional(kind: Callable[..., T], values: Mapping[str, Any] | None) -> T | None:
    return kind(**values) if values else None
