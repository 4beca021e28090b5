"""A result's samples, in the files that bilby and ArviZ read."""

import io
import json
from typing import Any, BinaryIO

import h5py
import numpy as np

from calul.core.arrays import Array
from calul.errors import InputError
from calul.kinds.registry import quantity
from calul.results import curves, parameters
from calul.results.layouts import Layout
from calul.results.result import Result, stated_parameters

DRAWS = 4000
"""The number of samples drawn from a posterior of A alone, which stores none."""


def of(result: Result) -> dict[str, Array]:
    """Samples of equal weight, by name. What the limit is on comes first, and the rest in alphabetical order."""
    if Layout.of(result) is not Layout.SINGLE:
        raise InputError("this result has many limits, and no samples. Export its table `limits` as CSV.")
    posteriors = parameters.measured(result)
    if all(f"samples/{name}" in result for name in posteriors):
        return {name: np.asarray(result[f"samples/{name}"]) for name in posteriors}
    if len(posteriors) > 1:
        raise InputError(f"calul {result.calul_version} stored no samples. Run the config again.")
    marginal = curves.strength_posterior(result)
    ranks = np.random.RandomState(0).permutation(DRAWS)  # This stream never changes.
    return {parameters.limited_name(result): np.interp((ranks + 0.5) / DRAWS, marginal.cdf, marginal.values)}


def _label(result: Result, name: str) -> str:
    """The config's label for a parameter or, for A, its symbol."""
    if name == parameters.AMPLITUDE:
        return quantity(result).symbol
    return str(stated_parameters(result).get(name, {}).get("label", name))


def _unit(result: Result, name: str) -> str | None:
    return stated_parameters(result).get(name, {}).get("unit")


def write_bilby(result: Result, stream: BinaryIO) -> None:
    """Write the JSON that `bilby.read_in_result` reads: the arguments of bilby's `Result`.

    Its `priors` are empty, since bilby would drop the labels if they were absent. calul's config is in `meta_data`.
    """
    samples = of(result)
    labels = [_label(result, name) for name in samples]
    units = [_unit(result, name) for name in samples]
    content: dict[str, Any] = {
        "label": "calul",
        "sampler": "calul",
        "search_parameter_keys": list(samples),
        "fixed_parameter_keys": [],
        "constraint_parameter_keys": [],
        "parameter_labels": labels,
        "parameter_labels_with_unit": [
            f"{label} [{unit}]" if unit else label for label, unit in zip(labels, units, strict=True)
        ],
        "priors": {},
        "meta_data": {"calul_version": result.calul_version, "config": result.config},
        "posterior": {"__dataframe__": True, "content": {name: values.tolist() for name, values in samples.items()}},
    }
    if result.log_bayes_factor is not None:
        content["log_bayes_factor"] = float(result.log_bayes_factor)
    stream.write(json.dumps(content, allow_nan=False).encode() + b"\n")


def write_arviz(result: Result, stream: BinaryIO) -> None:
    """Write the netCDF-4 file that `arviz.from_netcdf` reads, with the samples as one chain of its `posterior`.

    netCDF-4 is HDF5 in which each dimension is a dimension scale.
    """
    samples = of(result)
    count = len(next(iter(samples.values())))
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", track_order=True) as root:
        group = root.create_group("posterior", track_order=True)
        group.attrs.update({"inference_library": "calul", "inference_library_version": result.calul_version})
        scales = {"chain": np.arange(1), "draw": np.arange(count)}
        for dimension, coordinates in scales.items():
            group.create_dataset(dimension, data=coordinates).make_scale(dimension)
        for name, values in samples.items():
            variable = group.create_dataset(f"{name}_parameter" if name in scales else name, data=values[None])
            for axis, dimension in zip(variable.dims, scales, strict=True):
                axis.attach_scale(group[dimension])
            variable.attrs["long_name"] = _label(result, name)
            if _unit(result, name):
                variable.attrs["units"] = _unit(result, name)
    stream.write(buffer.getvalue())
