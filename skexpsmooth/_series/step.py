"""What is taken out of a series before it is smoothed, and put back after."""

from abc import ABC, abstractmethod

from .._base.arrays import Floats, Ints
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

    def std_error(self, series: Ints, periods: Ints, origins: Ints) -> Floats | float:
        """The standard error that it adds to forecasts, and that past errors miss."""
        return 0.0
