import json

import pytest

from murmurscope_lab.cli import main
from murmurscope_lab.evaluation import metrics


@pytest.fixture(autouse=True)
def _cheap(monkeypatch, tmp_path_factory):
    monkeypatch.setattr(metrics, "RESAMPLES", 20)
    monkeypatch.setenv("MURMURSCOPE_CACHE", str(tmp_path_factory.getbasetemp() / "paper-cache"))


@pytest.fixture
def eager():
    """Tracing a network takes far longer than the few steps that a quick run trains it for."""
    import tensorflow as tf

    tf.config.run_functions_eagerly(True)
    yield
    tf.config.run_functions_eagerly(False)


@pytest.fixture
def reproduce(data, capsys):
    """Run the command on a small subset. Each published figure must have ours beside it."""

    def run(name, *options):
        assert main(["reproduce", name, "--data", str(data), "--quick", "--json", *options]) == 0
        report = json.loads(capsys.readouterr().out)
        assert report["paper"].keys() <= report["measured"].keys()
        for experiment, figures in report["paper"].items():
            if isinstance(figures, dict):
                assert figures.keys() <= report["measured"][experiment].keys()
        return report

    return run
