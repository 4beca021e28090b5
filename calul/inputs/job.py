"""A job: one measurement per baseline, with its config and its calibration network."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from calul.config.baseline_names import Names
from calul.config.schema import Config, DrawsSource, EnvelopeSource
from calul.config.sources import Source
from calul.core.calibration.methods import CalibrationModel
from calul.core.calibration.network import Baseline, Network
from calul.core.measurements import Map, Measurement, Spectrum
from calul.errors import InputError
from calul.inputs.measurements import cross_baseline_checks, duplicate_data, noise_check, reading_notes
from calul.inputs.measurements.conventions import Convention
from calul.inputs.readers import Reader, Reading
from calul.inputs.records.record import Record, Simulated

Entry = tuple[str, Record, Source]
"""A baseline as it was spelled, its arrays, and the entry of `input` that led to them."""


@dataclass(frozen=True)
class Job:
    """All that an analysis needs. The measurements are in the network's order of baselines."""

    config: Config
    baselines: tuple[Baseline, ...]
    network: Network
    measurements: tuple[Measurement, ...]
    warnings: tuple[str, ...]
    datasets: Mapping[str, Any] = field(default_factory=dict)
    """What the result records of the reading."""
    origins: Mapping[str, str] = field(default_factory=dict)
    """For each baseline, its file and the arrays that were found there."""

    @property
    def model(self) -> CalibrationModel:
        return CalibrationModel(self.network, self.config.calibration.method, self.config.calibration.prior)

    @property
    def envelopes(self) -> dict[str, EnvelopeSource | DrawsSource]:
        """Each instrument's envelope or draws, if a baseline has that instrument and the method uses calibration."""
        calibration = self.config.calibration
        if calibration.method == "none":
            return {}
        used = {name for baseline in self.baselines for name in baseline.factors}
        return {name: source for name, source in sorted(calibration.envelopes.items()) if name in used}

    @property
    def is_map(self) -> bool:
        return any(isinstance(measurement, Map) for measurement in self.measurements)


class _Input(NamedTuple):
    baseline: Baseline
    record: Record
    source: Source


def names_of(config: Config) -> Names:
    """Return what resolves the baselines' names under this config's calibration."""
    calibration = config.calibration
    return Names(calibration.instruments, calibration.baselines, required=calibration.method != "none")


def assemble(config: Config, reader: Reader, entries: Iterable[Entry]) -> Job:
    """Return the job of these entries, with each read by `reader` and checked alone and against the others."""
    names = names_of(config)
    inputs = _by_name(entries, names)
    records = {name: entry.record for name, entry in inputs.items()}
    conventions = {name: Convention.of(entry.record, entry.source) for name, entry in inputs.items()}
    h0, warnings = reader.reconcile(conventions, config.signal.h0, config.name)
    settings, setting_warnings = cross_baseline_checks.common_settings(records, config.name)

    noisy = {name: record for name, record in records.items() if record.simulated is not Simulated.WITHOUT_NOISE}
    measurements: dict[str, Measurement] = {}
    datasets: dict[str, Any] = {}
    notch_descriptions: list[str] = []
    for name, entry in inputs.items():
        reading = reader.measure(entry.record, entry.source, conventions[name], h0)
        measurements[name] = reading.measurement
        spread, noise_warnings = noise_check.check(reading.measurement) if name in noisy else (None, [])
        if spread is not None:
            datasets[f"input/{name}/noise_check"] = spread
        warnings += _warnings_of(name, entry, reading, noise_warnings)
        notch_descriptions += [notch_list.description for notch_list in reading.notch_lists]
    reader.check(list(measurements.values()), config.name)
    places = {name: record.place for name, record in noisy.items() if record.place}
    warnings += duplicate_data.warnings({name: measurements[name] for name in noisy}, places)

    datasets["simulated"] = any(record.simulated for record in records.values())
    datasets |= _reading_datasets(inputs, conventions, measurements, settings)
    datasets |= reading_notes.table_descriptions("notches", notch_descriptions)
    baselines = tuple(entry.baseline for entry in inputs.values())
    warnings = list(dict.fromkeys([*warnings, *setting_warnings, *names.warnings(baselines)]))
    network = Network.of(baselines, names.delta)
    origins = {name: f"{record.origin} ({', '.join(record.arrays)})" for name, record in records.items()}
    as_read = _as_read(config, names, h0)
    return Job(as_read, baselines, network, tuple(measurements.values()), tuple(warnings), datasets, origins)


def _by_name(entries: Iterable[Entry], names: Names) -> dict[str, _Input]:
    """Return the entries by their baselines' canonical names, in alphabetical order. None may be repeated."""
    inputs: dict[str, _Input] = {}
    for spelled, record, source in entries:
        try:
            baseline = names.resolve(spelled)
        except InputError as error:
            raise InputError(f"{record.origin.removesuffix(f', baseline {spelled}')}: {error}") from None
        if baseline.name in inputs:
            raise record.error(
                f"repeats {baseline.name} ({inputs[baseline.name].record.origin}). Keep one, or name the runs, "
                f"as {baseline.name.partition('@')[0]}@O2."
            )
        inputs[baseline.name] = _Input(baseline, record, source)
    return {name: inputs[name] for name in sorted(inputs)}


def _file_names(source: Source) -> str:
    return " and ".join(file.basename for file in source.files)


def _warnings_of(name: str, entry: _Input, reading: Reading, noise_warnings: list[str]) -> list[str]:
    """Return one baseline's warnings as sentences: those about its files, and those about its numbers."""
    files = _file_names(entry.source)
    warnings = [f"{files or name}: {warning}." for warning in entry.record.all_warnings()]
    warnings += [warning for notch_list in reading.notch_lists for warning in notch_list.warnings]
    subject = f"{name} in {files}" if files else name
    return warnings + [f"{subject}: {warning}." for warning in (*reading.warnings, *noise_warnings)]


def _reading_datasets(
    inputs: Mapping[str, _Input],
    conventions: Mapping[str, Convention],
    measurements: Mapping[str, Measurement],
    settings: Mapping[str, str],
) -> dict[str, Any]:
    weightings = {}
    descriptions = []
    for name, entry in inputs.items():
        is_spectrum = isinstance(measurements[name], Spectrum)
        weightings[name] = reading_notes.weighting_note(entry.record, conventions[name], is_spectrum)
        if entry.record.description:
            descriptions.append(f"{_file_names(entry.source)}: {entry.record.description}")
    is_map = any(isinstance(measurement, Map) for measurement in measurements.values())
    return (
        reading_notes.of_settings(settings, is_map)
        | reading_notes.of_weighting(weightings, conventions.values())
        | reading_notes.table_descriptions("input", descriptions)
    )


def _as_read(config: Config, names: Names, h0: float | None) -> Config:
    """Return the config with the baselines' canonical spellings, and the h0 that the limit is for."""
    sources = [
        replace(source, baseline=source.baseline and names.spelling(source.baseline)) for source in config.sources
    ]
    return replace(config, sources=tuple(sources), signal=replace(config.signal, h0=h0))
