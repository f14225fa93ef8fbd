"""The page on which a clinician hears each exam without its verdict, and records a finding."""

import base64
import io
import json
import re
from collections.abc import Iterable, Iterator

import soundfile

from murmurscope.i18n.catalogue import ENGLISH, Language
from murmurscope.report.excerpt import cut_excerpt
from murmurscope.report.markup import file_url, render
from murmurscope.report.wording import take_titles
from murmurscope.report.worklist import ExamToHear

_EXAM_NAME = re.compile(r"exam-0*(\w+)-(\w+)")


def listening_page(exams: Iterable[ExamToHear], language: Language = ENGLISH) -> Iterator[str]:
    """The page in pieces. It holds no sound, so that it opens at once however many the exams."""
    described = (_for_script(exam, language) for exam in exams if exam.clips)
    return render("listening.html", language, exams=described)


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
    titles = take_titles([clip.site for clip in exam.clips], language)
    return {
        "name": exam.name,
        "title": title,
        "sound": exam.sound and file_url(exam.sound),
        "clips": [
            {"file": clip.file, "url": file_url(clip.file), "site": clip.site, "title": each}
            for clip, each in zip(exam.clips, titles, strict=True)
        ],
        "queued": exam.queued,
        "heard": exam.heard,
        "ids": exam.finding_ids,
    }
