"""The checks that need no pin or sound card, and so can run beside the service."""

import shutil
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from murmurscope.device import power
from murmurscope.device.checks.boot import boot_settings
from murmurscope.device.checks.result import Check, Status
from murmurscope.device.fault_log import FaultLog
from murmurscope.device.screener import load_screener
from murmurscope.device.settings.reading import load_config
from murmurscope.device.settings.schema import Config
from murmurscope.records.clock import clock_is_trusted
from murmurscope.records.identity import device_id
from murmurscope.records.store import ExamStore

CLOCKS = Path("/sys/class/rtc")


def settings(path: Path | None) -> str:
    load_config(path)
    return f"{path} is valid." if path else "No device.toml: microphone and console only."


def model(config: Config) -> Iterator[Check]:
    screener = load_screener(config)
    passed = f"{screener.model_name} on {config.model.backend} passed its self-test."
    warnings = [each for each in (screener.fallback_warning, screener.advice) if each]
    yield Check("model", Status.NOTE if warnings else Status.OK, "\n".join([passed, *warnings]))


def records(config: Config) -> str:
    store = ExamStore(config.records.folder)
    store.check()
    free_mb = shutil.disk_usage(store.folder).free // 10**6
    report = f"{store.folder} is writable: {len(store.numbers())} exams, {free_mb} MB free."
    if name := device_id(store.folder):
        report += f"\nThis is device {name}."
    return report


def clock() -> Check:
    now = f"It is {datetime.now().astimezone():%Y-%m-%d %H:%M %Z}"
    if clock_is_trusted():
        return Check("clock", Status.OK, f"{now}.")
    if any(CLOCKS.glob("rtc*")):
        remedy = "The real-time clock is not set, or its battery is flat: see the build guide."
    else:
        remedy = "Go by exam numbers, or fit a real-time clock."
    return Check("clock", Status.NOTE, f"{now}, which may be wrong.\n{remedy}")


def board(config: Config) -> Iterator[Check]:
    """config.txt and the supply voltage. Yields nothing on a computer that is not a Pi."""
    if report := boot_settings(config):
        yield Check("boot", Status.NOTE, report)
    watch = power.PowerWatch()
    watch.poll()
    if watch.low:
        yield Check("power", Status.FAIL, power.ADVICE)
    elif watch.has_sensor:
        yield Check("power", Status.OK, "No undervoltage now. Earlier dips are among the faults.")


def faults(config: Config) -> Check:
    logged = FaultLog(config.records.folder).faults()
    if not logged:
        return Check("faults", Status.OK, "None logged.")
    return Check("faults", Status.NOTE, "\n".join(["The latest first:", *map(str, logged[::-1])]))
