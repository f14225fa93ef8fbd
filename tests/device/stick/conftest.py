import pytest

from murmurscope.device.stick import state, status
from murmurscope.records.stick.pairing import trust
from tests.device.stick.programme import Device, new_stick


@pytest.fixture(autouse=True)
def _own_system_folders(tmp_path, monkeypatch):
    for module, name, folder in ((state, "FOLDER", "run"), (trust, "BOOT_PARTITION", "bootfs")):
        (tmp_path / folder).mkdir()
        monkeypatch.setattr(module, name, tmp_path / folder)


@pytest.fixture(autouse=True)
def _without_doctor(monkeypatch):
    """Its trial of the model would be most of each sync's time. One test puts it back."""
    monkeypatch.setattr(status, "status_text", lambda path: "")


@pytest.fixture
def device(tmp_path):
    """It holds one exam."""
    device = Device(tmp_path / "device")
    device.examine()
    return device


@pytest.fixture
def stick(tmp_path, device):
    """`device` trusts it."""
    stick = new_stick(tmp_path / "stick")
    device.stick("trust", stick)
    return stick
