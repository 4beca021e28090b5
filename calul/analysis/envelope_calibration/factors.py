"""Each calibration factor of a job as a function of frequency, whether the config gives it a file or a delta."""

from calul.analysis.partial_result import PartialResult
from calul.core.calibration.envelopes.envelope import Envelope
from calul.inputs.auxiliary import envelope_tables
from calul.inputs.job import Job
from calul.inputs.measurements.reading_notes import table_descriptions


def read_factors(job: Job) -> tuple[dict[str, Envelope], PartialResult]:
    """Every factor of the job's baselines by its name, and the notes from reading their files.

    A factor that the job's network takes as exact keeps only its median.
    """
    deltas = dict(zip(job.network.factors, job.network.delta, strict=True))
    factors = {}
    datasets = {}
    warnings: list[str] = []
    for name in sorted({name for baseline in job.baselines for name in baseline.factors}):
        if name in job.envelopes:
            reading = envelope_tables.read(job.envelopes[name])
            factors[name] = reading.envelope if name in deltas else reading.envelope.exact()
            datasets.update(table_descriptions(f"{name}_envelope", [reading.description]))
            warnings += reading.warnings
        else:
            factors[name] = Envelope.flat(deltas.get(name, 0.0))
    return factors, PartialResult(datasets, list(dict.fromkeys(warnings)))
