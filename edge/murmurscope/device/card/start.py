"""What a card does at each start, after firmware_config/card/start.sh and before it screens."""

import os
import pwd
import subprocess
from contextlib import suppress

from murmurscope.common.terminal import warn
from murmurscope.device.card import applying, showing
from murmurscope.device.card.boot_files import read_boot_partition
from murmurscope.device.card.notices import NO_DATA_PARTITION, file_mistake, not_upgraded
from murmurscope.device.fault_log import FaultLog
from murmurscope.device.settings.reading import salvage_config
from murmurscope.errors import ConfigError
from murmurscope.records.identity import ensure_device_id

SERVICE_USER = "murmurscope"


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
        showing.show_mistake(config, mistakes[0])


def _become_service_user() -> None:
    """Give up root for good, so that the service can replace whatever is written from now on."""
    user = pwd.getpwnam(SERVICE_USER)
    os.initgroups(SERVICE_USER, user.pw_gid)
    os.setgid(user.pw_gid)
    os.setuid(user.pw_uid)
    os.umask(0o007)
