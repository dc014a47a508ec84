"""Which equations a model has, apart from any data."""

import math
from typing import NamedTuple

import numpy as np

from .._base.arrays import Floats, Ints
from .._kernel.layout import (
    CROSTON,
    MOST_SEASONS,
    MULTIPLICATIVE,
    NO_SEASON,
    NONE,
    SBA,
    TSB,
    Job,
    Seasons,
)
from .._series.batch import Batch

KIND_NAMES = ("no", "additive", "multiplicative")
LETTERS = "NAM"
_DEMAND_NAMES = {
    CROSTON: "Croston's method",
    SBA: "Syntetos-Boylan approximation",
    TSB: "Teunter-Syntetos-Babai method",
}


class Form(NamedTuple):
    """The kinds of trend and season, as the kernel numbers them."""

    trend: int = NONE
    season: int = NONE
    damped: bool = False
    brown: bool = False
    autocorrelated: bool = False
    errors: int = NONE  # only a state-space model says of which kind they are

    def __str__(self) -> str:
        if self.errors:
            trend = LETTERS[self.trend] + "d" * self.damped
            return f"ETS({LETTERS[self.errors]},{trend},{LETTERS[self.season]})"
        if self.brown:
            return "Brown's double smoothing"
        if self.trend >= CROSTON:
            return _DEMAND_NAMES[self.trend]
        trend = ("damped " if self.damped else "") + KIND_NAMES[self.trend]
        errors = ", autocorrelated errors" if self.autocorrelated else ""
        return f"{trend} trend, {KIND_NAMES[self.season]} season{errors}"

    @property
    def multiplicative(self) -> bool:
        return MULTIPLICATIVE in (self.trend, self.season, self.errors)

    def has_constant(self, n_seasons: int = 1) -> tuple[bool, ...]:
        """Which of `CONSTANTS` this model has."""
        first, *others = (
            bool(self.season) and k < max(n_seasons, 1) for k in range(MOST_SEASONS)
        )
        beta = bool(self.trend) and not self.brown
        return True, beta, first, self.damped, *others, self.autocorrelated

    def n_states(self, seasons: Seasons) -> int:
        """Free start states. One index of a season follows from the others."""
        whole = sum(length % 1 == 0 for length in seasons.lengths) or not seasons
        return 1 + bool(self.trend) + (seasons.width - whole if self.season else 0)

    def n_parameters(self, seasons: Seasons) -> int:
        return sum(self.has_constant(len(seasons))) + self.n_states(seasons)

    def job(self, seasons: Seasons, loss: int = 0, horizon: int = 1) -> Job:
        of_seasons = (seasons if self.season else NO_SEASON).job_fields()
        fields = self.trend, self.season, self.brown, loss, self.autocorrelated
        return Job._make((*fields, *of_seasons, horizon, horizon > 1, 0, 0, 0, 0, 0))

    def check_values(self, batch: Batch) -> None:
        if self.trend >= CROSTON:
            batch.refuse_values(
                batch.values < 0,
                lambda value: (
                    f"Demand cannot be negative, but y is {value:g} at {{place}}. Net "
                    "returns against earlier sales, put 0 there, or use SimpleES."
                ),
            )
        if self.multiplicative:
            part = "seasonal" if self.season == MULTIPLICATIVE else "trend"
            instead = "a model with no M" if self.errors else f"{part}='additive'"
            batch.refuse_values(
                batch.values <= 0,
                lambda value: (
                    f"A multiplicative model needs positive values, but y is {value:g} "
                    f"at {{place}}. Use the additive model ({instead}), or "
                    "put NaN there if the value is missing."
                ),
            )


def aicc(log_variance: Floats, n_errors: Ints, n_parameters: Ints) -> Floats:
    """The corrected Akaike criterion of normal errors; inf if they are too few."""
    k = n_parameters + 1  # the variance is estimated too
    spare = n_errors - k - 1
    deviance = n_errors * (log_variance + math.log(2 * math.pi) + 1)
    return np.where(
        spare > 0, deviance + 2 * k * n_errors / np.maximum(spare, 1), np.inf
    )
