"""CSV cells that a spreadsheet shows as text instead of running as a formula."""

_FORMULA_SIGNS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")  # Some locales accept the full-width forms.


def safe_cell(value: object) -> str:
    """The value as cell text: None is empty, and risky text gets a leading apostrophe."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    text = str(value)
    return f"'{text}" if not isinstance(value, int | float) and _is_risky(text) else text


def plain_cell(text: str) -> str:
    """The text that `safe_cell` was given."""
    return text[1:] if text.startswith("'") and _is_risky(text) else text


def _is_risky(text: str) -> bool:
    # Looking past apostrophes makes the escape reversible for text that starts with one.
    text = text.lstrip("'")
    return text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(_FORMULA_SIGNS)
