import shutil

import pytest

from murmurscope.cli import main
from murmurscope.device.card.boot_files import read_boot_partition
from murmurscope.records.stick.pairing.secret import SECRET_FILE, prepare_stick


@pytest.fixture
def boot(tmp_path):
    (boot := tmp_path / "bootfs").mkdir()
    for name in ("config.txt", "._murmurscope.txt", "murmurscope_0.4.0_arm64 (1).deb"):
        (boot / name).write_bytes(b"\0\5")
    return boot


@pytest.fixture
def pairing_file(tmp_path):
    prepare_stick(tmp_path / "stick", "Enfermería")
    return next((tmp_path / "stick").glob("murmurscope-trust-*"))


def details(boot):
    return [mistake.detail for mistake in read_boot_partition(boot).mistakes]


@pytest.mark.parametrize("name", ["murmurscope.txt", "MURMURSCOPE.TXT", "murmurscope.txt.txt"])
def test_the_file_is_found_under_the_names_that_windows_gives_it(boot, name):
    (boot / name).write_text("language = fr")
    choices = read_boot_partition(boot)
    assert choices.values == {"language": "fr"} and not choices.mistakes


def test_of_two_files_neither_is_guessed(boot):
    (boot / "murmurscope.txt").write_text("language = en")
    (boot / "murmurscope.txt.txt").write_text("language = fr")
    assert not read_boot_partition(boot).values
    assert details(boot) == ["There are both murmurscope.txt and murmurscope.txt.txt. Keep one."]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_pairing_file_may_have_been_saved_again(boot, pairing_file, encoding):
    (boot / pairing_file.name).write_text(pairing_file.read_text(), encoding, newline="\r\n")
    assert details(boot) == []


def test_no_file_of_ours_is_passed_over_in_silence(boot, pairing_file):
    shutil.copy(pairing_file.with_name(SECRET_FILE), boot)
    shutil.copy(pairing_file, boot / f"{pairing_file.name}.txt")
    (boot / pairing_file.name).write_bytes(pairing_file.read_bytes()[:40])
    (boot / "device.toml").write_text("version = 1")
    (boot / "murmurscope.docx").write_text("")
    remedies = ["paired stick", "stick's secret", "is damaged", "is not read", "is not read"]
    for detail, remedy in zip(details(boot), remedies, strict=True):
        assert remedy in detail


def test_a_card_is_checked_on_a_laptop(boot, capsys):
    (boot / "murmurscope.txt").write_text("language = fr\n")
    assert main(["card", "check", str(boot)]) == 0
    assert "language = fr" in capsys.readouterr().out
    (boot / "murmurscope.txt").write_text("language = fr\nclock = yes")
    assert main(["card", "check", str(boot)]) == 1
    assert "line 2" in capsys.readouterr().err
    assert main(["card", "check", str(boot.parent)]) == 2


def test_any_other_computer_is_not_treated_as_a_card(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("murmurscope.cli.card.CARD_UNIT", tmp_path / "absent")
    assert main(["card", "start"]) == 2
    assert "make image" in capsys.readouterr().err
