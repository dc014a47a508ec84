"""What a hierarchy keeps beside the fits of its series."""

from dataclasses import field

import numpy as np

from .._base.arrays import Floats, Ints
from .._base.record import record
from .._engine.state import PanelState
from .tree import Depths

NEVER = np.iinfo(np.int64).max


@record
class Hierarchy:
    """Arrays have an item for each series."""

    depths: Depths
    method: str
    low: Floats  # the bounds of its values, infinite where there is none
    high: Floats
    ends: Ints  # the step of the calendar from which it is zero, or NEVER
    # Models saved by 0.3 or earlier lack the next two.
    reaches: Ints | None = (
        None  # the step after an item's last row, with or without a value
    )
    weights: Floats | None = (
        None  # by series and regressor: an item's say in its totals'
    )


@record
class HierarchyState(PanelState):
    """A panel of items and their totals."""

    hierarchy: Hierarchy = field(kw_only=True)
