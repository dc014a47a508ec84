"""Reach the forecaster inside scikit-learn's meta-estimators."""

import warnings
from collections.abc import Callable
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.compose import TransformedTargetRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from .._base.arrays import Floats
from .base import Regressor
from .forecaster import Forecaster
from .threads import snapshot


class Unwrapped:
    """A fitted estimator's innermost step, and what the steps around it do to X and y."""

    def __init__(self, estimator: Any) -> None:
        self._feature_steps: list[Any] = []
        self._target_steps: list[Any] = []
        while True:
            if isinstance(estimator, Pipeline):
                steps = (step for _, step in estimator.steps[:-1])
                self._feature_steps += [
                    s for s in steps if s not in (None, "passthrough")
                ]
                estimator = estimator[-1]
            elif isinstance(estimator, TransformedTargetRegressor):
                self._target_steps.append(estimator.transformer_)
                estimator = estimator.regressor_
            elif isinstance(estimator, FrozenEstimator):
                estimator = estimator.estimator
            elif hasattr(estimator, "best_estimator_"):
                estimator = estimator.best_estimator_
            else:
                break
        self._updated = estimator
        # Callers ask it several things, and all answers must come from one state.
        self.model = (
            snapshot(estimator) if isinstance(estimator, Regressor) else estimator
        )

    def with_forecaster(self) -> "Unwrapped | None":
        """This, or the first of an ensemble's members, that ends in one of ours."""
        if isinstance(self.model, Regressor):
            return self
        members = getattr(self.model, "estimators_", None)
        if not isinstance(members, list):
            members = (
                [self.model.estimator_] if hasattr(self.model, "estimator_") else []
            )
        for member in members:
            found = Unwrapped(member).with_forecaster()
            if found and found.model.__sklearn_is_fitted__():
                found._feature_steps[:0] = self._feature_steps
                found._target_steps[:0] = self._target_steps
                return found
        return None

    @property
    def transforms_features(self) -> bool:
        return bool(self._feature_steps)

    @property
    def transforms_target(self) -> bool:
        return bool(self._target_steps)

    def partial_fit(self, X: Any, y: Any, **options: Any) -> None:
        """Update the innermost step. Those around it stay as they are."""
        self._updated.partial_fit(self.features(X), self.inner_target(y), **options)
        self.model = snapshot(self._updated)

    def mark_as_member(self) -> None:
        """Have a forecaster inside warn, if it is fitted, that it is a panel's copy."""
        if isinstance(self._updated, Forecaster):
            self._updated._member = True

    def require(self, purpose: str, kind: type = Regressor) -> Any:
        if not isinstance(self.model, kind):
            which = "" if kind is Regressor else " for one series"
            raise TypeError(
                f"{purpose} needs a skexpsmooth estimator{which}, alone or at the end of "
                f"a Pipeline, not {type(self.model).__name__}."
            )
        return self.model

    def features(self, X: Any) -> Any:
        """X as the innermost step sees it. A number of steps stays as it is."""
        for step in () if isinstance(X, Integral) else self._feature_steps:
            X = step.transform(X)
        return X

    def inner_target(self, y: Any) -> Any:
        for step in self._target_steps:
            y = _where_present(step.transform, np.asarray(y, dtype=float)).ravel()
        return y

    def outer_target(self, y: Floats) -> Floats:
        """Values of any shape, back in the user's units."""
        for step in reversed(self._target_steps):
            y = _where_present(step.inverse_transform, y)
        return y

    def outer_limits(self, limits: Floats) -> Floats:
        """Lower and upper limits in the user's units."""
        outer = self.outer_values(limits)
        return outer[:, ::-1].copy() if self._reverses() else outer

    def outer_quantiles(self, model: Any, features: Any, levels: Floats) -> Floats:
        return self.outer_values(
            model.predict_quantiles(features, self.inner_levels(levels))
        )

    def inner_levels(self, levels: Any) -> Any:
        """The model's quantiles that become these quantiles of the user's y."""
        return 1 - levels if self._reverses() else levels

    def _history_ends(self) -> Floats:
        values = self.model._history()[0].values
        return np.array([np.nanmin(values), np.nanmax(values)])

    def _reverses(self) -> bool:
        """Whether a larger value of the model's is a smaller one of the user's."""
        return (
            bool(self._target_steps)
            and np.diff(self.outer_target(self._history_ends()))[0] < 0
        )

    def outer_values(self, values: Floats) -> Floats:
        """A value that the transform cannot give is at the end of y's range."""
        if not self._target_steps:
            return values
        ends = self._history_ends()
        known = ~np.isnan(values)
        values = np.where(known, values, ends.mean())
        middle = self.outer_target(ends).mean()
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            outer = self.outer_target(values)
            finite = np.isfinite(outer)
            back = np.reshape(
                self.inner_target(np.where(finite, outer, middle)), values.shape
            )
        beyond = ~finite | (abs(back - values) > 1e-3 * (np.ptp(ends) + abs(values)))
        beyond |= (outer > middle) != ((values > ends[1]) != self._reverses())
        beyond &= (values < ends[0]) | (values > ends[1])
        lowest = 0 if self.outer_target(ends).min() >= 0 else -np.inf
        edge = np.where((values > ends[1]) != self._reverses(), np.inf, lowest)
        # A bounded inverse, such as the logistic, is right where it rounds to its bound.
        wrong = beyond & (np.isnan(outer) | (np.isfinite(back) & finite))
        return np.where(known, np.where(wrong, edge, outer), np.nan)


def last_step(estimator: Any) -> Any:
    """What `Unwrapped` will find in an estimator, once that is fitted."""
    if isinstance(estimator, Pipeline):
        return last_step(estimator[-1])
    if isinstance(estimator, TransformedTargetRegressor):
        return last_step(estimator.regressor)
    if isinstance(estimator, FrozenEstimator) or (
        hasattr(estimator, "refit") and not isinstance(estimator, Regressor)
    ):
        return last_step(getattr(estimator, "estimator", None))
    return estimator


def _where_present(transform: Callable[[Floats], Any], values: Floats) -> Floats:
    """Many transformers refuse NaN, which stands for a skipped period."""
    out, present = np.full(values.shape, np.nan), ~np.isnan(values)
    if present.any():
        out[present] = np.ravel(transform(values[present].reshape(-1, 1)))
    return out
