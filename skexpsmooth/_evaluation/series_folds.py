"""Cross-validate each series of a panel on its own rows, all series at once."""

import warnings
from copy import copy
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Floats, Ints
from .._engine.passes import Workers
from .._engine.recording import record_rows
from .._engine.state import AnyPanelState, RecordedState
from .._frames.columns import Table
from .._frames.groups import Groups
from .._frames.reading import Frame
from .._frames.rows import Rows
from .._panels.forecaster import answers_of, updated
from .._series.batch import members_of
from .scorer import ForecastScorer
from .split import RollingOriginSplit


class SeriesFold(NamedTuple):
    """One fold of every series that has so many. Rows are positions in a `Rows`."""

    train: Ints
    test: Ints
    table: Table  # of the test rows
    scales: Floats  # by id code


def series_folds(
    cv: Any, empty: RecordedState, table: Table, rows: Rows, scorer: ForecastScorer
) -> tuple[list[SeriesFold], dict[int, str]]:
    """The folds, latest last; and why some series, by id code, have none."""
    keys, folds = rows.keys, []
    assert keys.ids is not None
    pairs, faults = _split(cv, rows)
    for train, test in pairs:
        seen = record_rows(empty, rows.take(train), replaces=False).fitted
        scales = scorer._scales(seen.values(), seen.index.usual_seasons())
        test_table = table.take(test if keys.numbers is None else keys.numbers[test])
        scales = np.append(scales, np.nan)[seen.index.find(keys.ids)]
        folds.append(SeriesFold(train, test, test_table, scales))
    return folds, faults


def fold_errors(
    empty: AnyPanelState,
    frame: Frame,
    rows: Rows,
    fold: SeriesFold,
    scorer: ForecastScorer,
) -> tuple[Floats, dict[Any, str]]:
    """One candidate's error by id code, NaN where it has none; and why, by id."""
    workers = Workers(1, verbose=False, stop_at_failure=False)
    with warnings.catch_warnings(
        action="ignore"
    ):  # the last fit gives those that count
        outcome = updated(empty, frame, rows.take(fold.train), False, workers)
        levels, index = scorer._levels(), outcome.fitted.index
        answers = answers_of(outcome.fitted, 1, False, "nan").predictions(
            fold.table, levels
        )
    actual, codes = rows.values[fold.test], rows.keys.id_codes[fold.test]
    errors, units = scorer._sums(
        actual, answers[bool(levels) :], codes, len(fold.scales)
    )
    failed = index.ids[list(outcome.failures)].tolist()
    reasons = dict(zip(failed, outcome.failures.values(), strict=True))
    return scorer._ratios(errors, units * fold.scales), reasons


def _split(cv: Any, rows: Rows) -> tuple[list[tuple[Ints, Ints]], dict[int, str]]:
    if isinstance(cv, Integral):
        cv = RollingOriginSplit(int(cv))
    if not hasattr(cv, "split"):
        raise TypeError(
            "cv must be a splitter, such as RollingOriginSplit(3, test_size=12), or a "
            f"number of folds, not {cv!r}. It splits each series' own rows."
        )
    if isinstance(cv, RollingOriginSplit):  # it gets rows that are in time order
        cv = copy(cv)
        cv.time_col = None
    groups = Groups(rows.keys)
    faults: dict[int, str] = {}
    from_last: dict[int, list[list[Ints]]] = {}
    for count, codes in members_of(groups.counts):
        try:
            pairs = list(cv.split(np.arange(count)[:, None]))
        except ValueError as error:
            faults |= dict.fromkeys(codes.tolist(), str(error))
            continue
        for back, (train, test) in enumerate(reversed(pairs)):
            if not (len(train) and len(test) and max(train) < min(test)):
                raise ValueError(
                    f"{cv!r} has a fold whose test rows do not follow its training rows. "
                    "Use RollingOriginSplit or TimeSeriesSplit."
                )
            positions = [
                (groups.offsets[codes, None] + part).ravel() for part in (train, test)
            ]
            from_last.setdefault(back, []).append(positions)
    in_order = np.arange(len(rows.values))[groups.rows(slice(None))]
    folds = []
    for pieces in reversed(from_last.values()):
        train, test = (
            in_order[np.concatenate(part)] for part in zip(*pieces, strict=True)
        )
        folds.append((np.sort(train), np.sort(test)))
    return folds, faults
