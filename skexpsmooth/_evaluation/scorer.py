"""A scorer that knows each fold's training data."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from .._base.arrays import Floats, Ints
from .._base.warn import warn
from .._estimators.base import interval_levels
from .._estimators.options import (
    Auto,
    Loss,
    check_coverage,
    choice,
    integer,
    number,
    quantile_levels,
)
from .._estimators.unwrap import Unwrapped
from .._frames.columns import Table
from .._frames.ids import listed, read_ids
from .._frames.row_times import found_times
from .._frames.target import Target
from .._series.batch import Batch, offsets_of
from .._time.axis import IN_A_SEARCH
from .._time.calendars import Durations, OneTime
from .._time.inference import infer_calendar
from .._time.zones import DAY
from .metrics import (
    in_percent,
    interval_scores,
    naive_errors,
    no_scale,
    pairs,
    pinball_losses,
    symmetric_errors,
)

_SCALED = "mase", "rmsse", "msis", "scaled_pinball_loss"
_OF_VOLUME = "wape", "bias"
_SQUARED = "rmsse", "mse", "sse", "rmse"
_IN_UNITS = {"mae": 1, "mad": 1, "rmse": 1, "mse": 2, "sse": 2}  # to what power
_PENALTY = 1000  # for each series with no forecast, in errors of the size of the values

Metric = Literal[
    "mase",
    "smape",
    "rmsse",
    "msis",
    "scaled_pinball_loss",
    "wape",
    "bias",
    Loss,
]
METRICS = get_args(Metric)


def make_forecast_scorer(
    metric: Metric | Callable[..., float] = "mase",
    *,
    season_length: int | Auto = "auto",
    coverage: float = 0.95,
    quantile: float = 0.5,
    weights: Mapping[Any, float] | None = None,
    id_col: str | int | None = None,
) -> "ForecastScorer":
    """Make a ``scoring=`` for searches, which scales by each fold's own training data.

    It takes any regressor. The training data is that of a skexpsmooth estimator inside:
    alone, or in a Pipeline, a search, a target transform or an ensemble. If there is
    none, a scaled error is scaled by the test data, with a warning.

    A panel's score is the mean over its series. WAPE and bias are those of all its rows.
    A series that had training rows and gets no forecast adds a penalty, with a warning.
    That outweighs any ordinary error, and is the same for all candidates.

    Parameters
    ----------
    metric : str or function, default="mase"
        "mase", "rmsse", "msis", "scaled_pinball_loss", "smape", "wape" or "bias", or
        that function; or any name that `loss` takes. Bias counts as an error in either
        direction.
    season_length : int or "auto", default="auto"
        The lag of the naive forecast. "auto" is the calendar's season, or else 1.
        It never depends on the model, so that all candidates share one scale.
    coverage : float, default=0.95
        That of the intervals, for "msis".
    quantile : float, default=0.5
        The level, for "scaled_pinball_loss".
    weights : mapping or pandas.Series, default=None
        The weight of each id of a panel, such as its revenue.
    id_col : str or int, default=None
        The column of X with the ids, for a regressor that has no panel inside.

    Returns
    -------
    scorer : ForecastScorer
        A callable ``scorer(estimator, X, y)`` that returns minus the error.

    Examples
    --------
    >>> from skexpsmooth import MovingAverage
    >>> from skexpsmooth.metrics import make_forecast_scorer
    >>> model = MovingAverage(1).fit([2, 4, 6])
    >>> make_forecast_scorer("mase")(model, [8, 10])
    -1.5
    """
    return ForecastScorer(
        choice("metric", getattr(metric, "__name__", metric), METRICS),
        lag_of(season_length),
        check_coverage(coverage),
        quantile_levels([quantile])[0],
        None if weights is None else _checked_weights(weights),
        id_col,
    )


class _Tested(NamedTuple):
    """The test rows, and the history of the series that they belong to."""

    actual: Floats
    answers: Floats  # a row of predictions, or one for each of the metric's quantiles
    series: Ints
    ids: np.ndarray | None
    history: Callable[[], tuple[Batch, Ints | None]]  # and its seasons, if it has dates


@dataclass(frozen=True)
class ForecastScorer:
    """What `make_forecast_scorer` returns.

    Parameters
    ----------
    metric : str
        The error to measure.
    season_length : int or None
        The lag of the naive forecast; None for the calendar's.
    coverage, quantile : float
        For the metrics that take them.
    weights : dict or None
        By id.
    id_col : str, int or None
        For a regressor that has no panel inside.

    Examples
    --------
    >>> from skexpsmooth.metrics import make_forecast_scorer
    >>> make_forecast_scorer("mase", season_length=12)
    ForecastScorer(metric='mase', season_length=12)
    """

    metric: str
    season_length: int | None
    coverage: float = field(default=0.95, repr=False)
    quantile: float = field(default=0.5, repr=False)
    weights: dict[Any, float] | None = field(default=None, repr=False, hash=False)
    id_col: Any = field(default=None, repr=False)

    def __call__(self, estimator: Any, X: Any, y: Any = None) -> float:
        outer = Unwrapped(estimator)
        inner = outer.with_forecaster()
        if inner is outer or self._levels():
            tested = self._of_forecaster(outer, X, y)
        else:
            tested = self._of_any(estimator, inner, X, y)
        largest = float(np.fmax.reduce(abs(tested.actual), initial=0))
        tested, failed = _without_failed(tested)
        penalty = self._penalty(failed, largest)
        if penalty and not len(tested.actual):
            return -penalty
        return -(self._error(tested, X, y) + penalty)

    def _penalty(self, failed: list[Any], largest: float) -> float:
        """It depends on the fold's data alone, so equal failures change no ranking."""
        if self.weights is not None:
            failed = [label for label in failed if self.weights.get(label, 1) > 0]
        if not failed:
            return 0.0
        unit = 100.0 if self.metric in ("smape", "mape", *_OF_VOLUME) else 1.0
        if self.metric in _IN_UNITS:
            unit = (largest or 1.0) ** _IN_UNITS[self.metric]
        penalty = float(_PENALTY * unit * len(failed))
        warn(
            f"{len(failed)} series ({listed(failed)}) had training rows but got no "
            "forecast. So that failing is no way to win, the score is lowered by "
            f"{penalty:.3g}. See the panel's failures_, or leave those series out."
        )
        return penalty

    def _error(self, tested: _Tested, X: Any, y: Any) -> float:
        if not len(tested.actual):
            raise ValueError(
                f"No series of the test rows had training rows. {IN_A_SEARCH}"
            )
        for row in tested.answers:
            pairs(tested.actual, row)  # refuses what cannot be scored
        size = int(tested.series.max()) + 1
        errors, units = self._sums(tested.actual, tested.answers, tested.series, size)
        is_tested = np.bincount(tested.series, ~np.isnan(tested.actual)) > 0
        weights = self._weights(tested.ids, is_tested)
        if self.metric in _OF_VOLUME:
            return abs(
                in_percent((weights * errors).sum(), 100 * (weights * units).sum())
            )
        if self.metric in _SCALED:
            history, seasons = tested.history()
            if seasons is None:
                lag = self.season_length or _lag_from_test_rows(X, y)
                seasons = np.full(len(history), lag)
            units *= self._scales(history, seasons)[:size]
        return _mean_over_series(self._ratios(errors, units), weights)

    def _levels(self) -> tuple[float, ...]:
        """The quantiles that the metric scores, if it does not score the forecast."""
        if self.metric == "msis":
            return interval_levels(self.coverage)
        return (self.quantile,) if self.metric == "scaled_pinball_loss" else ()

    def _sums(
        self, actual: Floats, answers: Floats, series: Ints, size: int
    ) -> tuple[Floats, Floats]:
        """Each series' sum of errors, and what to divide it by apart from any scale."""
        present = ~np.isnan(actual)
        actual, answers, series = actual[present], answers[:, present], series[present]
        errors = answers[0] - actual
        if self.metric == "msis":
            errors = interval_scores(actual, answers[0], answers[1], self.coverage)
        elif self.metric == "scaled_pinball_loss":
            errors = pinball_losses(actual, answers[0], self.quantile)
        elif self.metric == "smape":
            errors = symmetric_errors(actual, answers[0])
        elif self.metric == "mape":
            if not actual.all():
                raise ValueError(
                    "MAPE divides by y, which is zero in a test row. Score by 'wape', "
                    "'smape' or 'mase'."
                )
            errors = 100 * abs(errors / actual)
        elif self.metric != "bias":
            errors = errors**2 if self.metric in _SQUARED else abs(errors)
        units = abs(actual) / 100 if self.metric in _OF_VOLUME else np.ones(len(actual))
        totals = np.bincount(series, units, size).astype(float)
        if self.metric == "sse":
            totals = np.minimum(totals, 1)
        return np.bincount(series, errors, size).astype(float), totals

    def _scales(self, history: Batch, seasons: Ints) -> Floats:
        if self.metric not in _SCALED:
            return np.ones(len(history))
        lags = (
            np.full(len(history), self.season_length) if self.season_length else seasons
        )
        return naive_errors(history, lags, 2 if self.metric == "rmsse" else 1)

    def _ratios(self, errors: Floats, units: Floats) -> Floats:
        """Each series' error; NaN if it is undefined."""
        ratios = abs(errors) / np.where(units > 0, units, np.nan)
        return np.sqrt(ratios) if self.metric in ("rmsse", "rmse") else ratios

    def _weights(self, ids: np.ndarray | None, is_tested: np.ndarray) -> Floats:
        weights = 1.0 * is_tested
        if self.weights is None:
            return weights
        if ids is None:
            raise ValueError(
                "weights are by id. Score a panel, or name the ids with id_col."
            )
        labels = ids[is_tested.nonzero()].tolist()
        if lacking := [label for label in labels if label not in self.weights]:
            raise ValueError(
                f"weights lacks the id(s) {listed(lacking)}. Add them, or 0."
            )
        weights[is_tested] = [self.weights[label] for label in labels]
        if not weights.any():
            raise ValueError(
                f"The weights of all of {listed(labels)} are zero. Raise one."
            )
        return weights

    def _of_forecaster(self, inner: Unwrapped, X: Any, y: Any) -> _Tested:
        model = inner.require(f"The metric {self.metric!r}")
        _, actual, asked = model._to_score(inner.features(X), y)
        series = model._known_series(asked)
        if (series < 0).any():
            known = np.flatnonzero(series >= 0)
            asked, actual, series = (
                Table.of(asked).take(known),
                actual[known],
                series[known],
            )
        levels = self._levels()
        if not len(series):
            return _with_history(inner, actual, np.empty((1, 0)), series)
        if levels:
            answers = inner.outer_quantiles(model, asked, np.array(levels)).T
        else:
            answers = inner.outer_target(model.predict(asked))[None]
        model._warn_of_leak(asked, actual)
        return _with_history(inner, actual, answers, series)

    def _of_any(
        self, estimator: Any, inner: Unwrapped | None, X: Any, y: Any
    ) -> _Tested:
        actual, answers = Target.of(y).values, np.ravel(estimator.predict(X))[None]
        if inner:
            features = inner.features(X)
            series = inner.model._known_series(features)
            inner.model._warn_of_leak(features, actual)
            known = series >= 0
            return _with_history(inner, actual[known], answers[:, known], series[known])
        series, ids = np.zeros(len(actual), dtype=np.int64), None
        if self.id_col is not None:
            table = Table.of(X).with_levels((self.id_col,))
            series, ids = read_ids(table, (table.find(self.id_col, "id_col"),), False)

        def test_data() -> tuple[Batch, Ints | None]:
            warn(
                f"{type(estimator).__name__} keeps no training data, so {self.metric} is "
                "scaled by the test data. To compare it with forecasters, score by "
                "'wape' or 'mae'."
            )
            values, counts = (
                actual[np.argsort(series, kind="stable")],
                np.bincount(series),
            )
            batch = Batch(values, offsets_of(counts), np.empty((len(values), 0)))
            return batch, np.ones_like(counts)

        return _Tested(actual, answers, series, ids, test_data)


def lag_of(season_length: Any) -> int | None:
    if isinstance(season_length, str) and season_length == "auto":
        return None
    return integer("season_length", season_length, 1, "'auto' or ")


def _with_history(
    inner: Unwrapped, actual: Floats, answers: Floats, series: Ints
) -> _Tested:
    def history() -> tuple[Batch, Ints | None]:
        seen, seasons = inner.model._history()
        is_dated = inner.model._index.dates() is not None
        seen = seen.with_values(inner.outer_target(seen.values))
        return seen, seasons if is_dated or not inner.transforms_features else None

    index = inner.model._index
    return _Tested(
        actual, answers, series, index.ids if index.schema.ids else None, history
    )


def _without_failed(tested: _Tested) -> tuple[_Tested, list[Any]]:
    """Less the series of a panel that lack a forecast; and their ids."""
    if tested.ids is None:
        return tested, []
    lacks = np.isnan(tested.answers).any(axis=0) & ~np.isnan(tested.actual)
    failed = np.unique(tested.series[lacks])
    kept = ~np.isin(tested.series, failed)
    rest = tested._replace(
        actual=tested.actual[kept],
        answers=tested.answers[:, kept],
        series=tested.series[kept],
    )
    return rest, tested.ids[failed].tolist()


def _lag_from_test_rows(X: Any, y: Any) -> int:
    """The season of the fold's calendar, for a candidate that has dropped the dates."""
    found = found_times(X, y)
    if found is None or not found.times.format.dated:
        return 1
    times = found.times[np.unique(found.times.ticks, return_index=True)[1]]
    calendar, _ = infer_calendar(times)
    lag = calendar.seasons().usual
    # Fewer rows may not show which days or hours are closed.
    is_short = (
        isinstance(calendar, Durations) and calendar.step <= DAY and len(times) < lag
    )
    if isinstance(calendar, OneTime) or (is_short and not times.format.freq):
        warn(
            "This candidate drops the dates, and the test rows are too few to show "
            f"their season, so its errors are scaled at a lag of {lag}. To give all "
            "candidates one scale, pass season_length to make_forecast_scorer."
        )
    return lag


def _checked_weights(weights: Any) -> dict[Any, float]:
    if not hasattr(weights, "items"):
        raise TypeError(f"weights must map each id to a number, not be {weights!r}.")
    checked = {
        k: number(f"The weight of {k!r}", weight) for k, weight in weights.items()
    }
    if negative := [label for label, weight in checked.items() if weight < 0]:
        raise ValueError(
            f"The weight of {listed(negative)} is negative. Give 0 or more."
        )
    return checked


def _mean_over_series(errors: Floats, weights: Floats) -> float:
    errors, weights = errors[weights > 0], weights[weights > 0]
    undefined = np.isnan(errors)
    if undefined.all():
        raise no_scale()
    if undefined.any():
        warn(
            f"MASE leaves out {undefined.sum()} series whose training data is too short "
            "or has no naive error to scale by."
        )
    return float(np.average(errors[~undefined], weights=weights[~undefined]))
