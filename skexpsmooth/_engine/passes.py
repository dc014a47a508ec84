"""Fit some series of an index. A pool takes three passes: summarise, combine, fit."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Ints
from .._frames.series_index import SeriesIndex
from .._models.auto.pooling import GroupPrior, GroupSummary
from .._models.auto.recipe import AutoSpec
from .._models.spec import Spec
from .._series.batch import Batch, members_of
from .._time.dating import Dating
from .._time.holidays import Holidays, holidays_of
from .chunks import Chunk, fit_chunk, plan_chunks, summarize_chunk
from .fitted_batch import FittedBatch
from .fitted_panel import Faults
from .parallel import count_workers, in_parallel
from .pools import GroupKey, Pools
from .progress import progress

Summaries = dict[GroupKey, GroupSummary]


class Workers(NamedTuple):
    """How a panel's series are to be fitted."""

    n_jobs: int | None
    verbose: bool
    stop_at_failure: bool


ONE_WORKER = Workers(1, verbose=False, stop_at_failure=True)


class Pending(NamedTuple):
    """Series to fit."""

    series: Ints
    lengths: Ints
    batch: Callable[[Ints], Batch]  # the data at some positions, in increasing order
    holidays: np.ndarray

    @classmethod
    def of(cls, series: Ints, data: Batch, holidays: np.ndarray) -> "Pending":
        return cls(series, data.lengths, data.take, holidays)


class NewFits(NamedTuple):
    fitted: list[tuple[Ints, FittedBatch]]  # each with its series
    faults: Faults  # by series
    warnings: dict[str, list[int]]  # with the series that each is about
    pools: Pools | None


class _Part(NamedTuple):
    series: Ints
    group: GroupKey
    chunk: Chunk


def fit_series(
    spec: Spec,
    index: SeriesIndex,
    pending: Pending,
    pools: Pools | None,
    workers: Workers,
    learns: bool = True,
) -> NewFits:
    """If it `learns`, a group that has no prior yet gets one from these series."""
    parts = _parts(spec, index, pending, pools, workers)
    if pools:
        assert isinstance(spec, AutoSpec)
        priors = pools.by_key()
        if learns and not pools.given:
            new = [part for part in parts if part.group not in priors]
            priors |= combined(spec, _summaries(new, workers), workers)
            pools = pools.with_priors(priors)
        specs = {group: replace(spec, prior=prior) for group, prior in priors.items()}
        parts = [
            _Part(series, group, replace(chunk, spec=specs.get(group, spec)))
            for series, group, chunk in parts
        ]
    found = NewFits([], {}, {}, pools)
    with _running(fit_chunk, parts, workers, "series") as results:
        for (fits, faults), (series, _, chunk) in zip(results, parts, strict=True):
            found.faults.update({int(series[i]): fault for i, fault in faults.items()})
            if faults and workers.stop_at_failure:
                break
            for kept, fit in fits:
                data = chunk.batch.take(kept)
                found.fitted.append((series[kept], FittedBatch.of(fit, data)))
                for text, about in spec.warnings_by_series(
                    fit, data, series[kept]
                ).items():
                    found.warnings.setdefault(text, []).extend(about)
    return found


def summarize_series(
    spec: AutoSpec, index: SeriesIndex, pending: Pending, pools: Pools, workers: Workers
) -> Summaries:
    """The first pass alone."""
    return _summaries(_parts(spec, index, pending, pools, workers), workers)


def added(summaries: Iterable[tuple[GroupKey, GroupSummary | None]]) -> Summaries:
    totals: Summaries = {}
    for group, summary in summaries:
        if summary:
            totals[group] = totals[group] + summary if group in totals else summary
    return totals


def combined(
    spec: AutoSpec, summaries: Summaries, workers: Workers
) -> dict[GroupKey, GroupPrior]:
    """The second pass. A group of one series gets no prior."""
    calls = [(summary,) for summary in summaries.values()]
    with in_parallel(spec.prior_from, calls, workers.n_jobs, "threads") as priors:
        return {
            key: prior for key, prior in zip(summaries, priors, strict=True) if prior
        }


def holidays_for(
    spec: Spec, count: int, regions: np.ndarray | None, saved: Sequence[Any] = ()
) -> np.ndarray:
    """Those of so many series, which may each have the code of a region.

    A calendar among `saved` is used again, as names change between the package's versions.
    """
    distinct = {id(one): one for one in saved if one}.values()
    by_codes = {one.get("codes"): one for one in distinct}

    @cache
    def of_region(code: str) -> Holidays | None:
        sources = (*spec.holidays, code) if code else spec.holidays
        codes = tuple(sorted({one for one in sources if isinstance(one, str)}))
        # Older versions did not save the codes. Without regions, all series have the same.
        known = by_codes.get(codes) or (by_codes.get(None) if regions is None else None)
        return known or holidays_of(sources)

    holidays = np.empty(count, dtype=object)
    if regions is not None:
        for k, code in enumerate(regions.tolist()):
            holidays[k] = of_region(code)
    elif spec.holidays:
        holidays.fill(of_region(""))
    return holidays


def dating_for(
    spec: Spec, index: SeriesIndex, series: Ints, holidays: np.ndarray
) -> Dating | None:
    if not spec.uses_dates():
        return None
    if index.dating_calendars()[0].format.dated or any(holidays):
        return index.dating(series, holidays)
    return None


def _summaries(parts: list[_Part], workers: Workers) -> Summaries:
    with _running(summarize_chunk, parts, workers, "series summarised") as results:
        return added(zip((part.group for part in parts), results, strict=True))


def _parts(
    spec: Spec,
    index: SeriesIndex,
    pending: Pending,
    pools: Pools | None,
    workers: Workers,
) -> list[_Part]:
    """Pieces of work. The series of each share their kind of calendar, and their group."""
    # Steps of three days and of a year have the same seasons, but not the same effects.
    kinds = [
        (dates.seasons(), spec.uses_dates() and dates.step_name())
        for dates in index.dating_calendars()
    ]
    kind_of = _numbered(kinds)[index.calendar_of[pending.series]]
    groups = pools.keys_of(index, pending.series) if pools else []
    keys = kind_of + len(kinds) * _numbered(groups) if groups else kind_of
    n_workers, n_regressors = (
        count_workers(workers.n_jobs),
        len(index.schema.regressors),
    )
    alone = not index.schema.ids
    parts = []
    for _, items in members_of(keys):
        calendar = kinds[index.calendar_of[pending.series[items[0]]]][0]
        group = groups[items[0]] if groups else ((), "")
        # Among many groups, each need not keep all workers busy.
        share = round(n_workers * len(items) / len(keys)) or 1
        lengths = pending.lengths[items]
        for run in plan_chunks(spec, lengths, calendar, n_regressors, share):
            series, holidays = pending.series[items[run]], pending.holidays[items[run]]
            dating = dating_for(spec, index, series, holidays)
            if pools and not dating:  # a pool aligns plain numbers as it does dates
                dating = index.dating(series, holidays)
            chunk = Chunk(spec, pending.batch(items[run]), calendar, dating, alone)
            parts.append(_Part(series, group, chunk))
    return parts


def _numbered(keys: list[Any]) -> Ints:
    numbers: dict[Any, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys])


@contextmanager
def _running(
    work: Callable[[Chunk], Any], parts: list[_Part], workers: Workers, unit: str
) -> Iterator[Iterable[Any]]:
    """Yield the result of each part's chunk, in order."""
    sizes = [len(part.series) for part in parts]
    calls = ((part.chunk,) for part in parts)
    with (
        progress(sum(sizes), unit, workers.verbose and bool(parts)) as advance,
        in_parallel(work, calls, workers.n_jobs, prefer="threads") as results,
    ):

        def counted() -> Iterator[Any]:
            for result, size in zip(results, sizes, strict=True):
                advance(size)
                yield result

        yield counted()
