"""The bundles that come with murmurscope, one folder each."""

from pathlib import Path

from murmurscope.errors import BundleError

DEFAULT = "circor-4"
_HERE = Path(__file__).parent


def names() -> list[str]:
    return sorted(manifest.parent.name for manifest in _HERE.glob("*/manifest.json"))


def folder(name: str = DEFAULT) -> Path:
    """The shipped bundle itself, whatever the working directory holds."""
    return _HERE / name


def locate(model: str | Path | None) -> Path:
    """The bundle that a user means: by default the shipped one. A folder wins over a name."""
    if not model:
        return folder()
    path = Path(model)
    if path.is_dir() or len(path.parts) != 1:
        return path
    if path.name in names():
        return folder(path.name)
    raise BundleError(
        f"There is no model {path.name!r}. Give the folder that `murmurscope-lab export` wrote, "
        f"or the name of a shipped one: {', '.join(names())}."
    )
