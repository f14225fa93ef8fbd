"""Switch off the LEDs and blank the OLED after the service has ended, however it ended.

This module does not import NumPy, so that a stale result goes quickly.
"""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from murmurscope.device.fault_log import note_service_result
from murmurscope.device.panel.outputs import wired_outputs
from murmurscope.device.settings.reading import salvage_config

# The settings as they were at start: the file may have been edited since.
RUNNING_CONFIG = "running.toml"


def runtime_file(name: str) -> Path | None:
    """A file in the service's folder under /run; None outside the service."""
    folder = os.environ.get("RUNTIME_DIRECTORY")
    return Path(folder, name) if folder else None


def remember_config(path: Path | None) -> None:
    """Keep a copy of the settings in use, from which `clear` takes the pins."""
    if path and (copy := runtime_file(RUNNING_CONFIG)):
        with suppress(OSError):  # `clear` then falls back on the settings file
            shutil.copyfile(path, copy)


def clear(config_path: Path | None) -> list[str]:
    """Switch off every output, even if the settings are wrong. Returns a line for each failure."""
    running = runtime_file(RUNNING_CONFIG)
    path = running if running and running.exists() else config_path
    failures = []
    config = salvage_config(path)
    for output in wired_outputs(config):
        output.update(None)
        output.close()
        if output.error:
            failures.append(f"The {output.name} could not be cleared: {output.error}")
    note_service_result(config.records)
    return failures
