"""The classical methods: one form of model, from its options to its fit."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import prod
from typing import Self

import numpy as np

from .._recursion.layout import (
    ADDITIVE,
    CONSTANTS,
    GAMMA,
    LEVEL,
    MULTIPLICATIVE,
    NONE,
    SEASON,
    SQUARED,
    Bools,
    Floats,
    Ints,
)
from .._series.batch import Batch, Observed
from .._series.checks import check_count, check_series
from .._series.faults import Fault, SeriesError
from .._tuning.form import Form
from .._tuning.grid import combinations, search_grid
from .._tuning.loss import LOSSES, check_loss, to_loss_units
from .._tuning.problem import Candidate, Interval, Problem, centre_season
from .._tuning.regression import estimate_coefficients, independent_columns
from .._tuning.season import CalendarSeasons, season_cost, season_lengths
from .._tuning.solver import polish, search_settings, settle_idle_constants
from .._tuning.start import Start
from .fit import Fit
from .smoothing import SmoothingFit
from .spec import Spec

Axes = tuple[tuple[float, ...] | None, ...]


@dataclass(frozen=True)
class ClassicalFit(SmoothingFit):
    """The fit of `SimpleES`, `HoltES`, `HoltWinters` and `BrownES`."""

    loss: str
    grid: dict[str, Floats] | None  # each tuned constant's axis, and every "loss"

    def updated(self, batch: Batch) -> Self:
        self.forms[0].check_values(batch)
        check_loss(self.loss, batch)
        return super().updated(batch)

    def loss_name(self) -> str:
        return self.loss

    def own_columns(
        self, sheet: dict[str, Floats], history: Batch
    ) -> dict[str, Floats]:
        if not self.forms[0].brown:
            return {}
        alpha, level, trend = (
            history.repeat(self.constants()["alpha"]),
            sheet["level"],
            sheet["trend"],
        )
        with np.errstate(divide="ignore"):
            lag = trend * np.where(trend == 0, 0, (1 - alpha) / alpha)
        return {"s1": level - lag, "s2": level - 2 * lag}

    def grid_results(self) -> dict[str, Floats]:
        """The grid's table, with a row for each point."""
        assert self.grid is not None
        *axes, losses = self.grid.values()
        return dict(zip(self.grid, [*combinations(axes), losses.copy()], strict=True))


@dataclass(frozen=True)
class ClassicalSpec(Spec):
    """One form of model, and how to tune it."""

    form: Form
    bounds: tuple[Interval, ...]  # a fixed constant has equal ends
    loss: str
    start: Start
    estimates_states: bool
    grid: Axes | None  # an axis for each tuned constant; None for scipy
    season_length: int | None  # None to work it out

    def seasons(self, batch: Batch, calendar: CalendarSeasons) -> Ints:
        if self.start.seasonal is not None and calendar.usual == 1:
            calendar = calendar._replace(usual=len(self.start.seasonal))
        return season_lengths(self.season_length, batch, calendar)

    def cost(self, calendar: CalendarSeasons, n_regressors: int) -> tuple[float, float]:
        period, per_series = season_cost(self.season_length, calendar)
        size = min(self.form.n_parameters(period), 20) + n_regressors
        per_value = 4e-7 * size * (5 if self.form.trend == MULTIPLICATIVE else 1)
        if LOSSES[self.loss] != SQUARED:
            per_series, per_value = per_series + 5e-3, 10 * per_value
        if n_regressors:
            per_series, per_value = per_series + 2e-3, 5 * per_value
        if self.grid is not None:
            per_series += 5e-4
            per_value += 1e-9 * prod(len(axis) for axis in self.grid if axis)
        return per_series, per_value

    def fit(self, batch: Batch, period: int, alone: bool) -> ClassicalFit:
        if self.form.season and period == 1:
            return self._without_season().fit(batch, period, alone)
        observed = Observed(batch)
        self._check(observed, period)
        states, first = self.start.states(observed, self.form, period)
        if any(low < high for low, high in self.bounds) and self.start.textbook:
            check_count(
                observed.reach - observed.lead,
                self.start.delay(self.form, period) + 1,
                "to tune constants after a textbook start",
                "Give more data, or give the constants.",
            )
        coef = np.zeros((len(batch), batch.regressors.shape[1]))
        rank, table = np.zeros(len(batch), dtype=np.int64), None
        if self.grid is None and not coef.size:
            params = self._solve(batch, states, first, alone)
        else:
            params = np.empty((len(batch), SEASON + period))
            for i in range(len(batch)):
                one = batch.take(np.array([i]))
                params[i], coef[i], rank[i], table = self._tune_one(one, period, alone)
            observed = Observed(batch.without(coef))
        if self.form.season and self._trades_level_for_season(period):
            centre_season(params, self.form.season, self.form.trend)
        return ClassicalFit.begin(
            observed,
            params[:, None],
            first,
            period=period,
            forms=(self.form,),
            weights=np.ones((len(batch), 1)),
            scale=batch.scale,
            coef=coef,
            rank=rank,
            loss=self.loss,
            grid=table if alone else None,
        )

    def warnings(self, fit: Fit, batch: Batch) -> dict[str, Bools]:
        assert isinstance(fit, ClassicalFit)
        found = {}
        if fit.forms[0].multiplicative:
            found[
                "The level of this multiplicative model has fallen to zero or below, so "
                "its forecasts mean little. Use an additive season, or damped=True."
            ] = fit.end[:, 0, LEVEL] <= 0
        if self.form.season and self.season_length is None and fit.period == 1:
            low, high = (batch.reduce(f, batch.values) for f in (np.fmin, np.fmax))
            found[
                "No season was found in the calendar or the values, so the model has "
                "none. Set season_length if there is one, or use HoltES."
            ] = low < high
        return found

    def _without_season(self) -> "ClassicalSpec":
        return replace(
            self,
            form=replace(self.form, season=NONE),
            bounds=(*self.bounds[:GAMMA], (0.0, 0.0), *self.bounds[GAMMA + 1 :]),
            start=replace(self.start, seasonal=None),
            grid=self.grid and (*self.grid[:GAMMA], None, *self.grid[GAMMA + 1 :]),
        )

    def _check(self, observed: Observed, period: int) -> None:
        check_series(observed)
        self.form.check_values(observed.batch)
        check_loss(self.loss, observed.batch)
        if self.start.seasonal is not None and len(self.start.seasonal) != period:
            text = (
                f"initial_seasonal has {len(self.start.seasonal)} values, but the "
                f"season length is {period}. Give {period} values, oldest first, or "
                "set season_length."
            )
            raise SeriesError(dict.fromkeys(range(len(observed.batch)), Fault(text)))

    @cached_property
    def _candidate(self) -> Candidate:
        given = self.start.level, self.start.trend, self.start.seasonal
        exists = True, bool(self.form.trend), bool(self.form.season)
        free = (
            self.estimates_states and has and state is None
            for has, state in zip(exists, given, strict=True)
        )
        return Candidate(self.form, LOSSES[self.loss], self.bounds, *free)

    def _trades_level_for_season(self, period: int) -> bool:
        candidate = self._candidate
        rescales_trend = (
            self.form.season == MULTIPLICATIVE and self.form.trend == ADDITIVE
        )
        return (
            candidate.free_level
            and candidate.moves_season(period)
            and (candidate.free_trend or not rescales_trend)
        )

    def _problem(self, batch: Batch, states: Floats, first: Ints) -> Problem:
        return Problem.of(
            batch,
            self._candidate,
            states,
            first,
            free_coefs=self.estimates_states,
            exact=self.grid is not None,
        )

    def _solve(self, batch: Batch, states: Floats, first: Ints, alone: bool) -> Floats:
        problem = self._problem(batch, states, first)
        found, losses = problem.search(search_settings(self._candidate))
        # Under squared loss scipy moves the result by less than its own tolerance.
        if alone or LOSSES[self.loss] != SQUARED:
            for j, loss in enumerate(losses):
                polish(problem, j, found[j], loss)
        if self.form.trend or self.form.season:
            settle_idle_constants(found, problem.lower)
        return problem.unscaled(found)

    def _tune_one(
        self, one: Batch, period: int, alone: bool
    ) -> tuple[Floats, Floats, int, dict[str, Floats] | None]:
        """Parameters, coefficients, their rank and the grid's table for one series."""

        def start_states(observed: Observed, form: Form) -> tuple[Floats, Ints]:
            return self.start.states(observed, form, period)

        one, basis = independent_columns(one)
        candidate = self._candidate
        coef = estimate_coefficients(
            one, (candidate,), period, start_states, search_settings(candidate)
        )[None]
        states, first = start_states(Observed(one.without(coef)), self.form)
        states, table = np.hstack([states, coef]), None
        if self.grid is None:
            params = self._solve(one, states, first, alone)[0]
        else:
            params, table = self._search_grid(one, states, first, self.grid)
        params, coef = np.split(params, [SEASON + period])
        return params, basis @ coef, len(coef), table

    def _search_grid(
        self, one: Batch, states: Floats, first: Ints, grid: Axes
    ) -> tuple[Floats, dict[str, Floats]]:
        problem = self._problem(one, states, first)
        slots = np.flatnonzero([axis is not None for axis in grid])
        axes = list(filter(None, grid))
        found, losses = search_grid(problem, slots, axes)
        observed = Observed(one)
        n_errors = (observed.counts - observed.count_before(first))[0]
        to_loss_units(losses, self.loss, problem.scale[0], n_errors)
        table = {CONSTANTS[s]: np.array(a) for s, a in zip(slots, axes, strict=True)}
        return problem.unscaled(found[None])[0], table | {"loss": losses}
