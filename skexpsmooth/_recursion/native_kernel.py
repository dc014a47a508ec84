"""The compiled kernel, behind the same three functions as the NumPy one."""

import sys
from dataclasses import dataclass
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType

import numpy as np

from .layout import N_SUMS, NO_REGRESSORS, Floats, Ints, SearchSettings

INTERFACE = 2  # as in src/module.c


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


def _floats(array: Floats) -> Floats:
    return np.ascontiguousarray(array, dtype=np.float64)


@dataclass(frozen=True)
class NativeKernel:
    """The extension module on one instruction set."""

    extension: ModuleType
    instruction_set: str

    def _common(
        self, jobs: Ints, values: Floats, regressors: Floats, params: Floats
    ) -> tuple:
        jobs = np.ascontiguousarray(jobs, dtype=np.int64)
        data = _floats(values), _floats(regressors)
        params = np.array(params, dtype=np.float64, order="C")  # a copy to write to
        return self.instruction_set, params.shape[-1], jobs, *data, params

    def run(
        self,
        jobs: Ints,
        values: Floats,
        params: Floats,
        trace: Floats,
        units: Floats | float = 1.0,
    ) -> tuple[Floats, Floats]:
        common, sums = (
            self._common(jobs, values, NO_REGRESSORS, params),
            np.empty((len(jobs), N_SUMS)),
        )
        sums[:, 0] = units
        self.extension.run(*common, trace, len(trace), sums)
        return common[-1], sums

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
        slots = np.ascontiguousarray(slots, dtype=np.int64)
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
        )
        return common[-1], out
