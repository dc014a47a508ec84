"""Many series at once."""

import warnings
from collections.abc import Mapping
from numbers import Real
from typing import Any, Self

import numpy as np
from sklearn.base import clone

from .._data.catalogue import Catalogue, listed
from .._data.columns import Table, read_finite
from .._data.long_rows import LongRows, read_ids
from .._data.schema import has_date_index
from .._data.target import Target
from .._data.timeline import steps_after
from .._models.batch import Batch
from .._models.shelf import Shelf
from .._recursion.layout import Floats, Ints
from .base import Regressor, r_squared, read_target, warn_of_unused
from .forecaster import Forecaster
from .options import check_coverage, choice, flag
from .panel_fitting import Intake, Settings
from .panel_members import EstimatorsById


class PanelForecaster(Regressor):
    """Fit a forecaster to each series of a long frame.

    Each series gets the result that it would get alone. Series may differ in length
    and in calendar, and rows may come in any order.

    Parameters
    ----------
    estimator : estimator
        Any skexpsmooth estimator for one series. Its `regressors` are columns of X, and
        its `time_col` is not used.
    id_col : str or int, default="unique_id"
        The column of X that says whose each row is.
    time_col : str or int, default="ds"
        The column of X that says when each row is.
    n_jobs : int, default=None
        How many threads fit chunks of series. Under ``joblib.parallel_config`` the
        chunks go to that backend, which may be a Dask cluster.
    on_error : {"raise", "warn"}, default="raise"
        What a series that cannot be fitted leads to: an error that names it, or a
        warning, an entry in `failures_` and NaN forecasts.
    verbose : bool, default=False
        Whether to show a progress bar.

    Attributes
    ----------
    estimators_ : mapping
        The fitted estimator of each id. It is built when asked for, and is a copy.
    failures_ : dict
        For each id whose latest rows could not be taken in, the reason.
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if they were strings.

    Examples
    --------
    >>> import pandas as pd
    >>> from skexpsmooth import HoltES, PanelForecaster
    >>> X = pd.DataFrame({"unique_id": list("aaabbb"), "ds": [1, 2, 3, 2, 3, 4]})
    >>> panel = PanelForecaster(HoltES()).fit(X, [1, 2, 3, 30, 20, 10])
    >>> panel.forecast(1).round(3)
      unique_id  ds  forecast
    0         a   4       4.0
    1         b   5       0.0
    """

    def __init__(
        self,
        estimator: Forecaster,
        *,
        id_col: str | int = "unique_id",
        time_col: str | int = "ds",
        n_jobs: int | None = None,
        on_error: str = "raise",
        verbose: bool = False,
    ) -> None:
        self.estimator = estimator
        self.id_col = id_col
        self.time_col = time_col
        self.n_jobs = n_jobs
        self.on_error = on_error
        self.verbose = verbose

    @property
    def _catalogue(self) -> Catalogue:
        return self._state()[0]

    @property
    def _shelf(self) -> Shelf:
        return self._state()[1]

    @property
    def estimators_(self) -> Mapping[Any, Forecaster]:
        """The fitted estimator of each id that has one."""
        return EstimatorsById(*self._state())

    @property
    def failures_(self) -> dict[Any, str]:
        """The reason for each id whose latest rows could not be taken in."""
        return dict(self._state()[3])

    def fit(self, X: Any, y: Any) -> Self:
        """Fit every series.

        Parameters
        ----------
        X : data frame of shape (n_samples, n_features)
            The id, the time and any regressors, in pandas or polars.
        y : array-like of shape (n_samples,)
            The values, with NaN where one is missing.

        Returns
        -------
        self : object
            The fitted estimator. If `fit` fails, an earlier fit stays as it was.
        """
        if not isinstance(self.estimator, Forecaster):
            raise TypeError(
                "estimator must be a skexpsmooth estimator for one series, such as "
                f"AutoES(), not {self.estimator!r}. A Pipeline goes around the panel."
            )
        template, (table, target) = clone(self.estimator), _read(X, y)
        regressors = template._regressors()
        catalogue = Catalogue.empty(
            table, self.id_col, self.time_col, regressors, target.name
        )
        if regressors is None:
            warn_of_unused(catalogue.schema.unused(table, (catalogue.id_position,)))
        return self._take_in((catalogue, Shelf.empty(), template, {}), table, target)

    def partial_fit(self, X: Any, y: Any) -> Self:
        """Take in later rows. Known series keep their constants; new ids are fitted.

        Parameters
        ----------
        X : data frame of shape (n_samples, n_features)
            As in `fit`. A known series' times must be later than those it has seen.
        y : array-like of shape (n_samples,)
            The new values.

        Returns
        -------
        self : object
            The updated estimator. If this raises, nothing changes. Under
            ``on_error="warn"``, a series whose rows are refused keeps its earlier fit.
        """
        if not self.__sklearn_is_fitted__():
            return self.fit(X, y)
        table, target = _read(X, y)
        self._check_columns(X, table)
        return self._take_in(self._fitted, table, target)

    def predict(self, X: Any) -> Floats:
        """Predict the value of each row's series at its time.

        Parameters
        ----------
        X : data frame of shape (n_samples, n_features)
            Rows like those of `fit`, in any order.

        Returns
        -------
        y_pred : ndarray of shape (n_samples,)
            The predictions; NaN for a series that could not be fitted.
        """
        return self._answer(*self._asked(X))[0]

    def predict_interval(self, X: Any, coverage: float = 0.95) -> Floats:
        """Predict a range for the value of each row's series at its time.

        Parameters
        ----------
        X : data frame of shape (n_samples, n_features)
            As in `predict`.
        coverage : float, default=0.95
            The probability that a value falls within its interval.

        Returns
        -------
        interval : ndarray of shape (n_samples, 2)
            Lower and upper limits.
        """
        return self._answer(*self._asked(X), check_coverage(coverage))[1:].T.copy()

    def forecast(self, h: int, X: Any = None, coverage: float | None = None) -> Any:
        """Forecast the steps that follow each series' own last time.

        Parameters
        ----------
        h : int
            The number of steps.
        X : data frame, default=None
            The id, time and regressors of those steps, if the model has regressors.
            Rows for other times are passed over.
        coverage : float, default=None
            If given, also compute intervals of this coverage.

        Returns
        -------
        forecast : data frame of shape (h * n_series, 3 or 5)
            Of the kind that `fit` got, sorted by id and time: those two columns,
            ``forecast``, and with `coverage`, ``lower`` and ``upper``.
        """
        catalogue = self._catalogue
        if coverage is not None:
            check_coverage(coverage)
        order = catalogue.style.order(catalogue.ids)
        periods = steps_after(catalogue.lengths[order, None], h).ravel()
        regressors = np.empty((len(periods), 0))
        if catalogue.schema.regressors:
            by_series = catalogue.future_regressors(X, h, self._shelf.has_fit)
            regressors = by_series[order].reshape(len(periods), -1)
        rows = self._answer(order.repeat(h), periods, regressors, coverage)
        return catalogue.frame(
            order, h, dict(zip(("forecast", "lower", "upper"), rows, strict=False))
        )

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return the R² of the predictions, pooled over the series that have a fit.

        Large series dominate it. ``make_forecast_scorer`` weighs all alike.

        Parameters
        ----------
        X : data frame of shape (n_samples, n_features)
            As in `predict`.
        y : array-like of shape (n_samples,)
            The true values.
        sample_weight : array-like of shape (n_samples,), default=None
            The weight of each row.

        Returns
        -------
        score : float
            R².
        """
        actual, predicted = _read(X, y)[1].values, self.predict(X)
        actual = np.where(np.isnan(predicted), np.nan, actual)
        return r_squared(actual, predicted, sample_weight)

    def _raises(self) -> bool:
        return choice("on_error", self.on_error, ("raise", "warn")) == "raise"

    def _take_in(self, state: tuple[Any, ...], table: Table, target: Target) -> Self:
        catalogue, shelf, template, failures = state
        settings = Settings(self._raises(), self.n_jobs, flag("verbose", self.verbose))
        method = template._method()
        if has_date_index(target.table) and not target.table.index.equals(table.index):
            target.check_times(catalogue.schema.times(table)[0])
        intake = Intake(catalogue, shelf, table, target.values)
        intake.run(method, settings)
        catalogue = intake.catalogue()
        failed = {intake.series[g]: text for g, text in sorted(intake.failures.items())}
        self._report(catalogue, failed, "See failures_ for them all.")

        doubted: dict[str, list[Any]] = {}
        for series, track in intake.new_tracks:
            for doubt, deserved in template._doubts(track).items():
                doubted.setdefault(doubt, []).extend(
                    catalogue.ids[series[deserved]].tolist()
                )
        for doubt, ids in doubted.items():
            if ids:
                warnings.warn(
                    f"{len(ids)} series ({listed(ids)}): {doubt}", stacklevel=3
                )

        if failures:
            tried = set(catalogue.ids[intake.series].tolist())
            failures = {k: text for k, text in failures.items() if k not in tried}
        ids = catalogue.ids[list(failed)].tolist()
        failures = failures | dict(zip(ids, failed.values(), strict=True))
        self._fitted = catalogue, intake.shelf, template, failures
        return self

    def _report(
        self, catalogue: Catalogue, failed: dict[int, str], outcome: str
    ) -> None:
        if not failed:
            return
        series, text = next(iter(failed.items()))
        first = f"Series {catalogue.name(series)}: {text}"
        if self._raises():
            raise ValueError(f"{first} To go on with the others, set on_error='warn'.")
        ids = listed(catalogue.ids[list(failed)].tolist())
        warnings.warn(
            f"{len(failed)} series failed ({ids}). {outcome} {first}", stacklevel=4
        )

    def _asked(self, X: Any) -> tuple[Ints, Ints, Floats]:
        catalogue = self._catalogue
        if isinstance(X, Real):
            raise TypeError(
                "A panel predicts the rows of a frame with ids and times. For the next "
                "steps of every series, call forecast(h)."
            )
        table = Table.of(X)
        self._check_columns(X, table)
        rows = LongRows(table, catalogue.schema, catalogue.id_position)
        has_fit = self._shelf.has_fit
        series, periods = catalogue.asked(rows, has_fit)
        regressors = read_finite(table, catalogue.schema.regressors, ~has_fit[series])
        return series, periods, regressors

    def _answer(
        self,
        series: Ints,
        periods: Ints,
        regressors: Floats,
        coverage: float | None = None,
    ) -> Floats:
        out, faults = self._shelf.answer(series, periods, regressors, coverage)
        failed = {one: fault.text for one, fault in sorted(faults.items())}
        self._report(self._catalogue, failed, "They get NaN.")
        return out

    def _reads_time(self) -> bool:
        return True

    def _series_of(self, X: Any) -> Ints:
        table = Table.of(X)
        self._check_columns(X, table)
        codes, ids = read_ids(table, self._catalogue.id_position)
        series = self._catalogue.find(ids)
        return np.where(self._shelf.has_fit[series], series, -1)[codes]

    def _steps_ahead(self, X: Any) -> Ints:
        series, periods, _ = self._asked(X)
        return periods - self._catalogue.lengths[series] + 1

    def _history(self) -> tuple[Batch, Ints]:
        return self._shelf.history(), self._catalogue.season_lengths()


def _read(X: Any, y: Any) -> tuple[Table, Target]:
    if X is None or y is None:
        raise ValueError(
            "A panel requires y to be passed, and X with ids and times, as in "
            "fit(frame[['unique_id', 'ds']], frame['y'])."
        )
    table, target = Table.of(X), read_target(y)
    target.check_rows(table)
    return table, target
