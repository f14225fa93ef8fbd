"""speechocean762 (Zhang et al. 2021): read English. Each speaker belongs to one fold."""

from pathlib import Path

from murmurscope_lab.datasets.item import NOISE, Item, assign_folds, recordings_in

KIND = "voice"
# The publisher's speakers have 20 short utterances each; these are about half a minute.
UTTERANCES_A_SPEAKER = 8


def load_speech(folder: Path) -> list[Item]:
    """Read one file a speaker (`0001.flac`), or the publisher's `WAVE/SPEAKER0001/` folders."""
    files: dict[str, list[Path]] = {}
    for path in recordings_in(folder):
        in_own_folder = path.parent.name.startswith("SPEAKER")
        speaker = path.parent.name.removeprefix("SPEAKER") if in_own_folder else path.stem
        files.setdefault(speaker, []).append(path)
    fold_of = assign_folds((speaker, KIND) for speaker in files)
    return [
        Item(
            path=path,
            patient=path.stem,
            person=speaker,
            fold=fold_of[speaker],
            label=NOISE,
            details={"kind": KIND},
        )
        for speaker, paths in files.items()
        for path in paths[:UTTERANCES_A_SPEAKER]
    ]
