"""The whole package is built and installed by `make check-device`."""

import subprocess
import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from scripts import package, wheels
from scripts.commands import CHECKOUT
from tests.scripts.image.bases import write_files

DEVICE = {"platform_machine": "aarch64"}


def library(site_packages, name, version, *files):
    info = f"{name}-{version}.dist-info"
    paths = [file.format(info=info) for file in files]
    metadata = f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n"
    write_files(site_packages, {path: f"text of {path}" for path in paths})
    write_files(site_packages, {f"{info}/METADATA": metadata, f"{info}/RECORD": "\n".join(paths)})


def test_the_pins_meet_what_the_device_requires():
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
    extras = (project["optional-dependencies"][extra] for extra in wheels.DEVICE_EXTRAS)
    pins = dict(line.split("==") for line in wheels.PINS.read_text().splitlines()[1:])
    for each in map(Requirement, sum(extras, project["dependencies"])):
        if not each.marker or each.marker.evaluate(DEVICE):
            assert pins[canonicalize_name(each.name)] in each.specifier


def test_a_library_that_is_not_pinned_stops_the_build(tmp_path):
    library(tmp_path, "numpy", "0.1")
    with pytest.raises(SystemExit, match="make pins"):
        package.require_pinned(tmp_path)


def test_licences_are_found_wherever_a_wheel_keeps_them_and_none_may_be_missing(tmp_path):
    site, target = tmp_path / "site", tmp_path / "licences"
    library(site, "Some_Lib", "1.0", "{info}/licenses/MIT.txt", "lib/COPYING", "lib/license.py")
    assert package.copy_licences(site, target) == ["some-lib 1.0"]
    copied = {str(path.relative_to(target)) for path in target.rglob("*") if path.is_file()}
    assert copied == {"some-lib/licenses/MIT.txt", "some-lib/lib/COPYING"}
    library(site, "bare", "1.0", "bare.py")
    with pytest.raises(SystemExit, match="bare's wheel has no licence"):
        package.copy_licences(site, target)


def test_only_equal_files_are_stored_once(tmp_path):
    write_files(tmp_path, {"a/same": "1", "b/same": "1", "a/differs": "1", "b/differs": "2"})
    package.link_duplicates(tmp_path / "a", tmp_path / "b")
    assert (tmp_path / "a/same").samefile(tmp_path / "b/same")
    assert (tmp_path / "b/differs").read_text() == "2"


def test_the_package_and_the_installer_give_a_system_the_same_files(tmp_path):
    stock = {"boot/firmware/config.txt": "", "etc/os-release": "VERSION_CODENAME=trixie\n"}
    packaged, installed = tmp_path / "packaged", tmp_path / "installed"
    for root in (packaged, installed):
        write_files(root, stock)
    package.add_system_files(packaged)
    options = ["--clock", "ds3231", "--root"]
    subprocess.run([packaged / "usr/share/murmurscope/setup.sh", *options, packaged], check=True)
    subprocess.run([package.FIRMWARE / "install.sh", *options, installed], check=True)
    files = [path for path in (packaged / "usr/lib").rglob("*") if path.is_file()]
    assert {path.name for path in CHECKOUT.glob("systemd/murmurscope*")} <= {f.name for f in files}
    for path in files:
        twin = installed / "etc" / path.relative_to(packaged / "usr/lib")
        assert twin.read_bytes() == path.read_bytes()
    configs = [(root / "boot/firmware/config.txt").read_text() for root in (packaged, installed)]
    assert configs[0] == configs[1] and "ds3231" in configs[0]
