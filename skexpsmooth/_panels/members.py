"""A panel's series, each as an estimator of its own."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from sklearn.base import clone

from .._engine.state import BatchedState, FittedState, PanelState
from .._estimators.forecaster import Forecaster


class EstimatorsById(Mapping[Any, Any]):
    """Builds a series' estimator when it is looked up."""

    def __init__(self, fitted: FittedState, member: Callable[[int], Any]) -> None:
        self._fitted, self._member = fitted, member

    def __len__(self) -> int:
        return int(self._fitted.has_fit.sum())

    def __iter__(self) -> Iterator[Any]:
        index, has_fit = self._fitted.index, self._fitted.has_fit
        return iter(index.ids[index.order[has_fit[index.order]]].tolist())

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)  # a saved file must not name this class

    def __repr__(self) -> str:
        return f"<{len(self)} fitted estimators, by id>"

    def __getitem__(self, label: Any) -> Any:
        fitted = self._fitted
        series = fitted.index.numbers[label]
        if not fitted.has_fit[series]:
            raise KeyError(f"Series {label!r} has no fit: {fitted.failures[label]}")
        return self._member(series)


def member_of(fitted: PanelState, series: int) -> Forecaster:
    """A copy of one series' fit, as if the template had been fitted to it alone."""
    index = fitted.index.alone(series)
    schema = index.schema
    model = clone(fitted.template)
    if schema.time is not None:
        model.time_col = schema.key(schema.time)
    if schema.regressors:
        model.set_params(regressors=schema.regressor_labels())
    if schema.region is not None:
        model.set_params(holidays_col=schema.key(schema.region))
    pools = fitted.pools and fitted.pools.take(np.array([series]))
    model._fitted = BatchedState(index, fitted.panel.alone(series), pools=pools)
    model._member = True
    return model
