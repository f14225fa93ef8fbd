import hashlib
import json
import lzma
import subprocess

import pytest

from murmurscope import __version__
from scripts import release, wheels

IMAGE = b"A card image. " * 1000
NAME = f"murmurscope_{__version__}_arm64"


@pytest.fixture
def dist(tmp_path, monkeypatch):
    (wheel := tmp_path / "murmurscope.whl").touch()
    monkeypatch.setattr(wheels, "build_wheel", lambda _: wheel)
    (tmp_path / f"{NAME}.img").write_bytes(IMAGE)
    for name in (f"{NAME}.deb", "murmurscope_0.0.1_arm64.deb", "murmurscope_0.0.1_arm64.img"):
        (tmp_path / name).write_text(name)
    return tmp_path


def test_imager_can_fetch_and_verify_what_is_published(dist):
    folder = release.gather(dist, (dist / "release").as_uri() + "/", f"v{__version__}")
    verified = subprocess.check_output(["sha256sum", "-c", "SHA256SUMS"], cwd=folder, text=True)
    names = {f"{NAME}.deb", f"{NAME}.img.xz", "murmurscope.whl", "murmurscope-imager.json"}
    assert set(verified.splitlines()) == {f"{name}: OK" for name in names}

    (entry,) = json.loads((folder / "murmurscope-imager.json").read_text())["os_list"]
    release.fetch(entry["url"], entry["image_download_sha256"], dist / "download")
    packed = (dist / "download").read_bytes()
    assert lzma.decompress(packed) == IMAGE
    assert (entry["image_download_size"], entry["extract_size"]) == (len(packed), len(IMAGE))
    assert entry["extract_sha256"] == hashlib.sha256(IMAGE).hexdigest()


def test_a_wrong_tag_address_or_missing_image_stops_the_release(dist):
    with pytest.raises(SystemExit, match=f"Tag it v{__version__}"):
        release.gather(dist, dist.as_uri(), "v0.0.1")
    with pytest.raises(SystemExit, match="URL must say"):
        release.gather(dist, "")
    (dist / f"{NAME}.img").unlink()
    with pytest.raises(SystemExit, match="make package image"):
        release.gather(dist, dist.as_uri())
    assert not (dist / "release").exists()


@pytest.mark.parametrize(("name", "cause"), [(f"{NAME}.img", "SHA-256"), ("gone", "downloaded")])
def test_a_base_that_is_changed_or_missing_is_not_kept(dist, name, cause):
    with pytest.raises(SystemExit, match=cause):
        release.fetch((dist / name).as_uri(), release.BASE_SHA256, dist / "base/base.img.xz")
    assert not list((dist / "base").iterdir())
