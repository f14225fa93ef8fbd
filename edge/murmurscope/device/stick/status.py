"""status.txt: diagnostics for remote support. It is in English, and holds no finding."""

import platform
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from importlib import metadata
from pathlib import Path

from murmurscope import __version__
from murmurscope.device.checks.checklist import Checklist
from murmurscope.device.doctor import status_text
from murmurscope.device.settings.reading import salvage_config
from murmurscope.records.stick.files.earlier import UNSEALED

STATUS = "status.txt"
_PACKAGES = ("numpy", "ai-edge-litert", "tflite-runtime", "onnxruntime", "soundfile", "gpiozero")
_BOARD = Path("/sys/firmware/devicetree/base/model")


def device_status(config_path: Path, device: str, outcome: Iterable[str]) -> str:
    now = datetime.now().astimezone().isoformat(timespec="seconds")
    checklist = Checklist(salvage_config(config_path).records)
    sections = {
        f"murmurscope {__version__}, device {device}": (
            f"Written at {now} by the device's clock.\n{UNSEALED}"
        ),
        "This sync": "\n".join(outcome),
        "Checklist": "\n".join(line for check in checklist.checks() for line in check.lines()),
        "doctor": status_text(config_path),
        "Versions": "\n".join(_versions()),
        "Settings": config_path.read_bytes().decode(errors="replace"),
    }
    parts = (f"{title}\n{'-' * len(title)}\n{body.strip()}\n" for title, body in sections.items())
    return "\n".join(parts)


def _versions() -> list[str]:
    lines = [f"Python {platform.python_version()}, Linux {platform.release()} {platform.machine()}"]
    with suppress(OSError):
        lines.append(platform.freedesktop_os_release()["PRETTY_NAME"])
    with suppress(OSError):
        lines.append(_BOARD.read_text(errors="replace").rstrip("\0"))
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            lines.append(f"{package} {metadata.version(package)}")
    return lines
