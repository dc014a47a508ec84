"""What `AutoES` asks of each set of members that it blends."""

from abc import abstractmethod
from typing import NamedTuple, Self

import numpy as np

from ..._base.arrays import Bools, Floats, Ints
from ..._series.batch import Batch
from ..._tuning.form import Form
from ..fit import Fit
from ..smoothing import SmoothingFit


class CandidateRow(NamedTuple):
    name: str
    form: Form
    params: Floats  # begins with the constants, as a parameter vector does
    aicc: float
    weight: float
    reason: str  # why it takes no part


class Part(Fit):
    weights: Floats  # by series and member
    combine: bool  # else one member has all the weight

    @abstractmethod
    def candidates(self) -> list[CandidateRow]:
        """The first series' members."""

    @abstractmethod
    def restarted(self, batch: Batch) -> Self:
        """The same members, run through these whole series afresh."""

    @abstractmethod
    def as_smoothing(self, history: Batch) -> SmoothingFit:
        """Exponential smoothing whose leading member is, or is near, its own."""

    def outlier_marks(self, history: Batch) -> Bools:
        """The values that it takes for outliers."""
        return np.zeros(len(history.values), dtype=bool)

    def n_outliers(self) -> Ints:
        return np.zeros(len(self), dtype=np.int64)
