"""`doctor`: check each part of the device by using it. One failure does not stop the rest."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path

from murmurscope.device.checks import chest_piece, panel, sound, system
from murmurscope.device.checks.checklist import Checklist
from murmurscope.device.checks.result import Check, Status
from murmurscope.device.settings.reading import find_config, load_config, salvage_config
from murmurscope.errors import HardwareError, MurmurscopeError

__all__ = [
    "Check",
    "Status",
    "check_device",
    "check_unattended",
    "grade_chest_piece",
    "status_text",
]

# systemd keeps this folder for as long as the service runs.
SERVICE_FOLDER = Path("/run/murmurscope")
_IN_USE = (
    "The service is using it. Run `sudo systemctl stop murmurscope`, then this command, "
    "then `sudo systemctl start murmurscope`."
)


def check_device(path: Path | None, ask: Callable[[str], None] | None) -> Iterator[Check]:
    """`ask` puts a request to the person at the device, if there is one."""
    yield from check_unattended(path)
    if SERVICE_FOLDER.exists():
        yield Check("hardware", Status.FAIL, _IN_USE)
        return
    config = salvage_config(find_config(path))
    yield Check("inputs", Status.NOTE, sound.cards())
    yield from _attempt("microphone", partial(sound.microphone, config, ask))
    yield Check("outputs", Status.NOTE, sound.outputs())
    for part, enabled, check in (
        ("headphones", config.headphones.enabled, partial(sound.headphones, config)),
        ("LEDs", config.leds.enabled, partial(panel.leds, config)),
        ("buzzer", config.buzzer.enabled, partial(panel.buzzer, config)),
        ("OLED", config.oled.enabled, partial(panel.oled, config)),
        ("button", config.button.enabled, partial(panel.button, config, ask)),
    ):
        yield from _attempt(part, check, enabled)


def grade_chest_piece(path: Path | None, ask: Callable[[str], None]) -> chest_piece.Grading:
    """Record the test's takes from the device's microphone, and keep the grade for status.txt."""
    if SERVICE_FOLDER.exists():
        raise HardwareError(f"The microphone is busy. {_IN_USE}")
    config = load_config(find_config(path))
    screener = chest_piece.reference_screener(config.model.backend)
    # Screened once all are made, so that the microphone never waits.
    recordings = list(sound.chest_piece_takes(config, ask))
    takes = [chest_piece.measure(screener, each.samples, each.rate) for each in recordings]
    grading = chest_piece.Grading(takes)
    Checklist(config.records).note(grading.check())
    return grading


def check_unattended(path: Path | None) -> Iterator[Check]:
    """The checks that touch no pin or sound card, and so are safe beside the running service."""
    path = find_config(path)
    yield from _attempt("settings", partial(system.settings, path))
    config = salvage_config(path)
    yield from _attempt("model", partial(system.model, config))
    yield from _attempt("records", partial(system.records, config), config.records.enabled)
    yield system.clock()
    yield from _attempt("board", partial(system.board, config))
    if config.records.enabled:
        yield system.faults(config)


def status_text(path: Path | None) -> str:
    """`check_unattended`'s findings as `doctor` prints them, with the whole fault log."""
    return "".join(f"{line}\n" for check in check_unattended(path) for line in check.lines())


def _attempt(
    part: str, check: Callable[[], str | Iterable[Check]], enabled: bool = True
) -> Iterator[Check]:
    if not enabled:
        yield Check(part, Status.OFF, "Not enabled.")
        return
    try:
        found = check()
        yield from [Check(part, Status.OK, found)] if isinstance(found, str) else found
    except MurmurscopeError as error:
        yield Check(part, Status.FAIL, str(error))
    # A driver can raise anything, and the other parts are still to be checked.
    except Exception as error:
        yield Check(part, Status.FAIL, f"{error!r}. Run the installer again.")
