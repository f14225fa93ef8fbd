import os
from pathlib import Path

import pytest
from hypothesis import settings

from murmurscope import Screener
from tests.report.browser import chromium

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings."""
    if "MURMURSCOPE_DATA" not in os.environ:
        pytest.skip("set MURMURSCOPE_DATA to the folder of public recordings")
    return Path(os.environ["MURMURSCOPE_DATA"]).resolve()


@pytest.fixture(scope="session")
def screener():
    return Screener.load()


@pytest.fixture(scope="session")
def browser():
    with chromium() as started:
        yield started
