"""What a fitted panel is asked, and the parts that all ways of answering share."""

from abc import ABC, abstractmethod
from typing import Any, Generic

from .._base.arrays import Floats, Ints
from .._base.record import record
from .._base.terms import Columns
from .._base.warn import warn
from .._engine.fitted_batch import Statistics
from .._engine.state import S_co
from .._frames.answers import Answer
from .._frames.columns import Table
from .._frames.ids import listed
from .._frames.panel_queries import Failures, Steps
from .._frames.series_index import SeriesIndex


@record
class Answers(ABC, Generic[S_co]):
    """Answers about `Steps` are sorted by id. A series that fails gets NaN."""

    fitted: S_co
    n_jobs: int | None
    raises: bool  # at a series that fails
    unseen: str = "raise"

    @abstractmethod
    def predictions(self, table: Table, levels: Statistics) -> Floats:
        """For the table's rows: a row of predictions, then a row for each statistic."""

    @abstractmethod
    def forecasts(self, steps: Steps, X: Any, levels: Statistics) -> Floats:
        """As `predictions`."""

    @abstractmethod
    def paths(self, steps: Steps, X: Any, n_paths: int, seeds: Ints) -> Floats:
        """By series, step and path. `seeds` has a row for each series of the panel."""

    @abstractmethod
    def totals(self, steps: Steps, X: Any, levels: Floats) -> Floats:
        """By series and level."""

    @abstractmethod
    def results(self) -> Columns:
        """A row for each series of the panel."""

    @abstractmethod
    def member(self, series: int) -> Any:
        """The fitted estimator of a series that has one."""

    def explanation(self, asked: Steps | Table) -> Columns:
        raise _only_of_members("explain")

    def effects(self) -> Answer:
        raise _only_of_members("effects")

    def components(self) -> Answer:
        raise _only_of_members("components")

    def report(self, failures: Failures) -> None:
        in_order = dict(sorted(failures.items()))
        report_failures(self.fitted.index, in_order, self.raises, "They get NaN.")


def _only_of_members(method: str) -> TypeError:
    return TypeError(
        f"{method} needs a panel of skexpsmooth estimators. With any other regressor, "
        "take a series' model from estimators_."
    )


def report_failures(
    index: SeriesIndex, failures: Failures, raises: bool, outcome: str
) -> None:
    if not failures:
        return
    series, text = next(iter(failures.items()))
    first = f"Series {index.name(series)}: {text}"
    if raises:
        raise ValueError(f"{first} To go on with the others, set on_error='warn'.")
    ids = listed(index.ids[list(failures)].tolist())
    warn(f"{len(failures)} series failed ({ids}). {outcome} {first}")
