"""The records of a saved model, and the private objects that they stand for.

Kinds and keys are the format, and never change within one. To rename a private field,
write ``key=field`` below. docs/saved-models.md says what each key holds.
"""

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

from .._distributions.value_range import ValueRange
from .._effects.effects import Effects
from .._effects.group_effects import EffectsPrior
from .._engine.fitted_batch import FittedBatch
from .._engine.fitted_panel import FittedPanel
from .._engine.pools import Pools
from .._engine.state import BatchedState, LoopedState, Member, PanelState, SearchState
from .._frames.frame_format import FrameFormat
from .._frames.id_format import IdFormat
from .._frames.schema import Schema
from .._frames.series_index import Repeats, SeriesIndex
from .._hierarchy.hierarchy import Hierarchy, HierarchyState
from .._kernel.layout import Seasons
from .._models.auto.adjustments import Adjustments
from .._models.auto.bank.calibration import Calibration
from .._models.auto.bank.report import BankFit
from .._models.auto.bank.volatility import Volatility
from .._models.auto.families.multistep import MultistepFit
from .._models.auto.fit import AutoFit
from .._models.auto.pooling import GroupPrior
from .._models.auto.schedule import Changes
from .._models.classical_fit import ClassicalFit
from .._models.croston import CrostonFit
from .._models.ets import ETSFit
from .._models.moving_average import MovingAverageFit
from .._models.naive import NaiveFit
from .._screening.findings import Findings
from .._screening.screen import Screen
from .._seasons.group_season import GroupSeason
from .._seasons.smooth_season import SmoothSeason
from .._series.batch import Batch
from .._series.history import History
from .._time import calendars, uneven_calendars
from .._time.axis import TimeAxis
from .._time.dating import Dating
from .._time.opening_hours import OpeningHours
from .._time.times import TimeFormat
from .._tuning.form import Form
from .method_1.blend import ArchivedBlend
from .method_1.combination import CombinedFit
from .method_1.steps import AddedConstant, FindingsWithShifts
from .method_1.structural import StructuralFit

KIND = "__kind__"


class Kind(NamedTuple):
    cls: type
    keys: str
    build: Callable[..., Any] | None = None  # from the fields, if not the class itself

    def fields(self) -> dict[str, str]:
        """The attribute, or method, that each key is read from."""
        return {key.split("=")[0]: key.split("=")[-1] for key in self.keys.split()}


_MODEL = "index failures fits=panel pools"
_RECORDED = "index failures history"
_CALENDAR = "format on_wall"
_FIT = "seasons coef scale first gap n_values n_errors"
_SMOOTHING = f"{_FIT} forms weights start end totals rank"
_BLEND = (
    f"{_FIT} parts shares used adjustments screen elapsed floor fixed_floor family "
    "least=least_mean value_range lumpiness largest effects dating"
)

KINDS = {
    "model": Kind(BatchedState, _MODEL),
    "panel": Kind(PanelState, f"{_MODEL} estimator=template"),
    "reconciled panel": Kind(HierarchyState, f"{_MODEL} estimator=template hierarchy"),
    "looped panel": Kind(LoopedState, f"{_RECORDED} estimator=template members"),
    "search": Kind(SearchState, f"{_RECORDED} candidates parts winners errors"),
    "history": Kind(History, "data=whole", lambda whole: History.of(whole)),
    "member": Kind(Member, "model X y ticks"),
    "hierarchy": Kind(Hierarchy, "depths method low high ends reaches weights"),
    "pools": Kind(Pools, "labels keys priors given"),
    "group prior": Kind(GroupPrior, "seasons effects memory error"),
    "group season": Kind(GroupSeason, "length waves errors unshared"),
    "effects prior": Kind(EffectsPrior, "keys means variances closed_at"),
    "index": Kind(
        SeriesIndex,
        "columns=schema frame=frame_format y_name calendars ids calendar_of origins "
        "lengths repeats target_dates library",
    ),
    "columns": Kind(
        Schema,
        "count=n_columns names time time_in_index regressors ids n_levels ignored "
        "region pool labels censored",
    ),
    "frame": Kind(FrameFormat, "library ids as_tuples totals"),
    "id column": Kind(IdFormat, "dtype categories ordered arguments"),
    "repeats": Kind(Repeats, "series periods follows ticks values"),
    "axis": Kind(TimeAxis, "calendar origin"),
    "time format": Kind(TimeFormat, "dtype zone freq periods pandas name spelling"),
    "row numbers": Kind(calendars.RowNumbers, f"{_CALENDAR} origin step"),
    "numbers": Kind(calendars.Numbers, f"{_CALENDAR} origin step"),
    "durations": Kind(calendars.Durations, f"{_CALENDAR} origin step"),
    "business days": Kind(calendars.BusinessDays, f"{_CALENDAR} weekmask time_of_day"),
    "months": Kind(
        calendars.Months, f"{_CALENDAR} origin step day weekmask backward time_of_day"
    ),
    "one time": Kind(calendars.OneTime, f"{_CALENDAR} tick"),
    "opening hours": Kind(OpeningHours, f"{_CALENDAR} step offset hours"),
    "days of month": Kind(
        uneven_calendars.DaysOfMonth, f"{_CALENDAR} days time_of_day"
    ),
    "year weeks": Kind(
        uneven_calendars.YearWeeks, f"{_CALENDAR} count first_day time_of_day"
    ),
    "retail months": Kind(
        uneven_calendars.RetailMonths,
        f"{_CALENDAR} weeks weekday month shift time_of_day",
    ),
    "fits": Kind(FittedPanel, "batches batch_of places"),
    "batch": Kind(FittedBatch, "fit data tuned", FittedBatch.of),
    "data": Kind(Batch, "values offsets regressors censored"),
    "seasons": Kind(Seasons, "lengths"),
    "form": Kind(Form, "trend season damped brown autocorrelated errors"),
    "classical": Kind(ClassicalFit, f"{_SMOOTHING} loss horizon grid solver drift"),
    "croston": Kind(
        CrostonFit, f"{_SMOOTHING} loss horizon grid solver drift whole demand n_sold"
    ),
    "ets": Kind(
        ETSFit, f"{_SMOOTHING} loss horizon grid solver drift bounds free_states"
    ),
    "naive": Kind(NaiveFit, f"{_SMOOTHING} period_asked"),
    "combination": Kind(
        CombinedFit, f"{_SMOOTHING} combine relative sizes aicc status lowest"
    ),
    "multistep": Kind(MultistepFit, f"{_SMOOTHING} combine purpose profile sizing"),
    "auto, method 1": Kind(ArchivedBlend, f"{_BLEND} growing unconfirmed"),
    "auto, method 2": Kind(AutoFit, f"{_BLEND} changes is_screened imputed"),
    "changes": Kind(Changes, "count last_value"),
    "bank": Kind(
        BankFit,
        f"{_FIT} unit constants=member_constants weights combine states=member_states "
        "cycles anchor begin elapsed first_value calibration recent_errors group_error "
        "n_confirmed "
        "last_is_outlier names=member_names are_amounts",
    ),
    "calibration": Kind(
        Calibration, "volatility first power near shape variance_ratio is_positive"
    ),
    "volatility": Kind(
        Volatility,
        "growth quartile mean_power lengths fourier memories usual scatter means",
    ),
    "adjustments": Kind(Adjustments, "findings steps shared"),
    "smooth season": Kind(SmoothSeason, "length waves errors logarithmic added"),
    "added constant": Kind(AddedConstant, "added"),
    "effects": Kind(Effects, "terms tables loadings relative units"),
    "dating": Kind(Dating, "calendars calendar_of origins holidays"),
    "value range": Kind(ValueRange, "low high lowest highest"),
    "structural": Kind(StructuralFit, f"{_SMOOTHING} combine variances"),
    "zeros": Kind(Findings, "n_outliers outliers closed ended"),
    "findings": Kind(
        FindingsWithShifts, "n_outliers outliers n_shifts shifts closed ended widening"
    ),
    "screen": Kind(Screen, "seasons year day"),
    "moving average": Kind(
        MovingAverageFit, f"{_FIT} weights recent first_mean squares"
    ),
}
_NAMES = {record.cls: kind for kind, record in KINDS.items()}


def to_plain(thing: Any) -> Any:
    if (kind := _NAMES.get(type(thing))) is None:
        return tuple(map(to_plain, thing)) if type(thing) is tuple else thing
    plain = {KIND: kind}
    for key, field in KINDS[kind].fields().items():
        value = getattr(thing, field)
        plain[key] = to_plain(value() if inspect.ismethod(value) else value)
    return plain


def from_plain(plain: Any) -> Any:
    if not (isinstance(plain, dict) and plain.get(KIND) in KINDS):
        return tuple(map(from_plain, plain)) if type(plain) is tuple else plain
    record = KINDS[plain[KIND]]
    # A key that is newer than the saved model takes its field's default.
    fields = {
        field: from_plain(plain[key])
        for key, field in record.fields().items()
        if key in plain
    }
    return (record.build or record.cls)(**fields)
