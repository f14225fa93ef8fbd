import pytest

from scripts import translations


@pytest.fixture(scope="session")
def template(tmp_path_factory):
    """The messages as Babel extracts them from today's source."""
    path = tmp_path_factory.mktemp("messages") / "murmurscope.pot"
    translations.extract(path)
    return path
