"""What the series of a group have in common in their effects.

Each series' coefficients are taken to be the group's plus a deviation of its own. The
group's come from generalised least squares, and the size of the deviations from how far
the series scatter beyond their noise, as in a random-effects meta-analysis.
"""

from typing import NamedTuple

import numpy as np

from .._base.arrays import Floats, Ints
from .._base.record import record
from .._time.holidays import Holidays
from .terms import (
    CATEGORY,
    HOLIDAY,
    HOLIDAY_PERIOD,
    LABEL,
    REGRESSOR,
    WEEKEND_HOLIDAY,
    WORKDAY,
    Term,
)

# A term as any series knows it. A holiday goes by its name, which regions share.
# A regressor's last number is 1 if its effect is an elasticity, and else 0.
Key = tuple[int, int | str, int]

_NAMED = HOLIDAY, WEEKEND_HOLIDAY, HOLIDAY_PERIOD
_COMMON_NOISE = 0.2  # the share of a series' noise that the whole group has too
_LEAST_SPREAD = 0.02  # of the deviations' variance, over the likely size of an effect
_TRUST = 0.5  # how many series' worth of say that likely size has
_MOSTLY = 0.8  # of the series that a flag closes, for it to close one that is new to it


class Sums(NamedTuple):
    """Over the series, for each term. The weights favour those that measure it well."""

    scores: Floats
    weights: Floats
    squared_weights: Floats
    estimates: Floats
    squared_estimates: Floats
    noise: Floats  # what noise adds to the scatter of the estimates
    signal: Floats  # and what deviations of the likely size would add
    sizes: Floats  # that likely size, as a variance
    n_open: Floats  # series that have seen it vary, and sold
    n_closed_at_0: Floats
    n_closed_at_1: Floats


@record
class EffectsPrior:
    """For each term. Its mean and variance are for one unit of its column."""

    keys: tuple[Key, ...]
    means: Floats
    variances: Floats
    closed_at: Floats  # the value of a flag at which the group never sells, or NaN

    def joined(self, other: "EffectsPrior") -> "EffectsPrior":
        return EffectsPrior(
            self.keys + other.keys,
            np.r_[self.means, other.means],
            np.r_[self.variances, other.variances],
            np.r_[self.closed_at, other.closed_at],
        )

    def label_terms(self) -> list[Term]:
        return [(kind, int(k), code) for kind, k, code in self.keys if kind == LABEL]

    def date_terms(self, holidays: Holidays | None) -> list[Term]:
        """Those that a series with these holidays can have."""
        events = {
            name: k for k, name in enumerate(holidays["names"] if holidays else ())
        }
        return [
            (kind, events[which] if isinstance(which, str) else which, lag)
            for kind, which, lag in self.keys
            if REGRESSOR < kind < CATEGORY
            and (holidays or HOLIDAY_PERIOD < kind != WORKDAY)
            and (kind not in _NAMED or which in events)
        ]

    def of_series(
        self, terms: Ints, columns: Floats, holidays: Holidays | None
    ) -> Floats:
        """Rows of means, variances and closing values; NaN where the group has none."""
        places = {key: k for k, key in enumerate(self.keys)}
        keys, units = keys_of(terms, columns, holidays)
        for k, (kind, which, _) in enumerate(keys):
            if kind == REGRESSOR and keys[k] not in places:
                keys[k], units[k] = (kind, which, 0), 1
        table = np.c_[[self.means, self.variances, self.closed_at], np.full(3, np.nan)]
        means, variances, closed_at = table[:, [places.get(key, -1) for key in keys]]
        return np.array([means / units, variances / units**2, closed_at])


NO_EFFECTS_PRIOR = EffectsPrior((), *np.empty((3, 0)))


def keys_of(
    terms: Ints, columns: Floats, holidays: Holidays | None
) -> tuple[list[Key], Floats]:
    """Each term's key, and the change in its column whose effect the group shares.

    That is 1, but for a regressor that is always positive, such as a price. There it is
    the series' own mean, so that 10% off does the same to cheap and costly items.
    """
    names = holidays["names"] if holidays else ()
    keys: list[Key] = [
        (kind, names[which] if kind in _NAMED else which, lag)
        for kind, which, lag in terms.tolist()
    ]
    units = np.ones(len(terms))
    for k in np.flatnonzero(terms[:, 0] == REGRESSOR).tolist():
        if columns[:, k].min() > 0 and (columns[:, k] != 1).any():
            keys[k], units[k] = (REGRESSOR, k, 1), columns[:, k].mean()
    return keys, units


@record
class EffectsSummary:
    """The evidence of some series. Summaries add up, and their size does not grow."""

    keys: tuple[Key, ...]
    information: Floats  # on the group's coefficients
    noise: Floats  # the covariance of the scores that is due to noise
    sums: Floats  # the rows of `Sums`

    @classmethod
    def of_series(
        cls,
        keys: list[Key],
        coef: Floats,
        covariance: Floats,
        sizes: Floats,
        closed_at: Floats,
    ) -> "EffectsSummary":
        """From a posterior, whose prior had the mean 0 and the variances `sizes`."""
        scores = coef / sizes
        information = np.diag(1 / sizes) - covariance / sizes / sizes[:, None]
        signal = (information * sizes) @ information
        noise = information - signal
        measured = np.maximum(information.diagonal() * sizes, 0)
        weights = measured**2 / sizes
        sums = Sums(
            scores,
            weights,
            weights**2,
            measured * scores,
            sizes * scores**2,
            sizes * noise.diagonal(),
            sizes * signal.diagonal(),
            weights * sizes,
            1.0 * (measured > 1e-6),
            1.0 * (closed_at == 0),
            1.0 * (closed_at == 1),
        )
        return cls(tuple(keys), information, noise, np.array(sums))

    def __add__(self, other: "EffectsSummary") -> "EffectsSummary":
        keys = self.keys
        if keys != other.keys:
            keys = tuple(dict.fromkeys(keys + other.keys))
        ours, theirs = self._with_keys(keys), other._with_keys(keys)
        return EffectsSummary(
            keys,
            ours.information + theirs.information,
            ours.noise + theirs.noise,
            ours.sums + theirs.sums,
        )

    def _with_keys(self, keys: tuple[Key, ...]) -> "EffectsSummary":
        """For these keys, which include its own."""
        if keys == self.keys:
            return self
        place_of = {key: k for k, key in enumerate(keys)}
        places = np.array([place_of[key] for key in self.keys], dtype=np.int64)
        information, noise = np.zeros((2, len(keys), len(keys)))
        information[places[:, None], places] = self.information
        noise[places[:, None], places] = self.noise
        sums = np.zeros((len(self.sums), len(keys)))
        sums[:, places] = self.sums
        return EffectsSummary(keys, information, noise, sums)

    def prior(self) -> EffectsPrior:
        """What to expect of one more series."""
        if not self.keys:
            return NO_EFFECTS_PRIOR
        ordered = self._with_keys(tuple(sorted(self.keys)))
        sums = Sums(*ordered.sums)
        means, variances = np.full((2, len(self.keys)), np.nan)
        if len(known := np.flatnonzero(sums.n_open)):
            cells = known[:, None], known
            means[known], variances[known] = _means_and_variances(
                [ordered.keys[k] for k in known],
                ordered.information[cells],
                ordered.noise[cells],
                Sums(*ordered.sums[:, known]),
            )
        closes = np.array([sums.n_closed_at_0, sums.n_closed_at_1])
        mostly = closes.max(axis=0) > _MOSTLY * (closes.sum(axis=0) + sums.n_open)
        closed_at = np.where(mostly, closes.argmax(axis=0), np.nan)
        return EffectsPrior(ordered.keys, means, variances, closed_at)


NO_EFFECTS = EffectsSummary(
    (), np.empty((0, 0)), np.empty((0, 0)), np.empty((len(Sums._fields), 0))
)


def _means_and_variances(
    keys: list[Key], information: Floats, noise: Floats, sums: Sums
) -> tuple[Floats, Floats]:
    sizes = sums.sizes / sums.weights
    n_series = sums.weights**2 / sums.squared_weights
    spread = _spread(keys, sums, n_series)

    # From here on, each coefficient is in units of its likely size.
    units = np.sqrt(sizes)
    information, noise = (
        matrix * units * units[:, None] for matrix in (information, noise)
    )
    # Series meet the same weather and the same news, so their noise averages out in part.
    common = 1 + _COMMON_NOISE * (n_series - 1)
    of_scores = noise * np.sqrt(np.outer(common, common))
    of_scores += (information - noise) * np.sqrt(np.outer(spread, spread))
    total = information @ information + of_scores
    total += np.diag(1e-8 * total.diagonal() + 1e-12)
    gain = np.linalg.solve(total, information).T
    left = np.clip(1 - (gain * information).sum(axis=1), 0, 1)
    variances = np.minimum(spread + left, np.maximum(spread, 1))
    return units * (gain @ (units * sums.scores)), sizes * variances


def _spread(keys: list[Key], sums: Sums, n_series: Floats) -> Floats:
    """The variance of the series' deviations, over the likely size of each effect.

    Terms of one kind and distance share it, and each regressor has its own.
    """
    kinds = [
        (kind, which, 0)
        if kind == LABEL
        else (kind, which if kind == REGRESSOR else 0, abs(lag))
        for kind, which, lag in keys
    ]
    groups = np.unique(kinds, axis=0, return_inverse=True)[1].ravel()
    freedom = 1 - 1 / n_series
    scatter = sums.squared_estimates - sums.estimates**2 / sums.weights
    excess = np.bincount(groups, scatter - freedom * (1 - _COMMON_NOISE) * sums.noise)
    signal = np.bincount(groups, freedom * sums.signal)
    spread = (np.maximum(excess, 0) + _TRUST) / (signal + _TRUST)
    return np.maximum(spread, _LEAST_SPREAD)[groups]
