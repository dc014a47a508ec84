"""The steps of `AutoES` ahead of its members, in their order.

Each takes something out of what those before it left, or decides how to go on. It returns
its series in groups that are treated alike from there on. What a step takes out, it leaves
in `Prepared` as an object that puts it back.
"""

from dataclasses import replace

import numpy as np

from ..._effects.find_effects import find_effects
from ..._seasons.group_season import shared_seasons
from ..._seasons.smooth_season import SmoothSeason
from ..._series.batch import Observed
from .bank.wild_values import without_wild_values
from .families import demand
from .options import AutoOptions
from .plan import plans_for, screens_for
from .prepared import Prepared
from .suggestions import effect_seasons, suggestions

_MANY_ZEROS = 0.15  # from this share on, a large value is an order, and no outlier


def take_out_effects(group: Prepared, options: AutoOptions) -> list[Prepared]:
    """Those of regressors, holidays and the calendar."""
    by_seasons = effect_seasons(
        group.given,
        group.calendar,
        options.season_lengths,
        options.robust,
        detects=bool(group.given.regressors.size),
    )
    return [
        _without_effects(group.take(series), seasons, options)
        for seasons, series in by_seasons
    ]


def _without_effects(
    group: Prepared, seasons: tuple[float, ...], options: AutoOptions
) -> Prepared:
    batch, dating, prior = group.given, group.dating, options.prior
    group_season = None
    if dating and prior.seasons:
        steps = batch.repeat(dating.first_steps()) + batch.periods()
        group_season = np.sum([season.at(steps) for season in prior.seasons], axis=0)
    effects = find_effects(
        batch,
        dating,
        seasons,
        options.relative_effects,
        options.calendar_effects,
        prior.effects,
        group_season,
    )
    if effects is None:
        return group
    rest = effects.removed(batch, dating, None)
    return replace(group, effects=effects, data=rest, rest=rest)


def take_out_pooled_seasons(group: Prepared, options: AutoOptions) -> list[Prepared]:
    if not (group.dating and options.prior.seasons):
        return [group]
    first_steps = group.dating.first_steps()
    shared = shared_seasons(group.rest, first_steps, options.prior.seasons)
    return [group.adjusted(shared=shared)]


def suggest_seasons(group: Prepared, options: AutoOptions) -> list[Prepared]:
    observed, given = Observed(group.rest), options.season_lengths
    found = suggestions(observed, group.calendar, given, options.robust)
    return [group.take(series, suggested=suggested) for suggested, series in found]


def take_out_zeros(group: Prepared, options: AutoOptions) -> list[Prepared]:
    """Those that mean a launch, a stock-out, a closed season or an end."""
    if not options.robust:
        return [group]
    assert group.suggested is not None
    parts = []
    for screen, series in screens_for(group.rest, group.suggested):
        part = group.take(series, screen=screen)
        parts.append(part.adjusted(findings=screen.findings(part.rest)))
    return parts


def choose_plan(group: Prepared, options: AutoOptions) -> list[Prepared]:
    assert group.suggested is not None
    has_zeros = group.rest.summary.lowest <= 0
    found = plans_for(group.rest, has_zeros, group.suggested, options.horizon)
    return [group.take(series, chosen_plan=plan) for plan, series in found]


def measure_lumpiness(group: Prepared, options: AutoOptions) -> list[Prepared]:
    """One wild value must not make a smooth series pass for lumpy demand."""
    rest, cycle = group.rest, group.plan.cycle
    lumpiness = demand.lumpiness(rest, cycle)
    if options.robust and lumpiness.any():
        (series,) = ((lumpiness > 0) & (rest.share_of_zeros() < _MANY_ZEROS)).nonzero()
        if len(series):
            noisy = rest.take(series)
            lumpiness[series] = demand.lumpiness(
                noisy, cycle, without_wild_values(noisy)
            )
    return [replace(group, lumpiness=lumpiness)]


def take_out_smooth_year(group: Prepared, options: AutoOptions) -> list[Prepared]:
    plan = group.plan
    for length in plan.smooth:
        group = group.without(SmoothSeason.of(group.rest, length, plan.longest_whole))
    return [group]


STEPS = (
    take_out_effects,
    take_out_pooled_seasons,
    suggest_seasons,
    take_out_zeros,
    choose_plan,
    measure_lumpiness,
    take_out_smooth_year,
)
