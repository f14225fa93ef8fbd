"""What is drawn and printed in each language."""

import html
import json
import re
import subprocess
from dataclasses import replace
from gettext import NullTranslations

import polib
import pytest
from markdown_it import MarkdownIt
from PIL import Image

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.device.idle_tasks import stick_view
from murmurscope.device.panel import font
from murmurscope.device.panel.console import describe
from murmurscope.device.panel.drawing import Canvas
from murmurscope.device.panel.screens import render
from murmurscope.device.stick.state import Progress, StickState
from murmurscope.i18n import catalogue
from murmurscope.i18n.catalogue import Language
from murmurscope.report.index import index_page
from murmurscope.report.listening import ExamToHear, listening_page
from murmurscope.report.page import render_page
from murmurscope.report.referral import Heard, Opinion
from murmurscope.report.worklist import Counts, by_verdict, entry_for
from murmurscope.screening.grouping import Mixed
from scripts import translations
from tests.device.panel.gallery import VIEWS, defects, every_view
from tests.i18n.test_catalogues import RELEASED_REASONS
from tests.report.browser import needed
from tests.report.referrals import referral, stamp

TRANSLATED = catalogue.available()[1:]
# A4 with 10 mm margins, in 9 point type.
CARD_STYLE = """<meta charset="utf-8"><style>
@page { size: A4; margin: 10mm; }
body { margin: 0; font: 9pt/1.25 sans-serif; }
h1 { margin: 0; font-size: 14pt; }
p, table { margin: 5pt 0; }
table { width: 100%; table-layout: fixed; font-size: inherit; }
img { width: 100%; }
</style>"""


class Blotted(NullTranslations):
    """Turns each extracted message into #, so that any word left over was never translated."""

    def __init__(self, template):
        super().__init__()
        self._known = {entry.msgid for entry in polib.pofile(str(template))}

    def gettext(self, message):
        known = message in self._known
        return " ".join(["#", *re.findall(r"\{\w+\}", message)]) if known else message

    def ngettext(self, singular, plural, count):
        return self.gettext(singular)

    def pgettext(self, context, message):
        return self.gettext(message)


@pytest.fixture(scope="module")
def blotted(template):
    return Language("xx", Blotted(template))


def words_in(text):
    return set(re.findall(r"\b[A-Za-z]{2,}\b", text))


@pytest.mark.parametrize("code", TRANSLATED)
def test_every_screen_fits_and_has_every_glyph(code):
    language = catalogue.load(code)
    assert {defect for view in every_view() for defect in defects(view, language)} == set()


@pytest.mark.parametrize("code", catalogue.available())
def test_every_reason_that_a_sync_fails_for_fits(code, template):
    reasons = [
        entry.msgid
        for entry in polib.pofile(str(template))
        # The stick's other messages are whole sentences, for its pages.
        if any("/stick/" in file for file, _ in entry.occurrences)
        and not entry.msgid.endswith((".", "}"))
    ]
    assert "The stick is full" in reasons
    for reason in reasons:
        view = stick_view(Progress(StickState.FAILED, reason=reason))
        assert defects(view, catalogue.load(code)) == [], reason


def test_a_long_word_or_a_strange_letter_would_be_noticed():
    class Awkward(NullTranslations):
        def gettext(self, message):
            return {"REFER": "Überweisen Sie bitte an eine Ärztin", "Murmur heard": "шум"}.get(
                message, message
            )

    found = " ".join(defects(VIEWS["refer"], Language("xx", Awkward())))
    assert "is clipped" in found
    assert "no glyph" in found


@pytest.mark.parametrize("case", [str.lower, str.upper])
def test_each_accented_letter_has_its_own_glyph(case):
    letters = case("aáàâãeéèêëiíîïoóôõuúùûücçnñ?¿!¡")
    assert font.missing(letters + "ß") == ["ß"]
    assert len({tuple(font.FONT[ord(letter)]) for letter in letters}) == len(letters)


def test_no_english_is_left_on_a_screen_or_the_console(blotted, monkeypatch):
    shown = []
    monkeypatch.setattr(Canvas, "text", lambda _, x, y, words, **how: shown.append(words))
    for view in every_view():
        render(view, blotted)
        # A fault's cause is for the technician, and a file's name is the user's.
        plain = replace(view, notice=view.notice and replace(view.notice, detail=""))
        shown.append(describe(replace(plain, source=view.source and "1"), blotted))
    assert words_in(" ".join(shown)) == {"murmurscope"}


def crowded():
    made = referral("murmur", ["murmur", "no_murmur", "unsure", "retry"], device="K7M3WX")
    return replace(made, loudest=made.takes[0], exam=stamp(), incomplete=True, undervoltage=True)


def test_no_english_is_left_on_a_page(blotted):
    mixed = [referral(verdict, [verdict, None], mixed=Mixed.FOLDERS) for verdict in Verdict]
    entries = [entry_for(replace(made, exam=stamp()), "1") for made in (crowded(), *mixed)]
    pages = [render_page(made, blotted) for made in (crowded(), *mixed)]
    pages += index_page(by_verdict(entries), blotted)
    added = {"steps": (("referred", "1", ""), ("unclear", "", "1")), "ask": True, "pulse": "slow"}
    followed = by_verdict(replace(entry, **added) for entry in entries)
    stick = {"id": "", "rules": {}, "erased": [], "exams": []}
    pages += index_page(
        replace(followed, counts=Counts(compared=1, no_code=1)), blotted, stick=stick
    )
    exam = ExamToHear(name="1", sound=None, clips=[("1", "mitral", 0)])
    pages += listening_page([exam], blotted)
    markup = "".join(pages)
    labels = re.findall(r'(?:-label|placeholder)="(.*?)"', markup)
    for words in re.findall(r'(?s)class="words">(.*?)</script>', markup):
        labels += (re.sub(r"\{\w+\}", "", each) for each in json.loads(words).values())
    # Each language's name is in that language.
    text = re.sub(r'(?s)<(style|script|option(?= value="\w+" lang)).*?</\1>|<.*?>', " ", markup)
    assert words_in(html.unescape(" ".join([text, *labels]))) == {"Hz", "dB", "Ctrl", "test"}


def printed_pages(browser, page, markup):
    page.write_text(markup, encoding="utf-8")
    browser.open(page)
    assert browser.page.evaluate("[...document.images].every(image => image.naturalWidth)")
    info = subprocess.check_output([needed("pdfinfo"), "-"], input=browser.pdf()).decode()
    return int(re.search(r"Pages: +(\d+)", info)[1])


def wordiest():
    """Four drawn takes, each with a long reason, under every warning and two listeners' notes."""
    made = crowded()
    reason = max(RELEASED_REASONS, key=len)
    takes = tuple(
        replace(take, finding=replace(take.finding, reason=reason, heart_rate_bpm=60 + 30 * place))
        for place, take in enumerate(made.takes)
    )
    opinion = Opinion(heard=Heard.MURMUR, listener="Listener A", note="holosystolic, 3/6; " * 4)
    return replace(made, takes=takes, strength="faint", opinions=(opinion,) * 2)


@pytest.mark.parametrize("code", catalogue.available())
def test_a_full_report_fits_one_sheet_and_a_phone(browser, tmp_path, code):
    page = tmp_path / "report.html"
    assert printed_pages(browser, page, render_page(wordiest(), catalogue.load(code))) == 1
    browser.open(page, width=320)
    assert browser.page.evaluate("document.documentElement.scrollWidth") == 320


def test_every_sheet_of_a_longer_report_names_its_exam(browser, tmp_path):
    made = replace(crowded(), takes=crowded().takes * 2)
    assert printed_pages(browser, tmp_path / "report.html", render_page(made)) == 2
    text = subprocess.check_output([needed("pdftotext"), "-", "-"], input=browser.pdf()).decode()
    assert all("exam 17 · K7M3WX" in sheet for sheet in text.split("\f")[:2])


@pytest.mark.parametrize("code", catalogue.available())
def test_the_operators_card_fits_one_sheet(browser, tmp_path, code):
    (tmp_path / "pictures").symlink_to(translations.CARD.parent / "pictures")
    card = translations.card_path(code).read_text(encoding="utf-8")
    markup = CARD_STYLE + MarkdownIt().enable("table").render(card)
    assert printed_pages(browser, tmp_path / "card.html", markup) == 1


@pytest.mark.parametrize("code", TRANSLATED)
def test_the_operators_card_is_up_to_date(code):
    language, remedy = catalogue.load(code), "Run python -m scripts.translations cards."
    stored = translations.card_path(code).read_text(encoding="utf-8")
    assert stored == translations.translated_card(language), remedy
    for path, drawn in translations.card_pictures(language).items():
        with Image.open(path) as picture:
            assert picture.tobytes() == drawn.tobytes(), remedy
