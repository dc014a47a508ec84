"""A panel's series, each as an estimator of its own."""

from collections.abc import Iterator, Mapping
from typing import Any

from sklearn.base import clone

from .._data.catalogue import Catalogue
from .._models.shelf import Shelf
from .forecaster import Forecaster


class EstimatorsById(Mapping[Any, Forecaster]):
    """Builds a series' estimator when it is looked up."""

    def __init__(
        self, catalogue: Catalogue, shelf: Shelf, template: Forecaster, failures: dict
    ) -> None:
        self._catalogue, self._shelf = catalogue, shelf
        self._template, self._failures = template, failures

    def __len__(self) -> int:
        return int(self._shelf.has_fit.sum())

    def __iter__(self) -> Iterator[Any]:
        order = self._catalogue.style.order(self._catalogue.ids)
        return iter(self._catalogue.ids[order[self._shelf.has_fit[order]]].tolist())

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)  # a saved file must not name this class

    def __repr__(self) -> str:
        return f"<{len(self)} fitted {type(self._template).__name__}, by id>"

    def __getitem__(self, label: Any) -> Forecaster:
        series = self._catalogue.numbers[label]
        if self._shelf.track_of[series] < 0:
            raise KeyError(f"Series {label!r} has no fit: {self._failures[label]}")
        timeline = self._catalogue.timeline(series)
        schema, model = timeline.schema, clone(self._template)
        if schema.time is not None:
            model.time_col = schema.key(schema.time)
        if schema.regressors:
            model.set_params(regressors=schema.regressor_labels())
        model._fitted = timeline, self._shelf.track(series)
        return model
