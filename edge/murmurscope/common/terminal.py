"""Text for the terminal, and the commands' warnings."""

import sys
import unicodedata


def printable(text: str) -> str:
    """`text` with control characters spelled out, so that it cannot redraw or forge a row."""
    return "".join(
        character
        if character.isprintable() or unicodedata.category(character) == "Zs"
        else ascii(character)[1:-1]
        for character in text
    )


def warn(message: str, prefix: str = "murmurscope") -> None:
    """Print one line to standard error."""
    print(f"{prefix}: {printable(message)}", file=sys.stderr)
