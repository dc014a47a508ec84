"""Score AutoES on M3, on simulated series and on real collections.

    scoreboard.py run [FOLDER] --save FILE  score, and keep every forecast's figures
    scoreboard.py compare FILE FILE         two runs side by side, with the noise
    scoreboard.py ablate [FOLDER]           what each step and kind of member is worth

With no folder it needs nothing but the `benchmark` extra.

"Lost" is the share of forecasts whose MASE is over 1, and over twice that of repeating
the last season. "Loss" is the quantile loss over the deciles, scaled as MASE is.
A change is followed by its standard error.
"""

from common import print_table  # isort: skip

import argparse
import ast
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fnmatch import fnmatch
from functools import partial
from pathlib import Path
from unittest.mock import patch

import pandas as pd
from joblib import Parallel, delayed
from scores import COVERAGES, Model, Scorer, change, ours, peer, prophet
from simulated import simulated_tasks
from tasks import Task, m3_tasks, real_tasks

from skexpsmooth._models.auto import recipe, steps
from skexpsmooth._models.auto.bank import members

QUICK = 5  # the quick mode takes one series in so many
BEYOND_NOISE, LEAST_CHANGE = 2, 0.002  # in standard errors, and as a share
NEEDED = steps.suggest_seasons, steps.choose_plan
PARTS = [*(s.__name__ for s in steps.STEPS if s not in NEEDED), *members.DYNAMICS]


@contextmanager
def left_out(names: list[str]) -> Iterator[None]:
    """Steps and dynamics leave their lists, in this process."""
    kept = tuple(step for step in steps.STEPS if step.__name__ not in names)
    dynamics = {k: v for k, v in members.DYNAMICS.items() if k not in names}
    members.bank_for.cache_clear()
    with (
        patch.object(recipe, "STEPS", kept),
        patch.dict(members.DYNAMICS, dynamics, clear=True),
    ):
        yield
    members.bank_for.cache_clear()


def chosen_tasks(options: argparse.Namespace) -> dict[str, Task]:
    every = QUICK if options.quick else 1
    real = real_tasks(options.folder, every) if options.folder else {}
    if options.folder and not real:
        raise SystemExit(f"{options.folder} holds no collection. See docs/accuracy.md.")
    tasks = m3_tasks(every) | real | simulated_tasks(every)
    chosen = {
        name: task
        for name, task in tasks.items()
        if any(fnmatch(name, pattern) for pattern in options.only)
        and name not in options.skip
    }
    if not chosen:
        raise SystemExit(
            f"No task matches {options.only}. There are: {' '.join(tasks)}"
        )
    return chosen


Run = tuple[Model, list[str]]  # with the parts to leave out


def score(task: Task, runs: list[Run]) -> list[pd.DataFrame]:
    warnings.simplefilter("ignore")
    scorer = Scorer(task)
    tables = []
    for model, names in runs:
        with left_out(names):
            tables.append(scorer(model))
    return tables


def score_all(
    options: argparse.Namespace, runs: list[Run]
) -> Iterator[tuple[str, list[pd.DataFrame]]]:
    tasks = chosen_tasks(options)
    jobs = (delayed(score)(task, runs) for task in tasks.values())
    return zip(tasks, Parallel(options.jobs, return_as="generator")(jobs), strict=True)


def cells(table: pd.DataFrame) -> list[str]:
    mean = table.mean(numeric_only=True)
    remark = " (RMSSE)" if table["measure"][0] == "rmsse" else ""
    return [
        f"{mean['error']:.3f}{remark}",
        f"{mean['lost']:.1%}",
        f"{mean['baseline']:.3f}",
        f"{mean['loss']:.3f}",
        *(f"{mean[name]:.2f}" for name in ("smape", "msis")),
        " ".join(f"{100 * mean[f'within {c}']:.1f}" for c in COVERAGES),
        f"{mean['forecast'] / mean['actual']:.2f}",
    ]


def run(options: argparse.Namespace) -> None:
    pairs = (pair.split("=") for pair in options.set)
    model = partial(ours, **{name: ast.literal_eval(text) for name, text in pairs})
    runs: list[Run] = [(model, options.without)]
    if options.peer:  # it is timed beside ours, in the same run
        runs.append(
            (prophet if options.peer == "Prophet" else partial(peer, options.peer), [])
        )
    tables = {}

    def rows() -> Iterator[list[str]]:
        for name, found in score_all(options, runs):
            tables[name] = found[-1]
            seconds = [table["seconds"].sum() for table in found]
            yield [name, *cells(found[0]), f"{seconds[0]:.1f} s"]
            if options.peer:
                yield [
                    options.peer,
                    *cells(found[1]),
                    f"{seconds[1] / seconds[0]:.3g}x",
                ]

    within = f"Within {' '.join(f'{100 * c:g}' for c in COVERAGES)}%"
    header = f"Task, MASE, Lost, Baseline, Loss, sMAPE, MSIS, {within}, Bias, Time"
    print_table("Means over series and windows", header.split(", "), rows())
    if options.save:
        pd.concat(tables, names=["task", "row"]).to_csv(options.save)


def compare(options: argparse.Namespace) -> None:
    before, after = (
        dict(list(pd.read_csv(path).groupby("task", sort=False)))
        for path in (options.before, options.after)
    )

    def row(name: str) -> list[str]:
        old, new = before[name], after[name]

        def both(key: str, shape: str) -> str:
            return f"{old[key].mean():{shape}}, {new[key].mean():{shape}}"

        return [
            name,
            both("error", ".3f"),
            "{:+.1%} ± {:.1%}".format(*change(old, new, "error")),
            both("lost", ".1%"),
            "{:+.1%} ± {:.1%}".format(*change(old, new, "msis")),
            both("coverage", ".3f"),
            f"{new['seconds'].sum() / old['seconds'].sum():.2f}x",
        ]

    print_table(
        f"{options.before.name}, then {options.after.name}",
        ["task", "error", "change", "lost", "MSIS", "coverage", "time"],
        (row(name) for name in before if name in after),
    )


def ablate(options: argparse.Namespace) -> None:
    parts = options.parts
    found = dict(score_all(options, [(ours, []), *((ours, [part]) for part in parts)]))

    def changes(k: int, measure: str) -> str:
        """The largest that are beyond the noise."""
        by_task = {name: change(t[0], t[k], measure) for name, t in found.items()}
        clear = {
            name: size
            for name, (size, noise) in by_task.items()
            if abs(size) > max(BEYOND_NOISE * noise, LEAST_CHANGE)
        }
        largest = sorted(clear, key=lambda name: -abs(clear[name]))[: options.most]
        return ", ".join(f"{name} {clear[name]:+,.1%}" for name in largest)

    print_table(
        "The change without each step or kind of member",
        ["Part", "Error without it", "MSIS without it"],
        (
            [part, changes(k, "error"), changes(k, "msis")]
            for k, part in enumerate(parts, 1)
        ),
    )


def parser() -> argparse.ArgumentParser:
    scoring = argparse.ArgumentParser(add_help=False)
    add = scoring.add_argument
    add("folder", type=Path, nargs="?", help="holds NAME.csv.gz for each collection")
    add("--quick", action="store_true", help="take a sample of the series")
    add("--only", nargs="+", default=["*"], help="tasks, such as 'm3' or 'dirty_*'")
    add("--skip", nargs="+", default=[], help="tasks to leave out")
    add("--jobs", type=int, default=1, help="processes; more than one blurs the times")

    main = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    commands = main.add_subparsers(required=True)

    def command(work: Callable, *parents: argparse.ArgumentParser) -> Callable:
        subparser = commands.add_parser(work.__name__, parents=parents)
        subparser.set_defaults(work=work)
        return subparser.add_argument

    add = command(run, scoring)
    add("--save", type=Path, help="a CSV file for `compare`")
    add("--without", nargs="+", default=[], choices=PARTS, metavar="PART")
    add("--set", nargs="+", default=[], help="parameters, such as robust=False")
    add("--peer", choices=["AutoETS", "MSTL", "CrostonSBA", "TSB", "IMAPA", "Prophet"])
    add = command(compare)
    add("before", type=Path)
    add("after", type=Path)
    add = command(ablate, scoring)
    add("--parts", nargs="+", default=PARTS, choices=PARTS, metavar="PART")
    add("--most", type=int, default=2, help="tasks to name for each part")
    return main


if __name__ == "__main__":
    options = parser().parse_args()
    options.work(options)
