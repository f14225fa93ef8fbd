"""The page on which a clinician hears each exam without its verdict, and records a finding."""

import base64
import hashlib
import io
import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import soundfile

from murmurscope.common.spreadsheet import unaccented
from murmurscope.i18n.catalogue import ENGLISH, Language
from murmurscope.report.excerpt import cut_excerpt
from murmurscope.report.markup import render
from murmurscope.report.wording import take_title

_EXAM_NAME = re.compile(r"exam-0*(\w+)-(\w+)")


@dataclass(frozen=True, kw_only=True)
class ExamToHear:
    """An exam on the clinician's page, which is handed out: no verdict, and nothing typed."""

    name: str
    sound: str | None  # the path of its `sound_script`, from the page's folder
    clips: Sequence[tuple[str, str, int]]  # each take's path, site, and number at that site
    queued: bool = False
    # Those saved from this page, each with no note and with a `listener_key` as its `signed`.
    findings: Sequence[Mapping[str, object]] = ()


def listening_page(
    exams: Iterable[ExamToHear], language: Language = ENGLISH, stick: str = ""
) -> Iterator[str]:
    """The page in pieces. It holds no sound, so that it opens at once however many the exams."""
    described = (_for_script(exam, language) for exam in exams if exam.clips)
    return render("listening.html", language, exams=described, stick=stick)


def listener_key(name: str) -> str:
    """By this the page finds a listener's own findings, without holding anyone's name."""
    return hashlib.sha256(" ".join(unaccented(name).split()).encode(errors="replace")).hexdigest()[
        :16
    ]


def sound_script(exam_name: str, takes: Iterable[tuple[str, bytes]]) -> bytes:
    """An exam's sound as a script, from each take's file name (without its folder) and FLAC.

    A script is the only kind of file whose content a page opened from a disk can get at. A take
    that cannot be decoded is left out, and the page then offers its file to the browser.
    """
    sounds = {}
    for file, flac in takes:
        try:
            samples, rate = soundfile.read(io.BytesIO(flac), dtype="float32", always_2d=True)
        except soundfile.SoundFileError:
            continue
        # The whole take, since a listener who hears no murmur clears it.
        if excerpt := cut_excerpt([samples], rate, None, longest_s=len(samples) / rate):
            sounds[file] = base64.b64encode(excerpt.encoded("FLAC")).decode()
    return f"examSound({json.dumps(exam_name)}, {json.dumps(sounds)});\n".encode()


def _for_script(exam: ExamToHear, language: Language) -> dict[str, object]:
    title = exam.name
    if parts := _EXAM_NAME.fullmatch(exam.name):
        title = language.gettext("Exam {number}", number=parts[1]) + f" · {parts[2]}"
    return {
        "name": exam.name,
        "title": title,
        "sound": exam.sound,
        "clips": [(file, site, take_title(site, n, language)) for file, site, n in exam.clips],
        "queued": exam.queued,
        "findings": exam.findings,
    }
