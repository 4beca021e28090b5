"""A result in memory: its datasets, its config and its attributes."""

from collections.abc import Iterator, Mapping, Sequence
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

    def __contains__(self, name: object) -> bool:
        return name in self.datasets

    @property
    def upper_limit(self) -> Any:
        """A float, or an array with one limit per element, mode or l."""
        return self["upper_limit"]

    @property
    def upper_limit_no_calibration(self) -> Any:
        """The same, with the calibration taken as exact."""
        return self["upper_limit_no_calibration"]

    @property
    def numerical_error(self) -> Any:
        """The estimated relative error of `upper_limit`, in its shape."""
        return self["numerical_error"]

    @property
    def log_bayes_factor(self) -> Any:
        """ln of the Bayes factor of signal against noise, or None unless the prior is proper."""
        return self.datasets.get("log_bayes_factor")

    @cached_property
    def _settings(self) -> dict[str, Any]:
        return dict(yaml.load(self.config, getattr(yaml, "CSafeLoader", yaml.SafeLoader)))


def settings(result: Result) -> dict[str, Any]:
    """The resolved config, as nested dictionaries."""
    return result._settings


def _flattened(value: Any, keys: tuple[str, ...]) -> Iterator[tuple[str, Any]]:
    """Each dotted key below `keys`, with its value. The entries of a list of mappings count from 1."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _flattened(item, (*keys, str(key)))
    elif isinstance(value, list) and any(isinstance(item, dict) for item in value):
        for place, item in enumerate(value, 1):
            yield from _flattened(item, (*keys, str(place)))
    else:
        yield ".".join(keys), value


def flat_settings(result: Result) -> dict[str, Any]:
    """The resolved config, by keys such as `signal.plus.1.amplitude`. A damaged config is the one setting `text`."""
    try:
        return dict(_flattened(settings(result), ()))
    except (TypeError, ValueError, yaml.YAMLError):
        return {"text": result.config or "missing"}


def _groups(result: Result, top: str) -> dict[str, dict[str, Any]]:
    found: dict[str, dict[str, Any]] = {}
    for path in sorted(name for name in result.datasets if name.startswith(f"{top}/")):
        group, _, leaf = path.removeprefix(f"{top}/").rpartition("/")
        found.setdefault(group, {})[leaf] = result[path]
    return found


def envelopes(result: Result) -> dict[str, dict[str, Any]]:
    """The datasets of each instrument that has an envelope."""
    return _groups(result, "envelope")


def free_parameters(result: Result) -> dict[str, dict[str, Any]]:
    """The `value`, `density` and `cdf` of each."""
    found = _groups(result, "parameter_posterior")
    if "alpha_posterior/alpha" in result:
        leaves = {"value": "alpha", "density": "density", "cdf": "cdf"}
        found["alpha"] = {key: result[f"alpha_posterior/{leaf}"] for key, leaf in leaves.items()}
    return found


def mode_labels(result: Result) -> list[str]:
    """One for each limit of a `modes` or `angular-power` result."""
    if "m" in result:
        return [f"({l}, {m})" for l, m in zip(result["l"], result["m"], strict=True)]
    numbers: Array = result["l"] if "l" in result else np.arange(len(result.upper_limit))
    return [str(label) for label in result.datasets.get("names", numbers)]


Labelled = Sequence[tuple[str, Result]]
"""Results with their names in a legend."""
