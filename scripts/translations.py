"""Keep the .po files, and the operator's cards that are made from them, in step with the English.

python -m scripts.translations update      after English text has changed
python -m scripts.translations new CODE    start a language
python -m scripts.translations cards       after a .po file, a screen or the card has changed
"""

import argparse
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import chdir
from pathlib import Path
from typing import BinaryIO

import polib
from babel.messages.frontend import CommandLineInterface
from PIL import Image

from murmurscope.i18n import catalogue
from murmurscope.i18n.catalogue import Language
from murmurscope.report.markup import MACHINE_TRANSLATION

ROOT = Path(__file__).parents[1]
CARD = ROOT / "docs/operator-card.md"
# A heading, a paragraph or a table's cell is one message.
_PROSE = re.compile(r"(?<=^# ).+|(?<=\| )[^|\n]+?(?= \|)|^[^#|\n].*(?:\n[^#|\n].*)*", re.MULTILINE)
_PICTURE = re.compile(r"!\[(.*?)\]\(pictures/oled-([\w-]+)\.png\)")


def card_messages(
    file: BinaryIO, *_: object, **__: object
) -> Iterator[tuple[int, None, str, list[str]]]:
    """Babel's extractor for the operator's card."""
    card = file.read().decode()
    for found in _PROSE.finditer(card):
        picture = _PICTURE.fullmatch(found[0])
        message = picture[1] if picture else " ".join(found[0].split())
        yield card.count("\n", 0, found.start()) + 1, None, message, []


def card_path(code: str) -> Path:
    return CARD if code == "en" else CARD.with_suffix(f".{code}.md")


def translated_card(language: Language) -> str:
    _ = language.gettext

    def translate(found: re.Match[str]) -> str:
        if picture := _PICTURE.fullmatch(found[0]):
            return f"![{_(picture[1])}](pictures/{language.code}/oled-{picture[2]}.png)"
        return _(" ".join(found[0].split()))

    card = _PROSE.sub(translate, CARD.read_text(encoding="utf-8"))
    made_from = f"<!-- Made from {CARD.name} and the .po file by scripts/translations.py. -->"
    return f"{made_from}\n{card}\n*{_(MACHINE_TRANSLATION)}*\n"


def card_pictures(language: Language) -> dict[Path, Image.Image]:
    from docs.pictures.draw_screens import FOLDER, picture, views

    names = {name for _, name in _PICTURE.findall(CARD.read_text(encoding="utf-8"))}
    return {
        FOLDER / language.code / f"oled-{name}.png": picture(view, language)
        for name, view in views().items()
        if name in names
    }


def write_cards() -> None:
    for code in catalogue.available()[1:]:
        language = catalogue.load(code)
        card_path(code).write_text(translated_card(language), encoding="utf-8")
        folder = CARD.parent / "pictures" / code
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        for path, image in card_pictures(language).items():
            image.save(path, optimize=True)


def extract(template: Path) -> None:
    with chdir(ROOT):
        _pybabel(
            *("extract", "--mapping-file=babel.cfg", "--keywords=Phrase", "--add-location=file"),
            *("--add-comments=Translators:", "--strip-comment-tags", "--project=murmurscope"),
            *(f"--output-file={template}", "--ignore-dirs=.* build tests", "."),
        )


def update(template: Path) -> None:
    _pybabel("update", *_catalogues(template), "--ignore-obsolete", "--ignore-pot-creation-date")


def new(template: Path, code: str) -> None:
    if catalogue.catalogue_path(code).exists():
        raise SystemExit(f"{catalogue.catalogue_path(code)} exists already. Use update.")
    _pybabel("init", *_catalogues(template), f"--locale={code}")


def _catalogues(template: Path) -> tuple[str, ...]:
    where = (f"--input-file={template}", f"--output-dir={catalogue.LOCALE}")
    return (*where, "--domain=murmurscope", "--width=100")


def _pybabel(*words: str) -> None:
    CommandLineInterface().run(["pybabel", "--quiet", *words])  # type: ignore[no-untyped-call]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    actions = parser.add_subparsers(dest="action", required=True)
    actions.add_parser("update")
    actions.add_parser("new").add_argument("code")
    actions.add_parser("cards")
    args = parser.parse_args()
    if args.action == "cards":
        write_cards()
        return
    with tempfile.TemporaryDirectory() as folder:
        extract(template := Path(folder, "murmurscope.pot"))
        if args.action == "new":
            new(template, args.code)
        else:
            update(template)
    for path in map(catalogue.catalogue_path, catalogue.available()[1:]):
        to_do = sum(not entry.translated() for entry in polib.pofile(str(path)))
        print(f"{path.relative_to(ROOT)}: {to_do} to translate")


if __name__ == "__main__":
    main()
