"""The bank's predictive distribution: what its filters imply, calibrated on its errors."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...._base.arrays import Floats, Ints
from ...._distributions import shape
from ...._distributions.distribution import Variance
from ...._kernel.bank_layout import (
    NEW_LEVEL,
    NO_FORMER,
    OUTLIER,
    Constant,
    FilterState,
    Moment,
)
from .filters import Filters, powers

_FEW = 10  # values, at which a history counts as half short
# Beside the filters' own variance: in a long and a short history.
_ERRORS_SAY = 0.75, 0.27
# The filters' own variance over the errors'. It vanishes where most values repeat.
_RATIOS = 0.6, 5
_MARGINS = 0.02, 0.58  # logarithms, likewise, as the same errors chose the weights
_DISAGREEMENT = 0.7  # the share of it that past errors do not already hold
_OWN_SHAPE = 0.85
_GROUP_VALUES = 2.5  # that a pool's errors count as
_RETURN_CHANCE = 0.15  # of the level before a new one, when that has two values
# A doubling is then about as likely the one as the other.
_SLIP, _LEAST_SIZE = 1.3, 0.05
_NOISE_MEMORY = 25  # values, that the filters' noise variance stands on
_APART = 3  # scales, from which another level is a centre of its own


class Spread(NamedTuple):
    """By series and step, in the series' unit."""

    mean: Floats
    variance: Floats  # the squared scale of Student's t
    disagreement: Floats  # its part that the members' differences add
    noise_share: Floats  # and the share that is like a one-step error


class FiltersWithLimits(Filters):
    def _model_deviation(self, leads: Ints) -> Floats:
        """That of the Kalman filters' own forecasts, were there no further jump."""
        h, c = self._hypotheses(), self.member_constants.swapaxes(0, 1)[..., None]
        ll, lb, lu, bb, bu, uu = (h[Moment.LL : Moment.P] * h[Moment.P]).sum(2)[
            ..., None
        ]
        count = int(leads.max())
        fall, rho = powers(self._damping(), count), c[Constant.RHO]
        reach, decay = fall.cumsum(axis=2), powers(rho[..., 0], count)
        known = ll + reach * (2 * lb + reach * bb)
        known += decay * (2 * (lu + reach * bu) + decay * uu)
        turns = (
            c[Constant.SLOPE_NOISE] + c[Constant.SLOPE_CHANCE] * c[Constant.SLOPE_JUMP]
        )
        steps = c[Constant.LEVEL_NOISE] + turns * (1 + reach - fall) ** 2
        added = steps.cumsum(axis=2) + c[Constant.AR_NOISE] * (1 - decay**2) / (
            1 - rho**2
        )
        level, noise = (
            self.member_states[:, row, :, None]
            for row in (FilterState.LEVEL, FilterState.VARIANCE)
        )
        size = np.where(
            c[Constant.RELATIVE] > 0, np.maximum(level, c[Constant.LEAST_LEVEL]), 1
        )
        variances = np.maximum(known + size**2 * added, 0) * noise
        by_lead = self._mixed(np.sqrt(variances))
        return np.take_along_axis(by_lead, leads - 1, axis=1)

    @lru_cache(maxsize=1)  # noqa: B019, as the variance and the shapes both need it
    def _spread(self, horizon: int) -> Spread:
        forecasts, calibration = self._paths(horizon).forecast, self.calibration
        mean, volatility = self._mixed(forecasts), calibration.volatility
        leads = self.gap[:, None] + np.arange(1, horizon + 1)
        n_values = np.minimum(self.n_values, self.elapsed - self.begin)[:, None]
        by_lead = calibration.at(leads)
        errors = by_lead * volatility.sizes(mean)
        errors *= volatility.recent().factors(self.recent_errors[..., None], leads)

        shortness = _FEW / (_FEW + n_values)
        say, margin = (
            np.interp(shortness, (0, 1), ends) for ends in (_ERRORS_SAY, _MARGINS)
        )
        last = (self.elapsed - self.anchor)[:, None] - 1
        seasons = volatility.seasons(last + leads)
        now = volatility.seasons(last - np.arange(_NOISE_MEMORY)).mean(axis=1)[:, None]
        model = self._model_deviation(leads) / now
        ratio = np.clip(model / errors, *_RATIOS)
        scale = errors * ratio ** (1 - say) * np.exp(margin) * seasons
        group = self.group_error[:, None] / (calibration.near[:, None] + 1e-6)
        scale *= np.where(group > 0, group, 1) ** (
            _GROUP_VALUES / (_GROUP_VALUES + n_values)
        )

        apart = _DISAGREEMENT * self._mixed((forecasts - mean[:, None]) ** 2)
        variance = scale**2 + apart + 1e-40
        noise_share = np.minimum(calibration.near[:, None] / by_lead, 1) ** 2
        return Spread(mean, variance, apart, noise_share * (1 - apart / variance))

    def variance(self, horizon: int) -> Variance:
        ratio = (self.unit / self.scale)[:, None]
        return Variance(self._spread(horizon).variance * ratio**2)

    def tail_freedom(self) -> Ints:
        return np.full(len(self), shape.FREEDOM)

    def shapes(self, horizon: int) -> Floats:
        spread = self._spread(horizon)
        own = self.calibration.shape[:, None] - shape.STUDENT
        shapes = shape.STUDENT + _OWN_SHAPE * spread.noise_share[..., None] * own
        share = (np.sqrt(spread.variance) / np.maximum(spread.mean, 1e-9))[..., None]
        in_percent = self.calibration.is_positive[:, None] & (spread.mean > 0)
        falls = np.expm1(share * np.minimum(shapes, 0)) / share
        shapes = np.where(in_percent[..., None] & (shapes < 0), falls, shapes)
        for chances, distances in self._alternatives(spread):
            shapes = shape.with_alternative(shapes, chances, distances)
        return shape.ordered(shapes)

    def _alternatives(self, spread: Spread) -> list[tuple[Floats, Floats]]:
        """Below and above: the chance of quite another level, and its distance in scales.

        The last value may be a new level or an outlier, and a new level may not last.
        """
        h, states = self._hypotheses(), self.member_states
        level, former, age = (
            states[:, row]
            for row in (FilterState.LEVEL, FilterState.FORMER, FilterState.AGE)
        )
        old, new = h[Moment.L][:, OUTLIER], h[Moment.L][:, NEW_LEVEL]
        # A value that is many times too large or too small is likelier a slip than a level.
        least = np.where(self.member_constants[:, Constant.FLOOR] == 0, _LEAST_SIZE, 1)
        size = np.sqrt(np.maximum(abs(old), least) * np.maximum(abs(new), least))
        by_level = (
            h[Moment.P][:, OUTLIER],
            h[Moment.P][:, NEW_LEVEL] / (1 + (_SLIP * (new - old) / size) ** 4),
            _RETURN_CHANCE * (2 / np.maximum(age, 2)) ** 2 * (former < NO_FORMER),
        )
        chances = np.stack(by_level, axis=1) * self.weights[:, None]
        distances = np.stack([old, new, former], axis=1) - level[:, None]
        if self.seasons:  # what was seen in a trough is not scaled up
            factors, _ = self._seasons_at(self.elapsed[:, None] - 1)
            distances *= np.minimum(factors.swapaxes(1, 2), 1)
        scales = np.sqrt(spread.variance)
        found = []
        for side in (-1, 1):
            is_apart = side * distances > _APART * scales[:, :1, None]
            weights = np.where(is_apart & (self.weights[:, None] > 0), chances, 0)
            if (chance := weights.sum(axis=(1, 2))[:, None]).max() > shape.LEVELS[0]:
                moment = (weights * np.where(weights > 0, distances, 0)).sum(
                    axis=(1, 2)
                )
                found.append((chance, moment[:, None] / (chance + 1e-300) / scales))
        return found

    def shared_variance(self, horizon: int) -> Floats:
        spread = self._spread(horizon)
        # The level rests on no more values than the history has.
        estimated = 1 / (2 + self.elapsed - self.begin)[:, None]
        shared = spread.disagreement / spread.variance
        doubt = sum(chance * far**2 for chance, far in self._alternatives(spread))
        return (shared + (1 - shared) * estimated + doubt) / (1 + doubt)

    def steady_share(self) -> Floats:
        return np.ones(len(self))
