"""What is taken out of a series before it is smoothed, and put back after."""

from abc import ABC, abstractmethod

from .._base.arrays import Bools, Floats, Ints
from .by_series import BySeries


class Step(BySeries, ABC):
    """A value is ``factor * rest + offset``. Where the factor is 0, the rest is unknown."""

    @property
    @abstractmethod
    def moves_values(self) -> bool:
        """False if no series has anything to take out."""

    @abstractmethod
    def at(self, series: Ints, periods: Ints) -> tuple[Floats, Floats]:
        """The factor and the offset at each of these series' periods."""

    def added_at(self, series: Ints, periods: Ints | None = None) -> Floats | float:
        """What it adds to the values before it divides them; by default, on average."""
        return 0.0

    def uncertainty(
        self, series: Ints, periods: Ints, origins: Ints
    ) -> tuple[Floats | float, Floats | float]:
        """What past errors miss: a standard error, and a variance in squared forecasts."""
        return 0.0, 0.0

    def seasons(self) -> dict[float, Bools]:
        """For each length of season, the series that it takes one out of."""
        return {}
