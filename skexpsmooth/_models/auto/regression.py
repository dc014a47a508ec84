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
    Seasons,
)
from ..._screening.findings import Findings
from ..._series.batch import Batch, Observed, members_of
from ..._tuning.form import Form
from ..._tuning.problem import Candidate, bounds_of
from ..._tuning.start import Start
from .families.likelihood import SEARCH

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


def fit_coefficients(
    batch: Batch, findings: Findings, seasons: Seasons
) -> tuple[Floats, Ints]:
    """By least squares, jointly with the best of a few forms; and the regressors' rank."""
    if not batch.regressors.shape[1]:
        return np.empty((len(batch), 0)), np.zeros(len(batch), dtype=np.int64)
    independent = independent_columns(findings.ordinary(batch))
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
    return independent.users(coef), independent.rank
