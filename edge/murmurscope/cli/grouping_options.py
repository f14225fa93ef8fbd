"""The flags that say which files are whose, and the warnings that point to them."""

import argparse
import re
from collections.abc import Iterable
from pathlib import Path

from murmurscope.screening.grouping import Grouping, Mixed

_SYMPTOMS = {
    Mixed.TOO_MANY: "too many files for one person",
    Mixed.SITES_REPEATED: "repeated sites",
    Mixed.NAMES_DIFFER: "files with different names or numbers",
    Mixed.FOLDERS: "files in several folders",
}


def add_grouping_options(parser: argparse.ArgumentParser) -> None:
    options = parser.add_mutually_exclusive_group()
    options.add_argument(
        "--patient-pattern",
        type=_pattern,
        metavar="REGEX",
        help="group by patient: the first (group) of REGEX in a file's name, such as '_(\\d+)_'",
    )
    options.add_argument(
        "--by-folder", action="store_true", help="group by patient: each folder is one"
    )


def grouping_options(args: argparse.Namespace) -> Grouping:
    return Grouping(args.patient_pattern, args.by_folder)


def mixed_warning(name: str, mixed: Mixed | None) -> str:
    """With no sign in the files' names, the sign is in their heart rates."""
    symptom = _SYMPTOMS[mixed] if mixed else "heart rates that are far apart"
    return (
        f"patient {name} has {symptom}, and may be several people, so gets no all-clear. "
        "Say who is who with --patient-pattern or --by-folder."
    )


def unmatched_warning(files: Iterable[str | Path], grouping: Grouping) -> str | None:
    unmatched = [file for file in files if grouping.patient(file) is None]
    if not unmatched:
        return None
    more = f" and {len(unmatched) - 1} more" if len(unmatched) > 1 else ""
    return f"--patient-pattern does not match {unmatched[0]}{more}. Each counts as a patient."


def _pattern(text: str) -> re.Pattern[str]:
    try:
        pattern = re.compile(text)
    except (re.error, OverflowError) as error:
        raise argparse.ArgumentTypeError(f"that is not a regular expression ({error})") from None
    if not pattern.groups:
        raise argparse.ArgumentTypeError("put the patient in parentheses, as in '_(\\d+)_'")
    return pattern
