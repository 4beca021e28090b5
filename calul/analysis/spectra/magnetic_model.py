"""From the config's `magnetic` to one term of noise for each baseline that it names."""

import itertools

import numpy as np

from calul import text
from calul.analysis.partial_result import PartialResult
from calul.config.baseline_names import Names
from calul.config.magnetic import Magnetic
from calul.config.tables import TableSource
from calul.core.measurements import Spectrum
from calul.core.spectra.magnetic import SLOPES, Correlation, MagneticNoise
from calul.errors import InputError
from calul.inputs.auxiliary import magnetic_correlations
from calul.inputs.job import Job, names_of
from calul.inputs.measurements.reading_notes import table_descriptions


def _tables(magnetic: Magnetic, job: Job) -> dict[str, TableSource]:
    """Each table of correlations, by the name that its baseline has in the job."""
    names = names_of(job.config)
    where = f"{job.config.name}: signal.magnetic.correlations"
    tables: dict[str, TableSource] = {}
    for written, source in magnetic.correlations.items():
        baseline = names.spelling(written)
        if baseline is None or baseline not in job.network.baselines:
            raise InputError(
                f"{where} has {written}, but the input has {text.listed(job.network.baselines)}. Correct the name, or "
                "remove it."
            )
        if baseline in tables:
            raise InputError(f"{where} names {baseline} twice. Keep one of the two.")
        tables[baseline] = source
    return dict(sorted(tables.items()))


def _instruments(magnetic: Magnetic, baseline: str, where: str) -> tuple[str, ...]:
    """The two keys of `coupling` that hold for a baseline. As in `calibration`, H1@O2 goes before H1."""
    try:
        return Names(dict.fromkeys(magnetic.coupling, 0.0), {}, required=True).resolve(baseline).factors
    except InputError:
        raise InputError(
            f"{where}: {baseline} has a magnetic correlation, but signal.magnetic.coupling has only "
            f"{text.listed(list(magnetic.coupling))}. Give a kappa and a beta for each of its two instruments."
        ) from None


def _noise(
    magnetic: Magnetic, baseline: str, instruments: tuple[str, ...], correlation: Correlation, where: str
) -> MagneticNoise:
    fixed = {}
    varying = {}
    kappas: list[float | str] = []
    for argument, instrument in zip(SLOPES.slopes, instruments, strict=True):
        coupling = magnetic.coupling[instrument]
        kappas.append(coupling.kappa if isinstance(coupling.kappa, float) else f"kappa_{instrument}")
        if isinstance(coupling.beta, float):
            fixed[argument] = coupling.beta
        else:
            varying[argument] = f"beta_{instrument}"
    label = f"{where}: the magnetic noise of {baseline}"
    return MagneticNoise(
        label, SLOPES, fixed, varying, baseline=baseline, correlation=correlation, kappas=tuple(kappas)
    )


def _require_overlap(job: Job, baseline: str, source: TableSource, correlation: Correlation) -> None:
    """Refuse a correlation that is 0 wherever its baseline has data."""
    spectrum = job.measurements[job.network.baselines.index(baseline)]
    assert isinstance(spectrum, Spectrum)
    f = spectrum.frequencies[np.isfinite(spectrum.sigma)]
    if not correlation(f).any():
        low, high = correlation.frequencies[[0, -1]]
        raise InputError(
            f"{source.file.name}: its rows run from {low:g} to {high:g} Hz, and M is 0 in every bin that {baseline} "
            f"has from {f.min():g} to {f.max():g} Hz. Check the unit of its frequencies, and signal.band."
        )


def _twin_warnings(noise: list[MagneticNoise]) -> list[str]:
    """Two pairs of sites never have the same correlation, so such a twin is a slip in the config."""
    return [
        f"{first.baseline} and {second.baseline} have the same magnetic correlation. Check their files and columns."
        for first, second in itertools.combinations(noise, 2)
        if first.baseline.partition("@")[0] != second.baseline.partition("@")[0]
        and np.array_equal(first.correlation.values, second.correlation.values)
    ]


def read_noise(magnetic: Magnetic, job: Job) -> tuple[list[MagneticNoise], PartialResult]:
    """Return each baseline's noise, and what the result records of how its table was read."""
    where = job.config.name
    tables = _tables(magnetic, job)
    instruments = {baseline: _instruments(magnetic, baseline, where) for baseline in tables}
    unused = sorted(set(magnetic.coupling).difference(*instruments.values()))
    if unused:
        raise InputError(
            f"{where}: signal.magnetic.coupling has {text.listed(unused)}, which no baseline in `correlations` uses. "
            "Add that baseline's correlation, or remove the coupling."
        )

    noise = []
    notes = PartialResult({}, [])
    for baseline, source in tables.items():
        reading = magnetic_correlations.read(source)
        _require_overlap(job, baseline, source, reading.correlation)
        noise.append(_noise(magnetic, baseline, instruments[baseline], reading.correlation, where))
        notes.datasets.update(table_descriptions(f"{baseline}_magnetic", [reading.description]))
        notes.warnings.extend(reading.warnings)
    notes.warnings.extend(_twin_warnings(noise))
    return noise, notes
