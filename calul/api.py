"""The Python API: the command line's job, on numbers in memory."""

import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from calul.config import loading, tree
from calul.config.schema import Config
from calul.config.sources import Source
from calul.config.values import Value
from calul.core.arrays import Array
from calul.core.calibration.backend import Backend
from calul.core.signals import prediction as predictions
from calul.errors import CalulWarning, InputError
from calul.files import atomic
from calul.files.reading import File
from calul.inputs.job import Entry, assemble, open_entries
from calul.inputs.readers import DirtyMapReader, EstimateReader, Reader, SpectrumReader
from calul.inputs.records import from_python
from calul.kinds.registry import KINDS, kind_of
from calul.results import storage
from calul.results.result import Result
from calul.running.solving import analyse
from calul.running.threads import one_blas_thread

if TYPE_CHECKING:
    from calul.core.calibration.envelopes.average import OverFrequency

__all__ = ["Likelihood", "Result", "read_result", "upper_limit", "write_input"]

Settings = Mapping[str, Any]
Input = from_python.Data | str | os.PathLike[str] | Sequence[Any]


@contextmanager
def _opened(caller: str, data: Input, settings: Settings) -> Iterator[tuple[Config, list[Entry]]]:
    if isinstance(data, Mapping) and not from_python.names_files(data):
        config = loading.build(Value(tree.from_python(settings, caller)), caller, (), "-", KINDS)
        yield config, [(name, record, Source("data")) for name, record in from_python.records(data)]
    elif from_python.names_files(data):
        config = loading.build(Value(tree.from_python({**settings, "input": data}, caller)), caller, None, "-", KINDS)
        with open_entries(config) as entries:
            yield config, entries
    else:
        raise InputError('data holds no baseline. Give a mapping such as {"H1L1": (point_estimate, sigma)}, or files.')


def _issue(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, CalulWarning, stacklevel=3)


def upper_limit(
    data: Input,
    *,
    calibration: Settings,
    prior: Settings | None = None,
    signal: Settings | None = None,
    credible_level: float = 0.9,
    tolerance: float | None = None,
) -> Result:
    """The upper limit for `data`, which maps each baseline to (point_estimate, sigma) or to its datasets.

    `data` may instead name files, as the config's `input` does. The other arguments are the config's keys of those
    names. Each of the result's warnings is also issued as a `CalulWarning`.

    >>> result = upper_limit({"H1L1": (0.0, 1.0)}, calibration={"method": "linearized", "baselines": {"H1L1": 0.1}})
    >>> print(f"{result.upper_limit:.6f}")
    1.685514
    """
    settings = {"calibration": calibration, "prior": prior, "signal": signal}
    accuracy = {"credible_level": credible_level, "tolerance": tolerance}
    with one_blas_thread(), _opened("upper_limit", data, settings | accuracy) as (config, entries):
        result = analyse(assemble(config, kind_of(config).reader(), entries))
    _issue(result.warnings)
    return result


def read_result(path: str | os.PathLike[str]) -> Result:
    """A stored result, wholly in memory."""
    with storage.open_result(File.at(Path(path)), lazy=False) as result:
        return result


def write_input(path: str | os.PathLike[str], data: from_python.Data) -> None:
    """Store `data`, as `upper_limit` takes it, in calul's own HDF5 layout."""
    shared, baselines = from_python.split(data)
    if bad := [name for name in baselines if "/" in name or not name.strip(". ")]:
        raise InputError(f"data: {bad[0]!r} cannot name an HDF5 group. Write a baseline such as H1L1 or H1L1@O2.")
    atomic.check_target(Path(path), atomic.protected([]))
    with storage.writing(Path(path)) as writer:
        paths = {f"{baseline}/{name}": one for baseline, own in baselines.items() for name, one in own.items()}
        for name, variable in (shared | paths).items():
            writer.put({name: variable.read(...)})
            writer.root[name].attrs.update(variable.attributes)


class Likelihood:
    """ln of the likelihood ratio of a model's prediction to noise, marginalized over calibration.

    `data` and `calibration` are as for `upper_limit`. Instances can be pickled.
    """

    def __init__(self, data: Input, *, calibration: Settings, tolerance: float | None = None) -> None:
        with _opened("Likelihood", data, {"calibration": calibration, "tolerance": tolerance}) as (config, entries):
            records = [record for _, record, _ in entries]
            reader: Reader = EstimateReader(may_be_omega=True)
            if records[0].has("dirty_map"):
                reader = DirtyMapReader("modes")
            elif any(record.has("frequencies") for record in records):
                reader = SpectrumReader("spectrum", power_law=(0.0, 1.0))
            job = assemble(config, reader, entries)
        _issue(job.warnings)
        if job.is_map:
            raise InputError("Likelihood: the estimates are arrays without frequencies. Add `frequencies`.")
        self._model, self._tolerance = job.model, job.config.tolerance
        self._measurements = predictions.aligned(job.network.baselines, job.measurements)
        self._backend: Backend | None = None
        self._envelopes = None
        if job.envelopes:
            from calul.analysis import envelope_calibration

            self._envelopes = envelope_calibration.for_any_spectrum(job)
            _issue(self._envelopes.partial.warnings)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_backend": None}

    @one_blas_thread()
    @np.errstate(all="ignore")
    def __call__(self, prediction: ArrayLike | Callable[[Array], ArrayLike]) -> float:
        """For an amplitude, a vector of modes, or a spectrum: its values in the bins, or a function of frequency."""
        backend: Backend | OverFrequency
        if self._envelopes:
            backend = self._envelopes.calibration
            a, b = predictions.terms(self._measurements, prediction, self._envelopes.knots)
            a, b = (a * backend.median**2)[:, None], (b * backend.median)[:, None]
        else:
            self._backend = backend = self._backend or self._model.backend()
            a, b = predictions.terms(self._measurements, prediction, None)[:, :, None]
        for level in range(backend.levels):
            value, error = (part[0] for part in backend.log_likelihood(a, b, level))
            # Far below zero a likelihood counts for nothing, and its logarithm needs only relative accuracy.
            if error <= self._tolerance * max(1, -value):
                break
        else:
            warnings.warn(
                "a likelihood missed its tolerance. Loosen it, or use `linearized`.", CalulWarning, stacklevel=4
            )
        return float(value)
