import pytest
from hypothesis import given
from hypothesis import strategies as st

from murmurscope.common.spreadsheet import plain_cell, safe_cell


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "\rx", " =1", "\uff1d1"])
def test_formulas_become_text(text):
    assert safe_cell(text) == f"'{text}"


@pytest.mark.parametrize(
    ("value", "cell"),
    [("a=b", "a=b"), ("'tis", "'tis"), ("", ""), (None, ""), (-0.5, "-0.5"), (True, "true")],
)
def test_harmless_values_are_left_alone(value, cell):
    assert safe_cell(value) == cell


@given(st.text("'=+-@ \t\ra1"))
def test_plain_cell_undoes_safe_cell(text):
    assert plain_cell(safe_cell(text)) == text
