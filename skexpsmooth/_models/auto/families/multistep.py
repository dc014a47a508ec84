"""Members with fixed constants, judged by their errors from many origins."""

from collections.abc import Callable
from math import gcd
from typing import NamedTuple, Self

import numpy as np

from ...._base.arrays import Floats, Ints
from ...._base.record import record
from ...._distributions.distribution import Variance
from ...._distributions.error_profile import Backtest, demand_profile
from ...._kernel.dispatch import kernel
from ...._kernel.layout import Column, Seasons
from ...._series.batch import Batch, Observed
from ...._tuning.form import Form
from ...smoothing import job_rows
from ..ensemble import EnsembleFit
from ..part import CandidateRow
from ..prepared import Prepared

N_ORIGINS = 48


class Origins(NamedTuple):
    """Up to `N_ORIGINS` evenly spaced periods at the end of each series."""

    horizon: int
    begin: Ints  # rows of the batch: the first value,
    first: Ints  # the first origin,
    end: Ints  # and past the last value
    spacing: Ints

    @classmethod
    def of(
        cls, observed: Observed, horizon: int, span: int, warm_up: int, period: int
    ) -> Self:
        """Over the last `span` periods, after `warm_up`, in all parts of a cycle."""
        begin, end = (
            observed.batch.starts + at for at in (observed.lead, observed.reach)
        )
        room = np.clip(end - begin - warm_up, 1, span)
        wanted, inverse = np.unique(-(-room // N_ORIGINS), return_inverse=True)
        coprime = [
            next(s for s in range(w, w + period) if gcd(s, period) == 1)
            for w in wanted.tolist()
        ]
        spacing = np.array(coprime)[inverse]
        return cls(
            horizon, begin, end - np.maximum(room // spacing, 1) * spacing, end, spacing
        )

    def take(self, series: Ints) -> "Origins":
        return Origins(self.horizon, *(column[series] for column in self[1:]))

    def jobs(self, rows: Ints) -> Ints:
        """These rows of jobs for each series, set to look ahead from its origins."""
        jobs = np.empty((len(self.begin), *rows.shape), dtype=np.int64)
        jobs[:], by_member = rows, jobs.T
        by_member[Column.HORIZON] = self.horizon
        by_member[Column.SPACING] = self.spacing
        by_member[Column.BEGIN], by_member[Column.END] = self.begin, self.end
        by_member[Column.WARM_UP] = self.first - self.begin
        return jobs


@record
class MultistepFit(EnsembleFit):
    """Its variance is that of the errors that it made, at each step up to its horizon."""

    purpose: str
    profile: Floats  # by series and step, for a forecast whose size counts as 1
    sizing: Floats  # by series: how a forecast's size counts, as `Variance` has it

    def n_parameters(self) -> Ints:
        return self.rank + 1

    def variance(self, horizon: int) -> Variance:
        reach = horizon + int(self.gap.max())
        known = self.profile.shape[1]
        profile = self.profile[:, :reach]
        if reach > known:
            growth = np.cumsum(self.responses(reach) ** 2, axis=1)[:, known - 1 :]
            profile = np.c_[profile[:, :-1], profile[:, -1:] * growth / growth[:, :1]]
        profile = self._after_gap(profile, horizon)
        return Variance(*(profile * term[:, None] for term in self.sizing.T))

    def candidates(self) -> list[CandidateRow]:
        return self._rows_in_use(self.purpose)


def fit_members(
    prepared: Prepared,
    combine: bool,
    forms: tuple[Form, ...],
    params: Floats,
    origins: Origins,
    weigh: Callable[[Backtest], Floats],
    memory: float,
    purpose: str,
) -> MultistepFit:
    """Weigh the members by a backtest, in which errors fade over `memory` periods."""
    observed, seasons = Observed(prepared.rest), prepared.plan.whole
    batch = observed.batch
    past = _backtest(batch, forms, seasons, params, origins, memory)
    with np.errstate(all="ignore"):
        weights = weigh(past)
    if not combine:
        weights = np.eye(len(forms))[weights.argmax(axis=1)]
    mixed = np.einsum("sm,smoh->soh", weights, past.forecasts)
    profile, sizing = demand_profile(mixed, past)
    return MultistepFit.begin(
        observed,
        params,
        observed.lead,
        seasons=seasons,
        forms=forms,
        weights=weights,
        scale=batch.scale,
        coef=np.empty((len(batch), 0)),
        rank=np.zeros(len(batch), dtype=np.int64),
        combine=combine,
        purpose=purpose,
        profile=profile,
        sizing=sizing,
    )


def _backtest(
    batch: Batch,
    forms: tuple[Form, ...],
    seasons: Seasons,
    params: Floats,
    origins: Origins,
    memory: float,
) -> Backtest:
    jobs = origins.jobs(job_rows(forms, seasons))
    horizon = origins.horizon
    forecasts = np.zeros((*params.shape[:2], N_ORIGINS, horizon))
    jobs[..., Column.OUT] = np.arange(0, forecasts.size, N_ORIGINS * horizon).reshape(
        params.shape[:2]
    )
    kernel().run(jobs, batch.values, params, forecasts[None])
    forecasts /= batch.scale[:, None, None, None]
    # A member that diverges is merely very bad.
    np.fmin(np.fmax(forecasts, -1e6, out=forecasts), 1e6, out=forecasts)

    at = origins.first[:, None] + origins.spacing[:, None] * np.arange(N_ORIGINS)
    rows = at[..., None] + np.arange(horizon)
    ages = np.maximum(origins.end[:, None] - at, 0)
    actual = batch.values.take(rows, mode="clip") / batch.scale[:, None, None]
    known = (rows < origins.end[:, None, None]) & ~np.isnan(actual)
    counts = known * (np.exp(-ages / memory) + 1e-9)[..., None]
    return Backtest(forecasts, np.where(known, actual, 0), counts, ages)
