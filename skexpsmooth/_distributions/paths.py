"""Future paths and their totals.

Each step has exactly the distribution that its quantiles come from. The steps are tied
together as the errors of the model's linear form are.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import linalg, signal, special

from .._base.arrays import Bools, Floats, Ints
from .._base.record import record
from .._base.terms import MAX_VALUES
from .._series.batch import members_of
from .._series.by_series import BySeries
from .._series.faults import Fault, SeriesError, refuse
from .distribution import Distribution, Family, is_whole
from .shape import GRID_SCORES, GRID_WEIGHTS, STUDENT, ordered, shaped
from .skewed import zero_chance

MAX_SIMULATED_TOTAL = 20_000  # steps
_TOTAL_DRAWS = 1 << 21  # values simulated for a total that has no formula
_BLOCK_DRAWS = 1 << 22  # turned into values at once, which bounds the memory
_FEW_LAGS = 300  # up to which a product of matrices beats the FFT
_SLIGHT_FLOOR = 2e-3  # a chance of meeting the floor that a sum does not show
_EVEN_DISPERSION = 5  # times the least
_LEAST_LINEAR = 0.6  # the share of a shape's variance that goes with Student's t


class Moments(NamedTuple):
    """Of the steps' shapes, in units of their scales. Student's t has 0, 1 and 1."""

    mean: Floats
    deviation: Floats  # over that of Student's t
    linear_share: Floats  # of the variance: the squared correlation with Student's t


@record
class Future(BySeries):
    """The next steps of some series. Arrays are by series, then by step."""

    steps: Distribution
    lags: Ints  # periods between the last value and each step
    responses: Floats  # by series and lag
    shared: Floats

    def _unshared_weights(self) -> Floats:
        """What scales a step's sum of responses to its own share of a unit variance."""
        norms = np.take_along_axis(np.cumsum(self.responses**2, axis=1), self.lags, 1)
        return np.sqrt((1 - self.shared) / norms)

    def paths(
        self,
        series: int,
        count: int,
        rng: np.random.Generator,
        last: Floats | None = None,
    ) -> Floats:
        """A row for each step, and a column for each path.

        `last` has the last rows of the normal draws, if other series are to share them.
        """
        n_drawn = self.lags[series].max() + 2 - (0 if last is None else len(last))
        if n_drawn * count > MAX_VALUES + count:
            text = (
                f"{count:,} paths over the {n_drawn - 1:,} steps since the last value are "
                f"over the limit of {MAX_VALUES:,} values. Ask for fewer paths."
            )
            raise SeriesError({series: Fault(text)})
        normals = rng.standard_normal((n_drawn, count))
        if last is not None:
            normals = np.vstack([normals, last])
        return self._paths(series, normals, rng)

    def _paths(self, series: int, normals: Floats, rng: np.random.Generator) -> Floats:
        """The rows of `normals` serve each lag in turn, and then what all steps share."""
        one, steps = self.take(np.array([series])), self.steps.take(series)
        n_lags = one.lags.max() + 1
        sums = _convolved(one.responses[0, :n_lags], normals[:n_lags])[one.lags[0]]
        scores = (
            sums * one._unshared_weights().T + np.sqrt(one.shared.T) * normals[n_lags]
        )
        levels = np.array(0.5)
        if (steps.family >= Family.COUNT).any():  # the others go by their scores
            levels = np.clip(special.ndtr(scores), 1e-15, 1 - 1e-15)
        # One estimate of the variance serves a whole path, which makes the scores t.
        freedom = steps.freedom[0]
        scores /= np.sqrt(rng.chisquare(freedom, normals.shape[1]) / freedom)
        return steps.values(scores, levels)

    def totals(self, levels: Floats) -> Floats:
        """Quantiles of each series' sum over its steps, a column for each level."""
        if np.size(self.lags, 1) == 1:
            return self.steps.take((slice(None), 0)).quantiles(levels)
        moments, n_lags = self._moments(), self.lags.max(axis=1) + 1
        is_odd = self._has_odd_sum() | (moments.linear_share < _LEAST_LINEAR).any(
            axis=1
        )
        refuse(
            is_odd & (n_lags > MAX_SIMULATED_TOTAL),
            lambda i: Fault(
                "The total of such skewed or bounded values has to be simulated, which "
                f"reaches up to {MAX_SIMULATED_TOTAL:,} steps past the last value, not "
                f"{n_lags[i]:,}. Ask for fewer steps, or aggregate to a longer period."
            ),
        )
        out, odd = self._sum(moments).quantiles(levels), np.flatnonzero(is_odd)
        counts = np.clip(_TOTAL_DRAWS // n_lags, 1000, 10_000)
        for count, items in members_of(counts[odd]):
            # Series share the draws, to save time. Each reads the rows it would get alone.
            shape = n_lags[odd[items]].max() + 1, count
            normals = np.random.default_rng(0).standard_normal(shape)
            for series in odd[items].tolist():
                rng = np.random.default_rng(1)
                blocks = np.array_split(
                    normals, -(-normals.size // _BLOCK_DRAWS), axis=1
                )
                sums = np.concatenate(
                    [self._paths(series, block, rng).sum(axis=0) for block in blocks]
                )
                out[series] = np.quantile(sums, levels, method="inverted_cdf")
        return out

    def _moments(self) -> Moments:
        shapes, ones = self.steps.shape, np.ones(self.lags.shape)
        if shapes is None:
            return Moments(0 * ones, ones, ones)
        # A shaped value is linear in the shape's quantiles, but for the far tails.
        tails = shaped(np.zeros((1, len(STUDENT))), GRID_SCORES)
        basis = np.vstack([shaped(np.eye(len(STUDENT)), GRID_SCORES) - tails, tails])
        shapes = np.concatenate([shapes, ones[..., None]], axis=2)
        weighted, plain = basis * GRID_WEIGHTS, GRID_WEIGHTS @ GRID_SCORES**2
        mean = shapes @ weighted.sum(axis=1)
        variance = (shapes @ (weighted @ basis.T) * shapes).sum(axis=2) - mean**2
        share = (shapes @ (weighted @ GRID_SCORES)) ** 2 / (variance * plain)
        is_shaped = self.steps.family < Family.COUNT
        return Moments(
            np.where(is_shaped, mean, 0),
            np.where(is_shaped, np.sqrt(variance / plain), 1),
            np.where(is_shaped, np.minimum(share, 1), 1),
        )

    def _sum(self, moments: Moments) -> Distribution:
        """Of the first step's family, with the mean and the variance of the sum."""
        steps = self.steps
        first = steps.take((slice(None), 0))
        scales = steps.spread() * moments.deviation
        unit = np.maximum(scales.max(axis=1, keepdims=True), 1e-300)
        scales /= unit
        # Skewed steps are tied by their ranks. So only a part of each has the correlation
        # of normal ones, and the rest has between its square and its cube.
        skew = 2 * steps.scale / np.maximum(steps.mean, steps.scale / 1e3 + 1e-300)
        share = moments.linear_share / (
            1 + (steps.family >= Family.COUNT) * skew**2 / 18
        )
        linear, rest = scales * np.sqrt(share), scales * np.sqrt(1 - share)
        together, apart = self._variance_of_sum(linear), (linear**2).sum(axis=1)
        pairs = np.maximum(_pair_products(linear), 1e-12)
        correlation = np.clip((together - apart) / pairs, 0, 0.999)
        weaker = correlation ** (3 - share.mean(axis=1))
        variance = together + (rest**2).sum(axis=1) + weaker * _pair_products(rest)
        zeros = zero_chance(steps.mean, steps.scale, steps.most_zeros)
        mean = np.where(
            steps.scale > 0, steps.mean, np.maximum(steps.mean, steps.floor)
        )
        total = replace(
            first,
            mean=(mean + steps.scale * moments.mean).sum(axis=1),
            scale=unit[:, 0] * np.sqrt(variance),
            most_zeros=_chance_of_all(zeros, correlation),
        )
        if steps.shape is None:
            return total
        # A sum of independent steps nears the plain shape by the root of their number.
        standard = (steps.shape - moments.mean[..., None]) / moments.deviation[
            ..., None
        ]
        weights = scales[..., None] / (scales.sum(axis=1)[:, None, None] + 1e-300)
        kept = np.sqrt(variance) / (scales.sum(axis=1) + 1e-300)
        shape = STUDENT + kept[:, None] * (weights * (standard - STUDENT)).sum(axis=1)
        return replace(total, shape=ordered(shape))

    def _variance_of_sum(self, scales: Floats) -> Floats:
        """Were the steps normal, with these standard deviations."""
        weights = np.zeros(self.responses.shape)
        rows = np.arange(len(self.lags))[:, None]
        np.add.at(weights, (rows, self.lags), scales * self._unshared_weights())
        effects = signal.fftconvolve(weights[:, ::-1], self.responses, axes=1)
        common = (scales * np.sqrt(self.shared)).sum(axis=1)
        return (effects[:, : np.size(weights, 1)] ** 2).sum(axis=1) + common**2

    def _has_odd_sum(self) -> Bools:
        """Whether each series' sum is too unlike its steps to be of their family."""
        steps = self.steps
        mean, scale, family = steps.mean, steps.spread(), steps.family
        floored = steps.floor_chance() > _SLIGHT_FLOOR
        with np.errstate(all="ignore"):
            dispersion = np.where(
                (scale > 0) & (mean > 0), scale / mean * scale, np.nan
            )
            least = np.fmin.reduce(dispersion, axis=1, keepdims=True)
        # Skewed steps add up to their own kind if they have one variance over mean.
        skewed = (family >= Family.COUNT) & (scale > mean / 2)
        uneven = skewed & (dispersion > _EVEN_DISPERSION * least)
        rounded = is_whole(family) & (scale < 1) & (dispersion < 0.5)
        is_odd = floored | uneven | rounded | (steps.range is not None)
        return np.asarray(is_odd.any(axis=1))


def _pair_products(rows: Floats) -> Floats:
    """Each row's sum of products of two different items."""
    return rows.sum(axis=1) ** 2 - (rows**2).sum(axis=1)


def _chance_of_all(chances: Floats, correlation: Floats) -> Floats:
    """That every step of a row is zero, if one normal factor ties them together."""
    if not chances.any():  # as for every model that is not of demand
        return np.zeros(len(chances))
    tie = correlation[:, None]
    limits = special.ndtri(chances) / np.sqrt(1 - tie)
    factors, weights = special.roots_hermitenorm(16)
    given = [
        special.ndtr(limits - np.sqrt(tie / (1 - tie)) * x).prod(axis=1)
        for x in factors
    ]
    return np.average(given, axis=0, weights=weights)


def _convolved(responses: Floats, errors: Floats) -> Floats:
    """Each row of errors, plus the responses to the rows before it."""
    if len(responses) <= _FEW_LAGS:
        return np.tril(linalg.toeplitz(responses)) @ errors
    return signal.fftconvolve(errors, responses[:, None], axes=0)[: len(errors)]
