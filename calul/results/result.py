"""What an analysis found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import yaml

from calul.core.arrays import Array
from calul.version import __version__

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Result:
    """The content of a result file. `result["posterior/mu"]` gives any dataset by its name there."""

    datasets: Mapping[str, Any] = field(repr=False)
    config: str = field(repr=False)
    """The resolved config, as YAML."""
    method: str
    credible_level: float
    warnings: tuple[str, ...]
    calul_version: str = __version__

    def __getitem__(self, name: str) -> Any:
        return self.datasets[name]

    def __contains__(self, name: str) -> bool:
        return name in self.datasets

    @property
    def upper_limit(self) -> Any:
        """A float, or an array with one limit per element, mode or l."""
        return self["upper_limit"]

    @property
    def upper_limit_no_calibration(self) -> Any:
        return self["upper_limit_no_calibration"]

    @property
    def numerical_error(self) -> Any:
        return self["numerical_error"]

    @property
    def log_bayes_factor(self) -> Any:
        """None unless the prior is proper."""
        return self.datasets.get("log_bayes_factor")

    @cached_property
    def _settings(self) -> dict[str, Any]:
        return dict(yaml.load(self.config, getattr(yaml, "CSafeLoader", yaml.SafeLoader)))


def settings(result: Result) -> dict[str, Any]:
    return result._settings


def mode_labels(result: Result) -> list[str]:
    """One for each limit of a `modes` or `angular-power` result."""
    if "m" in result:
        return [f"({l}, {m})" for l, m in zip(result["l"], result["m"], strict=True)]
    numbers: Array = result["l"] if "l" in result else np.arange(len(result.upper_limit))
    return [str(label) for label in result.datasets.get("names", numbers)]


Labelled = Sequence[tuple[str, Result]]
"""Results with their names in a legend."""
