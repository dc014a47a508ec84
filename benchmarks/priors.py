"""Fit the priors of AutoES's bank to M3, the real collections and the plain shapes.

Every member forecasts every test window once. The priors, and the trust in each kind of
evidence, are then those whose weights give the least error, shrunk towards having no say.
"""

from common import print_table  # isort: skip

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from plain_shapes import SHAPES, STEPS, simple_forecasts
from scipy import optimize, special
from scores import Scorer
from tasks import Task, m3_tasks, real_tasks

from skexpsmooth import AutoES, PanelForecaster
from skexpsmooth._base.terms import Query
from skexpsmooth._kernel.bank_layout import Constant
from skexpsmooth._models.auto.bank import priors
from skexpsmooth._models.auto.bank.fitting import run_members
from skexpsmooth._models.auto.bank.members import in_whole_vectors
from skexpsmooth._models.auto.bank.weighing import support, tried_members, windows_of
from skexpsmooth._models.auto.prepared import Prepared

# Each task's say. Those with regressors, pools or lumpy demand have none.
SAY = {"m3": 8, "retail": 1, "retail_15": 2, "retail_24": 0.5, "hospital": 1}
SAY |= {"hospital_18": 1, "nsw_offences": 1, "aus_visits": 1, "m4_weekly": 2}
SAY |= {"departments": 1, "departments_91": 1, "page_views": 0.5, "us_births": 0.5}
SAY |= {"germany_load": 0.5, "madrid_transport": 0.5, "m4_hourly": 2, "vic_elec": 1}
SAY |= {"transformers": 1, "it_hourly": 1, "it_5min": 1}
SHAPES_SAY = 0.75  # for each step of time
SHRINKAGE = 5e-4, 5e-3  # of a prior, and of the logarithm of a trust
MOST_STEPS = 24  # of a test window, evenly spread
TRAITS, N_TRUST = list(priors.PRIORS), len(priors.TRUST)


class Cases(NamedTuple):
    """Forecasts by the same members. The first axis runs over them."""

    task: str
    step: int
    traits: np.ndarray  # by member and trait
    evidence: np.ndarray  # by case, member, and term
    errors: np.ndarray  # by case, member and step, in each case's scale
    n_steps: np.ndarray  # that have a value


def member_forecasts(group: Prepared, h: int) -> Iterator[tuple]:
    """Some of its series, with each member's traits, evidence and forecasts."""
    for items, window in windows_of(group.rest, group.plan.bank):
        bank, tried = tried_members(window)
        constants = window.constants(bank.constants[:, in_whole_vectors(tried)], True)
        weights = np.zeros(constants[:, 0].shape)
        fit = run_members(
            group.rest.take(items), window, 0 * tried[None], constants, weights
        )
        forecasts = fit._paths(h).forecast * window.unit[:, None, None]
        series = items.repeat(h)
        periods = (fit.elapsed[:, None] + np.arange(h)).ravel()
        maps = [group.adjustments.at(series, periods)]
        if group.effects:
            query = Query(series, periods, np.empty((len(series), 0)))
            maps.append(group.effects.at(query, group.dating, False)[:2])
        for factor, offset in maps:
            forecasts = forecasts * factor.reshape(-1, 1, h) + offset.reshape(-1, 1, h)
        forecasts = np.maximum(forecasts, constants[:, Constant.FLOOR, :, None])
        traits = [np.isin(TRAITS, bank.members[k].traits()) for k in tried]
        evidence = support(window, constants)[:, : len(tried)]
        smooth = group.lumpiness[items] < 0.5
        smooth &= fit.gap == 0
        yield (
            group.series[items[smooth]],
            np.array(traits, float),
            np.nan_to_num(evidence[smooth], nan=-1e9, neginf=-1e9),
            np.nan_to_num(forecasts[smooth, : len(tried)]).clip(-1e15, 1e15),
        )


def cases_of(
    name: str, train: pd.DataFrame, options: dict, scored: list[pd.DataFrame]
) -> Iterator[Cases]:
    """Each of `scored` has a row for each id: its scale, then its next values."""
    state = PanelForecaster(AutoES(**options)).fit(train)._fitted
    spec, calendar = state.template._spec(), state.index.dating_calendars()[0].seasons()
    h = max(table.shape[1] for table in scored) - 1
    for numbers, batch in state.panel.parts():
        for group in spec.prepared(batch.data(), calendar, batch.fit.dating):
            for series, traits, evidence, forecasts in member_forecasts(group, h):
                for table in scored:
                    rows = table.reindex(state.index.ids[numbers[series]]).to_numpy()
                    n = min(rows.shape[1] - 1, MOST_STEPS)
                    steps = np.linspace(0, rows.shape[1] - 2, n).round().astype(int)
                    errors = forecasts[..., steps] - rows[:, None, 1 + steps]
                    errors /= rows[:, :1, None]
                    n_steps = np.isfinite(errors[:, 0]).sum(axis=1)
                    known = n_steps > 0
                    found = (
                        evidence[known],
                        np.nan_to_num(errors[known]),
                        n_steps[known],
                    )
                    yield Cases(name, group.plan.bank.step, traits, *found)


def real_cases(name: str, task: Task) -> list[Cases]:
    warnings.simplefilter("ignore")
    found = []
    for window, scales, _ in Scorer(task).windows:
        test = window.test.assign(step=window.test.groupby("unique_id").cumcount())
        values = test.pivot(index="unique_id", columns="step", values="y")
        table = pd.concat([scales["absolute"], values], axis=1)
        found += cases_of(name, window.train, window.options, [table])
    return found


def shape_cases(step: str) -> list[Cases]:
    """Their scale is the error of the best simple method, as a mean over the draws."""
    warnings.simplefilter("ignore")
    rng, (season, _, horizons) = np.random.default_rng(1), STEPS[step]
    histories, futures, scales = [], [], []
    for shape in [shape for shape in SHAPES if shape.step == step]:
        draws = [shape.draw(rng) for _ in range(3)]
        errors = [abs(simple_forecasts(y, season, len(f)) - f) for y, f in draws]
        best = [np.array(errors)[..., :h].mean(axis=(0, 2)).min() for h in horizons]
        for history, future in draws:
            histories.append(history)
            futures.append(future)
            scales.append(best)
    train = pd.concat(dict(enumerate(histories)), names=["unique_id", "ds"])
    scored = [
        pd.DataFrame(np.c_[scale, np.array(futures)[:, :h]])
        for scale, h in zip(np.transpose(scales), horizons, strict=True)
    ]
    return list(cases_of(f"shapes {step}", train.rename("y").reset_index(), {}, scored))


def merged(found: list[Cases]) -> list[Cases]:
    alike: dict[tuple, list[Cases]] = {}
    for cases in found:
        alike.setdefault((*cases[:2], cases.errors.shape[1:]), []).append(cases)
    return [
        Cases(
            *same[0][:3], *map(np.concatenate, zip(*(c[3:] for c in same), strict=True))
        )
        for same in alike.values()
    ]


def loss_and_slopes(cases: Cases, column: np.ndarray) -> tuple[float, np.ndarray]:
    """The sum over the cases. `column` has the logarithms of trust, then the priors."""
    evidence = cases.evidence * np.exp(column[:N_TRUST])
    weights = special.softmax(
        evidence.sum(axis=2) + cases.traits @ column[N_TRUST:], axis=1
    )
    errors = (weights[:, None] @ cases.errors)[:, 0]
    losses = abs(errors).sum(axis=1) / cases.n_steps
    by_error = np.sign(errors) / cases.n_steps[:, None]
    if cases.task.startswith("shapes"):  # to lose by far is worse than to win is good
        by_error *= np.where(losses > 1.25, 2, 0.5)[:, None]
        losses = 0.5 * losses + 1.5 * (losses - 1.25).clip(0)
    by_weight = (cases.errors @ by_error[..., None])[..., 0]
    by_score = weights * (by_weight - (weights * by_weight).sum(axis=1, keepdims=True))
    by_trust = np.einsum("cm,cmk->k", by_score, evidence)
    return losses.sum(), np.r_[by_trust, by_score.sum(axis=0) @ cases.traits]


def losses_by_task(found: list[Cases], table: np.ndarray) -> pd.DataFrame:
    rows = [
        (cases.task, len(cases.errors), loss_and_slopes(cases, table[:, cases.step])[0])
        for cases in found
    ]
    return pd.DataFrame(rows, columns=["task", "count", "loss"]).groupby("task").sum()


def fitted(found: list[Cases], start: np.ndarray) -> np.ndarray:
    """Each task's loss counts as a share of what it is at the start."""
    before = losses_by_task(found, start)
    is_shapes = before.index.str.startswith("shapes")
    units = before["loss"].mask(is_shapes, before["count"] / 2)
    shrinkage = np.r_[[SHRINKAGE[1]] * N_TRUST, [SHRINKAGE[0]] * len(TRAITS)]
    table = start.copy()

    def objective(column: np.ndarray, step: int) -> tuple[float, np.ndarray]:
        total, slopes = shrinkage @ column**2, 2 * shrinkage * column
        for cases in (cases for cases in found if cases.step == step):
            say = SAY.get(cases.task, SHAPES_SAY) / units[cases.task]
            loss, slope = loss_and_slopes(cases, column)
            total, slopes = total + say * loss, slopes + say * slope
        return total, slopes

    # There are several minima, and a trait that is ruled out has no slope to return on.
    for step in range(len(priors.STEPS)):
        descents = (
            optimize.minimize(objective, x, (step,), "L-BFGS-B", jac=True, tol=1e-6)
            for x in np.outer([0, 0.3, 1], start[:, step])
        )
        table[:, step] = min(descents, key=lambda result: result.fun).x
    return table


def rewrite(table: np.ndarray) -> None:
    path = Path(priors.__file__)
    lines = path.read_text("utf-8").splitlines()
    rows = np.r_[np.exp(table[:N_TRUST]).round(2), table[N_TRUST:].round(1)] + 0.0
    for name, row in zip([*priors.TRUST, *TRAITS], rows.tolist(), strict=True):
        start = f'    "{name}": '
        lines = [f"{start}{tuple(row)}," if s.startswith(start) else s for s in lines]
    path.write_text("\n".join(lines) + "\n", "utf-8")


def all_cases(folder: Path) -> list[Cases]:
    tasks = m3_tasks(1) | real_tasks(folder, 1)
    jobs = [delayed(shape_cases)(step) for step in STEPS]
    jobs += [delayed(real_cases)(name, tasks[name]) for name in SAY if name in tasks]
    return merged([cases for part in Parallel(-1)(jobs) for cases in part])


def refit(found: list[Cases], writes: bool) -> None:
    start = np.r_[np.log(list(priors.TRUST.values())), list(priors.PRIORS.values())]
    table = fitted(found, start)
    before, after = (
        losses_by_task(found, t).eval("loss / count") for t in (start, table)
    )
    print_table(
        "The mean loss, where the bank forecasts alone",
        ["Task", "Now", "Fitted"],
        ([task, f"{before[task]:.3f}", f"{after[task]:.3f}"] for task in before.index),
    )
    if writes:
        rewrite(table)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder", type=Path, help="holds NAME.csv.gz for each collection"
    )
    parser.add_argument(
        "--write", action="store_true", help="rewrite the package's table"
    )
    options = parser.parse_args()
    refit(all_cases(options.folder), options.write)
