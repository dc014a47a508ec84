"""Fit the families of members that prepared series call for, and blend them."""

from dataclasses import replace

import numpy as np

from ..._base.arrays import Bools, Floats, Ints
from ..._distributions.distribution import Family, least_mean
from ..._distributions.value_range import ValueRange
from ..._kernel.layout import Seasons
from .bank.fitting import fit_bank, seasons_used
from .families import demand, memory
from .fit import AutoFit
from .options import AutoOptions
from .part import Part
from .prepared import Prepared
from .schedule import Changes

_BANK, _DEMAND, _MEMORY = range(3)
_FEW_ZEROS, _MOST_LUMPY = 0.02, 0.99
_LOW_COUNT = 100  # a mean up to which whole numbers get a count distribution
_RARE_RETURNS = 0.02  # a share of negative values that a 95% interval need not reach


def family_shares(prepared: Prepared, options: AutoOptions) -> Floats:
    """By series: those of the bank, the models of demand, and a pool's level."""
    lumpy, pooled = prepared.lumpiness, memory.share(prepared, options.prior.memory)
    lumpy = np.where(_has_few_zeros(prepared), np.minimum(lumpy, _MOST_LUMPY), lumpy)
    shares = np.transpose([(1 - lumpy) * (1 - pooled), lumpy * (1 - pooled), pooled])
    return shares if options.combine else np.eye(3)[shares.argmax(axis=1)]


def _has_few_zeros(prepared: Prepared) -> Bools:
    """Such a series gets the bank's limits, however skewed it is."""
    if not prepared.lumpiness.any():
        return prepared.lumpiness == 0
    return prepared.given.share_of_zeros() < _FEW_ZEROS


def fit_blend(prepared: Prepared, shares: Floats, options: AutoOptions) -> AutoFit:
    """Of series that have a share in the same families."""
    given, present, combine = prepared.given, shares[0] > 0, options.combine
    parts: list[Part] = []
    uses = []
    if present[_BANK]:
        bank = fit_bank(prepared.rest, prepared.plan.bank, options.robust, combine)
        parts.append(replace(bank, group_error=np.full(len(bank), options.prior.error)))
        uses.append(seasons_used(bank))
    if present[_DEMAND]:
        for_demand, stands_out = demand.fit(prepared, combine)
        parts.append(for_demand)
        uses.append(stands_out)
    if present[_MEMORY]:
        parts.append(memory.fit(prepared, options.prior.memory[0], combine))

    seasons, used = _seasons_used(prepared, uses)
    nonnegative = _nonnegative(options)
    floored = given.summary.lowest >= 0 if nonnegative is None else nonnegative
    sparse = prepared.lumpiness * ~(_has_few_zeros(prepared) & present[_BANK])
    family, least = _distribution(prepared, sparse, nonnegative is not False)
    findings = prepared.adjustments.findings
    has_zeros = prepared.data.summary.lowest <= 0
    return AutoFit.of(
        tuple(parts),
        seasons=seasons,
        coef=np.zeros((len(given), given.regressors.shape[1])),
        shares=shares[:, present],
        used=used,
        adjustments=prepared.adjustments,
        screen=prepared.screen,
        elapsed=given.lengths,
        floor=np.where(floored, np.zeros(len(given)), -np.inf),
        fixed_floor=nonnegative is not None,
        family=family,
        least_mean=least,
        lumpiness=prepared.lumpiness,
        largest=findings.without_outliers(prepared.data).scale,
        value_range=options.value_range and ValueRange.of(given, *options.value_range),
        effects=prepared.effects,
        dating=prepared.dating,
        changes=Changes.of(given),
        imputed=np.empty(len(given), dtype=object),
        is_screened=has_zeros | (prepared.lumpiness > 0) | (findings.n_outliers > 0),
    )


def _nonnegative(options: AutoOptions) -> bool | None:
    """A range that reaches below zero allows for negative values."""
    if options.nonnegative is None and options.value_range:
        return False if -np.inf < options.value_range[0] < 0 else None
    return options.nonnegative


def _seasons_used(
    prepared: Prepared, by_family: list[dict[float, Bools]]
) -> tuple[Seasons, Bools]:
    """All that were tried, and which of them each series uses."""
    adjustments, plan = prepared.adjustments, prepared.plan
    by_step = [step.seasons() for step in (*adjustments.shared, *adjustments.steps)]
    lengths = sorted({*plan.seasons.lengths, *(m for found in by_step for m in found)})
    used = np.zeros((len(prepared.rest), len(lengths)), dtype=bool)
    for found in (*by_step, *by_family):
        for length, uses in found.items():
            used[:, lengths.index(length)] |= uses
    if plan.sure in lengths:
        has_whole = used[:, np.mod(lengths, 1) == 0].any(axis=1)
        closes = adjustments.findings.closed.any(axis=1)
        used[:, lengths.index(plan.sure)] |= closes | ~has_whole
    return Seasons(tuple(lengths)), used


def _distribution(
    prepared: Prepared, lumpy: Floats, may_skew: bool
) -> tuple[Ints, Floats]:
    """Each series' family of distribution, and the least mean of a lumpy one."""
    data = prepared.given
    kept = prepared.adjustments.findings.without_outliers(data)
    summary = kept.summary
    amounts = data.summary.lowest >= 0
    if np.count_nonzero(amounts) < len(data):
        most = np.ceil(_RARE_RETURNS * summary.n_values)
        rare = kept.total(kept.values < 0) <= most
        amounts |= rare & (lumpy >= demand.LUMPY) & (summary.total > 0)
    amounts &= may_skew
    whole = (summary.n_fractions == 0) & amounts
    low = summary.total <= _LOW_COUNT * summary.n_values
    if not np.count_nonzero(lumpy):
        return whole * np.where(low, Family.COUNT, Family.ROUNDED), lumpy
    counts = np.where(low | (lumpy > 0), Family.COUNT, Family.ROUNDED)
    family = np.where(whole, counts, (amounts & (lumpy >= demand.LUMPY)) * Family.GAMMA)
    least = least_mean(summary.total, summary.n_positive, summary.n_values)
    return family, lumpy * np.maximum(least, 0)
