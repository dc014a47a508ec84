"""What the user has asked of `AutoES`."""

from dataclasses import field

from ..._base.record import record
from ..._time.holidays import Source
from ..._time.seasons import SeasonLengths
from .pooling import NO_PRIOR, GroupPrior


@record
class AutoOptions:
    season_lengths: SeasonLengths
    combine: bool
    horizon: int | None  # None to take it from the calendar
    nonnegative: bool | None  # None where the history is
    robust: bool
    value_range: tuple[float, float] | None  # infinite where it has no bound
    holidays: tuple[Source, ...] = field()
    calendar_effects: bool
    relative_effects: bool | None  # None to choose from the data
    prior: GroupPrior = NO_PRIOR
