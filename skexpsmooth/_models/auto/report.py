"""What a blend shows of itself: states, constants, members and effects."""

from itertools import compress
from typing import Any

import numpy as np

from ..._base.arrays import Bools, Floats, Ints
from ..._base.terms import Columns
from ..._kernel.layout import CONSTANTS, GAMMA_2, LEVEL, Trace
from ..._series.batch import Batch
from ..fit import States
from .blend import Blend
from .part import Part


class ReportedBlend(Blend):
    def effects_table(self, series: int) -> Columns:
        if self.effects is None or self.effects.terms[series] is None:
            return super().effects_table(series)
        return self.effects.described(series, self.dating)

    def _n_members(self) -> Ints:
        return np.sum(
            [np.count_nonzero(part.weights, axis=1) for part in self.parts], 0
        )

    def states(self) -> States:
        lengths = self.season_lengths()
        period = round(min(lengths, default=1))
        states = [part.states() for part in self.parts]
        trace = np.full((len(states), Trace.ROWS, period), np.nan)
        for rows, (level, trend, seasonal) in zip(trace, states, strict=True):
            rows[Trace.LEVEL] = level
            rows[Trace.TREND] = np.nan if trend is None else trend
            if seasonal is not None:
                rows[Trace.SEASON] = np.resize(seasonal, period)
        mean = np.nansum(trace * self.shares[0, :, None, None], axis=0)
        mean[np.isnan(trace).all(axis=0)] = np.nan
        if self.adjustments.moves_values:
            mean = self.in_users_units(
                mean, np.zeros(period, np.int64), self.elapsed[0] + np.arange(period)
            )
        level, trend, seasonal = mean[Trace.LEVEL :]
        if lengths and self.parts[0].combine:
            seasonal = np.nan_to_num(seasonal)
        return States(
            float(level[0]),
            None if np.isnan(trend[0]) else float(trend[0]),
            None if np.isnan(seasonal[0]) or not lengths else seasonal,
        )

    def season_lengths(self, series: int = 0) -> tuple[float, ...]:
        return tuple(compress(self.seasons.lengths, self.used[series]))

    def leading_part(self) -> Part:
        """The first series'."""
        return self.parts[int(self.shares[0].argmax())]

    def n_parameters(self) -> Ints:
        return self._of_leader([part.n_parameters() for part in self.parts])

    def criterion(self, sse: Floats) -> Floats:
        return self._of_leader([part.criterion(sse) for part in self.parts])

    def constants(self) -> dict[str, Floats]:
        tables = [part.constants() for part in self.parts]
        return {
            name: self._of_leader([table[name] for table in tables])
            for name in CONSTANTS
        }

    def names(self) -> np.ndarray:
        if len(self.parts) == 1:
            return self.parts[0].names()
        counts = self._n_members()
        return np.array([f"{n} models combined" for n in counts.tolist()], object)

    def details(self) -> dict[str, Any]:
        return self.leading_part().details()

    def _trusts_outliers(self) -> Bools:
        """By series and part. Among lumpy demand, a large order is no outlier."""
        return self.shares > 0.5

    def outlier_marks(self, history: Batch) -> Bools:
        """What is set aside before the members run, and what they take for outliers."""
        marks = self.adjustments.findings.marks(history)
        for part, trusts in zip(self.parts, self._trusts_outliers().T, strict=True):
            if (part.n_outliers() * trusts).any():
                rest = self.adjustments.to_smooth(self.without_effects(history))
                marks |= part.outlier_marks(rest) & history.repeat(trusts)
        return marks

    def set_aside(self, marks: Bools) -> str:
        """The first series' outliers and other findings, in words."""
        places = np.flatnonzero(marks).tolist()
        text = f"{len(places)} value(s)"
        if places:
            shown = ", ".join(map(str, places[:8]))
            text += f", at position {shown}{', ...' * (len(places) > 8)}"
        return "; ".join([text, *self.adjustments.findings.remarks()])

    def extra_columns(
        self, sheet: dict[str, Floats], history: Batch
    ) -> dict[str, np.ndarray]:
        return {"outlier": self.outlier_marks(history)}

    def extra_results(self) -> dict[str, np.ndarray]:
        lengths = np.where(self.used, self.seasons.lengths, np.inf).min(
            axis=1, initial=np.inf
        )
        by_part = np.transpose([part.n_outliers() for part in self.parts])
        n_found = (by_part * self._trusts_outliers()).sum(axis=1)
        return {
            "season_length": np.rint(np.where(lengths < np.inf, lengths, 1)).astype(
                np.int64
            ),
            "n_outliers": self.adjustments.findings.n_outliers + n_found,
        }

    def candidates(self) -> dict[str, np.ndarray]:
        """The first series' members of all parts, best first."""
        pairs = zip(self.parts, self.shares[0], strict=True)
        rows = [
            row._replace(weight=row.weight * share)
            for part, share in pairs
            for row in part.candidates()
        ]
        names, forms, params, aicc, weights, reasons = zip(*rows, strict=True)
        in_use = np.array(reasons) == ""
        n_seasons = len(self.leading_part().seasons)
        exist = (
            np.array([form.has_constant(n_seasons) for form in forms]) & in_use[:, None]
        )
        constants = np.where(exist, [vector[:LEVEL] for vector in params], np.nan).T
        columns = {
            "model": np.array(names),
            **{
                name: constants[k]
                for k, name in enumerate(CONSTANTS)
                if k < GAMMA_2 or exist[:, k].any()
            },
            "aicc": np.where(in_use, aicc, np.nan),
            "weight": np.array(weights),
            "reason": np.array(reasons),
        }
        order = np.lexsort((columns["aicc"], -columns["weight"]))
        return {name: column[order] for name, column in columns.items()}
