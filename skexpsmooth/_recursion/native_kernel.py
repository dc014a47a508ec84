"""The compiled kernel, behind the same functions as the NumPy one."""

import sys
from dataclasses import dataclass
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType

import numpy as np

from .layout import (
    N_SUMS,
    NO_REGRESSORS,
    Changes,
    Episodes,
    Floats,
    Ints,
    SearchSettings,
    Summary,
)

INTERFACE = 4  # as in src/module.c
_FLOAT, _INT = np.dtype(np.float64), np.dtype(np.int64)


def find_extension() -> ModuleType | None:
    """The extension module beside this file, or else that of an installed copy.

    Inside a checkout the sources hide the copy that ``pip install .`` compiled.
    """
    installed = (Path(root, *__name__.split(".")[:-1]) for root in sys.path)
    name = f"{__package__}._native"
    for folder in (Path(__file__).parent, *installed):
        spec = PathFinder.find_spec(name, [str(folder)])
        if spec is None or spec.loader is None:
            continue
        try:
            module = module_from_spec(spec)
            spec.loader.exec_module(module)
        except ImportError:
            continue
        if module.INTERFACE == INTERFACE:
            return sys.modules.setdefault(name, module)
    return None


def _floats(array: np.ndarray) -> Floats:
    return np.ascontiguousarray(array, _FLOAT)


def _ints(array: np.ndarray) -> Ints:
    return np.ascontiguousarray(array, _INT)


def _copy(array: np.ndarray) -> Floats:
    """For the extension to write to."""
    return array.astype(_FLOAT, "C")


@dataclass(frozen=True)
class NativeKernel:
    """The extension module on one instruction set."""

    extension: ModuleType
    instruction_set: str

    def _common(
        self, jobs: Ints, values: Floats, regressors: Floats, params: Floats
    ) -> tuple:
        jobs = _ints(jobs)
        data = _floats(values), _floats(regressors)
        params = _copy(params)
        return self.instruction_set, params.shape[-1], jobs, *data, params

    def run(self, jobs: Ints, values: Floats, params: Floats, trace: Floats) -> None:
        common = self._common(jobs, values, NO_REGRESSORS, params)
        self.extension.run(*common, trace, len(trace))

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
        params, sums = _copy(params), np.empty((n_series, n_models, N_SUMS))
        data = _floats(values), _ints(begin), _ints(end), _floats(units)
        self.extension.advance(width, _ints(models), params, _ints(idle), *data, sums)
        return params, sums

    def forecast(
        self, models: Ints, params: Floats, idle: Ints, horizon: int, rows: int
    ) -> Floats:
        n_series, n_models, width = params.shape
        trace = np.empty((rows, n_series, n_models, horizon))
        self.extension.forecast(
            width, _ints(models), _copy(params), _ints(idle), horizon, rows, trace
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
    ) -> Floats:
        out = np.empty((*jobs.shape[:-1], points.shape[1]))
        slots = _ints(slots)
        common = self._common(jobs, values, regressors, params)
        self.extension.losses(*common, slots, _floats(points), points.shape[1], out)
        return out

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
        out = np.empty(len(jobs))
        common = self._common(jobs, values, regressors, params)
        self.extension.search(
            *common,
            _floats(lower),
            _floats(upper),
            out,
            _floats(settings.starts),
            *settings.packed_axes,
            settings.n_minima,
            settings.max_steps,
            settings.tolerance,
            settings.rough_tolerance,
            settings.simplex,
        )
        return common[-1], out

    def summary(self, values: Floats, offsets: Ints) -> Summary:
        out = np.empty((len(Summary._fields), len(offsets) - 1))
        self.extension.summary(_floats(values), _ints(offsets), out)
        return Summary._make(out)

    def changes(self, values: Floats, offsets: Ints, period: int) -> Changes:
        out = np.empty((len(Changes._fields), len(offsets) - 1))
        self.extension.changes(_floats(values), _ints(offsets), period, out)
        return Changes._make(out)

    def indices(
        self, values: Floats, offsets: Ints, period: int, multiplicative: bool
    ) -> Floats:
        out = np.empty((len(offsets) - 1, period))
        self.extension.indices(
            _floats(values), _ints(offsets), period, multiplicative, out
        )
        return out

    def lines(
        self, values: Floats, offsets: Ints, indices: Floats, season: int, trend: int
    ) -> Floats:
        out = np.empty((3, len(indices)))
        given = (indices.shape[1], _floats(indices))
        self.extension.lines(
            _floats(values), _ints(offsets), *given, season, trend, out
        )
        return out

    def episodes(
        self,
        values: Floats,
        offsets: Ints,
        slack: Floats,
        options: Floats,
        period: int,
        year: float,
        caution: float,
    ) -> tuple[Episodes, Floats]:
        found = np.zeros((len(Episodes._fields), len(values)))
        unrest = np.empty(len(offsets) - 1)
        arrays = _floats(values), _ints(offsets), _floats(slack), _floats(options)
        self.extension.episodes(*arrays, period, year, caution, found, unrest)
        return Episodes._make(found), unrest

    def scaled(
        self,
        values: Floats,
        offsets: Ints,
        scale: Floats,
        extent: Floats | None,
        series: Ints,
        params: Floats,
        in_units: Floats,
    ) -> tuple[Floats, Floats, Floats]:
        out = np.empty(len(values)), _copy(params), _copy(in_units)
        ranges = _floats(scale), b"" if extent is None else _floats(extent)
        starts = _ints(series), params.shape[1], *out[1:]
        self.extension.scaled(_floats(values), _ints(offsets), *ranges, *starts, out[0])
        return out

    def levelled(self, values: Floats, offsets: Ints) -> tuple[Floats, Floats]:
        out, rows = np.empty(len(values)), np.empty((3, len(offsets) - 1))
        self.extension.levelled(_floats(values), _ints(offsets), rows, out)
        return out, rows

    def unexplained(self, values: Floats, offsets: Ints, lengths: Ints) -> Floats:
        out = np.empty((2, *lengths.shape))
        given = _ints(lengths), lengths.shape[1]
        self.extension.unexplained(_floats(values), _ints(offsets), *given, out)
        return out
