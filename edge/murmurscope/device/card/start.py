"""What a card does at each start, after firmware_config/card/start.sh and before it screens."""

import math
import os
import pwd
import subprocess
import time
from contextlib import ExitStack, closing, suppress

from murmurscope.common.terminal import warn
from murmurscope.device.card import applying
from murmurscope.device.card.boot_files import read_boot_partition
from murmurscope.device.card.notices import NO_DATA_PARTITION, UPGRADING, file_mistake, not_upgraded
from murmurscope.device.exam.view import Notice, State, View
from murmurscope.device.fault_log import FaultLog
from murmurscope.device.panel.button import Button
from murmurscope.device.panel.outputs import Panel, wired_outputs
from murmurscope.device.panel.signals import BEAT_S
from murmurscope.device.settings.reading import salvage_config
from murmurscope.device.settings.schema import Config
from murmurscope.errors import ConfigError, HardwareError, MurmurscopeError
from murmurscope.i18n import catalogue
from murmurscope.records.identity import ensure_device_id

SERVICE_USER = "murmurscope"
# Long enough to be read by someone who looked away while the device started.
MISTAKE_S = 60.0


def start(card: applying.Card, upgrade_failure: str) -> None:
    """Apply the boot partition's files as root, and show the first mistake. May reboot."""
    choices = read_boot_partition(card.boot)
    applying.carry_time_forward(card, choices)
    mistakes = choices.mistakes
    if upgrade_failure:
        mistakes.append(not_upgraded(upgrade_failure))
    try:
        if applying.set_hardware(card, choices):
            print("config.txt has changed. Rebooting.")
            subprocess.run(["systemctl", "reboot"], check=True)
            return
    except (ConfigError, OSError) as error:
        mistakes.append(file_mistake(f"The microphone and the clock could not be set. {error}"))
    if card.state.is_dir():
        # Not before the reboot, which may be what makes the clock appear.
        mistakes += applying.apply_changes(card, choices)
    else:
        mistakes.insert(0, NO_DATA_PARTITION)
    with suppress(ConfigError, OSError):  # The device still shows the first one.
        applying.report(card, mistakes)
    _become_service_user()
    config = salvage_config(card.settings)
    if config.records.enabled:
        with suppress(OSError):  # The service says that it cannot save.
            ensure_device_id(config.records.folder)
        for mistake in mistakes:
            FaultLog(config.records.folder).add(mistake.detail)
    for mistake in mistakes:
        warn(mistake.detail)
    if mistakes:
        show_mistake(config, mistakes[0])


def _become_service_user() -> None:
    """Give up root for good, so that the service can replace whatever is written from now on."""
    user = pwd.getpwnam(SERVICE_USER)
    os.initgroups(SERVICE_USER, user.pw_gid)
    os.setgid(user.pw_gid)
    os.setuid(user.pw_uid)
    os.umask(0o007)


def show_mistake(config: Config, mistake: Notice) -> None:
    """Show it as a fault, for a minute or until the button is pressed."""
    with ExitStack() as stack:
        button = None
        if config.button.enabled and config.button.pin is not None:
            with suppress(HardwareError):
                button = stack.enter_context(closing(Button(config.button.pin)))
        _show(config, View(State.FAULT, mistake), MISTAKE_S, button)


def show_upgrading(config: Config) -> None:
    """Show it until this process is stopped."""
    _show(config, View(State.UPGRADE, UPGRADING), math.inf, None)


def _show(config: Config, view: View, seconds: float, button: Button | None) -> None:
    language = catalogue.ENGLISH
    with suppress(MurmurscopeError):
        language = catalogue.load(config.language)
    with closing(Panel(list(wired_outputs(config, language)))) as panel:
        end = time.monotonic() + seconds
        while time.monotonic() < end and not (button and button.poll()):
            panel.show(view)
            time.sleep(BEAT_S)
