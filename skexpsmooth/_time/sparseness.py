"""Times that leave a series nearly all gaps, which is seldom what was meant."""

import numpy as np

from .._base.arrays import Ints
from .calendars import YEAR
from .times import Times

FEW_SKIPPED = 50  # periods, which never draw a warning
_LEAST_FILLED = 0.2  # of a series' periods
_STRAY_ROWS, _STRAY_YEARS = 2, 5  # so few rows, so far from the others


def sparseness_warning(periods: Ints, times: Times, seen: int = 0) -> str | None:
    """For rows at these periods, counted from the end of the `seen` ones."""
    span = int(periods.max()) + 1
    if (skipped := span - len(periods)) <= FEW_SKIPPED:
        return None
    order = np.argsort(periods, kind="stable")
    gaps = np.diff(periods[order], prepend=-1) - 1
    place = int(gaps.argmax())
    is_empty = seen + len(periods) < _LEAST_FILLED * (seen + span)
    if is_empty and 2 * gaps[place] < skipped:
        return (
            f"Only {len(periods):,} of {span:,} periods have a row, and the others count "
            f"as missing, not as zero; the first gap is before "
            f"{times.locate(order[(gaps > 0).argmax()])}. If the rows are transactions, "
            "sum them with aggregate_periods. If not, give those periods rows of NaN."
        )
    n_before, n_after = seen + place, len(periods) - place
    is_stray = min(n_before, n_after) <= _STRAY_ROWS and times.format.dated
    if is_stray and place:
        is_stray = np.diff(times.ticks[order])[place - 1] > _STRAY_YEARS * YEAR
    elif is_stray:  # the last time seen is not at hand
        is_stray = gaps[place] > seen
    if not (is_empty or is_stray):
        return None
    stray = order[place if n_after <= n_before else place - 1]
    return (
        f"The time {times.locate(stray)} is {gaps[place]:,} periods away from the "
        "others, which count as missing. Check it for a mistyped year. If it is right, "
        "fit the later part alone, or give those periods rows of NaN."
    )
