"""The bank's members: each kind of level and slope, with each way to use the seasons.

Nothing is optimised, so nothing can fail to converge. The constants scale with the pace of
the data, which is the number of steps that it is usually forecast for.
"""

from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from ...._base.arrays import Bools, Floats, Ints
from ...._kernel.bank_layout import MEMBER_BLOCK, Constant
from ...._kernel.layout import ADDITIVE, MULTIPLICATIVE
from ...._tuning.form import Form
from .priors import PRIORS

_YEARLY_PACE, _HOURLY_PACE = 6, 48
_SLOPE_NOISE_UNIT = 0.06


class Dynamics(NamedTuple):
    """The slope's variances are in a unit that suits the noise and the pace."""

    alpha: float  # about the share of an error that the level takes in
    start_slope: float = 0
    slope_noise: float = 0
    slope_jump: float = 0
    phi: float = 1  # in yearly data
    rho: float = 0  # the noise's autocorrelation, in hourly or coarser data
    has_new_levels: bool = True
    decays: bool = False  # whether a fall goes on in percent


DYNAMICS = {
    "constant level": Dynamics(0.02),
    "slow level": Dynamics(0.2),
    "fast level": Dynamics(0.85),
    "level with drift": Dynamics(0.5, 0.1),
    "random walk with drift": Dynamics(0.9, 0.3),
    "random walk with momentum": Dynamics(0.9, 2, 10, phi=0.8),
    "broken line": Dynamics(0.02, 2, slope_jump=2),
    "slow slope": Dynamics(0.02, 2, 0.1),
    "damped slope": Dynamics(0.3, 2, 3, phi=0.85),
    "passing slope": Dynamics(0.5, 2, 30, phi=0.7),
    "fast slope": Dynamics(0.02, 20, 10, slope_jump=20),
    "steady decay": Dynamics(0.2, 20, 0.1, decays=True),
    "changing decay": Dynamics(0.2, 20, 30, decays=True),
    "curve": Dynamics(0.5, 20, 300, phi=0.9, decays=True),
    "return to the mean": Dynamics(0.005, rho=0.85, has_new_levels=False),
    "slow return to a level": Dynamics(0.02, rho=0.95),
}
# The shares of the noise that move an index: of the first season, and of later ones.
SPEEDS = {
    "fixed season": (0.02, 0.02),
    "slow season": (0.2, 0.2),
    "fast season": (0.95, 0.02),
}


class Member(NamedTuple):
    dynamics: str
    n_seasons: int  # it uses the shortest so many
    speed: str  # empty without a season
    relative: bool

    def __str__(self) -> str:
        dynamics = DYNAMICS[self.dynamics]
        season = MULTIPLICATIVE if self.relative else ADDITIVE
        form = Form(
            ADDITIVE * (dynamics.start_slope > 0),
            season * (self.n_seasons > 0),
            damped=dynamics.phi < 1,
        )
        errors = "relative" if self.relative else "absolute"
        count = f"{self.n_seasons} seasons" * (self.n_seasons > 1)
        traits = ", ".join(filter(None, (self.dynamics, self.speed, count)))
        return f"{form}, {errors} errors ({traits})"

    def traits(self) -> list[str]:
        """The rows of `PRIORS` that add up to its own."""
        seasons = ["first season", "later seasons"][: self.n_seasons]
        relative = ["relative errors"] * self.relative
        return [self.dynamics, *seasons, *filter(None, [self.speed]), *relative]


class Bank(NamedTuple):
    """Arrays have a column for each member, and then copies to fill the last vector."""

    members: tuple[Member, ...]
    names: np.ndarray
    constants: Floats  # those that depend on the series are yet to be set
    log_priors: Floats  # a row for each step of data
    is_relative: Bools


def hours_in_step(pace: int) -> float:
    """At most 1. In finer steps, noise lasts for more of them, and each tells less."""
    return min(1, _HOURLY_PACE / pace)


@lru_cache(maxsize=64)
def bank_for(n_seasons: int, pace: int) -> Bank:
    members = [
        Member(dynamics, used, speed, relative)
        for relative, used in product((False, True), range(n_seasons + 1))
        for dynamics, speed in product(DYNAMICS, SPEEDS if used else [""])
    ]
    # The kernel is faster on a vector of members that have no new slopes.
    members.sort(key=lambda member: DYNAMICS[member.dynamics].slope_jump > 0)
    priors = [
        np.sum([PRIORS[trait] for trait in member.traits()], axis=0)
        for member in members
    ]
    return Bank(
        tuple(members),
        np.array(list(map(str, members)), dtype=object),
        np.transpose([_constants(member, n_seasons, pace) for member in members]),
        np.transpose(priors),
        np.array([member.relative for member in members]),
    )


def n_seasons_of(constants: Floats, n_seasons: int) -> Ints:
    """How many of the seasons each series' members use."""
    return constants[:, Constant.PROFILE].astype(np.int64) % (n_seasons + 1)


def in_whole_vectors(table: np.ndarray) -> np.ndarray:
    """With copies of its last member, as the kernel takes them in blocks."""
    count = table.shape[-1]
    return table.take(np.arange(count + -count % MEMBER_BLOCK), axis=-1, mode="clip")


def _constants(member: Member, n_seasons: int, pace: int) -> Floats:
    """A regime's chance is 1 if the member has it."""
    dynamics = DYNAMICS[member.dynamics]
    alpha, rho = dynamics.alpha, dynamics.rho ** hours_in_step(pace)
    # A slope of this variance moves the level over a horizon about as far as noise does.
    unit = (alpha**2 + (1 - alpha) / ((1 - rho) * pace) ** 2) * _YEARLY_PACE / pace
    gamma, later_gamma = SPEEDS.get(member.speed, (0, 0))
    c = np.zeros(Constant.ROWS)
    c[Constant.LEVEL_NOISE], c[Constant.AR_NOISE] = alpha**2, 1 - alpha
    c[Constant.SLOPE_NOISE] = dynamics.slope_noise * unit * _SLOPE_NOISE_UNIT / pace
    c[Constant.START_SLOPE] = dynamics.start_slope * unit
    c[Constant.SLOPE_JUMP] = dynamics.slope_jump * unit
    c[Constant.PHI], c[Constant.RHO] = dynamics.phi ** (_YEARLY_PACE / pace), rho
    c[Constant.GAMMA] = gamma
    c[Constant.LATER_GAMMA] = later_gamma * (member.n_seasons > 1)
    c[Constant.OUTLIER_CHANCE] = 1
    c[Constant.LEVEL_CHANCE] = dynamics.has_new_levels
    c[Constant.SLOPE_CHANCE] = dynamics.slope_jump > 0
    c[Constant.RELATIVE], c[Constant.DECAYS] = member.relative, dynamics.decays
    c[Constant.PROFILE] = member.relative * (n_seasons + 1) + member.n_seasons
    return c
