"""Whether several heart rates can be one person's, and if not, which are the odd ones."""

from collections.abc import Sequence

# Between the sites of one CirCor patient, the highest rate is further above the lowest in 1.1%.
MAX_RATIO = 1.3
# How near to a half or a double a rate must be to pass for a miscount.
MISCOUNT_RATIO = 1.12


def odd_rates(rates: Sequence[float | None], *, allow_miscount: bool = True) -> list[int]:
    """The indices outside the largest group that agrees; between equal groups, the latest stays.

    Beats can be counted twice, or every other one missed, but seldom: such a rate passes only
    against two or more that agree, and in one recording of four. Two slow rates beside two fast
    ones are two people. Rates that are not known are passed over.
    """
    known = {index: rate for index, rate in enumerate(rates) if rate}
    groups = (
        [index for index, rate in known.items() if lowest <= rate <= lowest * MAX_RATIO]
        for lowest in known.values()
    )
    agreeing = max(groups, key=lambda group: (len(group), group[::-1]), default=[])
    odd = [index for index in known if index not in agreeing]
    if allow_miscount and len(agreeing) >= 2 and len(odd) <= max(1, len(known) // 4):
        usual = sum(known[index] for index in agreeing) / len(agreeing)
        return [index for index in odd if not _is_miscount(known[index], usual)]
    return odd


def _is_miscount(rate: float, usual: float) -> bool:
    ratio = max(rate, usual) / min(rate, usual)
    return 2 / MISCOUNT_RATIO <= ratio <= 2 * MISCOUNT_RATIO
