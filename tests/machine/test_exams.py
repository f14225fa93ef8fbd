"""Boot, screen and break down, with real ALSA, PortAudio, lgpio and I2C inside the sandbox."""

import re

import pytest

from murmurscope import Verdict
from murmurscope.device.exam.view import State, View
from murmurscope.device.panel.screens import render
from tests.machine.machine import MEMORY_MB
from tests.machine.stethoscope import BOARD, NEW_PATIENT, RECORDS

# The part of a result's screen that holds the verdict.
HEADLINE = (0, 0, 128, 27)
MICROPHONE_DRIVER = "/sys/bus/platform/drivers/snd_aloop"


def logged_at(machine, pattern):
    """Seconds from the kernel's start to the latest such line."""
    return float(re.findall(rf"\[ *([\d.]+)\] .*{pattern}", machine.log())[-1])


def test_it_boots_to_ready_with_no_fault_and_no_network(machine, stethoscope, report):
    busy_s = int(stethoscope.service("CPUUsageNSec")) / 1e9
    assert "FAULT" not in machine.log()
    assert machine.run("systemctl --failed --no-legend") == ""
    assert machine.run("ls /sys/class/net").split() == ["lo"]
    assert stethoscope.display().getbbox()
    started = logged_at(machine, "Starting murmurscope.service")
    ready = logged_at(machine, NEW_PATIENT)
    # At boot, the service shares the one processor with the rest of the system.
    machine.run("systemctl restart murmurscope")
    stethoscope.wait_until_ready()
    alone = logged_at(machine, NEW_PATIENT) - logged_at(machine, "Starting murmurscope.service")
    report(
        f"{machine.speed}, {MEMORY_MB} MB: ready {ready:.1f} s after the kernel's start, "
        f"{ready - started:.1f} s after the service's ({busy_s:.1f} s of its own processor time), "
        f"and {alone:.1f} s after its restart"
    )


def test_it_gets_most_of_a_processor_that_another_service_wants(machine, stethoscope):
    machine.run("systemd-run --unit=rival sh -c 'while :; do :; done'")
    machine.run("systemctl restart murmurscope")
    stethoscope.wait_until_ready()
    scheduled = machine.run(f"cat /proc/{stethoscope.service('MainPID')}/schedstat")
    machine.run("systemctl stop rival")
    running_ns, waiting_ns, _ = map(int, scheduled.split())
    assert waiting_ns < running_ns


@pytest.mark.parametrize(
    ("verdict", "words", "led"),
    [(Verdict.MURMUR, "REFER", "refer"), (Verdict.NO_MURMUR, "NO MURMUR HEARD", "clear")],
    ids=["refer", "clear"],
)
def test_an_exam_is_shown_and_stored(machine, stethoscope, report, verdict, words, led):
    result, number = stethoscope.examine(murmur=verdict is Verdict.MURMUR)
    assert result.startswith(words) and "4 of 4 sites heard" in result
    assert stethoscope.lit() == {led}
    expected = render(View(State.RESULT, verdict=verdict)).crop(HEADLINE).tobytes()
    machine.wait_until(
        lambda: stethoscope.display().crop(HEADLINE).tobytes() == expected, "the OLED's result", 5
    )
    stored = stethoscope.exam(number)
    assert stored["verdict"] == verdict and len(stored["sites"]) == 4
    free_kb = int(machine.run("grep MemAvailable /proc/meminfo").split()[1])
    report(
        f"After a {words} exam: the service's peak is {stethoscope.memory_mb():.0f} MB, "
        f"and {free_kb * 1.024e-3:.0f} MB are available"
    )
    stethoscope.next_patient()


def test_a_microphone_that_vanishes_in_a_take_is_a_fault_until_it_returns(machine, stethoscope):
    process = stethoscope.service("MainPID")
    stethoscope.place("aortic")
    stethoscope.press()
    machine.wait_for(r"Recording\. Hold still")
    machine.run(f"echo snd_aloop.0 >{MICROPHONE_DRIVER}/unbind")
    machine.wait_for("FAULT: .*microphone")
    machine.run(f"echo snd_aloop.0 >{MICROPHONE_DRIVER}/bind")
    stethoscope.wait_until_ready()
    stethoscope.press()
    machine.wait_for("Site 2 of 4")
    stethoscope.hold(2.5)
    machine.wait_for("The exam was abandoned")
    assert stethoscope.service("MainPID") == process


def test_pins_that_udev_hands_over_late_are_all_taken_up(machine, stethoscope):
    machine.run("chmod 600 /dev/gpiochip*; systemctl restart murmurscope")
    machine.wait_for("FAULT in the button: .*no /dev/gpiochip can be opened")
    machine.wait_for("Waiting for a heart")
    machine.run("udevadm trigger --subsystem-match=gpio --action=add")
    machine.wait_for("Press the button")
    machine.wait_until(stethoscope.lit, "an LED to blink")
    stethoscope.press()
    machine.wait_for(r"Recording\. Hold still")
    stethoscope.hold(2.5)
    stethoscope.wait_until_ready()


def test_a_hung_service_is_killed_and_cleared_and_starts_again(machine, stethoscope):
    # The prompt blinks. Freeze the service at a moment when an LED is lit.
    process = stethoscope.service("MainPID")
    machine.run(
        f"until kill -STOP {process}; [ $(($(cat {BOARD}/driven_high))) != 0 ]; "
        f"do kill -CONT {process}; sleep 0.1; done"
    )
    machine.wait_for("murmurscope.service: Failed with result 'watchdog'")
    assert stethoscope.lit() == set() and stethoscope.display() is None
    stethoscope.wait_until_ready()
    assert "watchdog" in machine.run(f"cat {RECORDS}/faults.json")


def test_doctor_uses_every_part_and_leaves_nothing_behind(machine, stethoscope):
    stethoscope.place("aortic")
    machine.run("systemctl stop murmurscope; mkdir /tmp/here")
    output = machine.run("cd /tmp/here; murmurscope doctor")
    machine.run("systemctl start murmurscope")
    for part in ("settings", "model", "records", "microphone", "LEDs", "buzzer", "OLED", "button"):
        assert re.search(rf"^ok +{part} ", output, re.MULTILINE), output
    assert "A heart was heard" in output
    assert machine.run("ls -A /tmp/here") == ""
    stethoscope.wait_until_ready()
