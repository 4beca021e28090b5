"""What solving a job yields."""

from dataclasses import dataclass, replace
from typing import Any


@dataclass(frozen=True)
class PartialResult:
    datasets: dict[str, Any]
    warnings: list[str]
    bound: float | None = None
    """The prior's upper bound, if one served for all limits."""

    def beside(self, other: "PartialResult") -> "PartialResult":
        """These, with the datasets and warnings of `other` too."""
        return replace(self, datasets=self.datasets | other.datasets, warnings=other.warnings + self.warnings)
