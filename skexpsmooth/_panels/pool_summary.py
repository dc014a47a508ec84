"""The `pool` parameter, and what one part of a catalogue tells the others."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._engine.passes import Summaries, added
from .._estimators.forecaster import Forecaster
from .._models.auto.recipe import AutoSpec


class PoolSummary:
    """What some series tell of their groups. ``PanelForecaster.summarize`` makes it.

    Summaries add up with ``+`` or ``sum``. One holds sums over series, so its size does
    not grow with their number. It can be pickled for another process that runs the same
    version; what to keep for later is the fitted panel.

    Attributes
    ----------
    n_series : int
        The number of series that it sums up.

    Examples
    --------
    >>> import pandas as pd
    >>> from skexpsmooth import AutoES, PanelForecaster
    >>> parts = [pd.DataFrame({"unique_id": k, "ds": range(8), "y": 5.0}) for k in "ab"]
    >>> panel = PanelForecaster(AutoES(), pool=True)
    >>> sum(panel.summarize(part) for part in parts)
    <PoolSummary of 2 series in 1 group(s)>
    """

    def __init__(self, groups: Summaries, settings: Mapping[str, Any]) -> None:
        self._groups, self._settings = groups, settings

    @property
    def n_series(self) -> int:
        """The number of series that it sums up."""
        return sum(group.n_series for group in self._groups.values())

    def __add__(self, other: "PoolSummary") -> "PoolSummary":
        if not isinstance(other, PoolSummary):
            return NotImplemented
        other._check(self._settings)
        pairs = *self._groups.items(), *other._groups.items()
        return PoolSummary(added(pairs), self._settings)

    def __radd__(self, other: int) -> "PoolSummary":
        return self if other == 0 else NotImplemented  # `sum` starts from 0

    def __repr__(self) -> str:
        return (
            f"<PoolSummary of {self.n_series} series in {len(self._groups)} group(s)>"
        )

    def _check(self, settings: Mapping[str, Any]) -> None:
        for name, setting in self._settings.items():
            if setting != settings[name]:
                raise ValueError(
                    f"A summary was made with {name}={setting!r}, and is now used with "
                    f"{settings[name]!r}. Summarise and fit all parts with one panel's "
                    "parameters."
                )


def pool_columns(pool: Any) -> tuple[Any, ...] | None:
    """The columns that tell groups apart, or None if nothing is pooled."""
    if isinstance(pool, bool | np.bool_):
        return () if pool else None
    if isinstance(pool, str):
        return (pool,)
    if isinstance(pool, Mapping) or not isinstance(pool, Iterable):
        raise TypeError(f"pool must be True, False or a list of columns, not {pool!r}.")
    return tuple(pool)


def pooling_spec(estimator: Any) -> AutoSpec:
    spec = estimator._spec() if isinstance(estimator, Forecaster) else None
    if not isinstance(spec, AutoSpec):
        raise ValueError(
            f"{type(estimator).__name__} has nothing to pool: it starts from no prior "
            "that other series could inform. Use AutoES, or set pool=False."
        )
    return spec
