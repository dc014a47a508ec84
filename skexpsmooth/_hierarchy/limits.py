"""The largest hierarchies. Each series is held over all periods, in memory."""

import numpy as np

from .._base.arrays import Ints
from .._frames.keys import Keys

MAX_LEVELS = 128
MAX_CELLS = 1_000_000_000  # series times periods
# Periods with no row at all may be so many times those with one, or so many.
_GAP_SPANS, _GAP_PERIODS = 10, 1000


def check_levels(depths: tuple[int, ...]) -> None:
    if (count := int(np.prod(np.add(depths, 1.0)))) > MAX_LEVELS:
        raise ValueError(
            f"levels crosses its lists into {count:,} levels, and the limit is "
            f"{MAX_LEVELS}. Put keys that nest into one list, or leave out some keys."
        )


def check_size(
    shape: tuple[int, int], periods: Ints, n_earlier: int, keys: Keys
) -> None:
    """`periods` are those of the distinct times. So many from 0 on were there before."""
    known = np.union1d(periods, np.arange(n_earlier))
    gaps = np.diff(known)
    if gaps.max(initial=0) > max(_GAP_SPANS * len(known), _GAP_PERIODS):
        before = int(gaps.argmax())
        ends = known[before : before + 2]
        if 2 * before + 2 >= len(known):  # the side with fewer times is at fault
            ends = ends[::-1]
        stray = next(end for end in ends if end in periods)
        row = np.flatnonzero(periods[keys.time_codes] == stray)[:1]
        raise ValueError(
            f"The time {keys.times_at(row).locate(0)} is {gaps.max():,} periods away from "
            "the other rows. Check it for a typing error."
        )
    if shape[0] * shape[1] > MAX_CELLS:
        raise ValueError(
            f"{shape[0]:,} items and totals over {shape[1]:,} periods are over the "
            f"limit of {MAX_CELLS:,} values. Use fewer levels, a shorter history or a "
            "longer period."
        )
