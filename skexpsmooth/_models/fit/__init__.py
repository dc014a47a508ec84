"""What every fitted model offers for each series of a batch, in a file for each asker."""

from .base import blank_fields
from .components import LEVEL_ONLY, Components
from .effects import WithEffects
from .limits import Limits
from .reports import Reports, States
from .updates import Updates

__all__ = ["LEVEL_ONLY", "Fit", "States", "blank_fields"]


class Fit(Updates, Limits, WithEffects, Components, Reports):
    """A model supplies the abstract methods. The others have plain defaults."""
