"""`manifest.json`: what a bundle holds. `docs/bundles.md` describes each key."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from murmurscope.analysis.decision.rules import Audibility, Gate, OperatingPoint, Rules, Thresholds
from murmurscope.analysis.signal import spectrogram
from murmurscope.analysis.signal.denoising import CUTOFF_HZ
from murmurscope.analysis.signal.windows import RATE
from murmurscope.common.logistic import Logistic

FORMAT_VERSION = 4
FIRST_FRONT_END = {
    "rate_hz": RATE,
    "high_pass_hz": CUTOFF_HZ,
    "frame_samples": spectrogram.FRAME,
    "hop_samples": spectrogram.HOP,
    "bins": spectrogram.BINS,
}
FRONT_END = {**FIRST_FRONT_END, "revision": spectrogram.REVISION}
# For a bundle of format 1 to 3, which has none of these. They keep circor-3 near its own figures.
OLD_AUDIBILITY = {"drowned_from": 0.4, "audible_from": 0.05, "exponent": 0.5}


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
    if "confident_from" not in rules:
        rules = _upgraded(rules)
    gate, audibility = rules["gate"], rules["audibility"]
    return Rules(
        gate=Gate(**{**gate, "quality": Logistic(**gate["quality"])}),
        audibility=Audibility(**{**audibility, "chance": Logistic(**audibility["chance"])}),
        calibration=Logistic(**rules["calibration"]),
        patient_murmur=Logistic(**rules["patient_murmur"]),
        confident_from=rules["confident_from"],
        operating_points={
            name: OperatingPoint(
                Thresholds(**point["recording"]),
                Thresholds(**point["patient"]),
                point["settled_below"],
            )
            for name, point in rules["operating_points"].items()
        },
    )


def _upgraded(rules: Mapping[str, Any]) -> dict[str, Any]:
    """Convert the rules of formats 1 to 3: keep the fitted numbers that are still used."""
    # Format 1 has no audibility model, so the network's `unclear` output is used instead.
    unfitted: dict[str, Any] = {"chance": {"weights": {"frames_unclear": -1.0}, "bias": 0.0}}
    chance = (rules.get("audibility") or unfitted)["chance"]
    patient = rules["patient_murmur"]
    renamed = {"murmur_weighted": "murmur_mean"}
    return {
        "gate": {key: rules["gate"][key] for key in ("quality", "heard_from", "min_seconds")},
        "audibility": {
            "chance": {**chance, "weights": {n: w for n, w in chance["weights"].items() if w}},
            **OLD_AUDIBILITY,
        },
        "calibration": rules["calibration"],
        "patient_murmur": {
            **patient,
            "weights": {renamed.get(n, n): w for n, w in patient["weights"].items()},
        },
        "confident_from": rules.get("limits", {}).get("plain_from", 0.9),
        "operating_points": {
            name: {
                **{
                    kind: {key: point[kind][key] for key in ("murmur_from", "clear_below")}
                    for kind in ("recording", "patient")
                },
                "settled_below": (point.get("stopping") or {}).get("clear_below"),
            }
            for name, point in rules["operating_points"].items()
        },
    }
