"""For a season of which fewer than four cycles have been seen.

A smoother needs cycles to start its indices from, and then takes them as known. Here the
season and the drift start at nothing, and move as far as the evidence carries them.
"""

from dataclasses import replace
from functools import lru_cache
from itertools import product

import numpy as np

from ...._base.arrays import Bools, Floats, Ints
from ...._base.record import record
from ...._distributions.distribution import Variance
from ...._kernel.layout import (
    ADDITIVE,
    ALPHA,
    LEVEL,
    MULTIPLICATIVE,
    PHI,
    SEASON,
    TREND,
    Seasons,
)
from ...._seasons.structural import Design, Posterior, Prior, spectrum, wave_columns
from ...._series.batch import Batch, Observed
from ...._tuning.form import Form
from ..ensemble import CandidateRow, EnsembleFit, weights_of
from ..plan import MATURE, Plan
from ..prepared import Prepared

# The grid of the prior, as variances beside that of the noise.
_STEPS = 0.003, 0.05, 0.3, 3
_DRIFTS = {0: 0.5, 0.01: 0.28, 0.1: 0.16, 10: 0.05, 1e6: 0.01}  # with their chances
_SMOOTH, _FREE = (0, 3, 30), (0, 1, 10, 100)  # the two parts of a season
_INNER = 30  # a season that repeats within the cycle, as quarter ends do in months
_CHANCES = 0.4, 0.5, 0.1  # of no season, of a season, and of an inner one
_BEFORE_REPEAT = (
    (0.7, 1.1),
    (0.2, 1),
)  # cycles seen, and the factor on the second chance
_FEWEST = 4, 6  # values, over which the family's share rises
_FORMS = Form(ADDITIVE, ADDITIVE), Form(ADDITIVE, MULTIPLICATIVE)


@record
class StructuralFit(EnsembleFit):
    """A member for the values and one for their logarithms, at their posterior means."""

    # By series, member, power of the steps ahead, and the last of those steps' season.
    variances: Floats  # in units of the scale, or of the forecast

    def n_parameters(self) -> Ints:
        return self.rank + 1

    def _by_power(self, horizon: int) -> Floats:
        """The terms of the variance, by series, member, power and step."""
        steps = self.gap[:, None] + np.arange(1, horizon + 1)
        seasons = (steps - 1) % self.seasons.period
        terms = np.take_along_axis(self.variances, seasons[:, None, None], axis=3)
        return terms * steps[:, None, None] ** np.arange(3.0)[:, None]

    def variance(self, horizon: int) -> Variance:
        forecasts = self.member_forecasts(horizon) / self.scale[:, None, None]
        variances = self._by_power(horizon).sum(axis=2)
        # A forecast that drifts towards zero gets no surer for that.
        flat = self.end.copy()
        flat[..., TREND] = 0
        level = (
            self._trace_from(flat, horizon, 1, self.gap)[0] / self.scale[:, None, None]
        )
        variances[:, 1] *= np.maximum(forecasts[:, 1], level[:, 1]) ** 2
        variances += (forecasts - self._mixed(forecasts)[:, None]) ** 2
        return Variance(self._mixed(variances))

    def shared_variance(self, horizon: int) -> Floats:
        terms = self._by_power(horizon)
        return self._mixed(
            np.clip(terms[:, :, 2] / (terms.sum(axis=2) + 1e-300), 0, 0.99)
        )

    def steady_share(self) -> Floats:
        return np.ones(len(self))

    def candidates(self) -> list[CandidateRow]:
        return self._rows_in_use("for a short history")


def share(prepared: Prepared, plan: Plan) -> Floats | float:
    """All up to three cycles, and none from four on."""
    if not plan.young:
        return 0
    summary = prepared.rest.summary
    cycles = (summary.reach - summary.lead) / plan.young
    enough = np.interp(summary.n_values, _FEWEST, (0, 1))
    return np.clip(MATURE - cycles, 0, 1) * enough * np.isfinite(summary.total)


def fit(prepared: Prepared, plan: Plan) -> tuple[StructuralFit, dict[float, Bools]]:
    """The fit, and whether a season is more likely than none."""
    batch, length = prepared.rest, plan.young
    start, end = params = np.zeros((2, len(batch), len(_FORMS), SEASON + length))
    variances = np.zeros((len(batch), len(_FORMS), 3, length))
    scores, seasonal = np.zeros((2, len(batch), len(_FORMS)))
    for periods, series, rows in _by_periods(batch):
        design, has_season = _design(periods, length)
        scale = batch.scale[series, None]
        positive = rows.min(axis=1) / scale[:, 0] > 0
        logs = np.log(np.where(positive[:, None], rows / scale, 1))
        for member, values in enumerate((rows / scale, logs)):
            found = design.posterior(values)
            cells = series, member
            params[:, series, member] = _params(
                found, -periods[0], length, scale, member
            )
            variances[cells] = _variances(found, length)
            seasonal[cells] = found.chances.sum(axis=1) @ has_season
            scores[cells] = -found.log_evidence
        # The Jacobian of the logarithms, for as many values as there are changes.
        scores[series, 1] += np.where(
            positive, logs.mean(1) * (len(periods) - 1), np.inf
        )
    weights = weights_of(scores)
    if not plan.combine:
        weights = np.eye(len(_FORMS))[weights.argmax(axis=1)]
    observed = Observed(batch)
    fitted = StructuralFit.begin(
        observed,
        start,
        observed.lead,
        seasons=Seasons((length,)),
        forms=_FORMS,
        weights=weights,
        scale=batch.scale,
        coef=np.empty((len(batch), 0)),
        rank=np.zeros(len(batch), dtype=np.int64),
        combine=plan.combine,
        variances=variances,
    )
    # The smoother's run gives fitted values. The posterior knows the last states better.
    return replace(fitted, end=end), {length: (weights * seasonal).sum(axis=1) > 0.5}


def _by_periods(batch: Batch) -> list[tuple[tuple[int, ...], Ints, Floats]]:
    """Series with values at the same periods, counted from the last; and those values."""
    groups: dict[tuple[int, ...], list[tuple[int, Floats]]] = {}
    for i in range(len(batch)):
        (known,) = (~np.isnan(y := batch.series(i))).nonzero()
        groups.setdefault(tuple((known - known[-1]).tolist()), []).append((i, y[known]))
    return [
        (periods, np.array([i for i, _ in members]), np.array([y for _, y in members]))
        for periods, members in groups.items()
    ]


@lru_cache(maxsize=64)
def _design(periods: tuple[int, ...], length: int) -> tuple[Design, Bools]:
    """Its columns are the drift, then the waves. Also, which of its cases have a season."""
    count = length // 2
    harmonics = np.arange(1, count + 1).repeat(2)
    whole = [
        a * spectrum(count, 2) + b * spectrum(count, 0)
        for a, b in product(_SMOOTH, _FREE)
    ]
    repeats = [k for k in range(2, count + 1) if length % k == 0]
    inner = [_INNER * (harmonics % k == 0) / (count // k) for k in repeats]
    # Until a season can have repeated, it looks just like noise.
    belief = np.interp((1 - periods[0]) / length, *_BEFORE_REPEAT)
    chances = _CHANCES * np.array([1, belief, 1])
    kinds = zip((whole[:1], whole[1:], inner), chances, strict=True)
    seasons = [
        (member, chance / len(kind)) for kind, chance in kinds for member in kind
    ]
    cases = list(product(seasons, _DRIFTS.items()))
    prior = Prior(
        np.array(_STEPS),
        np.array([np.r_[drift, season] for (season, _), (drift, _) in cases]),
        np.array([first * second for (_, first), (_, second) in cases]),
    )
    times = np.array(periods)
    columns = np.c_[times, wave_columns(times, length, count)]
    return Design(times, columns, prior), prior.variances[:, 1:].sum(axis=1) > 0


def _params(
    found: Posterior, span: int, length: int, scale: Floats, logarithmic: int
) -> Floats:
    """Parameter vectors before the first value, and `span` periods later at the last."""
    params = np.zeros((2, len(scale), SEASON + length))
    # The constant at which smoothing weighs the values as the model does.
    ratio = found.step / found.noise
    params[..., ALPHA], params[..., PHI] = (
        (np.sqrt(ratio**2 + 4 * ratio) - ratio) / 2,
        1,
    )
    level, drift = found.mean[:, :2].T
    for vectors, origin in zip(params, (-span - 1, 0), strict=True):
        ahead = wave_columns(origin + np.arange(1, length + 1), length, length // 2)
        indices = found.mean[:, 2:] @ ahead.T
        vectors[:, LEVEL], vectors[:, TREND] = level + origin * drift, drift
        vectors[:, SEASON:] = np.exp(indices) if logarithmic else indices * scale
    if logarithmic:  # growth goes on as a line, since a constant rate soon runs wild
        first, last = params[..., LEVEL] = np.exp(params[..., LEVEL].clip(-300, 300))
        params[..., TREND] = (last - first) / (span + 1), last * drift
    params[..., [LEVEL, TREND]] *= scale
    return params


def _variances(found: Posterior, length: int) -> Floats:
    """By series, power of the steps ahead, and season: see `StructuralFit`."""
    waves = wave_columns(np.arange(1, length + 1), length, length // 2)
    rows = np.c_[np.ones(length), np.zeros(length), waves]  # without the drift
    covariances = rows @ found.covariance
    constant = (covariances * rows).sum(axis=2) + found.noise[:, None]
    linear = 2 * covariances[..., 1] + found.step[:, None]
    return np.stack(
        np.broadcast_arrays(constant, linear, found.covariance[:, 1:2, 1]), 1
    )
