"""How a result's limits are laid out. Kinds of signal that share a layout share its summary and its plots."""

from collections.abc import Container
from enum import Enum


class Layout(Enum):
    """The value of each is the datasets that tell it from those after it. A whole result holds them all."""

    MAP = ("map/elements", "map/smallest", "map/median", "map/largest")
    SCAN = ("scanned",)
    MODES = ("mean", "covariance", "interval")
    MULTIPOLES = ("l",)
    SINGLE = ("posterior/mu", "posterior/density", "posterior/cdf")

    @classmethod
    def of(cls, result: Container[str]) -> "Layout":
        """The layout of a result, or of its datasets' names. One with no layout's datasets is a damaged SINGLE."""
        for layout in cls:
            if any(name in result for name in layout.value):
                return layout
        return cls.SINGLE

    @property
    def is_from_dirty_maps(self) -> bool:
        """Whether the data were dirty maps and Fisher matrices, as opposed to point estimates and sigmas."""
        return self in (Layout.MODES, Layout.MULTIPOLES)
