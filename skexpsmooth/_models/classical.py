"""The classical methods: one form of model, from its options to its fit."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import prod
from typing import Any, ClassVar

import numpy as np

from .._base.arrays import Bools, Floats, Ints
from .._effects.regression import estimate_coefficients, independent_columns
from .._kernel.layout import (
    ADDITIVE,
    ALPHA,
    CONSTANTS,
    CROSTON,
    GAMMAS,
    LEVEL,
    MULTIPLICATIVE,
    NONE,
    RELATIVE,
    SEASON,
    SQUARED,
    SearchSettings,
    Seasons,
)
from .._series.batch import Batch, Observed
from .._series.checks import check_count, check_series
from .._series.faults import Fault, SeriesError
from .._time.seasons import CalendarSeasons, SeasonLengths
from .._tuning.form import Form
from .._tuning.grid import search_grid
from .._tuning.loss import LOSSES, check_loss, to_loss_units
from .._tuning.problem import Candidate, Interval, Problem, centre_season
from .._tuning.search import search_settings, settle_idle_constants
from .._tuning.solver import solve
from .._tuning.start import Start
from .classical_fit import ClassicalFit
from .fit import Fit
from .spec import Spec, season_cost

Axes = tuple[tuple[float, ...] | None, ...]

_SOLVER_REPORT = "success", "status", "message", "nit", "nfev"
_FALLEN = (
    "The level of this multiplicative model has fallen to zero or below, so its "
    "forecasts mean little. Use an additive season, or damped=True."
)
_IGNORED_GRID = (
    "grid counts only with optimizer='grid', so the constants were not tuned on it. Set "
    "optimizer='grid', or leave grid None."
)
_NO_SEASON = (
    "No season was found in the calendar or the values, so the model has none. Set "
    "season_length if there is one, or use a model without, such as HoltES."
)


@dataclass(frozen=True)
class ClassicalSpec(Spec):
    """One form of model, and how to tune it."""

    form: Form
    bounds: tuple[Interval, ...]  # a fixed constant has equal ends
    loss: str
    start: Start
    estimates_states: bool
    grid: Axes | None  # an axis for each tuned constant; None unless it tunes on a grid
    season_lengths: SeasonLengths
    horizon: int = 1
    ends_with_scipy: bool = True
    ignores_grid: bool = False  # the user gave one, and another optimizer

    fit_class: ClassVar[type[ClassicalFit]] = ClassicalFit

    def seasons_of(
        self, batch: Batch, calendar: CalendarSeasons
    ) -> list[tuple[Seasons, Ints]]:
        if self.start.seasonal is not None and calendar.usual == 1:
            calendar = calendar._replace(usual=len(self.start.seasonal))
        return super().seasons_of(batch, calendar)

    def features(self) -> list[bool]:
        return [True, True, 0 < self.form.trend < CROSTON, bool(self.form.season)]

    def cost(self, calendar: CalendarSeasons, n_regressors: int) -> tuple[float, float]:
        period, per_series = season_cost(self.season_lengths, calendar)
        size = min(self.form.n_parameters(Seasons((period,))), 20) + n_regressors
        per_value = 4e-7 * size * (5 if self.form.trend == MULTIPLICATIVE else 1)
        if LOSSES[self.loss] != SQUARED:
            per_value *= 5
        if n_regressors:
            per_value *= 2
        if self.grid is not None:
            per_series += 5e-4
            per_value += 1e-9 * prod(len(axis) for axis in self.grid if axis)
        return per_series, per_value * self.horizon

    def fit(self, batch: Batch, seasons: Seasons, alone: bool) -> ClassicalFit:
        """Check the values, find start states, tune, and run the recursion."""
        if self._has_spare_seasons(seasons):
            return self._with_seasons(len(seasons)).fit(batch, seasons, alone)
        observed = Observed(batch)
        self._check(observed, seasons)

        states, first = self._start_states(observed, seasons)
        data, independent = batch, None
        if batch.regressors.size:
            independent = independent_columns(batch)
            data = independent.batch
            states, first = self._with_coefficients(data, seasons)

        table = result = None
        if self.grid is None:
            params, result = self._minimize(data, seasons, states, first, alone)
        else:
            params, table = self._search_grid(data, seasons, states, first, self.grid)

        width = SEASON + seasons.width
        params, coef = params[:, :width], params[:, width:]
        rank = np.zeros(len(first), dtype=np.int64)
        if independent:
            coef, rank = independent.users(coef), independent.rank
            observed = Observed(batch.without(coef))
        if self.form.season and self._can_centre_season(seasons):
            centre_season(params, self.form.season, self.form.trend)
        return self.fit_class.begin(
            observed,
            params[:, None],
            first,
            seasons=seasons,
            forms=(self.form,),
            weights=np.ones((len(first), 1)),
            scale=batch.scale,
            coef=coef,
            rank=rank,
            loss=self.loss,
            horizon=self.horizon,
            grid=table if alone else None,
            solver=result,
            drift=np.zeros(len(first)),
            **self._more_fields(),
        )

    def _more_fields(self) -> dict[str, Any]:
        """Those that a subclass's fit has."""
        return {}

    def warnings(self, fit: Fit, batch: Batch) -> dict[str, Bools]:
        assert isinstance(fit, ClassicalFit)
        found = {}
        if self.ignores_grid:
            found[_IGNORED_GRID] = np.ones(len(fit), dtype=bool)
        if fit.forms[0].multiplicative:
            found[_FALLEN] = fit.end[:, 0, LEVEL] <= 0
        if self.form.season and self.season_lengths is None and not fit.seasons:
            found[_NO_SEASON] = batch.summary.lowest < batch.summary.highest
        return found

    def _has_spare_seasons(self, seasons: Seasons) -> bool:
        """Whether it has constants for more seasons than were found."""
        if not self.form.season:
            return False
        return not seasons or any(self.bounds[k][1] for k in GAMMAS[len(seasons) :])

    def _with_seasons(self, count: int) -> "ClassicalSpec":
        """The specification for fewer seasons than it has constants for."""
        spare = GAMMAS[count:]
        return replace(
            self,
            form=self.form if count else self.form._replace(season=NONE),
            bounds=tuple(
                (0.0, 0.0) if k in spare else b for k, b in enumerate(self.bounds)
            ),
            start=self.start if count else replace(self.start, seasonal=None),
            grid=self.grid
            and tuple(None if k in spare else a for k, a in enumerate(self.grid)),
        )

    def _check(self, observed: Observed, seasons: Seasons) -> None:
        period = seasons.width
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

    def _start_states(
        self, observed: Observed, seasons: Seasons
    ) -> tuple[Floats, Ints]:
        """Each series' states, and the first period that they forecast."""
        states, first = self.start.states(observed, self.form, seasons)
        if self.start.textbook and self.tunes_constants:
            check_count(
                observed.reach - observed.lead,
                self.start.delay(self.form, seasons.period) + 1,
                "to tune constants after a textbook start",
                "Give more data, or give the constants.",
            )
        return states, first

    @property
    def tunes_constants(self) -> bool:
        return any(low < high for low, high in self.bounds)

    @property
    def tunes_alpha(self) -> bool:
        low, high = self.bounds[ALPHA]
        return low < high

    @cached_property
    def _candidate(self) -> Candidate:
        given = self.start.level, self.start.trend, self.start.seasonal
        exists = True, bool(self.form.trend), bool(self.form.season)
        level, trend, season = (
            self.estimates_states and has and state is None
            for has, state in zip(exists, given, strict=True)
        )
        return Candidate(
            self.form,
            RELATIVE if self.form.errors == MULTIPLICATIVE else LOSSES[self.loss],
            self.bounds,
            level,
            trend,
            season,
            self.horizon,
        )

    def _can_centre_season(self, seasons: Seasons) -> bool:
        """Whether all the states that centring would move were estimated."""
        candidate = self._candidate
        rescales_trend = (
            self.form.season == MULTIPLICATIVE and self.form.trend == ADDITIVE
        )
        return (
            candidate.free_level
            and candidate.moves_season(seasons)
            and (candidate.free_trend or not rescales_trend)
        )

    def _with_coefficients(self, batch: Batch, seasons: Seasons) -> tuple[Floats, Ints]:
        """Start states, followed by the regressors' coefficients."""

        def start_states(observed: Observed, form: Form) -> tuple[Floats, Ints]:
            return self.start.states(observed, form, seasons)

        candidate = self._candidate
        coef = estimate_coefficients(
            batch, candidate, seasons, start_states, search_settings(candidate)
        )
        states, first = start_states(Observed(batch.without(coef)), self.form)
        return np.hstack([states, coef]), first

    def _minimize(
        self, batch: Batch, seasons: Seasons, states: Floats, first: Ints, alone: bool
    ) -> tuple[Floats, dict[str, Any] | None]:
        """Each series' best parameters; and scipy's result, if it had a part."""
        candidate = self._candidate
        by_scipy = self.ends_with_scipy and alone
        settings = search_settings(candidate, not by_scipy)
        problem, found, losses = self._search(batch, seasons, states, first, settings)
        result = None
        if by_scipy:
            found[0], result = solve(problem, candidate.loss, found[0], losses.item())
        if (self.form.trend or self.form.season) and self.form.trend < CROSTON:
            settle_idle_constants(found, problem.lower)
        if result is not None:
            result = self._in_users_units(result, problem, found[0])
        return problem.unscaled(found), result

    def _search(
        self,
        batch: Batch,
        seasons: Seasons,
        states: Floats,
        first: Ints,
        settings: SearchSettings,
    ) -> tuple[Problem, Floats, Floats]:
        """The scaled problem, and the kernel's best parameters and losses for it."""
        problem = Problem.of(
            batch,
            self._candidate,
            seasons,
            states,
            first,
            free_coefs=self.estimates_states,
        )
        return problem, *problem.search(settings)

    def _in_users_units(
        self, result: dict[str, Any], problem: Problem, params: Floats
    ) -> dict[str, Any]:
        """scipy's result, less the entries that only the scaled problem gives meaning."""
        slots, _, n_constants = problem.free[0]
        loss = np.array([result["fun"]])
        to_loss_units(loss, self.loss, problem.scale[0], problem.n_errors(0))
        report = {key: result[key] for key in _SOLVER_REPORT}
        return report | {"x": params[slots[:n_constants]], "fun": loss.item()}

    def _search_grid(
        self, batch: Batch, seasons: Seasons, states: Floats, first: Ints, grid: Axes
    ) -> tuple[Floats, dict[str, Floats]]:
        """Each series' best parameters, and the last one's table."""
        problem = Problem.of(batch, self._candidate, seasons, states, first, exact=True)
        slots = np.flatnonzero([axis is not None for axis in grid])
        axes = list(filter(None, grid))
        found = np.empty(problem.start.shape)
        for j in range(len(batch)):
            found[j], losses = search_grid(problem, j, slots, axes)
        to_loss_units(losses, self.loss, problem.scale[-1], problem.n_errors(-1))
        table = {CONSTANTS[s]: np.array(a) for s, a in zip(slots, axes, strict=True)}
        return problem.unscaled(found), table | {"loss": losses}
