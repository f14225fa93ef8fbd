"""Mark words for translation in the layers that know no language."""


def N_(message: str) -> str:  # noqa: N802
    """gettext's usual marker: the words are extracted here, and translated where they are shown."""
    return message
