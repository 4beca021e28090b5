"""From a config's sources to one measurement per baseline."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from calul.config.baseline_names import Names
from calul.config.schema import Config, EnvelopeSource
from calul.config.sources import Source
from calul.core.calibration.methods import CalibrationModel
from calul.core.calibration.network import Baseline, Network
from calul.core.measurements import Map, Measurement, Spectrum
from calul.errors import DamagedFile, InputError
from calul.files.hdf5_access import is_being_written, still_open
from calul.inputs import open_source
from calul.inputs.measurements import cross_baseline_checks, noise_check
from calul.inputs.measurements.conventions import Convention
from calul.inputs.readers import Reader
from calul.inputs.records.record import Record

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

    @property
    def model(self) -> CalibrationModel:
        return CalibrationModel(self.network, self.config.calibration.method, self.config.calibration.prior)

    @property
    def envelopes(self) -> dict[str, EnvelopeSource]:
        """Those that the method and some baseline use."""
        calibration = self.config.calibration
        used = {name for baseline in self.baselines for name in baseline.factors if calibration.method != "none"}
        return {name: source for name, source in sorted(calibration.envelopes.items()) if name in used}

    @property
    def is_map(self) -> bool:
        return any(isinstance(measurement, Map) for measurement in self.measurements)


def _names(config: Config) -> Names:
    calibration = config.calibration
    return Names(calibration.instruments, calibration.baselines, required=calibration.method != "none")


def _entries(source: Source, names: Names, stack: ExitStack) -> list[Entry]:
    records = open_source.read(source, names.looks_like_baseline, stack)
    file, (unnamed, first) = source.files[0].name if source.files else "", (records[0][0] is None, records[0][1])
    if source.baseline is None:
        if unnamed:
            raise InputError(f"{file}: does not say which baseline it holds. Write `input: {{H1L1: {file}}}`.")
        return [(name or "", record, source) for name, record in records]
    if unnamed:
        return [(source.baseline, replace(first, origin=f"{first.origin}, baseline {source.baseline}"), source)]
    try:
        wanted = names.resolve(source.baseline).name
    except InputError as error:
        raise InputError(f"{source.where}: {error}") from None
    for target in (wanted, wanted.partition("@")[0]):  # The config may add the run to a file that names none.
        if chosen := [
            (source.baseline, record, source) for name, record in records if names.spelling(name or "") == target
        ]:
            return chosen
    held = ", ".join(str(name) for name, _ in records)
    raise InputError(f"{file}: holds {held}, but not {source.baseline}. Correct the name at {source.where}.")


def assemble(config: Config, reader: Reader, entries: Iterable[Entry]) -> Job:
    names = _names(config)
    found: dict[str, tuple[Baseline, Record, Source]] = {}
    for spelled, record, source in entries:
        try:
            baseline = names.resolve(spelled)
        except InputError as error:
            raise InputError(f"{record.origin.removesuffix(f', baseline {spelled}')}: {error}") from None
        if baseline.name in found:
            raise record.error(
                f"repeats {baseline.name} ({found[baseline.name][1].origin}). Keep one, or name the runs, "
                f"as {baseline.name.partition('@')[0]}@O2."
            )
        found[baseline.name] = baseline, record, source
    found = dict(sorted(found.items()))
    conventions = {name: Convention.of(record, source) for name, (_, record, source) in found.items()}
    h0, warnings = reader.reconcile(conventions, config.signal.h0, config.name)
    settings, unstated = cross_baseline_checks.common_settings(
        {name: one[1] for name, one in found.items()}, config.name
    )
    measurements, datasets, weightings = [], dict[str, Any](), dict[str, str | None]()
    for name, (_, record, source) in found.items():
        measurement, notes = reader.measure(record, source, conventions[name], h0)
        measurements.append(measurement)
        spread, noisy = noise_check.check(measurement)
        datasets |= {} if spread is None else {f"input/{name}/noise_check": spread}
        weightings[name] = cross_baseline_checks.weighting_note(
            record, conventions[name], isinstance(measurement, Spectrum)
        )
        files = " and ".join(file.basename for file in source.files)
        warnings += [f"{files or name}: {doubt}." for doubt in record.all_doubts()]
        warnings += [f"{name}{f' in {files}' if files else ''}: {note}." for note in notes + noisy]
    reader.check(measurements, config.name)
    datasets |= cross_baseline_checks.datasets(
        settings, weightings, conventions.values(), isinstance(measurements[0], Map)
    )
    sources = tuple(replace(s, baseline=s.baseline and names.spelling(s.baseline)) for s in config.sources)
    baselines = tuple(baseline for baseline, _, _ in found.values())
    config = replace(config, sources=sources, signal=replace(config.signal, h0=h0))
    warnings = list(dict.fromkeys([*warnings, *unstated, *names.warnings(baselines)]))
    return Job(config, baselines, Network.of(baselines, names.delta), tuple(measurements), tuple(warnings), datasets)


@contextmanager
def open_entries(config: Config) -> Iterator[list[Entry]]:
    """What the config's sources hold. The arrays can be read while it is open."""
    names = _names(config)
    with ExitStack() as stack:
        try:
            yield [entry for source in config.sources for entry in _entries(source, names, stack)]
        except DamagedFile as error:
            files = (file for source in config.sources for file in source.files if str(error).startswith(file.name))
            raise next(map(still_open, filter(is_being_written, files)), error) from None


@contextmanager
def open_job(config: Config, reader: Reader) -> Iterator[Job]:
    """The job of a config. Its maps can be read while it is open."""
    with open_entries(config) as entries:
        yield assemble(config, reader, entries)
