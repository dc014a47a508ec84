"""The best candidate for each series of a panel."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, Literal, Self

import numpy as np
from scipy.stats import rankdata
from sklearn.base import clone
from sklearn.model_selection import ParameterGrid

from .._base.arrays import Floats, Ints
from .._base.warn import warn
from .._engine.fitting import read_first
from .._engine.parallel import in_parallel
from .._engine.passes import Workers
from .._engine.progress import progress
from .._engine.state import SearchState
from .._estimators.base import warn_of_unused
from .._estimators.options import OnError, Overlap, choice, replaces_overlap
from .._estimators.threads import reads_state, replaces_state
from .._frames.answers import Answer
from .._frames.ids import listed
from .._frames.reading import Frame
from .._frames.rows import Rows, read_rows
from .._frames.schema import Roles
from .._panels.base import Panel
from .._panels.forecaster import PanelForecaster
from .._panels.joined import JoinedAnswers, update_parts
from .scorer import METRICS, ForecastScorer, Metric, make_forecast_scorer
from .series_folds import fold_errors, series_folds

_SHARED = "id_col", "time_col", "target_col", "unseen", "n_jobs", "on_error", "verbose"
_SklearnName = Literal["neg_mean_absolute_error", "neg_mean_squared_error"]
_SKLEARN_NAMES: dict[str, Metric] = {
    "neg_mean_absolute_error": "mae",
    "neg_mean_squared_error": "mse",
}


class PanelSearchCV(Panel[SearchState]):
    """Choose parameters, or an estimator, for each series of a long frame.

    Each series gets the candidate that ``GridSearchCV`` would choose for it alone, fitted
    to all its rows. A candidate and a fold run as one batch over all series. It then
    forecasts as a `PanelForecaster` does.

    Parameters
    ----------
    estimator : estimator
        One for a single series; or a `PanelForecaster`, whose settings then hold
        wherever those below are left at their defaults.
    param_grid : dict or list of dicts
        As in ``GridSearchCV``. The key ``"estimator"`` lists whole estimators. A
        parameter may be named plainly, or as in ``"estimator__alpha"``.
    cv : splitter or int
        It splits each series' own rows, in time order. An integer stands for
        ``RollingOriginSplit(cv)``.
    scoring : str or ForecastScorer, default="mase"
        A metric that ``make_forecast_scorer`` takes, or what that returns.
    id_col, time_col, target_col
        As in `PanelForecaster`.
    unseen : {"raise", "nan"}, default="raise"
        What `predict` gives an id that `fit` did not see.
    n_jobs : int, default=None
        How many candidates and folds run at once.
    on_error : {"raise", "warn"}, default="raise"
        As in `PanelForecaster`. Under "warn", a series that is too short for the folds
        gets the candidate with the best mean rank among the others.
    verbose : bool, default=False
        Whether to show a progress bar.

    Attributes
    ----------
    best_params_ : dict
        For each id, the parameters of its candidate.
    best_score_ : dict
        For each id, that candidate's mean score: minus the error.
    cv_results_ : data frame with a row for each series and candidate
        The id, ``candidate`` (its place in `candidates_`), ``params``, a ``param_``
        column for each parameter, ``split0_test_score`` and so on, ``mean_test_score``
        and ``rank_test_score``. A candidate that fails on a series has NaN there.
    candidates_ : list of dict
        The parameters of every candidate.
    estimators_, failures_, n_features_in_, feature_names_in_
        As in `PanelForecaster`.

    Examples
    --------
    >>> import pandas as pd
    >>> from skexpsmooth import PanelSearchCV, SimpleES
    >>> sales = pd.DataFrame({"unique_id": ["level"] * 8 + ["rising"] * 8})
    >>> sales["ds"], sales["y"] = [*range(8)] * 2, [9, 11] * 4 + [*range(8)]
    >>> search = PanelSearchCV(SimpleES(), {"alpha": [0.1, 0.9]}, cv=3).fit(sales)
    >>> search.best_params_
    {'level': {'alpha': 0.1}, 'rising': {'alpha': 0.9}}
    """

    param_grid: Any
    cv: Any
    scoring: Any

    def __init__(
        self,
        estimator: Any,
        param_grid: Mapping[str, Any] | Sequence[Mapping[str, Any]],
        *,
        cv: Any,
        scoring: Metric | _SklearnName | ForecastScorer = "mase",
        id_col: str | int | Sequence[str | int] = "unique_id",
        time_col: str | int = "ds",
        target_col: str | int = "y",
        unseen: Literal["raise", "nan"] = "raise",
        n_jobs: int | None = None,
        on_error: OnError = "raise",
        verbose: bool = False,
    ) -> None:
        self.estimator = estimator
        self.param_grid = param_grid
        self.cv = cv
        self.scoring = scoring
        self.id_col = id_col
        self.time_col = time_col
        self.target_col = target_col
        self.unseen = unseen
        self.n_jobs = n_jobs
        self.on_error = on_error
        self.verbose = verbose

    @replaces_state
    def fit(self, X: Any, y: Any = None) -> Self:
        """Score every candidate on every series, and fit the winners.

        Parameters
        ----------
        X : data frame of shape (n_samples, n_features)
            As in `PanelForecaster.fit`.
        y : array-like of shape (n_samples,), default=None
            The values, unless they are in X.

        Returns
        -------
        self : object
            The fitted estimator. If `fit` fails, an earlier fit stays as it was.
        """
        panel, scorer = self._panel(), self._scorer()
        self._unseen()
        frame = self._frame(X, y)
        as_tuples = isinstance(panel.id_col, list | tuple)
        index, rows, _ = read_first(frame, self._roles(), as_tuples)
        candidates = list(ParameterGrid(self.param_grid))
        begun = [
            _with(panel, candidate)._before_any_rows(frame) for candidate in candidates
        ]
        warn_of_unused(
            [c for c in begun[0][2] if all(c in candidate[2] for candidate in begun)]
        )
        assert frame.table is not None
        frame = Frame(index.schema.conformed(frame.table), frame.target)
        parts = tuple(candidate[0] for candidate in begun)
        before = SearchState(
            index,
            candidates=candidates,
            parts=parts,
            winners=np.empty(0, dtype=np.int64),
            errors=np.empty((0, len(parts), 0)),
        )
        errors, reasons = self._errors(
            before, frame, rows, [candidate[1] for candidate in begun], scorer
        )
        means = _means(errors)
        winners = np.where(np.isnan(means), np.inf, means).argmin(axis=1)
        if len(unscored := np.flatnonzero(np.isnan(means).all(axis=1))):
            self._report_unscored(rows, unscored, reasons)
            winners[unscored] = _best_overall(means)
        before = replace(before, errors=errors)
        return self._keep(
            update_parts(before, frame, rows, winners, False, self._workers())
        )

    @replaces_state
    def partial_fit(self, X: Any, y: Any = None, *, overlap: Overlap = "raise") -> Self:
        """Take in later rows. A new id gets the candidate with the best mean rank.

        Parameters
        ----------
        X, y, overlap
            As in `PanelForecaster.partial_fit`.

        Returns
        -------
        self : object
            The updated estimator. If this raises, nothing changes.
        """
        replaces = replaces_overlap(overlap)
        if not self.__sklearn_is_fitted__():
            return self.fit(X, y)
        before, frame = self._fitted, self._later_frame(X, y)
        rows = read_rows(before.index, frame)
        assert rows.keys.ids is not None
        choices = np.append(before.winners, _best_overall(_means(self._fitted.errors)))
        parts = choices[before.index.find(rows.keys.ids)]
        return self._keep(
            update_parts(before, frame, rows, parts, replaces, self._workers())
        )

    @property
    def candidates_(self) -> list[dict[str, Any]]:
        """The parameters of every candidate."""
        return self._state().candidates

    @property
    @reads_state
    def best_params_(self) -> dict[Any, dict[str, Any]]:
        """For each id, the parameters of its candidate."""
        index, winners = self._index, self._fitted.winners
        pairs = zip(index.ids[index.order].tolist(), winners[index.order], strict=True)
        return {label: dict(self.candidates_[number]) for label, number in pairs}

    @property
    @reads_state
    def best_score_(self) -> dict[Any, float]:
        """For each id that was searched, its candidate's mean score."""
        series = self._searched()
        errors = _means(self._fitted.errors)[series, self._fitted.winners[series]]
        return dict(
            zip(self._index.ids[series].tolist(), (-errors).tolist(), strict=True)
        )

    @property
    @reads_state
    def cv_results_(self) -> Any:
        """A row for each series that was searched, and each candidate."""
        series, candidates = self._searched(), self.candidates_
        errors = self._fitted.errors[series]
        means = _means(errors)
        keys = {key: None for candidate in candidates for key in candidate}
        format = self._index.frame_format
        keeps_objects = format is not None and format.library in ("pandas", "numpy")
        described: dict[str, Any] = {"candidate": np.arange(len(candidates))}
        described["params"] = _column(candidates, keeps_objects)
        for key in keys:
            values = [candidate.get(key, np.nan) for candidate in candidates]
            described[f"param_{key}"] = _column(values, keeps_objects)
        columns = {
            name: np.tile(candidate, len(series))
            for name, candidate in described.items()
        }
        for fold in range(errors.shape[2]):
            columns[f"split{fold}_test_score"] = -errors[..., fold].ravel()
        columns["mean_test_score"] = -means.ravel()
        columns["rank_test_score"] = _ranks(means).ravel()
        return self._written(Answer(series, len(candidates), None, columns))

    def _searched(self) -> Ints:
        order = self._index.order
        return order[order < len(self._fitted.errors)]

    def _errors(
        self,
        before: SearchState,
        frame: Frame,
        rows: Rows,
        rows_of_parts: list[Rows],
        scorer: ForecastScorer,
    ) -> tuple[Floats, dict[Any, str]]:
        """By id code, candidate and fold; and by id, why a series may have none."""
        ids, workers = rows.keys.ids, self._workers()
        assert frame.table is not None
        assert ids is not None
        folds, faults = series_folds(self.cv, before, frame.table, rows, scorer)
        calls = [
            (part, frame, part_rows, fold, scorer)
            for part, part_rows in zip(before.parts, rows_of_parts, strict=True)
            for fold in folds
        ]
        errors = np.empty((len(ids), len(calls)))
        reasons: dict[Any, str] = {}
        with (
            progress(len(calls), "fits", workers.verbose) as advance,
            in_parallel(fold_errors, calls, workers.n_jobs) as results,
        ):
            for number, (column, why) in enumerate(results):
                errors[:, number] = column
                reasons |= why
                advance(1)
        reasons |= dict(zip(ids[list(faults)].tolist(), faults.values(), strict=True))
        return errors.reshape(len(ids), len(before.parts), len(folds)), reasons

    def _report_unscored(
        self, rows: Rows, codes: Ints, reasons: dict[Any, str]
    ) -> None:
        assert rows.keys.ids is not None
        labels = rows.keys.ids[codes].tolist()
        if not (labels := [label for label in labels if label in reasons]):
            return  # their metric is undefined, as for a constant series: any will do
        first = (
            f"No candidate can be scored on series {labels[0]!r}: {reasons[labels[0]]}"
        )
        if len(labels) == len(rows.keys.ids):
            raise ValueError(first)
        if self._raises():
            raise ValueError(f"{first} To go on with the others, set on_error='warn'.")
        warn(
            f"{len(labels)} series ({listed(labels)}) get the candidate that is best on "
            f"the others. {first}"
        )

    def _panel(self) -> PanelForecaster:
        """The estimator as a panel, with the search's own settings."""
        defaults = inspect.signature(type(self)).parameters
        settings = {name: getattr(self, name) for name in _SHARED}
        if not isinstance(self.estimator, PanelForecaster):
            return PanelForecaster(self.estimator, **settings)
        changed = {
            name: value
            for name, value in settings.items()
            if value != defaults[name].default
        }
        return PanelForecaster(**self.estimator.get_params(deep=False) | changed)

    def _scorer(self) -> ForecastScorer:
        if isinstance(self.scoring, ForecastScorer):
            return self.scoring
        name = getattr(self.scoring, "__name__", self.scoring)
        name = choice("scoring", name, (*METRICS, *_SKLEARN_NAMES))
        return make_forecast_scorer(_SKLEARN_NAMES.get(name, name))

    def _roles(self) -> Roles:
        return self._panel()._roles()

    def _raises(self) -> bool:
        return self._panel()._raises()

    def _workers(self) -> Workers:
        return self._panel()._workers()

    def _unseen(self) -> str:
        return choice("unseen", self._panel().unseen, ("raise", "nan"))

    def _answers(self) -> JoinedAnswers:
        n_jobs = self._workers().n_jobs
        return JoinedAnswers(self._state(), n_jobs, self._raises(), self._unseen())


def _with(panel: PanelForecaster, parameters: dict[str, Any]) -> PanelForecaster:
    """A copy with a candidate's parameters."""
    if shared := set(parameters) & set(_SHARED):
        raise ValueError(f"param_grid lists {shared}, which all candidates must share.")
    named = {
        key
        if key.split("__")[0] in ("estimator", "pool")
        else f"estimator__{key}": value
        for key, value in parameters.items()
    }
    return clone(panel).set_params(**clone(named, safe=False))


def _means(errors: Floats) -> Floats:
    """Over the folds, less those in which a series has no candidate's error."""
    counted = ~np.isnan(errors).all(axis=1, keepdims=True)
    counts = counted.sum(axis=2)
    return np.where(counted, errors, 0).sum(axis=2) / np.where(counts, counts, np.nan)


def _ranks(means: Floats) -> Ints:
    return rankdata(np.where(np.isnan(means), np.inf, means), "min", axis=1).astype(int)


def _best_overall(means: Floats) -> int:
    return int(_ranks(means).sum(axis=0).argmin())


def _column(values: list[Any], keeps_objects: bool) -> np.ndarray:
    if all(isinstance(value, Real) for value in values):
        return np.array(values)
    shown = (
        values
        if keeps_objects
        else [v if isinstance(v, str) else repr(v) for v in values]
    )
    return np.fromiter(shown, object, len(values))
