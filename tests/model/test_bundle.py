import hashlib
import json
import shutil

import pytest

from murmurscope import Screener
from murmurscope.analysis.signal import synthetic
from murmurscope.errors import BundleError
from murmurscope.model import shipped
from murmurscope.model.backends import BACKENDS
from murmurscope.model.bundle import MANIFEST
from murmurscope.model.manifest import own_checksum
from murmurscope.screening.model_check import check_screener

SHIPPED = shipped.folder()
FILES = sorted(path.name for path in SHIPPED.iterdir())


@pytest.fixture
def bundle(tmp_path):
    return shutil.copytree(SHIPPED, tmp_path / "bundle")


def edit(bundle, change, *, sign=True):
    content = json.loads((bundle / MANIFEST).read_text())
    change(content)
    if sign:
        content["checksum"] = own_checksum(content)
    (bundle / MANIFEST).write_text(json.dumps(content))


def test_the_shipped_bundle_is_small_and_from_permitted_data():
    assert sum(path.stat().st_size for path in SHIPPED.iterdir()) < 1_000_000
    training = json.loads((SHIPPED / MANIFEST).read_text())["training"]
    assert training["folds"] == [0, 1, 2, 3, 4]
    assert sorted(credit.split()[0] for credit in training["data"]) == [
        "CirCor",
        "ESC-10",
        "MIT-BIH",
        "PhysioNet/CinC",
        "backgrounds",
        "speechocean762",
    ]


def test_the_back_ends_agree():
    heart = synthetic.heart(10, 4000, seed=3)
    tflite, onnx = (Screener.load(backend=name).screen(heart, 4000) for name in BACKENDS)
    assert onnx.murmur_probability == pytest.approx(tflite.murmur_probability, abs=1e-4)
    assert onnx.s1_s == pytest.approx(tflite.s1_s, abs=0.002)


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("damage", ["missing", "empty", "one byte"])
def test_damage_to_any_file_is_named(bundle, name, damage):
    content = bytearray((bundle / name).read_bytes())
    content[content.index(b"bias") if name == MANIFEST else len(content) // 2] ^= 1
    (bundle / name).write_bytes(b"" if damage == "empty" else content)
    if damage == "missing":
        (bundle / name).unlink()
    with pytest.raises(BundleError, match=name):
        Screener.load(bundle)


def test_an_edited_threshold_is_refused(bundle):
    edit(bundle, lambda content: content["rules"]["gate"].update(heard_from=0), sign=False)
    with pytest.raises(BundleError, match="checksum"):
        Screener.load(bundle)


def test_other_line_ends_are_no_damage(bundle):
    (bundle / MANIFEST).write_bytes((bundle / MANIFEST).read_bytes().replace(b"\n", b"\r\n"))
    assert Screener.load(bundle).model_name == shipped.DEFAULT


def test_a_newer_format_asks_for_an_upgrade(bundle):
    edit(bundle, lambda content: content.update(format_version=99), sign=False)
    with pytest.raises(BundleError, match=r"too new.*version 99.*Upgrade"):
        Screener.load(bundle)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("index", [0, -1])
def test_a_wrong_answer_from_either_network_fails_the_self_test(bundle, backend, index):
    def nudge(content):
        content["self_test"][index] += 0.01

    edit(bundle, nudge)
    with pytest.raises(BundleError, match="self-test"):
        Screener.load(bundle, backend=backend)


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_network_that_the_runtime_rejects_is_a_named_error(bundle, backend):
    (bundle / f"frames.{backend}").write_bytes(b"not a network")
    digest = hashlib.sha256(b"not a network").hexdigest()
    edit(bundle, lambda content: content["checksums"].update({f"frames.{backend}": digest}))
    with pytest.raises(BundleError, match=f"cannot be run by the {backend}"):
        Screener.load(bundle, backend=backend)


@pytest.mark.parametrize("name", shipped.names())
@pytest.mark.parametrize("backend", BACKENDS)
def test_each_shipped_bundle_loads_by_its_name_and_hears_a_murmur(name, backend):
    screener = Screener.load(name, backend=backend)
    finding = screener.screen(synthetic.heart(10, 4000, murmur=True), 4000)
    assert (finding.model, finding.verdict) == (name, "murmur")
    check_screener(screener)


def test_a_folder_wins_over_a_name_but_not_over_the_default(tmp_path, monkeypatch):
    shutil.copytree(shipped.folder("circor-1"), tmp_path / shipped.DEFAULT)
    monkeypatch.chdir(tmp_path)
    assert Screener.load(shipped.DEFAULT).model_name == "circor-1"
    assert Screener.load().model_name == shipped.DEFAULT


def test_an_unknown_name_is_answered_with_the_known_ones():
    with pytest.raises(BundleError, match="bondareva, circor-1, circor-2, circor-3, circor-4"):
        Screener.load("circor-9")


def test_bondareva_decides_by_the_papers_chain_alone():
    manifest = json.loads((shipped.folder("bondareva") / MANIFEST).read_text())
    assert "frames" not in manifest["feature_blocks"]
    assert manifest["training"]["frame_network"] == shipped.DEFAULT
