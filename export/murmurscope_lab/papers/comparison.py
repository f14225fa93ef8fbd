"""Every method and the shipped recipe, trained on CirCor folds 1 to 4 and scored on fold 0."""

from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from murmurscope import Screener
from murmurscope.audio.files.reading import read_audio
from murmurscope.errors import UsageError
from murmurscope.model import shipped
from murmurscope.model.bundle import load_bundle
from murmurscope_lab.datasets.catalog import KINDS
from murmurscope_lab.datasets.item import Item
from murmurscope_lab.evaluation.metrics import (
    challenge_label,
)
from murmurscope_lab.papers.harness import (
    HELD_OUT_FOLD,
    Harness,
    Prediction,
    Results,
    Trained,
    progress,
)
from murmurscope_lab.papers.scores import circor_scores

# Module, function and options. Imported on use, so a row needs only its own libraries.
ROWS: dict[str, tuple[str, str, dict[str, Any]]] = {
    "deng2012": ("deng2012", "fit_circor", {}),
    "gokhale2016": ("gokhale2016", "fit_circor", {}),
    "tschannen2016": ("tschannen2016", "fit_circor", {}),
    "bondareva2021_svm": ("bondareva2021", "fit_circor", {"classifier": "svm"}),
    "bondareva2021_dnn": ("bondareva2021", "fit_circor", {"classifier": "dnn"}),
    "hu2022_mfcc": ("hu2022", "fit_mfcc", {}),
    "hu2022_resnet18": ("hu2022", "fit_resnet18", {}),
    "shipped": ("comparison", "load_shipped", {}),
}
NEED_A_BUNDLE = {"gokhale2016", "tschannen2016", "shipped"}


def compare(harness: Harness, rows: Sequence[str]) -> Results:
    if NEED_A_BUNDLE.intersection(rows) and not harness.quick:
        _check_held_out(harness.model or shipped.folder())
    train, test = harness.circor()
    results = {}
    for row in progress(rows, "methods"):
        module, function, options = ROWS[row]
        fit = getattr(import_module(f"{__package__}.{module}"), function)
        results[row] = circor_scores(fit(train, harness, **options), test)
    return results


def load_shipped(items: Sequence[Item], harness: Harness) -> Trained:
    """The given bundle through the device's own path; it is trained already."""
    screener = Screener.load(harness.model)

    def judge(visit: Sequence[Item]) -> Prediction:
        recordings = [read_audio(item.path) for item in visit]
        findings = [screener.screen(audio.samples, audio.rate) for audio in recordings]
        patient = screener.judge_patient(findings)
        scores = [finding.murmur_probability for finding in findings]
        return Prediction(challenge_label(patient.verdict), patient.murmur_probability, scores)

    # The device needs one back end's networks, not both.
    files = [
        path for path in (harness.model or shipped.folder()).iterdir() if path.suffix != ".onnx"
    ]
    return Trained(judge, sum(path.stat().st_size for path in files))


def _check_held_out(bundle: Path) -> None:
    training = load_bundle(bundle, "tflite").manifest.training
    borrowed = KINDS["circor"].credit in training.get("frame_network_data", ())
    if borrowed or HELD_OUT_FOLD in training.get("folds", ()):
        raise UsageError(
            f"The bundle in {bundle} has trained on fold {HELD_OUT_FOLD}, which is scored here. "
            f"Give --model one made by `train --hold-out {HELD_OUT_FOLD}` and `export`."
        )
