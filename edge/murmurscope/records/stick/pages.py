"""What stands at the top of a stick, and covers every device's exams."""

from collections.abc import Iterable, Iterator, Sequence

from murmurscope.i18n.catalogue import Language, Phrase
from murmurscope.i18n.markers import N_
from murmurscope.records import tables
from murmurscope.records.identity import DEVICE_ID
from murmurscope.records.stick.copies import Copy, exam_of
from murmurscope.records.stick.drive import Drive
from murmurscope.records.stick.labels import extend_labels
from murmurscope.report.index import index_page
from murmurscope.report.listening import listening_page
from murmurscope.report.worklist import Clip, ExamToHear, by_verdict

INDEX, LABELLING = "index.html", "label.html"
_BEHIND = "exams-missing.txt"
LABELS_UNREADABLE = N_("labels.csv cannot be read. It was left as it is, without the new exams.")


def room_for_pages(exams: int) -> int:
    """Bytes to leave free, so that even a full stick's index lists every exam that it holds."""
    return 400_000 + 3_000 * exams


def mark_behind(drive: Drive, device: str, *, behind: bool) -> None:
    """Note that the stick lacks some of a device's exams, for whichever device writes the index."""
    if behind:
        drive.write(f"{device}/{_BEHIND}", b"Plug this stick into this device again.\r\n")
    elif _BEHIND in drive.files(device):
        drive.remove(f"{device}/{_BEHIND}")


def write_index(
    drive: Drive, copies: Sequence[Copy], language: Language, notes: Sequence[str]
) -> None:
    # A list of referrals that is short must not pass for a whole one.
    warnings = [
        Phrase(
            "Some exams of device {device} are not on this stick. Plug it into that device again.",
            device=device,
        )
        for device in filter(DEVICE_ID.fullmatch, drive.folders())
        if _BEHIND in drive.files(device)
    ]
    page = index_page(
        by_verdict(copy.entry for copy in copies),
        language,
        listening_link=LABELLING,
        notes=[*warnings, *notes],
    )
    drive.write(INDEX, _encoded(page))


def write_pages(drive: Drive, copies: Sequence[Copy], language: Language, notes: list[str]) -> None:
    """Adds to `notes`. The index comes first, since it has the referrals."""
    write_index(drive, copies, language, notes)
    exams = [ExamToHear(name=copy.name, sound=None, clips=_clips(copy)) for copy in copies]
    labels = extend_labels(drive, ((clip.file, each.name) for each in exams for clip in each.clips))
    if not labels.understood:
        notes.append(LABELS_UNREADABLE)
        write_index(drive, copies, language, notes)
    drive.write(LABELLING, _encoded(listening_page(exams, language)))
    drive.write(
        tables.EXAMS, b"".join(tables.csv_file(tables.EXAM_COLUMNS, _exam_rows(drive, copies)))
    )


def _clips(copy: Copy) -> tuple[Clip, ...]:
    return tuple(Clip(f"{copy.folder}/{file}", site) for site, file in copy.takes)


def _exam_rows(drive: Drive, copies: Iterable[Copy]) -> Iterator[list[object]]:
    for copy in copies:
        exam = exam_of(drive, copy)
        files = [f"{copy.folder}/{file}" for file in tables.take_names(exam, copy.name)]
        yield from tables.exam_rows(exam, files)


def _encoded(pieces: Iterable[str]) -> bytes:
    return "".join(pieces).encode(errors="replace")
