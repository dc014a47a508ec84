"""One period of each model, vectorised over candidates. Twin of src/recursion.h."""

from copy import copy
from functools import reduce
from operator import add, mul, sub, truediv
from typing import Any, Self

import numpy as np

from ..._base.arrays import Floats
from ..layout import (
    ADDITIVE,
    CROSTON,
    GAMMAS,
    LEVEL,
    MULTIPLICATIVE,
    PHI,
    RHO,
    SBA,
    SEASON,
    TSB,
    Job,
    brown_to_holt,
)


class Indices:
    """A season of whole length: an index for each period."""

    def __init__(self, states: Floats) -> None:
        self.indices = list(states)
        self.phase = 0

    def index(self) -> Floats:
        return self.indices[self.phase]

    def advance(self, new: Floats | None) -> None:
        if new is not None:
            self.indices[self.phase] = new
        self.phase = (self.phase + 1) % len(self.indices)

    def states(self) -> Floats:
        return np.roll(self.indices, -self.phase, axis=0)


class Harmonics:
    """A smooth season: waves, each a complex number that turns by its own angle."""

    def __init__(self, states: Floats, length: float, centre: float) -> None:
        self.waves = states[::2] + 1j * states[1::2]
        self.length = length
        self.centre = centre
        self.turns = np.exp(-2j * np.pi * np.arange(1, len(self.waves) + 1) / length)

    def index(self) -> Floats:
        return self.centre + self.waves.real.sum(axis=0)

    def advance(self, new: Floats | None) -> None:
        change = 0 if new is None else 2 / self.length * (new - self.index())
        self.waves = ((self.waves + change).T * self.turns).T

    def states(self) -> Floats:
        return np.c_[self.waves.real, self.waves.imag].ravel()


class HoltWinters:
    """`params` has a column for each candidate, or is one vector."""

    def __init__(self, job: Job, params: Floats) -> None:
        self.job, self.params = job, params
        self.level, self.trend, self.error = params[LEVEL:SEASON]
        seasons = job.seasons()
        centre = float(job.season == MULTIPLICATIVE)
        self.seasons = [
            Harmonics(params[slots], length, centre)
            if length % 1
            else Indices(params[slots])
            for length, slots in zip(seasons.lengths, seasons.slots(), strict=True)
        ]
        self.newest: list[Any] = [0.0]  # all seasons together, then each one

    def step(self, y: Any) -> Floats:
        """Take in y, or None if it is missing. Returns the forecast made for it."""
        job, previous = self.job, self.level
        alpha, beta, _, phi = self.params[: PHI + 1]
        if job.brown:
            alpha, beta = brown_to_holt(alpha)
        put_in, take_out = (
            (mul, truediv) if job.season == MULTIPLICATIVE else (add, sub)
        )
        drift, projected = self.trend, previous
        if job.trend == ADDITIVE:
            drift = phi * self.trend
            projected = previous + drift
        elif job.trend == MULTIPLICATIVE:
            drift = self.trend**phi
            projected = previous * drift
        old = new = [season.index() for season in self.seasons]
        plain = reduce(put_in, old, projected)
        carried = self.params[RHO] * self.error if job.autocorrelated else 0

        if y is None:
            self.level, self.trend, error = projected, drift, carried
        else:
            self.level = alpha * reduce(take_out, old, y) + (1 - alpha) * projected
            if job.trend:
                growth = (sub if job.trend == ADDITIVE else truediv)(
                    self.level, previous
                )
                self.trend = beta * growth + (1 - beta) * drift
            new = []
            error = y - plain
            for k, gamma in enumerate(self.params[slot] for slot in GAMMAS[: len(old)]):
                left = reduce(take_out, old[:k] + old[k + 1 :], take_out(y, self.level))
                new.append(gamma * left + (1 - gamma) * old[k])
        if job.autocorrelated:
            self.error = error
        for season, index in zip(self.seasons, new, strict=True):
            season.advance(None if y is None else index)
        if new:
            self.newest = [reduce(put_in, new), *new]
        return plain + carried

    def ahead(self) -> Self:
        """A copy to forecast with."""
        other = copy(self)
        other.seasons = list(map(copy, self.seasons))
        return other


class Croston(HoltWinters):
    """Its states are the size, the interval or the chance, and the periods waited."""

    def rate(self) -> Floats:
        size = self.level
        beta = self.params[1]
        if self.job.trend == TSB:
            return size * self.trend
        return (1 - beta / 2 if self.job.trend == SBA else 1) * size / self.trend

    def step(self, y: Any) -> Floats:
        forecast = self.rate()
        alpha, beta = self.params[:2]
        if y is not None:
            is_first = np.ravel(self.level)[0] == 0
            if self.job.trend == TSB:
                self.trend = beta * (y > 0) + (1 - beta) * self.trend
            else:
                self.error = self.error + 1
            if y > 0:
                self.level = (
                    y + 0 * alpha if is_first else alpha * y + (1 - alpha) * self.level
                )
            if y > 0 and self.job.trend != TSB:
                waited = self.error
                self.error = 0 * self.error
                self.trend = (
                    waited if is_first else beta * waited + (1 - beta) * self.trend
                )
        self.newest = [self.rate()]
        return forecast


def recursion(job: Job, params: Floats) -> HoltWinters:
    return (Croston if job.trend >= CROSTON else HoltWinters)(job, params)
