"""A spectrum for every pair of a simulation's detectors, as a search's files would hold it."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from calul.analysis.partial_result import PartialResult
from calul.analysis.simulation import injections, randomness
from calul.analysis.stated_calibration import stated_job
from calul.config.schema import Config
from calul.config.simulation import Simulation
from calul.config.sources import Source
from calul.core.arrays import Array
from calul.core.detectors import sensitivity
from calul.core.detectors.overlap import SITES, overlaps
from calul.core.measurements import Spectrum
from calul.errors import InputError
from calul.inputs.auxiliary import noise_curves
from calul.inputs.formats.contents import Variable
from calul.inputs.job import Job, assemble, names_of
from calul.inputs.measurements.reading_notes import table_descriptions
from calul.inputs.readers import Reader, SpectrumReader
from calul.inputs.records.record import Record, Simulated

LEAST_COVERAGE = 0.5
"""A noise curve that spans less of the band, in ln f, gets a warning."""


@dataclass(frozen=True)
class SimulatedSpectra:
    by_baseline: dict[str, Spectrum]
    """All have the same frequencies, and are for alpha 0 and this `h0`."""
    h0: float
    simulated: Simulated
    notes: PartialResult
    """How the files were read, and warnings."""


def _read_noise(simulation: Simulation, f: Array) -> tuple[dict[str, Array], PartialResult]:
    """Each detector's amplitude spectral density at `f`, which is inf where it has no sensitivity."""
    asd = {}
    descriptions = []
    warnings = []
    read = {}  # Detectors often share a file.
    for name, detector in simulation.detectors.items():
        key = repr(detector)
        if key not in read:
            read[key] = noise_curves.read(detector)
        curve, table = read[key]
        asd[name] = curve(f)
        descriptions.append(table.description)
        warnings += table.warnings

        covered = f[np.isfinite(asd[name])]
        low, high = curve.frequencies[np.isfinite(curve.asd)][[0, -1]]
        span = f"{detector.table.file.name}: this noise curve runs from {low:g} to {high:g} Hz"
        band = f"simulation.band ({f[0]:g} to {f[-1]:g} Hz)"
        remedy = "Change the band, or check that the curve's frequencies are in Hz."
        if not covered.size:
            raise InputError(f"{span}, and misses every bin of {band}. {remedy}")
        if math.log(covered[-1] / covered[0]) < LEAST_COVERAGE * math.log(f[-1] / max(f[0], 1.0)):
            warnings.append(f"{span}, which is a small part of {band}. The rest has no weight. {remedy}")
    return asd, PartialResult(table_descriptions("noise", descriptions), list(dict.fromkeys(warnings)))


@np.errstate(all="ignore")
def simulate(config: Config) -> SimulatedSpectra:
    """Return the spectra of the config's `simulation`: C = lambda times the injections, plus noise."""
    simulation = config.simulation
    assert simulation
    f = simulation.band[0] + simulation.bin_width * np.arange(simulation.bin_count)
    f = f[f > 0]
    if not f.size:
        raise InputError(f"{config.name}: simulation.band holds no bin above 0 Hz. Widen it.")
    asd, notes = _read_noise(simulation, f)
    power = sensitivity.strain_power(f, simulation.h0)
    injected = injections.evaluate(simulation.inject, f, simulation.h0, config.name)
    warnings = injected.strength_warnings(power, asd)

    pairs = {names_of(config).resolve("-".join(pair)).name: pair for pair in itertools.combinations(asd, 2)}
    seed = simulation.seed
    calibration = np.ones(len(pairs)) if seed is None else randomness.calibration(stated_job(config, pairs), seed, f)
    sites = {**SITES, **config.signal.own_sites}
    spectra = {}
    for (name, (first, second)), factor in zip(pairs.items(), calibration, strict=True):
        gamma = overlaps(sites[first], sites[second], f)
        cross_noise = asd[first] * asd[second]
        sigma = sensitivity.sigma(cross_noise, gamma["tensor"], power, simulation.seconds, simulation.bin_width)
        if not np.isfinite(sigma).any():
            raise InputError(
                f"{config.name}: the noise curves of {first} and {second} share no bin of simulation.band. Leave one "
                "of the two out, or extend its curve."
            )
        estimate = factor * injected.in_baseline(gamma)
        if seed is not None:
            estimate += sigma * randomness.normals(seed, f"noise {name}", len(f))
        spectra[name] = Spectrum(f, np.where(np.isfinite(sigma), estimate, 0.0), sigma)

    simulated = Simulated.WITHOUT_NOISE if seed is None else Simulated.WITH_NOISE
    notes = PartialResult({}, warnings).including(injected.notes).including(notes)
    return SimulatedSpectra(spectra, simulation.h0, simulated, notes)


def simulated_job(config: Config, reader: Reader) -> Job:
    """Return the job of a config with a `simulation`. Its spectra are read as those of any file are."""
    if not isinstance(reader, SpectrumReader):
        raise InputError(
            f"{config.name}: a simulation gives spectra, which signal.type {config.signal.type} does not take. "
            "Write signal: {type: power-law, alpha: 0}, or use the type spectrum."
        )
    spectra = simulate(config)
    entries = []
    for name, spectrum in spectra.by_baseline.items():
        arrays = {
            "frequencies": Variable.holding(spectrum.frequencies),
            "point_estimate_spectrum": Variable.holding(spectrum.point_estimate),
            "sigma_spectrum": Variable.holding(spectrum.sigma),
        }
        record = Record(f"{config.name}, baseline {name}", arrays, {"h0": spectra.h0}, simulated=spectra.simulated)
        entries.append((name, record, Source("simulation")))
    job = assemble(config, reader, entries)
    datasets = {path: value for path, value in job.datasets.items() if path != "reading/weighting"}
    return replace(job, datasets=datasets | spectra.notes.datasets, warnings=(*spectra.notes.warnings, *job.warnings))
