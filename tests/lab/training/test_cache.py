import shutil
import subprocess
import sys

import pytest

from murmurscope_lab.training import cache

CROPS = "murmurscope_lab.training.network.crop_cache"
EVIDENCE = "murmurscope_lab.training.decision.evidence"
NETWORKS = "murmurscope_lab.training.network.distillation"
CLIPS = "murmurscope_lab.training.corpus"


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


def key_with(sources, module, addition, of):
    path = sources.joinpath(*module.split(".")).with_suffix(".py")
    text = path.read_text()
    path.write_text(text + addition)
    cache._parsed.cache_clear()
    try:
        return cache.code_fingerprint(of)
    finally:
        path.write_text(text)


@pytest.mark.parametrize(
    ("result", "module"),
    [
        (EVIDENCE, "murmurscope.analysis.features.viterbi"),
        (EVIDENCE, "murmurscope.analysis.features.shannon"),  # imported late
        (CROPS, "murmurscope.common.logistic"),
        (NETWORKS, "murmurscope_lab.training.network.optimiser"),
        (CLIPS, "murmurscope.analysis.signal.synthetic"),
    ],
)
def test_editing_code_changes_the_key_and_a_comment_does_not(sources, result, module):
    key = cache.code_fingerprint(result)
    assert key_with(sources, module, "EDITED = 1\n", result) != key
    assert key_with(sources, module, "# A comment.\n", result) == key


@pytest.mark.parametrize("result", [CLIPS, CROPS, NETWORKS, EVIDENCE])
def test_the_key_covers_every_module_that_python_loads(result):
    modules = "(name for name, m in sys.modules.items() if not hasattr(m, '__path__'))"
    code = f"import sys, {result}; print(*{modules})"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    own = {name for name in loaded if name.startswith("murmurscope")}
    assert len(own) > 10
    assert own <= cache.imported_by(result)


def test_a_missing_module_is_an_error(sources):
    (sources / "murmurscope/analysis/features/beats.py").unlink()
    with pytest.raises(ModuleNotFoundError, match=r"features\.beats"):
        cache.code_fingerprint(EVIDENCE)
