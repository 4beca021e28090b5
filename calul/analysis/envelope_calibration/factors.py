"""Each calibration factor of a job as a function of frequency, whether the config gives it a file or a delta."""

from calul.analysis.partial_result import PartialResult
from calul.config.schema import DrawsSource
from calul.core.calibration.envelopes.envelope import Envelope
from calul.inputs.job import Job
from calul.inputs.measurements.reading_notes import table_descriptions


def read_factors(job: Job, band: tuple[float, float], neglected: float) -> tuple[dict[str, Envelope], PartialResult]:
    """Every factor of the job's baselines by its name, and the notes from reading their files.

    The factors hold over the `band` of the data, in Hz. Their modes may leave out a variance of `neglected`. One that
    the job's network takes as exact keeps only its median.
    """
    # A job with deltas does not wait for the reader of tables.
    from calul.inputs.auxiliary import calibration_draws, envelope_tables

    deltas = dict(zip(job.network.factors, job.network.delta, strict=True))
    factors = {}
    datasets = {}
    warnings: list[str] = []
    for name in sorted({name for baseline in job.baselines for name in baseline.factors}):
        source = job.envelopes.get(name)
        if source is None:
            factors[name] = Envelope.flat(deltas.get(name, 0.0))
            continue
        if isinstance(source, DrawsSource):
            reading = calibration_draws.read(source, band, neglected)
            datasets.update(table_descriptions(f"{name}_draws", [reading.description]))
        else:
            calibration_draws.refuse_as_envelope(source.file)
            reading = envelope_tables.read(source)
            datasets.update(table_descriptions(f"{name}_envelope", [reading.description]))
        factors[name] = reading.envelope if name in deltas else reading.envelope.exact()
        warnings += reading.warnings
    return factors, PartialResult(datasets, list(dict.fromkeys(warnings)))
