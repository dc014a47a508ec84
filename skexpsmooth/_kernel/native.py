"""The compiled kernel, behind the same functions as the NumPy one."""

from dataclasses import dataclass
from types import ModuleType

import numpy as np

from .._base.arrays import Floats, Ints
from .bank_layout import (
    NO_FLOATS,
    Evidence,
    Filtered,
    FilterTrace,
    Observations,
    Trials,
)
from .layout import (
    N_SUMS,
    Pairs,
    SearchSettings,
    Summary,
    Tables,
    Templates,
)

INTERFACE = 11  # as in src/module.c


def find_extension() -> ModuleType | None:
    """None if it was not built, or was built from other sources."""
    try:
        from . import _native  # type: ignore[attr-defined]
    except ImportError:
        return None
    return _native if _native.INTERFACE == INTERFACE else None


@dataclass(frozen=True)
class NativeKernel:
    """The extension module on one instruction set. It writes to the arrays made here."""

    extension: ModuleType
    instruction_set: str

    def run(self, jobs: Ints, values: Floats, params: Floats, trace: Floats) -> None:
        work = params.shape[-1], jobs, values, None, params.copy()
        self.extension.run(self.instruction_set, *work, trace, len(trace))

    def advance(
        self,
        models: Ints,
        params: Floats,
        idle: Ints,
        values: Floats,
        begin: Ints,
        end: Ints,
        units: Floats,
    ) -> tuple[Floats, Floats]:
        n_series, n_models, width = params.shape
        last, sums = params.copy(), np.empty((n_series, n_models, N_SUMS))
        self.extension.advance(
            width, models, last, idle, values, begin, end, units, sums
        )
        return last, sums

    def forecast(
        self, models: Ints, params: Floats, idle: Ints, horizon: int, rows: int
    ) -> Floats:
        n_series, n_models, width = params.shape
        trace = np.empty((rows, n_series, n_models, horizon))
        self.extension.forecast(
            width, models, params.copy(), idle, horizon, rows, trace
        )
        return trace

    def losses(
        self,
        jobs: Ints,
        values: Floats,
        regressors: Floats,
        params: Floats,
        slots: Ints,
        points: Floats,
        gammas: Floats | None = None,
    ) -> Floats:
        count = points.shape[1]
        each = 1 if gammas is None else len(gammas)
        out = np.empty((*jobs.shape[:-1], count * each))
        work = self.instruction_set, params.shape[-1], jobs, values, regressors, params
        self.extension.losses(*work, slots, points, count, gammas, out)
        return out

    def slopes(
        self,
        jobs: Ints,
        values: Floats,
        regressors: Floats,
        params: Floats,
        slots: Ints,
        units: Floats,
        point: Floats,
        base: float,
    ) -> tuple[float, Floats]:
        out = np.empty(len(slots))
        work = self.instruction_set, len(params), jobs, values, regressors, params
        return self.extension.slopes(*work, slots, units, point, base, out), out

    def search(
        self,
        jobs: Ints,
        values: Floats,
        regressors: Floats,
        params: Floats,
        lower: Floats,
        upper: Floats,
        settings: SearchSettings,
    ) -> tuple[Floats, Floats]:
        found, losses = params.copy(), np.empty(len(jobs))
        work = params.shape[-1], jobs, values, regressors, found, lower, upper, losses
        self.extension.search(self.instruction_set, *work, *settings.packed)
        return found, losses

    def summary(self, values: Floats, offsets: Ints) -> Summary:
        shape = 5, len(offsets) - 1
        counts, sizes = np.empty(shape, np.int64), np.empty(shape)
        self.extension.summary(values, offsets, counts, sizes)
        return Summary(*counts, *sizes)

    def indices(
        self, values: Floats, offsets: Ints, period: int, multiplicative: bool
    ) -> Floats:
        out = np.empty((len(offsets) - 1, period))
        self.extension.indices(values, offsets, period, multiplicative, out)
        return out

    def lines(
        self, values: Floats, offsets: Ints, indices: Floats, season: int, trend: int
    ) -> Floats:
        n_series, period = indices.shape
        out = np.empty((3, n_series))
        self.extension.lines(values, offsets, period, indices, season, trend, out)
        return out

    def evidence(
        self, seen: Observations, trials: Trials, constants: Floats, memory: Floats
    ) -> Evidence:
        n_series, _, n_members = constants.shape
        out = np.empty((2, n_series, n_members))
        work = self.instruction_set, n_members, *seen, *trials, constants
        self.extension.filter(*work, memory, out, *[NO_FLOATS] * 4)
        return Evidence(*out)

    def filter(
        self,
        seen: Observations,
        trials: Trials,
        constants: Floats,
        weights: Floats,
        states: Floats,
    ) -> Filtered:
        trace = np.zeros((FilterTrace.ROWS, len(seen.values)))
        out = Filtered(states.copy(), trace, np.zeros(len(trials.origins)))
        work = self.instruction_set, weights.shape[1], *seen, *trials, constants
        self.extension.filter(*work, NO_FLOATS, NO_FLOATS, weights, *out)
        return out

    def lay_out(
        self,
        values: Floats,
        offsets: Ints,
        scale: Floats,
        extent: Floats | None,
        first: Ints,
        pairs: Pairs,
        templates: Templates,
    ) -> tuple[Floats, Ints, Floats]:
        count, width = len(pairs.series), templates.tables.shape[-1]
        jobs = np.empty((count, templates.jobs.shape[1]), np.int64)
        tables, scaled = np.empty((Tables.COUNT, count, width)), np.empty(len(values))
        series = values, offsets, scale, extent, first
        self.extension.lay_out(*series, *pairs, *templates, width, jobs, tables, scaled)
        return scaled, jobs, tables

    def unexplained(self, values: Floats, offsets: Ints, lengths: Ints) -> Floats:
        out = np.empty((2, *lengths.shape))
        self.extension.unexplained(values, offsets, lengths, lengths.shape[1], out)
        return out

    def tridiagonal(
        self, diagonal: Floats, multipliers: Floats, table: Floats
    ) -> Floats:
        out = np.empty(table.shape)
        self.extension.tridiagonal(diagonal, multipliers, table, out)
        return out

    def products(self, table: Floats, solved: Floats) -> Floats:
        out = np.empty((table.shape[1], table.shape[1]))
        self.extension.products(len(out), table, solved, out)
        return out
