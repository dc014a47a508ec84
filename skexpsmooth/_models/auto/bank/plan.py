"""What the bank is told of the data."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...._base.arrays import Ints

NO_SEASON, QUARTERS, MONTHS, WEEKS, DAYS, FINER = range(6)  # the columns of the priors


@dataclass(frozen=True)
class BankPlan:
    lengths: tuple[float, ...]  # of the seasons, shortest first
    step: int  # the kind of data, as the priors tell them apart
    pace: int  # the steps that such data is usually forecast for
    horizon: int  # those that the members are tried on
    noise_seasons: tuple[
        float, ...
    ] = ()  # those that the size of its errors may follow

    @property
    def reach(self) -> int:
        return max(self.pace, self.horizon)

    @property
    def has_calendar(self) -> bool:
        return self.step != NO_SEASON

    @cached_property
    def sizes(self) -> Ints:
        return np.array([round(length) for length in self.lengths], dtype=np.int64)
