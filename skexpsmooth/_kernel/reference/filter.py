"""Run a bank's members through each series. Twin of src/filter.h."""

from itertools import pairwise

import numpy as np

from ..._base.arrays import Floats, Ints
from ..bank_layout import Constant as C
from ..bank_layout import Evidence, Filtered, Observations, Trials
from ..bank_layout import FilterState as S
from ..bank_layout import FilterTrace as T
from . import regimes

_LEAST_FACTOR = 0.05  # that a drift leaves of a proportional season
_LEAST_SHARE_OF_VALUE = 0.3  # that a level counts as, where it scales an index's move
_LEAST_MEMORY = 1e-3  # a weight below which a value's likelihood is not worth its time
_LEAST_BOUND_CHANCE = 1e-3  # as the normal tail is too thin


@np.errstate(all="ignore")
def evidence(
    seen: Observations, trials: Trials, constants: Floats, memory: Floats
) -> Evidence:
    """How well each member forecasts each series. `memory` weighs each value."""
    n_series, _, n_members = constants.shape
    out = Evidence(*np.zeros((2, n_series, n_members)))
    for i, (begin, end) in enumerate(pairwise(seen.offsets)):
        c, states = constants[i], np.zeros((S.DRIFTS + seen.lengths.sum(), n_members))
        members = _Members(seen, i, c, states)
        for t in range(begin, end):
            _, density = members.step(t)
            if density is not None and memory[t] > _LEAST_MEMORY:
                out.log_likelihood[i] += memory[t] * np.log(density)
            for _, target, forecast in members.trial_forecasts(t, trials):
                if not np.isnan(seen.values[target]):
                    error = seen.values[target] - forecast
                    size = error.clip(0) if members.is_bound(target) else abs(error)
                    out.error[i] += memory[target] * np.minimum(size, c[C.ERROR_CAP])
    return out


@np.errstate(all="ignore")
def run_filter(
    seen: Observations,
    trials: Trials,
    constants: Floats,
    weights: Floats,
    states: Floats,
) -> Filtered:
    """Carry the states through the values, and record the members' weighted mean."""
    trace = np.zeros((T.ROWS, len(seen.values)))
    out = Filtered(states.copy(), trace, np.zeros(len(trials.origins)))
    for i, (begin, end) in enumerate(pairwise(seen.offsets)):
        members, used = _Members(seen, i, constants[i], out.states[i]), weights[i] > 0
        for t in range(begin, end):
            trace[:, t] = members.step(t)[0][:, used] @ weights[i, used]
            for k, _, forecast in members.trial_forecasts(t, trials):
                out.forecasts[k] = forecast[used] @ weights[i, used]
    return out


class _Members:
    """Those of one series. It changes `states` as it goes."""

    def __init__(
        self, seen: Observations, series: int, constants: Floats, states: Floats
    ) -> None:
        self.seen, self.c, self.states = seen, constants, states
        self.shift = seen.phases[series] - seen.offsets[series]
        self.relative = constants[C.RELATIVE] > 0
        self.profile = constants[C.PROFILE].astype(np.int64)

    def is_bound(self, t: int) -> bool:
        return bool(len(self.seen.bounds) and self.seen.bounds[t])

    def _drift_rows(self, t: int) -> Ints:
        lengths = self.seen.lengths
        return S.DRIFTS + np.cumsum(lengths) - lengths + (t + self.shift) % lengths

    def _drift_factor(self, t: int) -> Floats:
        return np.maximum(1 + self._drift(t), _LEAST_FACTOR)

    def _drift(self, t: int) -> Floats:
        return self.states[self._drift_rows(t)].sum(axis=0)

    def _season(self, profiles: Floats, t: int) -> tuple[Floats, Floats]:
        """A factor and an offset."""
        profile = profiles[self.profile, t]
        return (
            np.where(self.relative, profile * self._drift_factor(t), 1),
            np.where(self.relative, 0, profile + self._drift(t)),
        )

    def step(self, t: int) -> tuple[Floats, Floats | None]:
        """Take in one period. Returns its trace, and the density of any error."""
        c, states, y = self.c, self.states, self.seen.values[t]
        trace, density = np.zeros((T.ROWS, c.shape[1])), None
        started, is_known = states[S.COUNT, 0] > 0, not np.isnan(y)
        factor, offset = self._season(self.seen.profiles, t)
        z = (y - offset) / factor
        if started:
            level, slope, ar = states[S.LEVEL : S.AR + 1]
            phi = regimes.damping(c, level, slope)
            trace[T.FORECAST] = (level + phi * slope + c[C.RHO] * ar) * factor + offset
            regimes.predict(states, c, phi)
            if is_known and self.is_bound(t):
                # Its expected value has none of the noise, whose variance must not fall.
                variance = states[S.VARIANCE].copy()
                z, chance = regimes.expected_above(states, z)
                _, trace[T.OUTLIER_BEFORE] = regimes.observe(states, c, z)
                states[S.VARIANCE], density = variance, chance + _LEAST_BOUND_CHANCE
            elif is_known:
                states[S.SQUARES] += (y - trace[T.FORECAST]) ** 2
                density, trace[T.OUTLIER_BEFORE] = regimes.observe(states, c, z)
                density = density / factor
        elif is_known:
            regimes.start(states, c, z)
        if is_known:
            trace[T.OUTLIER] = regimes.believe(states, c)
            if started:
                self._move_indices(t, z)
        elif started:
            regimes.believe(states, c)
        factor, offset = self._season(self.seen.profiles, t)
        trace[T.LEVEL], trace[T.SLOPE] = states[S.LEVEL], states[S.SLOPE]
        trace[T.SEASON] = states[S.LEVEL] * (factor - 1) + offset
        return trace, density

    def _move_indices(self, t: int, z: Floats) -> None:
        """Each takes in a share of the noise, which leaves out outliers and new levels."""
        c, ar = self.c, self.states[S.AR]
        sizes = self.states[S.LEVEL], abs(ar), _LEAST_SHARE_OF_VALUE * z
        level = np.maximum(np.max(sizes, axis=0), c[C.LEAST_LEVEL])
        move = np.where(self.relative, ar * self._drift_factor(t) / level, ar)
        for k, row in enumerate(self._drift_rows(t)):
            self.states[row] += c[C.LATER_GAMMA if k else C.GAMMA] * move

    def trial_forecasts(self, t: int, trials: Trials) -> list[tuple[int, int, Floats]]:
        """Each trial whose origin is t: its number, its target and the forecasts."""
        c, (level, slope, ar) = self.c, self.states[S.LEVEL : S.AR + 1]
        phi, found = regimes.damping(c, level, slope), []
        for k in range(*trials.origins.searchsorted([t, t + 1])):
            lead = trials.leads[k]
            reach = (phi ** np.arange(1, lead + 1)[:, None]).sum(axis=0)
            factor, offset = self._season(trials.profiles, t + lead)
            forecast = (level + reach * slope + c[C.RHO] ** lead * ar) * factor + offset
            found.append((k, t + lead, np.maximum(forecast, c[C.FLOOR])))
        return found
