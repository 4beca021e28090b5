"""A result in memory: its datasets, its config and its attributes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import yaml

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
    def median(self) -> Any:
        """The posterior's median, in the shape of `upper_limit`; or None if the result stores none."""
        return self.datasets.get("posterior/median")

    @property
    def interval(self) -> Any:
        """The equal-tailed interval at the credible level, with its two ends on the last axis; or None likewise."""
        return self.datasets.get("posterior/interval", self.datasets.get("interval"))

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


def coupling_settings(result: Result) -> dict[str, Any]:
    """The config's number or mapping for each magnetic coupling, by its name in the result, such as kappa_H1."""
    couplings = settings(result)["signal"].get("magnetic", {}).get("coupling", {})
    return {f"{name}_{instrument}": value for instrument, own in couplings.items() for name, value in own.items()}


def stated_parameters(result: Result) -> dict[str, dict[str, Any]]:
    """The config's mapping for each parameter that has a prior or a scan, by its name in the result."""
    signal = settings(result)["signal"]
    given = {"alpha": signal.get("alpha")}
    for index, component in enumerate([signal, *signal.get("plus", ())]):
        own = {**component.get("parameters", {}), "amplitude": component.get("amplitude")}
        given |= {f"plus_{index}_{name}" if index else name: value for name, value in own.items()}
    given |= coupling_settings(result)
    return {name: value for name, value in given.items() if isinstance(value, dict)}


def _groups(result: Result, top: str) -> dict[str, dict[str, Any]]:
    """The datasets `top`/group/leaf, by their group and then by their leaf."""
    groups: dict[str, dict[str, Any]] = {}
    for path in sorted(result.datasets):
        if path.startswith(f"{top}/"):
            group, _, leaf = path.removeprefix(f"{top}/").rpartition("/")
            groups.setdefault(group, {})[leaf] = result[path]
    return groups


def envelopes(result: Result) -> dict[str, dict[str, Any]]:
    """The datasets of each instrument that has an envelope."""
    return _groups(result, "envelope")


def free_parameters(result: Result) -> dict[str, dict[str, Any]]:
    """The datasets of each free parameter's posterior: `value`, `density` and `cdf`."""
    posteriors = _groups(result, "parameter_posterior")
    if "alpha_posterior/alpha" in result:  # The kind `power-law` has a group of its own.
        posteriors["alpha"] = {
            "value": result["alpha_posterior/alpha"],
            "density": result["alpha_posterior/density"],
            "cdf": result["alpha_posterior/cdf"],
        }
    return posteriors


Labelled = Sequence[tuple[str, Result]]
"""Results with their names in a legend."""
