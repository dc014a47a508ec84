"""Reach the forecaster inside scikit-learn's meta-estimators."""

from typing import Any

import numpy as np
from sklearn.compose import TransformedTargetRegressor
from sklearn.pipeline import Pipeline

from .._estimators.base import Regressor
from .._recursion.layout import Floats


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
            elif hasattr(estimator, "best_estimator_"):
                estimator = estimator.best_estimator_
            else:
                break
        self.model = estimator

    def require(self, purpose: str, kind: type = Regressor) -> Any:
        if not isinstance(self.model, kind):
            which = "" if kind is Regressor else " for one series"
            raise TypeError(
                f"{purpose} needs a skexpsmooth estimator{which}, alone or at the end of "
                f"a Pipeline, not {type(self.model).__name__}."
            )
        return self.model

    def features(self, X: Any) -> Any:
        """X as the innermost step sees it."""
        for step in self._feature_steps:
            X = step.transform(X)
        return X

    def inner_target(self, y: Any) -> Any:
        for step in self._target_steps:
            y = np.ravel(step.transform(np.reshape(np.asarray(y), (-1, 1))))
        return y

    def outer_target(self, y: Floats) -> Floats:
        """Values of any shape, back in the user's units."""
        for step in reversed(self._target_steps):
            y = np.reshape(step.inverse_transform(y.reshape(-1, 1)), y.shape)
        return y

    def outer_limits(self, limits: Floats) -> Floats:
        """Lower and upper limits in the user's units. A transform may reverse them."""
        return np.sort(self.outer_target(limits), axis=1)
