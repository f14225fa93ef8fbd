"""What the OLED's screens are made of: text, the chest, the trace and a progress bar."""

from collections.abc import Sequence
from functools import lru_cache

from luma.core import legacy
from PIL import Image, ImageDraw

from murmurscope.device.panel.font import FONT

# All in pixels.
WIDTH = 128
HEIGHT = 64
LINE = 9  # from one row of text to the next
CHEST_WIDTH = 47
# Seen from the front, as the operator sees it: the patient's left is on the right.
SITE_POSITIONS = {
    "aortic": (17, 22),
    "pulmonary": (29, 22),
    "tricuspid": (28, 34),
    "mitral": (34, 39),
}
# Half of the body: neck, shoulder and arm, then the arm's inner side and the flank.
_HALF_OUTLINES = (
    [(18, 0), (18, 5), (15, 8), (5, 11), (2, 14), (0, 22), (0, 44)],
    [(4, 44), (4, 33), (6, 26), (7, 38), (8, 51)],
)
_HEART = (".##.##.", "#######", "#######", "#######", ".#####.", "..###..", "...#...")


@lru_cache(maxsize=64)
def _lettering(words: str, scale: int) -> Image.Image:
    width, height = legacy.textsize(words, FONT)
    image = Image.new("1", (width - 1, height))  # less the gap after the last letter
    legacy.text(ImageDraw.Draw(image), (0, 0), words, "white", FONT)
    return image.resize((image.width * scale, height * scale), Image.Resampling.NEAREST)


def text_width(words: str, scale: int = 1) -> int:
    return _lettering(words, scale).width if words else 0


def wrap(words: str, width: int) -> list[str]:
    lines: list[str] = []
    for word in words.split():
        if lines and text_width(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines


class Canvas:
    def __init__(self) -> None:
        self.image = Image.new("1", (WIDTH, HEIGHT))
        self.pen = ImageDraw.Draw(self.image)

    def text(self, x: int, y: int, words: str, *, scale: int = 1, dark: bool = False) -> None:
        if words:
            self.image.paste(0 if dark else 255, (x, y), _lettering(words, scale))

    def centred(self, y: int, words: str, *, scale: int = 1, dark: bool = False) -> None:
        self.text((WIDTH - text_width(words, scale)) // 2, y, words, scale=scale, dark=dark)

    def headline(
        self, y: int, height: int, words: str, *, dark: bool = False, margin: int = 0
    ) -> None:
        """As large as fits, in the middle of its band: translations differ in length."""
        fitting = (
            s for s in range(height // 8, 1, -1) if text_width(words, s) <= WIDTH - 2 * margin
        )
        scale = next(fitting, 1)
        self.centred(y + (height - 8 * scale) // 2, words, scale=scale, dark=dark)

    def paragraphs(self, y: int, *texts: str, margin: int = 0, height: int = 0) -> None:
        """Wrapped and centred; in the middle of `height`, if that is given."""
        lines = [line for words in texts for line in wrap(words, WIDTH - 2 * margin)]
        y += max(height - len(lines) * LINE, 0) // 2
        for row, line in enumerate(lines):
            self.centred(y + row * LINE, line)

    def ticked(self, y: int, words: str) -> None:
        x = (WIDTH - text_width(words) - 16) // 2
        self.pen.line([(x, y + 3), (x + 3, y + 6), (x + 10, y - 1)], fill=255, width=2)
        self.text(x + 16, y, words)

    def flush_right(self, y: int, words: str) -> None:
        self.text(WIDTH - text_width(words), y, words)

    def label(self, x: int, y: int, words: str) -> None:
        """Dark on light, for what must not be missed."""
        self.pen.rectangle((x, y - 1, x + text_width(words) + 3, y + 7), fill=255)
        self.text(x + 2, y, words, dark=True)

    def chest(self, top: int, site: str, *, right: str, left: str) -> None:
        middle = CHEST_WIDTH // 2
        for outline in _HALF_OUTLINES:
            for half in (outline, [(2 * middle - x, y) for x, y in outline]):
                self.pen.line([(x, top + y) for x, y in half], fill=255)
        self.pen.point([(middle, top + y) for y in range(14, 38, 2)], fill=255)
        for side in (-1, 1):
            self.pen.line((middle + 2 * side, top + 13, middle + 12 * side, top + 12), fill=255)
            self.pen.point((middle + 11 * side, top + 32), fill=255)
        self.text(13, top + 44, right)
        self.text(29, top + 44, left)
        x, y = SITE_POSITIONS[site]
        self.pen.ellipse((x - 3, top + y - 3, x + 3, top + y + 3), fill=255)

    def heart(self, left: int, top: int) -> None:
        for y, row in enumerate(_HEART, top):
            self.pen.point([(x, y) for x, dot in enumerate(row, left) if dot == "#"], fill=255)

    def dotted_frame(self, top: int, bottom: int) -> None:
        across = [(x, y) for x in range(0, WIDTH, 3) for y in (top, bottom)]
        down = [(x, y) for y in range(top, bottom, 3) for x in (0, WIDTH - 1)]
        self.pen.point(across + down, fill=255)

    def trace(self, left: int, middle: int, reach: int, heights: Sequence[float]) -> None:
        for x, height in enumerate(heights, left):
            swing = round(height * reach)
            self.pen.line((x, middle - swing, x, middle + swing), fill=255)

    def bar(self, left: int, top: int, fraction: float) -> None:
        self.pen.rectangle((left, top, WIDTH - 1, HEIGHT - 1), outline=255)
        right = left + round(fraction * (WIDTH - 1 - left))
        self.pen.rectangle((left, top, right, HEIGHT - 1), fill=255)
