"""A new user's card, from Raspberry Pi Imager to a stick that holds an exam, in order.

Only files are edited, the button pressed and sticks plugged in. No command sets anything up.
"""

import json
import re
from datetime import datetime

import pytest

from tests.machine.card import boot_file, flash
from tests.machine.stethoscope import Stethoscope
from tests.machine.sticks import Stick

# What Imager 1.8 adds, once Raspberry Pi OS's initramfs has corrected the paths in it.
IMAGER_ARGUMENTS = (
    "cfg80211.ieee80211_regdom=KE systemd.run=/boot/firmware/firstrun.sh "
    "systemd.run_success_action=reboot systemd.unit=kernel-command-line.target"
)
FIRST_RUN = """#!/bin/bash
touch /run/first-run-ran
rm -f /boot/firmware/firstrun.sh
sed -i 's| systemd\\.[^ ]*||g' /boot/firmware/cmdline.txt
exit 0
"""
EDITS = {"pair": "yes", "stick name": "École Nord", "first exam": "1"}


@pytest.fixture(scope="module")
def card(shared_machine, tmp_path_factory):
    shared_machine.discard()
    folder = tmp_path_factory.mktemp("first-day")
    choices = boot_file("murmurscope.txt")
    for name, value in EDITS.items():
        choices = re.sub(f"(?m)^{name} =.*", f"{name} = {value}", choices)
    files = {
        "murmurscope.txt": choices,
        "cmdline.txt": f"{boot_file('cmdline.txt').strip()} {IMAGER_ARGUMENTS}",
        "firstrun.sh": FIRST_RUN,
    }
    for name, text in files.items():
        (folder / name).write_text(text, "utf-8")
    with flash(folder, [folder / name for name in files], has_clock=False) as machine:
        yield machine


@pytest.fixture(scope="module")
def stick(card):
    return Stick(card, "vfat", partitioned=True)


def file_on(stick, ending):
    return next(content for name, content in stick.files().items() if name.endswith(ending))


def assert_a_stranger_is_refused(card):
    stranger = Stick(card, "exfat")
    assert stranger.sync().startswith("Refused")
    assert stranger.writes() == 0


def test_a_blank_stick_that_is_in_from_the_start_is_paired(card, stick):
    stick.plug_in()
    assert stick.wait_for_outcome() == "Paired. Exams copied: 0."
    assert "UDISKS_AUTO=0" in card.run("udevadm info /dev/sda1")
    stick.pull_out()
    Stethoscope(card).wait_until_ready()
    assert json.loads(file_on(stick, "murmurscope-stick.json"))["name"] == "École Nord"


def test_it_started_as_usual_after_imagers_customisation(card):
    assert card.run("ls /run/first-run-ran", check=False) == ""
    assert card.run("systemctl is-system-running").strip() == "running"
    # Imager would then not have added its script at all.
    assert boot_file("issue.txt") == ""


def test_the_stick_takes_an_exam_and_a_second_stick_is_refused(card, stick):
    stethoscope = Stethoscope(card)
    result, _ = stethoscope.examine(murmur=True)
    assert result.startswith("REFER")
    stethoscope.next_patient()
    assert stick.sync() == "Done. Exams copied: 1."
    stick.check_file_system()
    assert file_on(stick, "_mitral.flac").startswith(b"fLaC")
    assert_a_stranger_is_refused(card)


def test_time_moves_forward_over_a_power_cut_and_pairing_stays_closed(card, stick):
    def booted_at():
        return float(card.run("date +%s.%N")) - card.uptime_s()

    first_boot = booted_at()
    card.cut_power()
    card.start()
    Stethoscope(card).wait_until_ready()
    now, exam = float(card.run("date +%s.%N")), Stethoscope(card).exam(1)
    made_at = datetime.fromisoformat(exam["time"]).timestamp()
    # The first is where the clock would be, had it started from the same time again.
    assert first_boot + card.uptime_s() < made_at < now
    assert not exam["clock_trusted"]
    assert_a_stranger_is_refused(card)
    assert stick.sync() == "Done. Exams copied: 0."


def test_the_status_file_holds_the_checklist(stick):
    status = file_on(stick, "/status.txt").decode()
    for step in ("start", "exam", "power cut"):
        assert f"\nok    {step}" in status.replace("\r", "")
