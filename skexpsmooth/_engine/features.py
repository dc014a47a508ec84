"""What a model knew some periods before each of its own, given only its constants.

Start states are usually read from later values too. Here they come from the first few
alone, and until those have passed, from the very first.
"""

import numpy as np

from .._base.arrays import Floats, Ints
from .._base.terms import Query
from .._kernel.dispatch import kernel
from .._kernel.layout import (
    BETA,
    CROSTON,
    LEVEL,
    MULTIPLICATIVE,
    PHI,
    SEASON,
    SQUARED,
    TREND,
    TSB,
    Column,
    Trace,
)
from .._models.auto.ensemble import EnsembleFit
from .._models.auto.fit import AutoFit
from .._models.fit import Fit
from .._models.smoothing import SmoothingFit
from .._screening.findings import NEVER
from .._seasons.first_cycles import first_indices
from .._series.batch import Batch, Observed, offsets_of, ranges
from .._series.faults import skip_failures
from .._tuning.start import Start
from .fitted_batch import FittedBatch

# The rows of the results are those of `Trace`.


def features(
    batch: FittedBatch, query: Query, lead: int, start: Start | None
) -> Floats:
    """A column for each row of the query. `start` is a classical model's own rule."""
    fit, (series, periods, regressors) = batch.fit, query
    out = np.empty((Trace.ROWS, len(series)))
    (past,), (later,) = (
        mask.nonzero()
        for mask in (periods < batch.lengths[series], periods >= batch.lengths[series])
    )
    if len(past):
        known = _known(fit, batch.history().without(fit.coef), lead, start)
        out[:, past] = known[:, offsets_of(batch.lengths)[series[past]] + periods[past]]
    if len(later):
        out[:, later] = _from_end(
            fit, series[later], (periods - batch.lengths[series])[later]
        )
    out[Trace.FORECAST] += (regressors * fit.coef[series]).sum(axis=1)
    if (floors := fit.floors()) is not None:
        out[Trace.FORECAST] = np.maximum(out[Trace.FORECAST], floors[series])
    return out


def _from_end(fit: Fit, series: Ints, steps: Ints) -> Floats:
    if isinstance(fit, AutoFit):
        parts = [
            _from_end(part, series, steps) * share
            for part, share in zip(fit.parts, fit.shares[series].T, strict=True)
        ]
        return fit.in_users_units(
            np.sum(parts, axis=0), series, fit.elapsed[series] + steps
        )
    if not isinstance(fit, SmoothingFit) or fit.forms[0].trend >= CROSTON:
        return np.outer([1, 1, 0, 0], fit.forecast(1)[series, 0])
    params = fit.current()[series].swapaxes(0, 1)
    forecasts = fit.member_forecasts(int(steps.max()) + 1)[series, :, steps].T
    return _mixed(
        fit, series, forecasts, params[..., LEVEL], params[..., TREND], steps + 1
    )


def _known(fit: Fit, history: Batch, lead: int, start: Start | None) -> Floats:
    owners = history.owners()
    periods = history.periods()
    if isinstance(fit, AutoFit):
        # A change of level is known only in hindsight, so the smoothers have to follow it.
        findings = fit.adjustments.findings
        findings = findings.changed(
            n_shifts=0 * findings.n_shifts, ended=np.full(len(fit), NEVER)
        )
        fit = fit.changed(adjustments=fit.adjustments.changed(findings=findings))
        rest = fit.adjustments.to_smooth(history)
        parts = [
            _known(part, rest, lead, None) * share
            for part, share in zip(fit.parts, fit.shares[owners].T, strict=True)
        ]
        return fit.in_users_units(np.sum(parts, axis=0), owners, periods)
    if not isinstance(fit, SmoothingFit):
        level = history.with_values(fit.replay(history)[Trace.LEVEL]).lagged(lead)
        return np.outer([1, 1, 0, 0], level)
    observed = Observed(history)
    seen = periods - lead + 1 - observed.lead[owners]  # periods, at each row's origin
    known = _run(
        fit.changed(start=_from_first_value(fit, observed), first=observed.lead),
        history,
        lead,
    )
    if fit.forms[0].trend < CROSTON:
        warmed, count, series = _from_first_periods(fit, observed, start)
        ready = np.isin(owners, series) & (seen >= count)
        known[:, ready] = _run(warmed, history, lead)[:, ready]
    known[:, seen < 1] = np.nan
    return known


def _from_first_value(fit: SmoothingFit, observed: Observed) -> Floats:
    params = fit.start.copy()
    first = observed.values[observed.starts]
    for vectors, form in zip(params.swapaxes(0, 1), fit.forms, strict=True):
        # A drift that never learns is a constant of the ensemble's.
        drift = (
            vectors[:, TREND] * (vectors[:, BETA] == 0) * isinstance(fit, EnsembleFit)
        )
        vectors[:, LEVEL:] = 0
        vectors[:, LEVEL] = first
        vectors[:, TREND] = drift + (form.trend == MULTIPLICATIVE)
        if form.trend >= CROSTON:  # it starts at the first demand, whenever that comes
            vectors[:, LEVEL] = 0
            vectors[:, TREND] = (first > 0) if form.trend == TSB else 1
        for length, slots in zip(fit.seasons.lengths, fit.seasons.slots(), strict=True):
            vectors[:, slots] = form.season == MULTIPLICATIVE and length % 1 == 0
    return params


def _from_first_periods(
    fit: SmoothingFit, observed: Observed, start: Start | None
) -> tuple[SmoothingFit, int, Ints]:
    """The fit started from as few periods as will do; their number; and for whom."""
    params = _from_first_value(fit, observed)
    first = observed.lead.copy()
    batch = observed.batch
    lengths = [int(np.ceil(length)) for length in fit.seasons.lengths]
    if start is None:  # an ensemble's seasons are whole
        for kind in {form.season for form in fit.forms} - {0}:
            level, indices = first_indices(observed, lengths, kind == MULTIPLICATIVE)
            members = np.array([form.season == kind for form in fit.forms])
            params[:, members, LEVEL] = level[:, None]
            params[:, members, SEASON:] = np.hstack(indices)[:, None]
        return (
            fit.changed(start=params, first=first),
            max(lengths, default=1),
            np.arange(len(fit)),
        )

    form = fit.forms[0]
    derives_trend = (
        form.trend
        and not isinstance(start.trend, float)
        and not (form.brown and start.textbook)
    )
    count = max(start.window or 1, 2 if derives_trend else 1)
    if lengths and (start.seasonal is None or start.textbook):
        count = max(
            count, lengths[-1] * (1 if start.textbook and not derives_trend else 2)
        )
    spans = np.minimum(observed.lead + count, batch.lengths)
    rows = ranges(batch.starts, spans)
    heads = Batch(batch.values[rows], offsets_of(spans), batch.regressors[rows])

    def begin(series: Ints) -> None:
        params[series, 0, LEVEL:], first[series] = start.states(
            Observed(heads.take(series)), form, fit.seasons
        )

    suited = [series for series, _ in skip_failures(begin, np.arange(len(fit)), {})]
    return (
        fit.changed(start=params, first=first),
        count,
        np.concatenate([first[:0], *suited]),
    )


def _run(fit: SmoothingFit, history: Batch, lead: int) -> Floats:
    traces = fit.member_traces(history)
    level, trend = (
        np.array([history.with_values(row).lagged(lead) for row in traces[state]])
        for state in (Trace.LEVEL, Trace.TREND)
    )
    begin = history.starts + fit.first
    size = len(history.values)
    jobs = fit.jobs(
        begin,
        history.offsets[1:],
        (begin[:, None] + np.arange(len(fit.forms)) * size) * lead,
    )
    jobs[..., Column.HORIZON], jobs[..., Column.SPACING] = lead, 1
    jobs[..., Column.LOSS] = SQUARED
    ahead = np.full((len(fit.forms), size, lead), np.nan)
    kernel().run(jobs, history.values, fit.start, ahead[None])
    forecasts = np.array(
        [
            history.with_values(row).lagged(lead - 1) if lead > 1 else row
            for row in ahead[..., -1]
        ]
    )
    if fit.forms[0].trend >= CROSTON:
        return np.outer([1, 1, 0, 0], forecasts[0])
    return _mixed(fit, history.owners(), forecasts, level, trend, lead)


@np.errstate(all="ignore")
def _mixed(
    fit: SmoothingFit,
    series: Ints,
    forecasts: Floats,
    level: Floats,
    trend: Floats,
    steps: Ints | int,
) -> Floats:
    """The weighted mean over the members. The season is the rest of the forecast."""
    phi = fit.start[series, :, PHI].T
    reach = np.where(phi < 1, phi * (1 - phi**steps) / (1 - phi), steps)
    form = fit.forms[0]
    projected = (
        level * trend**reach if form.trend == MULTIPLICATIVE else level + reach * trend
    )
    as_ratio = form.season == MULTIPLICATIVE and not isinstance(fit, EnsembleFit)
    rows = np.array(
        [
            forecasts,
            level,
            trend,
            forecasts / projected if as_ratio else forecasts - projected,
        ]
    )
    weights = np.where(np.isfinite(rows).all(axis=0), fit.weights[series].T, 0)
    return (np.where(weights > 0, rows, 0) * weights).sum(axis=1) / weights.sum(axis=0)
