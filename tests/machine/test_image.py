"""The card image, made from the stand-in base: its first boot, its plain files, and an upgrade.

A boot takes minutes in emulation, so the scenarios follow one card through its life, in order.
"""

from datetime import UTC, datetime

import pytest

from murmurscope.device.card import notices
from murmurscope.device.card.boot_files import MISTAKES_FILE
from murmurscope.device.exam.view import State, View
from murmurscope.device.panel.screens import render
from murmurscope.i18n import catalogue
from scripts.image import disk
from tests.device.stick.programme import new_stick
from tests.machine import roots
from tests.machine.card import CARD_BYTES, empty_package, flash, with_version
from tests.machine.stethoscope import CONFIG, RECORDS, Stethoscope
from tests.machine.sticks import Stick

BOOT = "/boot/firmware"
EDITED = """\
language = FR
microphone = usb
clock = ds3231
time zone = africa/nairobi
time = 2031-03-01 14:30
volume = 11
"""
CORRECT_THE_FILE = "echo language = fr >murmurscope.txt"
TIME_SET = datetime(2031, 3, 1, 11, 30, tzinfo=UTC).timestamp()
NEXT_VERSION = "99.0"
IDS = f"cat /etc/machine-id; basename {RECORDS}/device-seed-*"
VERSION = "dpkg-query --show --showformat='${Version} ${db:Status-Status}' murmurscope"


@pytest.fixture(scope="module")
def stick_folder(tmp_path_factory):
    return new_stick(tmp_path_factory.mktemp("laptop") / "stick")


@pytest.fixture(scope="module")
def card(shared_machine, tmp_path_factory, stick_folder):
    """Edited on a laptop and switched on. It has rebooted once, for its new config.txt."""
    shared_machine.discard()
    folder = tmp_path_factory.mktemp("card")
    # As Notepad saves "Unicode".
    (folder / "murmurscope.txt").write_text(EDITED, "utf-16", newline="\r\n")
    upgrade = with_version(roots.newest_package(), NEXT_VERSION, folder / "next.later")
    files = [folder / "murmurscope.txt", upgrade, *stick_folder.glob("murmurscope-trust-*")]
    with flash(folder, files) as machine:
        machine.wait_until_off()
        machine.start()
        yield machine


def wait_for_screen(machine, state, notice, language="fr"):
    expected = render(View(state, notice), catalogue.load(language)).tobytes()

    def is_shown():
        picture = Stethoscope(machine).display()
        return picture and picture.tobytes() == expected

    machine.wait_until(is_shown, f"the OLED to say {notice.title}")


def start_again(machine, script):
    """Change the boot partition, and run what a start does without the cost of a reboot."""
    machine.forget_log()
    machine.run(
        f"systemctl stop murmurscope; systemctl reset-failed; "
        f"cd {BOOT}; mount -o remount,rw {BOOT}; {script}; "
        f"mount -o remount,ro {BOOT}; systemctl restart --no-block murmurscope-card murmurscope"
    )


def read_only_mounts(machine):
    return set(machine.run("findmnt --noheadings --list --options ro --output TARGET").split())


def test_a_mistake_is_shown_and_explained_and_a_press_goes_on_to_screening(card):
    card.wait_for("murmurscope.txt, line 6")
    wait_for_screen(card, State.FAULT, notices.line_mistake(6, ""))
    assert "line 6: 'volume' is not a setting" in card.run(f"cat {BOOT}/{MISTAKES_FILE}")
    Stethoscope(card).press()
    card.wait_for("Finished murmurscope-card.service", within_s=10)
    Stethoscope(card).wait_until_ready()


def test_the_other_lines_have_taken_effect(card):
    assert 'language = "fr"' in card.run(f"cat {CONFIG}")
    config = card.run(f"cat {BOOT}/config.txt")
    assert "i2c-rtc,ds3231" in config and "googlevoicehat" not in config
    assert card.run("date +%Z").strip() == "EAT"
    # The emulated hardware clock runs on the host's time, which may be far ahead of the guest's.
    for seconds in card.run("date +%s; cat /sys/class/rtc/rtc0/since_epoch").split():
        assert 0 <= int(seconds) - TIME_SET < 3600


def test_the_root_is_read_only_and_the_data_partition_fills_the_card(card):
    assert {"/", BOOT} <= read_only_mounts(card)
    assert card.run("cat /sys/block/vda/vda2/stat").split()[6] == "0", "sectors written to the root"
    room = CARD_BYTES - int(card.run("cat /sys/block/vda/vda3/start")) * disk.SECTOR_BYTES
    assert int(card.run("findmnt --noheadings --bytes --output SIZE /data")) > 0.9 * room
    for path in (CONFIG, RECORDS):
        assert "/dev/vda3" in card.run(f"findmnt --output SOURCE --target {path}")
    assert card.run("systemctl --failed --no-legend") == ""


def test_none_of_the_bases_steps_ran_and_there_is_no_way_in(card):
    assert card.run("ls -d /first-boot-ran /run/base-ran-*", check=False) == ""
    assert set(card.run("cut -d: -f2 /etc/shadow").split()) == {"!"}
    assert "autologin" not in card.run("find /etc/systemd")
    assert card.run("ls /sys/class/net").split() == ["lo"]
    card.run("modinfo cfg80211 bluetooth; modprobe --all cfg80211 bluetooth || true")
    assert not {"cfg80211", "bluetooth"} & set(card.run("cat /proc/modules").split())


def test_it_screens_and_the_paired_stick_takes_the_exam_and_brings_settings(card, stick_folder):
    stethoscope = Stethoscope(card)
    _, number = stethoscope.examine(murmur=True)
    assert stethoscope.exam(number)["verdict"] == "murmur"
    stethoscope.next_patient()
    (stick_folder / "device.toml").write_text(card.run(f"cat {CONFIG}") + "# From the stick\n")
    stick = Stick(card, "vfat", stick_folder)
    assert stick.sync().startswith("Updated")
    assert any(name.endswith(".flac") for name in stick.files())
    assert "From the stick" in card.run(f"cat {CONFIG}")


@pytest.mark.parametrize(
    ("differences", "cut_bytes", "cause"),
    [
        ({"architecture": "arm64"}, 0, "holds murmurscope arm64"),
        ({"version": "0.1"}, 0, "is older"),
        ({}, 9000, "is damaged"),
        ({"depends": "no-such-library"}, 0, "needs software"),
        ({}, 0, "fails its self-test"),
    ],
    ids=["other processor", "older", "cut short", "unmet dependency", "broken program"],
)
def test_a_wrong_package_changes_nothing_and_says_so(card, tmp_path, differences, cut_bytes, cause):
    package = empty_package(tmp_path / "murmurscope_new.deb", **differences)
    package.write_bytes(package.read_bytes()[: -cut_bytes or None])
    before = card.run(VERSION)
    start_again(card, f"{CORRECT_THE_FILE}; cp {card.share(package)} .")
    card.wait_for(f"murmurscope: murmurscope_new.deb {cause}")
    wait_for_screen(card, State.FAULT, notices.not_upgraded(""))
    assert card.run(VERSION) == before and {"/", BOOT} <= read_only_mounts(card)


def test_an_upgrade_survives_a_power_cut_and_keeps_the_records_the_settings_and_the_id(card):
    takes = "cd $(mktemp -d); murmurscope records export . >/dev/null; md5sum *.flac"
    kept = f"{IDS}; cat {CONFIG}; murmurscope records list --json; {takes}"
    before = card.run(kept)
    assert ".flac" in before
    start_again(card, f"{CORRECT_THE_FILE}; rm -f *.deb; mv next.later murmurscope_next.deb")
    wait_for_screen(card, State.UPGRADE, notices.UPGRADING)
    card.wait_for("Unpacking murmurscope", within_s=300)
    card.run("sleep 0.5; sync")
    card.cut_power()
    assert "Upgraded." not in card.log()
    card.start()
    card.wait_until_off()
    assert "Upgraded. Rebooting." in card.log()
    card.start()
    Stethoscope(card).wait_until_ready()
    assert card.run(VERSION) == f"{NEXT_VERSION} installed"
    assert card.run(kept) == before
    assert {"/", BOOT} <= read_only_mounts(card)
    assert not [name for name in card.run(f"ls {BOOT}").split() if name.endswith(".deb")]


def test_an_unedited_card_starts_at_once_with_an_id_of_its_own(card, tmp_path):
    others = card.run(IDS).split()
    card.cut_power()
    with flash(tmp_path) as second:
        Stethoscope(second).wait_until_ready()
        assert MISTAKES_FILE not in second.run(f"ls {BOOT}")
        assert 'operating_point = "screening"' in second.run(f"cat {CONFIG}")
        ids = second.run(IDS).split()
    assert len(set(ids + others)) == 4


def test_a_card_whose_data_partition_is_damaged_says_so(tmp_path):
    machine = flash(tmp_path)
    with (tmp_path / "card.img").open("r+b") as card:
        card.seek(disk.read_table(tmp_path / "card.img")[1][2].offset)
        card.write(bytes(disk.MIB))
    with machine:
        machine.wait_for("data partition cannot be mounted", within_s=120)
        wait_for_screen(machine, State.FAULT, notices.NO_DATA_PARTITION, "en")
