import shutil
import sys

import pytest

from murmurscope_lab.datasets.catalog import load_sets
from murmurscope_lab.training import cache
from murmurscope_lab.training.corpus import load_corpus
from murmurscope_lab.training.decision.evidence import _measured
from murmurscope_lab.training.network.crops import CropMaker
from murmurscope_lab.training.network.training_loop import train_network
from murmurscope_lab.training.recipe import CropRecipe


@pytest.fixture
def sources(tmp_path, monkeypatch):
    """A copy of the project's code, which the cache takes for the real one."""
    ignored = shutil.ignore_patterns("__pycache__", "*.onnx", "*.tflite", "*.po")
    copies = {
        n: shutil.copytree(at, tmp_path / n, ignore=ignored) for n, at in cache.PACKAGES.items()
    }
    monkeypatch.setattr(cache, "PACKAGES", copies)
    cache._parsed.cache_clear()
    yield tmp_path
    cache._parsed.cache_clear()


def changes_key(sources, step, module, old, new):
    path = sources.joinpath(*module.split(".")).with_suffix(".py")
    key, text = cache.code_fingerprint(step), path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))
    cache._parsed.cache_clear()
    return cache.code_fingerprint(step) != key


@pytest.mark.parametrize(
    ("step", "module", "old", "new"),
    [
        (_measured, "murmurscope.analysis.features.pooling", "1e-6", "1e-5"),
        (_measured, "murmurscope.analysis.features.shannon", "np.", "numpy."),  # imported late
        (CropMaker, "murmurscope.analysis.signal.spectrogram", "HOP = 40", "HOP = 41"),
        (CropMaker, "murmurscope_lab.simulation.lungs", "WHEEZING = 0.25", "WHEEZING = 0"),
        (train_network, "murmurscope_lab.training.network.optimiser", "range(5)", "range(4)"),
    ],
)
def test_editing_what_a_step_uses_changes_its_key(sources, step, module, old, new):
    assert changes_key(sources, step, module, old, new)


@pytest.mark.parametrize("step", [CropMaker, train_network])
@pytest.mark.parametrize(
    ("module", "old", "new"),
    [
        ("murmurscope.report.wording", "murmur", "souffle"),
        ("murmurscope.analysis.decision.finding", "Record again", "Try again"),
        ("murmurscope.analysis.signal.windows", "WINDOW_S = 5", "WINDOW_S = 6"),
        ("murmurscope_lab.training.network.optimiser", "Take one step", "Step"),
        ("murmurscope_lab.simulation.lungs", "# From a panting", "# From a hurried"),
    ],
)
def test_editing_anything_else_keeps_the_training(sources, step, module, old, new):
    assert not changes_key(sources, step, module, old, new)


def test_the_key_covers_every_function_that_making_crops_calls(tiny_circor):
    corpus = load_corpus(load_sets([tiny_circor]), 0)
    maker, called = CropMaker(corpus.clips, [], CropRecipe(), (0,)), set()
    sys.setprofile(lambda frame, *_: called.add((frame.f_globals.get("__name__"), frame.f_code)))
    try:
        for _ in range(150):
            maker.row()
    finally:
        sys.setprofile(None)
    own = {
        (module, code.co_qualname.partition(".")[0])
        for module, code in called
        if str(module).startswith("murmurscope") and code.co_filename.endswith(".py")
    }
    assert len(own) > 50
    assert own <= cache.used_by(CropMaker.__module__, "CropMaker")


def test_a_missing_module_is_an_error(sources):
    (sources / "murmurscope/analysis/features/viterbi.py").unlink()
    with pytest.raises(ModuleNotFoundError, match=r"features\.viterbi"):
        cache.code_fingerprint(_measured)
