"""How the size of the one-step errors varies: with the forecast, the seasons, and of late.

It is read from a small power of the absolute errors, which a few wild ones hardly move.
"""

from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from scipy import signal

from ...._base.arrays import Floats, Ints
from ...._base.record import record
from ...._kernel.holes import nan_mean, quantile_of
from ...._series.batch import Batch
from ...._series.by_series import BySeries
from .window import Window

_LEAST_SIZE, _GROWTH = 0.05, 0.5  # errors grow as this power of a positive forecast
_POWER, _RANGE = 0.3, (0.01, 5)  # the latter in upper quartiles
_N_HARMONICS, _LEAST_CYCLES, _HARMONIC_PRIOR = 4, 1.5, 0.3
_LEAST_SEASON = 0.1**_POWER
_CAUTION = 1.5  # times its noise, that is taken off a season's power
_MEMORIES, _LEAST_MEMORY = np.array([1 / 16, 1]), 10  # in horizons; and in values
_SHORT_SAY, _FADING = 0.5, 0.3  # the latter is the share of a lead that forgets
# A small departure from the usual is mostly chance. One of two deviations is half believed.
_LEAST_BELIEF, _CLEAR = 0.2, 4


class Recent(NamedTuple):
    """By series and memory: the short one, then the long one."""

    memories: Floats
    usual: Floats  # the median of the running means' logarithms
    scatter: Floats  # their variance

    def factors(self, means: Floats, leads: Ints) -> Floats:
        """By series and step. `means` is by series, memory, and step or all steps."""
        memories, usual, scatter = (array[..., None] for array in self)
        logs = np.log(means) / _POWER - usual
        odds = (logs**2 / (_CLEAR * scatter)) ** 2
        belief = (_LEAST_BELIEF + odds) / (1 + odds)
        short, long = (logs * belief).swapaxes(0, 1)
        lasting = long / (1 + _FADING * (leads - 1) / memories[:, 1])
        return np.exp(
            lasting + _SHORT_SAY * (short - long) / (1 + (leads - 1) / memories[:, 0])
        )


@record
class Volatility(BySeries):
    growth: Floats
    quartile: Floats  # the upper one of the errors
    mean_power: Floats
    lengths: tuple[float, ...]
    fourier: Floats  # by series, season and term; periods count from the fit's end
    memories: Floats
    usual: Floats
    scatter: Floats
    means: Floats  # the running ones, at the fit's end

    @classmethod
    def of(cls, window: Window, forecasts: Floats) -> tuple[Self, Floats]:
        """From the one-step forecasts of all periods but the first.

        Also returns the running means after each period, by series and memory.
        """
        n_series, n_errors = forecasts.shape
        growth = np.where(window.low >= 0, _GROWTH, 0)
        errors = abs(window.rows[:, 1:] - forecasts) / _sizes(
            forecasts, growth[:, None]
        )
        quartile = window.noise() / 2 + 1e-12
        if n_errors:
            quartile = np.fmax(quantile_of(errors, 0.75), quartile)
        powers = _powers(errors, quartile[:, None])
        mean_power = np.fmax(nan_mean(powers), _RANGE[0] ** _POWER)
        powers /= mean_power[:, None]

        lengths = window.plan.noise_seasons
        fourier = np.zeros((n_series, len(lengths), 2 * _N_HARMONICS))
        for k, length in enumerate(lengths):
            if n_errors >= _LEAST_CYCLES * length:
                fourier[:, k], season = _season(np.nan_to_num(powers - 1), length)
                powers /= season

        memories = np.maximum(_MEMORIES * window.plan.reach, _LEAST_MEMORY)
        changes = np.c_[np.zeros(n_series), np.nan_to_num(powers - 1)]
        means = [signal.lfilter([1 / m], [1, 1 / m - 1], changes) + 1 for m in memories]
        logs = np.log(running := np.stack(means, axis=1)) / _POWER
        usual = np.median(logs, axis=2)
        scatter = 2.2 * np.median((logs - usual[..., None]) ** 2, axis=2)
        found = cls(
            growth,
            quartile,
            mean_power,
            lengths,
            fourier,
            np.tile(memories, (n_series, 1)),
            usual,
            np.maximum(scatter, 0.4 / memories),
            running[..., -1],
        )
        return found, running

    def recent(self) -> Recent:
        return Recent(self.memories, self.usual, self.scatter)

    def reach(self) -> Ints:
        """The horizon that the errors were measured over, which is the long memory."""
        return self.memories[:, 1].astype(np.int64)

    def sizes(self, forecasts: Floats) -> Floats:
        """By series and step."""
        return _sizes(forecasts, self.growth[:, None])

    def seasons(self, steps: Ints) -> Floats:
        """The factors at these steps from the fit's end, which are by series or for all."""
        return self._season_powers(self.fourier[:, None], steps) ** (1 / _POWER)

    def _season_powers(self, fourier: Floats, steps: Ints) -> Floats:
        product = np.ones(np.broadcast_shapes(fourier.shape[:-2], steps.shape))
        for k, length in enumerate(self.lengths):
            if fourier[..., k, :].any():
                swing = (fourier[..., k, :] * _terms(steps, length)).sum(axis=-1)
                product *= np.maximum(1 + swing, _LEAST_SEASON)
        return product

    def means_after(
        self, means: Floats, batch: Batch, forecasts: Floats, first_steps: Ints
    ) -> Floats:
        """The running means after these values, with a one-step forecast beside each."""
        errors = abs(batch.values - forecasts)
        errors /= _sizes(forecasts, batch.repeat(self.growth))
        powers = _powers(errors, batch.repeat(self.quartile)) / batch.repeat(
            self.mean_power
        )
        steps = batch.repeat(first_steps) + batch.periods()
        later = batch.with_values(
            powers / self._season_powers(batch.repeat(self.fourier), steps)
        )
        pairs = zip(means.T, self.memories.T, strict=True)
        return np.transpose(
            [later.smoothed(mean, 1 / memory) for mean, memory in pairs]
        )


def _sizes(forecasts: Floats, growth: Floats) -> Floats:
    return np.maximum(forecasts, _LEAST_SIZE) ** growth


def _powers(errors: Floats, quartile: Floats) -> Floats:
    return (errors / quartile).clip(*_RANGE) ** _POWER


def _terms(steps: Ints, length: float) -> Floats:
    """Fourier terms along a new last axis; zeros where the season is too short."""
    harmonics = np.arange(1, _N_HARMONICS + 1)
    turns = np.exp(2j * np.pi / length * (steps[..., None] % length) * harmonics)
    return (turns * (2 * harmonics <= length)).view(np.float64)


@lru_cache(maxsize=64)
def _regression(n_errors: int, length: float) -> tuple[Floats, Floats]:
    """The terms, and what each period adds to their coefficients."""
    terms = _terms(np.arange(-n_errors, 0), length)
    precision = terms.T @ terms + np.eye(terms.shape[1]) / _HARMONIC_PRIOR**2
    return terms, terms @ np.linalg.inv(precision)


def _season(changes: Floats, length: float) -> tuple[Floats, Floats]:
    """The shrunken coefficients, and the factor that they give each period."""
    n_series, n_errors = changes.shape
    terms, weights = _regression(n_errors, length)
    fourier = (changes[:, None] @ weights)[:, 0]
    rest = changes - (terms @ fourier[..., None])[..., 0]
    # Calm and stormy spells add to the noise, which shows in how the cycles differ.
    size = round(length)
    n_cycles, first = divmod(n_errors, size)
    cycles = rest[:, first:].reshape(n_series, n_cycles, 1, size)
    by_cycle = cycles @ weights[first:].reshape(n_cycles, size, -1)
    noise = np.maximum(
        (by_cycle**2).sum(axis=(1, 2, 3)) * n_cycles / max(n_cycles - 1, 0.5),
        (rest**2).mean(axis=1) * (weights**2).sum(),
    )
    kept = 1 - _CAUTION * noise / ((fourier**2).sum(axis=1) + 1e-12)
    fourier *= np.maximum(kept, 0)[:, None]
    return fourier, np.maximum(1 + (terms @ fourier[..., None])[..., 0], _LEAST_SEASON)
