"""`calul.Likelihood`, for samplers that explore a model of their own."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from calul import text
from calul.api.arguments import Input, Settings, issue_warnings, open_arguments
from calul.config.baseline_names import Names
from calul.core.arrays import Array
from calul.core.calibration.backend import Backend
from calul.core.signals import prediction as predictions
from calul.errors import CalulWarning, InputError
from calul.inputs.job import Entry, assemble
from calul.inputs.readers import DirtyMapReader, EstimateReader, Reader, SpectrumReader
from calul.running.parallel.threads import one_blas_thread

if TYPE_CHECKING:
    from calul.core.calibration.envelopes.average import OverFrequency

Prediction = ArrayLike | Callable[[Array], ArrayLike]


class Likelihood:
    """ln of the likelihood ratio of a model's prediction to noise, marginalized over calibration.

    `data` and `calibration` are as for `upper_limit`. Instances can be pickled.
    """

    def __init__(self, data: Input, *, calibration: Settings, tolerance: float | None = None) -> None:
        settings = {"calibration": calibration, "tolerance": tolerance}
        with open_arguments("Likelihood", data, settings) as (config, entries):
            job = assemble(config, _reader_for(entries), entries)
        issue_warnings(job.warnings)
        if job.is_map:
            raise InputError("Likelihood: the estimates are arrays without frequencies. Add `frequencies`.")
        self._model = job.model
        self._baselines = job.network.baselines
        self._names = Names(job.config.calibration.instruments, job.config.calibration.baselines, required=False)
        self._tolerance = job.config.tolerance
        self._measurements = predictions.aligned(job.network.baselines, job.measurements)
        self._backend: Backend | None = None  # It is built at the first call, and is not pickled.
        self._envelopes = None
        if job.envelopes:
            from calul.analysis import envelope_calibration

            self._envelopes = envelope_calibration.for_any_spectrum(job)
            issue_warnings(self._envelopes.partial.warnings)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_backend": None}

    @one_blas_thread()
    @np.errstate(all="ignore")
    def __call__(self, prediction: Prediction | Mapping[str, Prediction]) -> float:
        """Return ln of the likelihood ratio for `prediction`.

        That is an amplitude, a vector of modes, or a spectrum: its values in the bins, or a function of frequency.
        It may be negative. If it differs by baseline, give a mapping from each baseline's name to its prediction.
        """
        backend, a, b = self._backend_and_terms(self._for_each_baseline(prediction))
        for level in range(backend.levels):  # Each level averages over calibration more finely than the last.
            values, errors = backend.log_likelihood(a[:, None], b[:, None], level)
            log_ratio = float(values[0])
            # Far below zero a likelihood counts for nothing, and its logarithm needs only relative accuracy.
            if errors[0] <= self._tolerance * max(1, -log_ratio):
                return log_ratio
        warnings.warn("a likelihood missed its tolerance. Loosen it, or use `linearized`.", CalulWarning, stacklevel=4)
        return log_ratio

    def _for_each_baseline(self, prediction: Prediction | Mapping[str, Prediction]) -> list[Prediction]:
        """Return the predictions in the order of the baselines. Their names may be spelled as in the data."""
        if not isinstance(prediction, Mapping):
            return [prediction] * len(self._baselines)
        by_name = {
            name if name in self._baselines else self._names.spelling(str(name)): value
            for name, value in prediction.items()
        }
        if len(prediction) != len(self._baselines) or by_name.keys() != set(self._baselines):
            given = text.listed([str(name) for name in prediction]) or "no baseline"
            raise InputError(
                f"the prediction is for {given}, but the data are for {text.listed(self._baselines)}. Give one for "
                "each baseline, with 0 where the model has none."
            )
        return [by_name[name] for name in self._baselines]

    def _backend_and_terms(self, by_baseline: Sequence[Prediction]) -> "tuple[Backend | OverFrequency, Array, Array]":
        """Return what averages over calibration, and the inner products a = (s, s) and b = (s, C) of the prediction s.

        Both have one element for each baseline, or with envelopes for each baseline and frequency knot.
        """
        if self._envelopes:
            over_frequency = self._envelopes.calibration
            a, b = predictions.terms(self._measurements, by_baseline, self._envelopes.knots)
            return over_frequency, a * over_frequency.median**2, b * over_frequency.median
        if self._backend is None:
            self._backend = self._model.backend()
        a, b = predictions.terms(self._measurements, by_baseline, None)
        return self._backend, a, b


def _reader_for(entries: Sequence[Entry]) -> Reader:
    """No `signal` says what kind of data these are, so their datasets must."""
    records = [record for _, record, _ in entries]
    if records[0].has("dirty_map"):
        return DirtyMapReader("modes")
    if any(record.has("frequencies") for record in records):
        return SpectrumReader("spectrum", power_law=(0.0, 1.0))
    return EstimateReader(may_be_omega=True)
