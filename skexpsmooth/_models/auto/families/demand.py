"""For intermittent and low-count series: a mix of smoothers that forecasts the mean.

Few demands cannot tell constants apart, so none is tuned. Members remember different
shares of the history, as smoothing at several levels of aggregation does.
"""

import numpy as np

from ...._base.arrays import Bools, Floats
from ...._distributions.error_profile import Backtest
from ...._kernel.layout import (
    ADDITIVE,
    ALPHA,
    BETA,
    GAMMA,
    GAMMAS,
    LEVEL,
    PHI,
    SEASON,
)
from ...._seasons.shrinkage import shrunken_indices
from ...._series.batch import Batch, Observed
from ...._tuning.form import Form
from ..ensemble import weights_of
from ..prepared import Prepared
from .multistep import N_ORIGINS, MultistepFit, Origins, fit_members

LUMPY = 0.5  # the lumpiness from which a series counts as mostly such
_NOISE = 0.3, 0.6  # the mean change over the mean, from smooth to lumpy
_ZEROS = 0.02, 0.15  # and the share of zeros
_FEWEST_PAIRS = 4  # of values a cycle apart, to show that they repeat
_ZEROS_WITH_RETURNS = 0.1, 0.3
_SPEEDS = 2.0, 10.0, 40.0  # a member's memory is about the history over its speed
_BURST = 0.25  # the share of an error that is a passing rise
_FADING = 0.87  # and its decay
_FLAT, _STEADY, _DRIFTING = range(3)  # a member's seasonal pattern
_GAMMA, _DRIFTING_GAMMA = 0.03, 0.15  # the first is shared among the seasons
_LARGE_SALES = 2, 4  # their effective number, over which the gammas rise from 0
# Weights before the evidence. It takes a long history to show passing rises.
_SPEED_PRIORS = 0.15, 1.0, 0.15
_PATTERN_PRIORS = 1.0, 0.3, 0.06
_BURST_PRIOR, _LONG_HISTORY = 3.0, 1000
# The demands that make one unit of evidence. Errors from a longer horizon overlap more.
_TEMPERATURE, _SEASON_TEMPERATURE = 2, 30
_SEASON_MEMORY = 10  # cycles
# Periods, and the share of the mean that shows a fall.
_RECENT, _FALLEN = 12, 0.2
_LATELY, _LATE_WEIGHT = 0.1, 2  # a share of the history, and its say in the speed


def lumpiness(batch: Batch, period: int, tamed: Batch | None = None) -> Floats:
    """From 0 for a smooth series to 1 for a lumpy one, by its noise and its zeros.

    It rises by degrees, so that no single value changes the method. The noise is read from
    `tamed`, if that is given.
    """
    values, summary = batch.values, batch.summary
    # The usual case, made quick: positive values that move little.
    if len(batch) == 1 and summary.lowest[0] > 0:
        most = _NOISE[0] * summary.total[0] * (1 - 1 / len(values))
        if abs(values[1:] - values[:-1]).sum() < most:
            return np.zeros(1)
    return _lumpiness(batch, period, batch if tamed is None else tamed)


@np.errstate(all="ignore")
def _noise(batch: Batch, period: int) -> Floats:
    """The mean change over the mean."""
    values = batch.values
    changes = values - batch.lagged(1)
    # These three are the same if the series is only noise.
    moves = np.array(
        [
            changes,
            (changes - batch.with_values(changes).lagged(1)) / 3**0.5,
            values - batch.lagged(period),
        ]
    )
    n_moves = batch.total(~np.isnan(moves))
    n_moves[2, n_moves[2] < _FEWEST_PAIRS] = np.nan
    noise = np.fmin.reduce(batch.total(abs(moves)) / n_moves) / batch.mean(abs(values))
    return np.fmax(noise, 0)  # where it is NaN


@np.errstate(all="ignore")
def _lumpiness(batch: Batch, period: int, tamed: Batch) -> Floats:
    values, summary = batch.values, batch.summary
    previous, last_cycle = batch.lagged(1), batch.lagged(period)
    n_pairs = batch.total(~np.isnan(values - last_cycle))
    n_pairs[n_pairs < _FEWEST_PAIRS] = np.nan
    # Zeros count if they come and go. One run of them, or a closed season, does not.
    new, unseasonal = batch.total(
        (values == 0) & (np.array([previous, last_cycle]) > 0)
    )
    # In a short history, few values have one a cycle before.
    n_zeros = np.fmin(new, unseasonal * np.maximum(summary.n_values / n_pairs / 2, 1))
    shares = np.interp(n_zeros * (n_zeros > 1) / summary.n_values, _ZEROS, (0, 1))
    shares = np.maximum(shares, np.interp(_noise(tamed, period), _NOISE, (0, 1)))
    # Negative values may be returns, if there are many zeros too.
    signed = np.interp(batch.share_of_zeros(), _ZEROS_WITH_RETURNS, (0, 1))
    shares *= np.where(summary.lowest >= 0, 1, signed)
    # The models for demand start from a total, which vast values overflow.
    return np.where(np.isfinite(batch.total(abs(values)) + shares), shares, 0)


def fit(prepared: Prepared, combine: bool) -> tuple[MultistepFit, dict[float, Bools]]:
    """The fit, and which of the whole seasons stand out from each series' noise."""
    plan = prepared.plan
    batch, seasons, horizon = prepared.rest, plan.whole, plan.demand_horizon
    # In weekly and finer data, some members let the shortest season change quickly.
    drifts = plan.is_weekly_or_finer
    observed = Observed(batch)
    longest = int(max(seasons.lengths, default=1))
    n_patterns = 2 + drifts if seasons else 1
    pattern, burst, speed = np.indices((n_patterns, 2, len(_SPEEDS))).reshape(3, -1)
    seasonal = pattern != _FLAT
    forms = tuple(
        Form(ADDITIVE * b, ADDITIVE * s, damped=bool(b))
        for s, b in zip(seasonal.tolist(), burst.tolist(), strict=True)
    )
    length = np.minimum(observed.counts[:, None] / _LONG_HISTORY, 1)
    priors = np.take(_SPEED_PRIORS, speed) * np.take(_PATTERN_PRIORS, pattern)
    priors = priors * (_BURST_PRIOR * length) ** burst

    params = np.zeros((len(batch), len(forms), SEASON + seasons.width))
    speeds = np.take(_SPEEDS, speed)
    lasting = speeds / (speeds + np.maximum(observed.counts, 30)[:, None])
    # A passing rise is a damped trend that takes back part of what the level took in.
    params[..., ALPHA] = alpha = lasting + _BURST * burst * (1 - lasting)
    params[..., BETA] = (lasting / alpha - 1) * (1 - _FADING) / _FADING
    params[..., PHI] = np.where(burst, _FADING, 1)
    params[..., LEVEL] = (batch.summary.total / observed.counts)[:, None]
    stands_out: dict[float, Bools] = {}
    fading = _fading(
        prepared.adjustments.findings.without_outliers(prepared.data), longest
    )
    for k, indices in enumerate(shrunken_indices(observed, seasons) if seasons else ()):
        params[:, seasonal, GAMMAS[k]] = _GAMMA / len(seasons)
        params[:, seasonal, seasons.slots()[k]] = (indices * fading)[:, None]
        stands_out[seasons.lengths[k]] = np.count_nonzero(indices, axis=1) > 0
    params[:, pattern == _DRIFTING, GAMMA] = _DRIFTING_GAMMA
    params[..., GAMMAS] *= fading[..., None]
    if seasons:
        params[..., GAMMAS] *= _evenness(batch)[:, None, None]

    def weigh(past: Backtest) -> Floats:
        losses = _deviances(past)

        def log_losses(memory: Floats | float) -> Floats:
            """By series, pattern, burst and speed. Errors fade over `memory` periods."""
            faded = np.einsum("smo,so->sm", losses, np.exp(-past.ages / memory))
            return np.log(faded + 1e-30).reshape(len(batch), n_patterns, 2, -1)

        # The evidence grows with the demands that there were, not with the periods.
        n_sold = batch.summary.n_positive[:, None]
        evidence = np.clip(n_sold - 2, 0, N_ORIGINS) / (_TEMPERATURE + horizon / 8)
        # Whether a level has just moved shows only in the latest errors.
        by_speed = log_losses(_LATELY * observed.counts[:, None]).mean(axis=(1, 2))
        scores = log_losses(np.inf).reshape(len(batch), -1)
        scores = (scores + _LATE_WEIGHT * by_speed[:, speed]) * evidence
        if seasons:  # a season shows at once, and may be one of the past
            by_pattern = log_losses(_SEASON_MEMORY * seasons.period).mean(axis=(2, 3))
            evidence = np.minimum(n_sold, _SEASON_MEMORY * longest)
            scores += by_pattern[:, pattern] * evidence / _SEASON_TEMPERATURE
        return weights_of(scores - np.log(priors))

    span = N_ORIGINS * horizon
    origins = Origins.of(observed, horizon, span, 0, longest)
    fitted = fit_members(
        prepared,
        combine,
        forms,
        params,
        origins,
        weigh,
        span,
        "for demand",
    )
    return fitted, stands_out


def _fading(batch: Batch, cycle: int) -> Floats:
    """What is left of the whole history's season, where sales have fallen away."""
    lately = batch.periods() >= batch.repeat(batch.lengths - max(cycle, _RECENT))
    sizes = abs(batch.values)
    share = batch.mean(np.where(lately, sizes, np.nan)) / (batch.mean(sizes) + 1e-300)
    return np.clip(share / _FALLEN, 0, 1)[:, None]


def _evenness(batch: Batch) -> Floats:
    """From 0, where a few sales dwarf all others and would pass for a season, to 1."""
    squares = (batch.values / batch.spread(batch.scale)) ** 2
    n_large = batch.total(squares) ** 2 / (batch.total(squares**2) + 1e-300)
    return np.interp(n_large, _LARGE_SALES, (0, 1))


def _deviances(past: Backtest) -> Floats:
    """Poisson's, by series, member and origin: it weighs an error against its forecast."""
    base = 0.05 * abs(past.actual).mean(axis=(1, 2), keepdims=True)[:, None] + 1e-12
    actual = np.maximum(past.actual[:, None], 0) + base
    # In place, as fresh arrays of this size cost more than the arithmetic.
    deviances = np.maximum(past.forecasts, 0)
    deviances += base
    logs = actual / deviances
    np.log(logs, out=logs)
    logs *= actual
    deviances -= actual
    deviances += logs
    np.maximum(deviances, 0, out=deviances)
    return np.einsum("smoh,soh->smo", deviances, past.counts)
