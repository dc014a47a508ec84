"""Go on without the rows that cannot be used, as ``on_error="warn"`` asks."""

from dataclasses import replace

import numpy as np

from .._base.warn import warn
from .._frames.ids import listed
from .._frames.rows import Rows
from .._time.times import row_number


def without_faulty_rows(rows: Rows) -> Rows:
    """A row with no time is dropped. One that lacks a regressor, or whose time comes again
    with another value, counts as a missing value.
    """
    keys = rows.keys
    assert keys.ids is not None
    assert keys.times is not None
    has_no_time = keys.time_codes < 0
    lacks = ~np.isfinite(rows.regressors).all(axis=1) & ~np.isnan(rows.values)
    cells = keys.id_codes.astype(np.int64) * (len(keys.times) + 1) + keys.time_codes
    _, firsts, places = np.unique(cells, return_index=True, return_inverse=True)
    repeats = (firsts[places] != np.arange(len(cells))) & ~has_no_time
    faults = {
        "have no time, and are left out": has_no_time,
        "lack a regressor, and count as missing values": lacks,
        "repeat an item's time, which counts as missing if its values differ": repeats,
    }
    for text, marks in faults.items():
        if len(found := np.flatnonzero(marks)):
            items = listed(keys.ids[np.unique(keys.id_codes[found])].tolist())
            first = row_number(keys.numbers, found[0])
            warn(f"{len(found)} row(s) {text}: of {items}, first at row {first}.")
    lacking = set(keys.id_codes[lacks].tolist())
    for code in rows.faults.keys() - lacking:
        warn(f"Item {keys.ids[code]} goes by its first row. {rows.faults[code]}")
    is_unknown = lacks.copy()
    is_unknown[
        firsts[places][repeats & (rows.values != rows.values[firsts[places]])]
    ] = True
    regressors = np.where(np.isfinite(rows.regressors), rows.regressors, np.nan)
    rows = replace(
        rows,
        values=np.where(is_unknown, np.nan, rows.values),
        regressors=regressors,
        faults={},
    )
    kept = np.flatnonzero(~has_no_time & ~repeats)
    return rows if len(kept) in (0, len(cells)) else rows.take(kept)
