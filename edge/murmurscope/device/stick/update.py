"""Apply a stick's settings and bundle, both or neither.

A bundle is copied to a folder of its own, which the new device.toml names. So one rename changes
everything, and the service, which reads that file again only between exams, never sees a mixture.
"""

import os
import re
import shutil
from contextlib import suppress
from pathlib import Path

from murmurscope.common.textfile import read_text
from murmurscope.device.settings.reading import load_config, salvage_config
from murmurscope.device.settings.schema import Config
from murmurscope.device.stick.offer import SETTINGS, Offer
from murmurscope.device.stick.trial import try_out
from murmurscope.errors import ConfigError, MurmurscopeError
from murmurscope.model import shipped
from murmurscope.records.exam import UNREADABLE
from murmurscope.records.folder import make_folder, replace_file

MODELS = "models"
_SETTINGS_MODE = 0o644


def apply_offer(offer: Offer, config_path: Path, stick_id: str) -> bool:
    """Whether anything changed. Raises, having changed nothing, if any of the offer is wrong."""
    current = salvage_config(config_path)
    # Each offer is taken once, or a file left on a stick would undo later changes at every sync.
    taken = current.records.folder / f"taken-from-{stick_id}"
    with suppress(FileNotFoundError):
        if taken.read_bytes() == offer.digest.encode():
            return False
    # Beside the real file, so that a relative path in it means the same.
    candidate = config_path.with_name(f"{config_path.name}.new")
    try:
        content = _prepare(offer, current, config_path, candidate)
        previous = config_path.read_bytes()
        if content != previous:
            replace_file(_previous(config_path), previous, _SETTINGS_MODE)
            replace_file(config_path, content, _SETTINGS_MODE)
    except MurmurscopeError as error:
        raise type(error)(str(error).replace(str(candidate), SETTINGS)) from error
    except OSError as error:
        raise ConfigError(
            f"The device cannot store the change ({error}). Check that its card is not full or "
            "read-only, and run the installer again."
        ) from error
    except UNREADABLE as error:  # Nesting or a number that is beyond the TOML parser.
        raise ConfigError(f"{SETTINGS} cannot be read ({error}). Write it afresh.") from error
    finally:
        with suppress(OSError):
            candidate.unlink(missing_ok=True)
            _forget_unused_bundles(current.records.folder / MODELS, config_path)
    with suppress(OSError):  # Without this record the offer is applied again, harmlessly.
        replace_file(taken, offer.digest.encode())
    return content != previous


def _prepare(offer: Offer, current: Config, config_path: Path, candidate: Path) -> bytes:
    """Build the new device.toml at `candidate`, try it out, and return its content."""
    content = config_path.read_bytes() if offer.settings is None else offer.settings
    replace_file(candidate, content, _SETTINGS_MODE)
    wanted = load_config(candidate)
    text = _keep_records(read_text(candidate, ConfigError), wanted, current)
    if offer.bundle:
        text = _with_folder(text, "model", _store_bundle(offer, current))
    elif wanted.model.folder:
        _check_named_model(wanted.model.folder, current)
    elif kept := current.model.folder:
        # Settings for a whole programme name no model, and must not undo the clinic's own.
        text = _with_folder(text, "model", Path(kept.name) if _is_shipped(kept) else kept)
    replace_file(candidate, text.encode(), _SETTINGS_MODE)
    try_out(candidate)
    return text.encode()


def _keep_records(text: str, wanted: Config, current: Config) -> str:
    """Keep the records' folder: another would lack the exams and the list of trusted sticks."""
    here = current.records.folder
    if os.path.realpath(wanted.records.folder) == os.path.realpath(here):
        return text
    if wanted.records.folder != Config().records.folder:
        raise ConfigError(
            f"{SETTINGS}: a stick cannot move the records from {here}. Remove [records] folder."
        )
    return _with_folder(text, "records", here)


def _check_named_model(folder: Path, current: Config) -> None:
    """Allow only a model on the device's own card. Any other folder might be on the stick."""
    from_a_stick = folder.parent == current.records.folder / MODELS and folder.name != ".."
    if not (_is_shipped(folder) or from_a_stick or folder == current.model.folder):
        raise ConfigError(
            f"{SETTINGS}: a stick cannot point [model] at {folder}. Remove that line, and put "
            "the model's folder on the stick."
        )


def _is_shipped(folder: Path) -> bool:
    return folder in map(shipped.folder, shipped.names())


def _store_bundle(offer: Offer, current: Config) -> Path:
    folder = current.records.folder / MODELS / offer.bundle_digest
    make_folder(folder)
    for name, content in offer.bundle.items():
        replace_file(folder / name, content)
    return folder


def _with_folder(text: str, table: str, folder: Path) -> str:
    """Set one table's `folder`, keeping the comments. Keys may be in any letter case."""
    import tomlkit

    try:
        document = tomlkit.parse(text)
    except ValueError as error:
        raise ConfigError(f"{SETTINGS}: {error}. Lay it out as the installed file is.") from None
    values = document.setdefault(next((k for k in document if k.lower() == table), table), {})
    values[next((key for key in values if key.lower() == "folder"), "folder")] = str(folder)
    return tomlkit.dumps(document)


def _previous(config_path: Path) -> Path:
    return config_path.with_name(f"{config_path.name}.previous")


def _forget_unused_bundles(models: Path, config_path: Path) -> None:
    used = (salvage_config(path).model.folder for path in (config_path, _previous(config_path)))
    kept = {folder.name for folder in used if folder}
    for folder in models.iterdir():
        if re.fullmatch("[0-9a-f]{16}", folder.name) and folder.name not in kept:
            shutil.rmtree(folder)
    if not kept:
        models.rmdir()
