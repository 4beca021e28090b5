"""What a limit is on, and whether two limits are on the same thing."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

ROUNDING_OF_ALPHA = 0.01
"""A file may state an alpha of 2/3 as 0.67."""


class PowerLawShape(NamedTuple):
    """The shape (f / fref)^alpha, with fref in Hz. A number that is not known is NaN."""

    alpha: float
    fref: float

    def contradicts(self, other: "PowerLawShape") -> bool:
        """Whether the two are known to differ. For a flat spectrum, fref does not matter."""
        if abs(self.alpha - other.alpha) > ROUNDING_OF_ALPHA:
            return True
        return self.alpha != 0 and abs(self.fref / other.fref - 1) > 1e-3

    def definition(self) -> str:
        """The amplitude of this shape, in words."""
        if self.alpha == 0:
            return "Omega with alpha 0"
        if math.isnan(self.fref):
            return f"Omega with alpha {self.alpha:.6g}"
        return f"Omega at {self.fref:g} Hz with alpha {self.alpha:.6g}"


@dataclass(frozen=True)
class Quantity:
    """What a limit is on."""

    name: str
    """In plain text, for summaries."""
    symbol: str
    """In LaTeX, for plots."""
    definition: str
    """All that sets it apart from other quantities, but for the polarization."""
    family: str
    """Results of one family can share the axes of a plot."""
    stands_for_family: bool = False
    """Whether it is whatever the input's estimates measure, which may be any quantity of its family."""
    is_factor: bool = False
    """Whether it may multiply a model that predicts its own amplitude, which a limit below 1 then excludes."""
    power_law: PowerLawShape | None = None
    """The one power law that it is known to be the amplitude of, if any."""
    polarization: str = "tensor"

    def with_polarization(self, polarization: str) -> Self:
        """The same quantity for that polarization. Its name and symbol say so, unless it is tensor."""
        if polarization == "tensor":
            return self
        name = f"{self.name} ({polarization} polarization)"
        literal = polarization.replace("$", r"\$")  # The word may come from a file, and is no formula.
        return replace(self, name=name, symbol=f"{self.symbol} ({literal})", polarization=polarization)

    def matches(self, other: "Quantity") -> bool:
        """Whether a posterior on the one may serve as a prior on the other."""
        if self.polarization != other.polarization or self.family != other.family:
            return False
        if any(quantity.stands_for_family and not quantity.power_law for quantity in (self, other)):
            return True  # Nothing is known of what its estimates measure, so nothing can contradict.
        if (self.stands_for_family or other.stands_for_family) and self.power_law and other.power_law:
            return not self.power_law.contradicts(other.power_law)
        return self.definition == other.definition
