import tomllib

import pytest
from packaging.requirements import Requirement


@pytest.mark.parametrize(
    ("extra", "package", "version"),
    [("onnx", "onnxruntime", "1.21.0"), ("pi", "gpiozero", "2.0.1")],
    ids=["dies on import on a Pi 4", "picks the wrong chip on a Pi 5"],
)
def test_releases_that_fail_on_a_pi_are_excluded(pytestconfig, extra, package, version):
    project = tomllib.loads((pytestconfig.rootpath / "pyproject.toml").read_text())["project"]
    requirements = map(Requirement, project["optional-dependencies"][extra])
    assert version not in next(each for each in requirements if each.name == package).specifier
