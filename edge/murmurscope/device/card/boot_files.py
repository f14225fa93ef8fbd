"""Find murmurscope's files on a boot partition, and name each one that would be passed over."""

import re
from fnmatch import fnmatchcase
from pathlib import Path

from murmurscope.device.card.choices import Choices, read_choices
from murmurscope.device.card.notices import FILE, file_mistake
from murmurscope.records.exam import UNREADABLE
from murmurscope.records.stick.pairing.secret import PAIRING_FILE, SECRET_FILE
from murmurscope.records.stick.pairing.trust import read_pairing_file

MISTAKES_FILE = "murmurscope-mistakes.txt"
# Windows hides extensions, so a file that Notepad saves may gain or lose its .txt unseen.
_CHOICES_NAME = re.compile(r"murmurscope(\.txt)*", re.IGNORECASE)
_OURS = re.compile(r"murmurscope|device\.toml", re.IGNORECASE)


def read_boot_partition(folder: Path) -> Choices:
    """What murmurscope.txt sets, and the mistakes in it and in the files beside it."""
    ours = sorted(path for path in folder.iterdir() if _OURS.search(path.name))
    # A Mac leaves a hidden ._ file beside each file that it saves.
    ours = [path for path in ours if not path.name.startswith(".")]
    texts = [path for path in ours if _CHOICES_NAME.fullmatch(path.name)]
    choices = read_choices(texts[0]) if len(texts) == 1 else Choices()
    if len(texts) > 1:
        names = " and ".join(path.name for path in texts)
        choices.mistakes.append(file_mistake(f"There are both {names}. Keep one."))
    explanations = (_what_is_wrong(path) for path in ours if path not in texts)
    choices.mistakes += [file_mistake(each) for each in explanations if each]
    return choices


def _what_is_wrong(path: Path) -> str | None:
    name = path.name
    if name.lower() == MISTAKES_FILE or fnmatchcase(name.lower(), "murmurscope*.deb"):
        return None
    if name.lower() == SECRET_FILE:
        return (
            f"{name} is a stick's secret, and belongs only on the stick. Delete it here, and copy "
            f"the stick's {PAIRING_FILE.format('ID')} instead."
        )
    if name.lower().startswith("device.toml"):
        return f"{name} is not read from the card. Put it on a paired stick, and delete it here."
    if not fnmatchcase(name, PAIRING_FILE.format("*")):
        return (
            f"{name} is not read. Delete it, or name it {FILE}, {PAIRING_FILE.format('ID')} "
            "or murmurscope_VERSION_arm64.deb."
        )
    try:
        read_pairing_file(path)
    except (OSError, *UNREADABLE):
        return f"{name} is damaged, so that stick is not paired. Copy it from the stick again."
    return None
