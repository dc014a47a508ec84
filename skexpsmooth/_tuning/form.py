"""Which equations a model has, apart from any data."""

from dataclasses import dataclass

import numpy as np

from .._recursion.layout import MULTIPLICATIVE, NONE, Floats, Ints, Job
from .._series.batch import Batch

KIND_NAMES = ("no", "additive", "multiplicative")


@dataclass(frozen=True)
class Form:
    """The kinds of trend and season, as the kernel numbers them."""

    trend: int = NONE
    season: int = NONE
    damped: bool = False
    brown: bool = False

    def __str__(self) -> str:
        if self.brown:
            return "Brown's double smoothing"
        trend = ("damped " if self.damped else "") + KIND_NAMES[self.trend]
        return f"{trend} trend, {KIND_NAMES[self.season]} season"

    @property
    def multiplicative(self) -> bool:
        return MULTIPLICATIVE in (self.trend, self.season)

    @property
    def has_constant(self) -> tuple[bool, ...]:
        """Whether alpha, beta, gamma and phi are constants of this model."""
        return True, bool(self.trend) and not self.brown, bool(self.season), self.damped

    def n_parameters(self, period: int) -> int:
        """Constants plus free start states. One index follows from the others."""
        n_states = 1 + bool(self.trend) + (period - 1 if self.season else 0)
        return sum(self.has_constant) + n_states

    def job(self, period: int, loss: int = 0) -> Job:
        return Job(
            self.trend, self.season, period if self.season else 1, self.brown, loss
        )

    def check_values(self, batch: Batch) -> None:
        if self.multiplicative:
            part = "seasonal" if self.season == MULTIPLICATIVE else "trend"
            batch.refuse_values(
                batch.values <= 0,
                lambda value: (
                    f"A multiplicative model needs positive values, but y is {value:g} "
                    f"at {{place}}. Use the additive model ({part}='additive'), or "
                    "put NaN there if the value is missing."
                ),
            )


def aicc(log_variance: Floats, n_errors: Ints, n_parameters: Ints) -> Floats:
    """The corrected Akaike criterion of normal errors; inf if they are too few."""
    k = n_parameters + 1  # the variance is estimated too
    spare = n_errors - k - 1
    deviance = n_errors * (log_variance + np.log(2 * np.pi) + 1)
    return np.where(
        spare > 0, deviance + 2 * k * n_errors / np.maximum(spare, 1), np.inf
    )
