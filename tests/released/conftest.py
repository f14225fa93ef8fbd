"""What users stored with each release. That release wrote its folder (`makers/`): never edit it."""

import json
import shutil
from pathlib import Path

import pytest

HERE = Path(__file__).parent


@pytest.fixture(params=["0.1.0", "0.2.0", "0.3.0"])
def release(request):
    """Each release in turn. A module about one release overrides this."""
    return request.param


@pytest.fixture
def stored(release, tmp_path, monkeypatch):
    """A copy of the release's fixtures, as the working folder."""
    monkeypatch.chdir(shutil.copytree(HERE / release, tmp_path / release))
    return Path.cwd()


@pytest.fixture
def results(release):
    """What the release made of them."""
    return json.loads((HERE / release / "results.json").read_text())


@pytest.fixture
def interface(release):
    return json.loads((HERE / release / "interface.json").read_text())
