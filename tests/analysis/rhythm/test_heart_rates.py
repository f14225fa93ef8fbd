import pytest

from murmurscope.analysis.rhythm.heart_rates import odd_rates


@pytest.mark.parametrize(
    ("rates", "odd"),
    [
        ([], []),
        ([None, 90, None], []),
        ([100, 130, 110, 120], []),
        ([100, 135, 101, 102], [1]),
        ([72, 73, 134, 144], [0, 1]),
        ([144, 134, 73, 72], [0, 1]),
        ([72, 72, 144, 144], [0, 1]),
        ([72, 73, 75, 144], []),
        ([140, 71, 138, None], []),
        ([72, 73, 75, 115], [3]),
        ([72, 73, 75, 220], [3]),
        ([72, 144], [0]),
        ([50, 100, 101, 200], [0, 3]),
        ([80, 100, 125], [0]),
        ([70] * 6 + [140] * 2, []),
        ([70] * 5 + [140] * 3, [5, 6, 7]),
    ],
)
def test_the_odd_rates_are_named(rates, odd):
    assert odd_rates(rates) == odd


def test_a_miscount_can_be_refused():
    assert odd_rates([72, 73, 75, 144], allow_miscount=False) == [3]
