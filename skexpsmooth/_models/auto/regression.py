"""The coefficients of `AutoES`'s regressors."""

from dataclasses import replace

import numpy as np

from ..._base.arrays import Floats, Ints
from ..._effects.regression import estimate_coefficients, independent_columns
from ..._kernel.layout import (
    ADDITIVE,
    MULTIPLICATIVE,
    NO_SEASON,
    NONE,
    SQUARED,
)
from ..._series.batch import Observed, members_of
from ..._tuning.form import Form
from ..._tuning.problem import Candidate, bounds_of
from ..._tuning.start import Start
from .families.likelihood import SEARCH
from .plan import Plan
from .prepared import Prepared

_SEARCH = replace(SEARCH, max_steps=20, tolerance=1e-6, rough_tolerance=1e-6)
_CANDIDATES = tuple(
    Candidate(
        Form(ADDITIVE, season),
        SQUARED,
        bounds_of(alpha=(0, 1), gamma=(0, 1 if season else 0)),
        True,
        True,
        True,
    )
    for season in (NONE, ADDITIVE, MULTIPLICATIVE)
)
_LEVEL_ONLY = Candidate(Form(), SQUARED, bounds_of(alpha=(0, 1)), free_level=True)


def without_regressors(prepared: Prepared, plan: Plan) -> Prepared:
    """By least squares, jointly with the best of a few forms."""
    batch, adjustments, seasons = prepared.data, prepared.adjustments, plan.one_season
    if not batch.regressors.shape[1]:
        return prepared
    independent = independent_columns(adjustments.findings.ordinary(batch))
    data = independent.batch
    coef = np.zeros((len(batch), independent.basis.shape[-1]))
    observed = Observed(data)
    spare = observed.counts - independent.rank
    seasonal = (
        (observed.reach - observed.lead >= 2 * seasons.period)
        & (spare > seasons.period + 6)
        & bool(seasons)
    )

    def start_states(observed: Observed, form: Form) -> tuple[Floats, Ints]:
        return Start().states(observed, form, seasons if form.season else NO_SEASON)

    for richness, series in members_of(np.where(seasonal, 3, spare > 5)):
        candidates = (_LEVEL_ONLY, *_CANDIDATES[:richness])
        coef[series] = estimate_coefficients(
            data.take(series), candidates, seasons, start_states, _SEARCH, rounds=2
        )
    users = independent.users(coef)
    rest = adjustments.to_smooth(batch.without(users))
    return prepared.changed(rest=rest, coef=users, rank=independent.rank)
