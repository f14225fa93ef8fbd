import os
import subprocess
from pathlib import Path

import pytest

from murmurscope.device.checks.boot import LINE_LIMIT, lines_in_force
from murmurscope.records.stick.pairing import trust
from murmurscope.records.stick.pairing.secret import SECRET_FILE, prepare_stick

FIRMWARE = Path(__file__).parents[2] / "firmware_config"
BOOT_CONFIG = "boot/firmware/config.txt"
STOCK = "dtparam=audio=on\ndtoverlay=vc4-kms-v3d\n\n[cm4]\notg_mode=1\n"
I2S = "dtoverlay=googlevoicehat-soundcard"
DS3231 = "dtoverlay=i2c-rtc,ds3231"
CHARGE = "dtparam=rtc_bbat_vchg=3000000"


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
        ("usr/lib/murmurscope/pyvenv.cfg", "", "package is installed"),
    ],
)
def test_a_system_it_cannot_serve_is_left_untouched(root, name, text, cause):
    write(root / name, text)
    before = contents(root)
    assert cause in install(root, status=1)
    assert contents(root) == before


def test_wrong_usage(root, tmp_path):
    assert "i2s or usb" in install(root, "--microphone", "pdm", status=2)
    assert "ds3231, pi5 or none" in install(root, "--clock", "ds1307", status=2)
    assert "not an option" in install(root, "--force", status=2)
    assert "config.txt is missing" in install(tmp_path, status=1)


def test_a_stick_finds_its_unit_and_only_its_user_can_replace_the_settings(root):
    install(root)
    installed = contents(root)
    assert b"murmurscope-stick@%k" in installed["etc/udev/rules.d/99-murmurscope-stick.rules"]
    assert b"stick sync" in installed["etc/systemd/system/murmurscope-stick@.service"]
    folder = (root / "etc/murmurscope").stat()
    assert folder.st_mode & 0o777 == 0o755
    if os.geteuid() == 0:
        assert f"murmurscope-stick:x:{folder.st_uid}:" in (root / "etc/passwd").read_text()


def test_a_stick_is_paired_at_install_and_its_secret_stays_on_it(root, tmp_path, monkeypatch):
    (stick := tmp_path / "my stick").mkdir()
    before = contents(root)
    assert "prepared stick" in install(root, "--stick", stick, status=2)
    key, _ = prepare_stick(stick, "Nurse")
    assert "prepared stick" in install(root, "--stick", stick / SECRET_FILE, status=2)
    assert contents(root) == before
    install(root, "--stick", stick)
    monkeypatch.setattr(trust, "BOOT_PARTITION", root / "boot/firmware")
    assert [known.key for known in trust.known_sticks(tmp_path / "records")] == [key]
    assert not list(root.rglob(SECRET_FILE))


def in_force(root, model):
    return [line.text for line in lines_in_force(root / BOOT_CONFIG, f"Raspberry Pi {model}")]


def test_the_block_applies_after_an_include_that_leaves_a_filter_open(root):
    write(root / BOOT_CONFIG, "include mine.txt\n")
    write(root / "boot/firmware/mine.txt", "[pi4]\narm_boost=1\n")
    install(root)
    assert {I2S, "dtparam=i2c_arm=on"} <= set(in_force(root, "Zero 2 W"))


@pytest.mark.parametrize("clock", ["none", "ds3231", "pi5"])
def test_the_block_neither_switches_a_hat_off_nor_leaves_an_overlay_open(root, clock):
    write(root / BOOT_CONFIG, "")
    install(root, "--clock", clock)
    lines = in_force(root, "5 Model B")
    assert lines[0] != "dtoverlay=" and lines[-1] == "dtoverlay="
    assert max(map(len, boot_lines(root))) <= LINE_LIMIT


def test_a_ds3231_is_the_first_clock_on_every_board_and_is_remembered(root):
    install(root, "--clock", "ds3231")
    install(root)
    assert {DS3231, I2S, "dtparam=rtc=off"} <= set(in_force(root, "5 Model B"))
    zero = in_force(root, "Zero 2 W")
    assert DS3231 in zero and I2S in zero and "dtparam=rtc=off" not in zero
    install(root, "--clock", "none")
    assert DS3231 not in boot_lines(root)


def test_a_pi_5s_cell_is_charged_only_when_asked(root):
    install(root)
    assert CHARGE not in boot_lines(root)
    install(root, "--clock", "pi5")
    assert CHARGE in in_force(root, "5 Model B") and CHARGE not in in_force(root, "4 Model B")
    assert I2S in in_force(root, "4 Model B")


def test_an_upgrade_takes_over_the_block_and_files_of_0_1_0(root):
    old = [root / "etc/udev/rules.d/99-murmurscope.rules", root / "opt/murmurscope/agc-off.sh"]
    for path in old:
        write(path, "")
    start = "# BEGIN murmurscope (the installer rewrites this block)"
    write(root / BOOT_CONFIG, f"{STOCK}{start}\n# microphone: usb\n[all]\n# END murmurscope\n")
    install(root)
    assert not any(path.exists() for path in old)
    assert boot_lines(root).count(start) == 1 and I2S not in boot_lines(root)
