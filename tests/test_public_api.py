"""The public API's docstrings have examples, and they run."""

import doctest

import pytest

import murmurscope

METHODS = ("load", "screen", "screen_blocks", "stream", "judge_patient", "heart_rate")
PUBLIC = {name: getattr(murmurscope, name) for name in murmurscope.__all__}
DOCUMENTED = PUBLIC | {name: getattr(murmurscope.Screener, name) for name in METHODS}


@pytest.mark.parametrize("name", DOCUMENTED)
def test_its_example_prints_what_it_says(name):
    example = doctest.DocTestParser().get_doctest(DOCUMENTED[name].__doc__, PUBLIC, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed
