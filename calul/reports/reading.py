"""What `calul check` says of how a config's files were read."""

import numpy as np

from calul.core.measurements import Estimate, Map, Measurement, Spectrum
from calul.inputs.job import Job
from calul.kinds.kind import Facts
from calul.reports import measured
from calul.reports.rows import on_one_line
from calul.reports.summary import calibration_facts
from calul.results import provenance
from calul.results.result import Result
from calul.text import counted


def _in_words(measurement: Measurement) -> str:
    if isinstance(measurement, Estimate):
        return f"the estimate {measurement.point_estimate:g} ± {measurement.sigma:g}"
    if isinstance(measurement, Map):
        return f"a map of shape {' x '.join(map(str, measurement.shape))}"
    if isinstance(measurement, Spectrum):
        used = measurement.frequencies[np.isfinite(measurement.sigma)]
        return (
            f"a spectrum, with {len(used):,} of {counted(len(measurement.sigma), 'bin')} used, from {used.min():g} to "
            f"{used.max():g} Hz, and sigma down to {measurement.sigma.min():.3g}"
        )
    return f"a dirty map and a Fisher matrix of {counted(len(measurement.dirty_map), 'mode')}"


def _baseline_facts(job: Job) -> Facts:
    facts = []
    for baseline, measurement in zip(job.baselines, job.measurements, strict=True):
        facts += [(baseline.name, _in_words(measurement)), ("", f"from {job.origins[baseline.name]}")]
    return facts


def _file_facts(unsolved: Result) -> Facts:
    return [
        ("" if index else "files", f"{name} ({digest.size:,} bytes, SHA-256 {digest.sha256[:12]}...)")
        for index, (name, digest) in enumerate(provenance.stored_files(unsolved).items())
    ]


def text(job: Job, unsolved: Result, output: str) -> str:
    """Return the text for a job, and for a result that holds only what the reading gave."""
    facts = [
        *_baseline_facts(job),
        *calibration_facts(unsolved),
        *measured.facts(unsolved),
        *_file_facts(unsolved),
        ("would write", "standard output" if output == "-" else output),
    ]
    width = max(len(label) for label, _ in facts)
    lines = (on_one_line(f"  {label:{width}}  {fact}") for label, fact in facts)
    return "\n".join(["ready to run", *lines])
