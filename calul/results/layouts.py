"""How a result's limits are laid out. Kinds of signal that share a layout share its summary and its plots."""

from enum import Enum

from calul.results.result import Result


class Layout(Enum):
    """Each has the datasets that tell it from those after it, all of which a whole result holds."""

    MAP = ("map/elements", "map/smallest", "map/median", "map/largest")
    SCAN = ("scanned",)
    MODES = ("mean", "covariance", "interval")
    MULTIPOLES = ("l",)
    SINGLE = ("posterior/mu", "posterior/density", "posterior/cdf")

    @classmethod
    def of(cls, result: Result) -> "Layout":
        return next((layout for layout in cls if any(name in result for name in layout.value)), cls.SINGLE)
