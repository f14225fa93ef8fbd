import os
import subprocess
from pathlib import Path

import pytest

FIRMWARE = Path(__file__).parents[2] / "firmware_config"
BOOT_CONFIG = "boot/firmware/config.txt"
STOCK = "dtparam=audio=on\ndtoverlay=vc4-kms-v3d\n\n[cm4]\notg_mode=1\n"
I2S = "dtoverlay=googlevoicehat-soundcard"


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode())


@pytest.fixture
def root(tmp_path):
    root = tmp_path / "scratch root"
    write(root / BOOT_CONFIG, STOCK)
    write(root / "etc/os-release", "VERSION_CODENAME=bookworm\n")
    return root


def install(root, *options, status=0):
    command = [FIRMWARE / "install.sh", "--root", root, *options]
    result = subprocess.run(command, capture_output=True, text=True, cwd="/")
    assert result.returncode == status, result.stderr
    return result.stderr


def contents(root):
    return {
        str(path.relative_to(root)): path.readlink() if path.is_symlink() else path.read_bytes()
        for path in root.rglob("*")
        if path.is_symlink() or path.is_file()
    }


def boot_lines(root):
    return (root / BOOT_CONFIG).read_text().splitlines()


@pytest.mark.parametrize("release", ["bookworm", "trixie"])
def test_installs_and_enables_the_service(root, release):
    write(root / "etc/os-release", f"VERSION_CODENAME={release}\n")
    install(root)
    wanted = root / "etc/systemd/system/multi-user.target.wants"
    assert {path.name for path in wanted.iterdir()} == {
        "murmurscope.service",
        "murmurscope-poweroff.path",
    }
    assert contents(root)["etc/murmurscope/device.toml"] == (FIRMWARE / "device.toml").read_bytes()
    assert os.access(root / "opt/murmurscope/agc-off.sh", os.X_OK)
    state = (root / "var/lib/murmurscope").stat()
    assert state.st_mode & 0o777 == 0o770
    if os.geteuid() == 0:
        assert f"murmurscope:x:{state.st_uid}:{state.st_gid}:" in (root / "etc/passwd").read_text()


@pytest.mark.parametrize("stock", [STOCK, STOCK.rstrip(), STOCK.replace("\n", "\r\n"), ""])
def test_boot_settings_apply_to_every_board_and_the_original_is_backed_up(root, stock):
    write(root / BOOT_CONFIG, stock)
    install(root)
    lines = boot_lines(root)
    assert lines[: len(stock.splitlines())] == stock.splitlines()
    assert lines.index("[all]") < lines.index("dtparam=i2c_arm=on") < lines.index(I2S)
    assert (root / "var/backups/murmurscope/config.txt").read_bytes() == stock.encode()


def test_a_second_run_changes_nothing(root):
    install(root)
    first = contents(root)
    install(root)
    assert contents(root) == first


def test_an_upgrade_keeps_settings_and_records_and_backs_up_edits(root):
    install(root)
    kept = {"etc/murmurscope/device.toml": b"mine", "var/lib/murmurscope/records/exams": b"exams"}
    for name, content in kept.items():
        write(root / name, content.decode())
    write(root / "etc/systemd/system/murmurscope.service", "edited")
    install(root)
    after = contents(root)
    assert kept.items() <= after.items()
    assert after["var/backups/murmurscope/murmurscope.service"] == b"edited"
    assert b"Type=notify" in after["etc/systemd/system/murmurscope.service"]
    install(root, "--uninstall")
    assert kept.items() <= contents(root).items()


def test_the_microphone_is_remembered_and_can_be_changed(root):
    install(root, "--microphone", "usb")
    install(root)
    assert I2S not in boot_lines(root)
    install(root, "--microphone", "i2s")
    assert boot_lines(root).count(I2S) == 1
    backups = [path.read_text() for path in (root / "var/backups/murmurscope").iterdir()]
    assert STOCK in backups


def test_uninstall_leaves_only_settings_backups_and_the_user(root):
    before = contents(root)
    install(root)
    install(root, "--uninstall")
    install(root, "--uninstall")
    left = ("etc/murmurscope/", "var/backups/", "etc/passwd", "etc/group", "etc/.pwd.lock")
    after = contents(root)
    assert before == {
        name: after[name] for name in after if not (name.startswith(left) or "shadow" in name)
    }


def test_lines_added_below_the_block_keep_their_meaning(root):
    install(root)
    write(root / BOOT_CONFIG, (root / BOOT_CONFIG).read_text() + "arm_boost=1\n")
    install(root, "--uninstall")
    assert (root / BOOT_CONFIG).read_text() == f"{STOCK}[all]\narm_boost=1\n"


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("etc/os-release", "VERSION_CODENAME=bullseye\n", "Bookworm or Trixie"),
        ("usr/lib/arm-linux-gnueabihf/libc.so.6", "", "32-bit"),
        (BOOT_CONFIG, "# BEGIN murmurscope (the installer rewrites this block)\nx=1\n", "broken"),
    ],
)
def test_a_system_it_cannot_serve_is_left_untouched(root, name, text, cause):
    write(root / name, text)
    before = contents(root)
    assert cause in install(root, status=1)
    assert contents(root) == before


def test_wrong_usage(root, tmp_path):
    assert "i2s or usb" in install(root, "--microphone", "pdm", status=2)
    assert "not an option" in install(root, "--force", status=2)
    assert "config.txt is missing" in install(tmp_path, status=1)


def test_only_automatic_gain_control_is_switched_off(tmp_path):
    controls = ["Mic Capture Switch", "Auto Gain Control", "Mic AGC Switch", "AGC Target Level"]
    listing = "".join(f"numid={n},iface=MIXER,name='{name}'\n" for n, name in enumerate(controls))
    write(tmp_path / "controls", listing)
    write(tmp_path / "amixer", '#!/bin/sh\n[ "$3" = controls ] && cat controls || echo "$@"\n')
    (tmp_path / "amixer").chmod(0o755)
    calls = subprocess.check_output(
        ["sh", FIRMWARE / "alsa/agc-off.sh", "2"],
        env={"PATH": f"{tmp_path}:{os.environ['PATH']}"},
        cwd=tmp_path,
        text=True,
    )
    assert calls.splitlines() == ["-q -c 2 cset numid=1 off", "-q -c 2 cset numid=2 off"]
