"""The latest stretch of some series, laid out for the filters to be tried on."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...._base.arrays import GOLDEN, Bools, Floats, Ints
from ...._kernel.bank_layout import Constant, Observations, Trials
from ...._kernel.holes import filled, quantile_of
from ...._seasons.profile import cycle_at, profile_of
from ...._series.batch import Batch
from .plan import BankPlan

LARGEST = (
    1e30  # in a series' unit; a larger value counts as this, or squares would overflow
)

_MEMORY = 5  # horizons, over which a value's weight falls by e
_TRIED, _N_ORIGINS, _N_LEADS = 12, 40, 12  # the last so many horizons have the origins
_RARE = 0.02  # the share of the values that may lie below a series' "low"
_AMOUNTS = -0.5, 0.25  # the least low, and the most zeros, for relative members
_HELD_OUT_SHARE = (
    0.3  # of a cycle's own say in its season, that the likelihood leaves out
)
_ERROR_CAP = 4  # times the upper quartile of the changes over a trial
# Of the variance with the drift, from so many on.
_LEAST_NOISE, _ENOUGH_CHANGES = 1e-8, 8
_OUTLIER_CHANCE = 0.003
# New ones in a window; their largest chances.
_LEVELS, _SLOPES = (0.5, 0.05), (1.5, 0.1)
_BELIEF, _YEARLY_BELIEF = 5, 30  # standard deviations


class Sizes(NamedTuple):
    """Of each series in a window. None depends on a few wild values."""

    unit: Floats
    low: Floats  # in that unit
    are_amounts: Bools  # so that the noise may be in proportion to the level


def sizes_of(rows: Floats) -> Sizes:
    magnitudes, counts = abs(rows), np.count_nonzero(~np.isnan(rows), axis=1)
    # Shares of the largest, whose sum cannot overflow.
    most = 10 * np.minimum(quantile_of(magnitudes, 0.75), 1e307)
    most = np.where(most > 0, most, np.fmax.reduce(magnitudes, axis=1))
    most[most == 0] = 1
    shares = np.nansum(np.minimum(magnitudes, most[:, None]) / most[:, None], axis=1)
    unit = most * np.where(shares > 0, shares / counts, 1)
    low = quantile_of(rows, _RARE) / unit
    n_zeros = np.count_nonzero(rows <= 0, axis=1)
    return Sizes(unit, low, (low > _AMOUNTS[0]) & (n_zeros < _AMOUNTS[1] * counts))


def in_units(values: Floats, unit: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return np.minimum(np.maximum(values / unit, -LARGEST), LARGEST)


class Window:
    """Series that have as many periods from their first value to their last."""

    def __init__(
        self, rows: Floats, sizes: Sizes, begin: Ints, plan: BankPlan, relative: bool
    ) -> None:
        """`begin` is each row's first period. Without `relative`, no such member runs."""
        self.rows = rows = in_units(rows, sizes.unit[:, None])
        self.unit, self.low, self.begin, self.plan = sizes.unit, sizes.low, begin, plan
        n_series, n_periods = rows.shape
        ages = np.arange(n_periods)[::-1]
        self.memory = np.exp(-ages / (_MEMORY * plan.reach)) * ~np.isnan(rows)
        self.memory[:, 0] = 0  # the first value has no forecast
        self.origins, self.leads = _trials(n_periods, plan.reach, plan.horizon)
        self.targets = self.origins + self.leads

        forms = rows[None]
        if relative:
            least = np.where(self.low > 0, self.low / 2, 0.05)[:, None]
            forms = np.array([rows, np.log(np.maximum(rows, least))])
        self.cycles, self._seasons, self._held_out = start_seasons(forms, plan.lengths)
        rest = forms[:, None] - self._seasons - _HELD_OUT_SHARE * self._held_out
        variances = _noise_variances(rest.reshape(-1, n_periods))
        self._variances, self._about_line = variances.reshape(2, -1, n_series)

    def batch(self) -> Batch:
        n_series, n_periods = self.rows.shape
        offsets = n_periods * np.arange(n_series + 1)
        return Batch(self.rows.ravel(), offsets, np.empty((self.rows.size, 0)))

    def observations(self, for_likelihood: bool = False) -> Observations:
        n_series, n_periods = self.rows.shape
        return Observations(
            self.rows.ravel(),
            n_periods * np.arange(n_series + 1),
            self.begin,
            self.plan.sizes,
            self._profiles(_HELD_OUT_SHARE if for_likelihood else 0),
        )

    def trials(self) -> Trials:
        return self._trials_at(self.origins, self.leads)

    def trials_and_steps(self) -> tuple[Trials, Ints, Ints]:
        """With one step from every period; then the places of those, and of the others."""
        n_steps, most = self.rows.shape[1] - 1, self.leads.max(initial=1) + 1
        keys = np.r_[np.arange(n_steps) * most + 1, self.origins * most + self.leads]
        keys, places = np.unique(keys, return_inverse=True)
        return (
            self._trials_at(*np.divmod(keys, most)),
            places[:n_steps],
            places[n_steps:],
        )

    def _trials_at(self, origins: Ints, leads: Ints) -> Trials:
        n_series, n_periods = self.rows.shape
        rows = n_periods * np.arange(n_series)[:, None] + origins
        return Trials(rows.ravel(), np.tile(leads, n_series), self._profiles(1))

    def _profiles(self, held_out_share: float) -> Floats:
        return as_profiles(self._seasons + held_out_share * self._held_out)

    def constants(self, members: Floats, robust: bool) -> Floats:
        """These members' for each series. Unless `robust`, no value is an outlier."""
        n_series, n_periods = self.rows.shape
        c = np.empty((n_series, *members.shape))
        c[:] = members
        by_row, low = c.transpose(1, 2, 0), self.low
        by_row[Constant.OUTLIER_CHANCE] *= _OUTLIER_CHANCE if robust else 0
        by_row[Constant.LEVEL_CHANCE] *= min(_LEVELS[0] / n_periods, _LEVELS[1])
        by_row[Constant.SLOPE_CHANCE] *= min(_SLOPES[0] / n_periods, _SLOPES[1])
        profiles = members[Constant.PROFILE].astype(np.int64)
        variances = self._variances[profiles]
        # A member whose slope can change does not take the drift for noise.
        is_free = members[Constant.SLOPE_NOISE] + members[Constant.SLOPE_JUMP] > 0
        own = np.where(is_free[:, None], self._about_line[profiles], variances)
        by_row[Constant.START_VARIANCE] = own
        by_row[Constant.START_SLOPE] *= variances / own
        by_row[Constant.LEAST_LEVEL] = np.where(
            low > 0, np.maximum(0.3 * low, 1e-3), 0.1
        )
        belief = _BELIEF if self.plan.has_calendar else _YEARLY_BELIEF
        by_row[Constant.BELIEF] = belief if robust else 1e100
        by_row[Constant.FLOOR] = np.where(low >= 0, 0, -np.inf)
        by_row[Constant.ERROR_CAP] = self.error_cap()
        return c

    def noise(self) -> Floats:
        """A first guess of each series' standard deviation, with no season."""
        return np.sqrt(self._variances[0])

    def error_cap(self) -> Floats:
        """So that one wild value cannot choose the members."""
        if not len(self.origins):
            return np.zeros(len(self.rows))
        changes = abs(self.rows[:, self.targets] - self.rows[:, self.origins])
        usual = np.fmax(quantile_of(changes, 0.75), self.noise())
        return _ERROR_CAP * usual


def start_seasons(
    forms: Floats, lengths: tuple[float, ...]
) -> tuple[Floats, Floats, Floats]:
    """Each season in what the shorter ones leave. `forms` is by form, series and period.

    Returns the cycles side by side, by form and series. Then the sums of the first 0, 1,
    ... seasons, and their held-out changes, by form, that count, series and period.
    """
    n_forms, n_series, n_periods = forms.shape
    rows = forms.reshape(-1, n_periods)
    sums, held_out = np.zeros((2, len(lengths) + 1, *rows.shape))
    cycles: list[Floats] = [np.empty((len(rows), 0))]
    cells = np.arange(len(rows))[:, None], np.arange(-n_periods, 0)
    for k, length in enumerate(lengths):
        profile = profile_of(rows - sums[k], length)
        cycles.append(profile.cycle)
        sums[k + 1] = sums[k] + cycle_at(profile.cycle, length, *cells)
        held_out[k + 1] = held_out[k] + profile.held_out
    shape = -1, n_forms, n_series, n_periods
    return (
        np.hstack(cycles).reshape(n_forms, n_series, -1),
        sums.reshape(shape).swapaxes(0, 1),
        held_out.reshape(shape).swapaxes(0, 1),
    )


def as_profiles(sums: Floats) -> Floats:
    """The kernel's rows, from sums of seasons by form and count. Changes `sums`."""
    sums[1:] = np.exp(sums[1:])
    return sums.reshape(sums.shape[0] * sums.shape[1], -1)


def _noise_variances(rows: Floats) -> Floats:
    """First guesses, from the changes: with half of their drift, and then without it."""
    if rows.shape[1] < 2:
        return np.full((2, len(rows)), 1e-20)
    changes = np.diff(filled(rows))
    drift = quantile_of(changes, 0.5)[:, None]
    sizes = abs(np.concatenate([changes - drift / 2, changes - drift]))
    median = quantile_of(sizes, 0.5)
    deviations = np.where(median > 1e-12, 1.2 * median, 0.4 * sizes.mean(axis=1))
    with_drift, without = np.maximum(deviations**2, 1e-20).reshape(2, -1)
    # Few changes lie near their median by chance.
    least = with_drift * _LEAST_NOISE ** min(rows.shape[1] / _ENOUGH_CHANGES, 1)
    return np.array([with_drift, np.maximum(without, least)])


@lru_cache(maxsize=512)
def _trials(n_periods: int, reach: int, horizon: int) -> tuple[Ints, Ints]:
    """Origins and leads. Both step through all times of a cycle."""
    # Two values say little of a member, so a longer history starts from three.
    first = max(min(max(2, n_periods - 1 - _TRIED * reach), n_periods - 2), 0)
    spacing = max(1, _TRIED * reach // _N_ORIGINS) | 1
    origins = np.arange(n_periods - 2, first - 1, -spacing)[::-1, None]
    stride = max(1, horizon // _N_LEADS)
    # Shifts with no rhythm, or the targets would share a few times of the day.
    shifts = stride * (np.arange(len(origins))[::-1, None] * GOLDEN % 1)
    leads = np.arange(1, horizon + 1, stride) + shifts.astype(np.int64)
    within = origins + leads < n_periods
    return np.broadcast_to(origins, leads.shape)[within], leads[within]
