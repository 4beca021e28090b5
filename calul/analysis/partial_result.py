"""What a step of the analysis adds to a result."""

from dataclasses import dataclass, replace
from typing import Any


@dataclass(frozen=True)
class PartialResult:
    datasets: dict[str, Any]
    """By their names in results/schema.py."""
    warnings: list[str]
    bound: float | None = None
    """The prior's upper bound, if one served for all limits."""

    def including(self, earlier: "PartialResult") -> "PartialResult":
        """This, with the datasets of an `earlier` step too. That step's warnings come first."""
        return replace(self, datasets=self.datasets | earlier.datasets, warnings=earlier.warnings + self.warnings)
