"""Series on the scales that searches work on. Twin of src/scales.c."""

import numpy as np

from ..._base.arrays import Floats, Ints
from ..layout import LEVEL, Column, Pairs, Templates

# Extents halfway between powers of two, and the cut for the nearest power.
_EXTENTS = np.sqrt(2) * np.exp2(np.arange(-22, 1))
_CUTS = np.exp2(np.arange(24)) + 1


def lay_out(
    values: Floats,
    offsets: Ints,
    scale: Floats,
    extent: Floats | None,
    first: Ints,
    pairs: Pairs,
    templates: Templates,
) -> tuple[Floats, Ints, Floats]:
    """The values over their series' scale, the jobs from periods `first`, and `Tables`.

    Given each series' `extent`, only 30 bits of it are kept. The same series in other
    units differs in its last bits, and in a flat or absolute loss that is enough to send a
    search elsewhere. Without them it is the same series.
    """
    series, chosen, states = pairs
    jobs = templates.jobs[chosen]
    jobs[:, Column.BEGIN] = offsets[series] + first[series]
    jobs[:, Column.END] = offsets[series + 1]
    lower, upper, in_units = templates.tables[:, chosen]
    given = np.hstack([lower[:, :LEVEL], states])
    units = np.where(in_units, scale[series, None], 1.0)
    lengths = np.diff(offsets)
    values, start = values / scale.repeat(lengths), given / units
    if extent is not None:
        cut = _CUTS[_EXTENTS.searchsorted(extent)]
        values = _rounded(values, cut.repeat(lengths))
        start[:, LEVEL:] = _rounded(start[:, LEVEL:], cut[series, None])
    return values, jobs, np.array([lower, upper, units, start, given])


def _rounded(numbers: Floats, cut: Floats) -> Floats:
    """By Veltkamp's splitting: ``cut = 2**s + 1`` drops the s lowest bits."""
    large = numbers * cut
    return (numbers - large) + large
