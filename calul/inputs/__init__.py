"""From a config's sources to one measurement per baseline."""

import math
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace

from calul.config.schema import Config, Signal, Source
from calul.core.calibration.names import Baseline, Names
from calul.core.calibration.network import Network
from calul.core.measurements import Estimate, Measurement, Spectrum
from calul.errors import InputError
from calul.inputs import dirty_maps as modes
from calul.inputs import estimates, formats, notches, spectra
from calul.inputs.conventions import Convention, common_h0, require_one_power_law
from calul.inputs.record import Record, scalars

Entry = tuple[str, Record, Source]
"""A baseline as it was spelled, its arrays, and the entry of `input` that led to them."""


@dataclass(frozen=True)
class Job:
    """All that an analysis needs. The measurements are in the network's order of baselines."""

    config: Config
    network: Network
    measurements: tuple[Measurement, ...]
    warnings: tuple[str, ...]


def _names(config: Config) -> Names:
    calibration = config.calibration
    return Names(calibration.instruments, calibration.baselines, required=calibration.method != "none")


def _entries(source: Source, names: Names, stack: ExitStack) -> list[Entry]:
    if source.numbers and source.baseline:
        origin = f"{source.where}, baseline {source.baseline}"
        return [(source.baseline, Record(origin, scalars(*source.numbers)), source)]
    records = formats.read(source.files, names.looks_like_baseline, stack)
    file, (unnamed, first) = source.files[0].name, (records[0][0] is None, records[0][1])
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


def _beside_spectra(record: Record, source: Source, convention: Convention, signal: Signal) -> float:
    """The factor that brings a single estimate to the signal's fref."""
    if not isinstance(signal.alpha, float) or signal.fref is None:
        raise record.error("has no spectrum, which a prior on alpha needs. Give its spectrum, or fix signal.alpha.")
    if source.numbers and convention.alpha is None:
        return 1.0
    alpha, fref = convention.weighting(record)
    if not math.isclose(alpha, signal.alpha, rel_tol=1e-6):
        raise record.error(
            f"has no spectrum, and its estimate counts as one for alpha = {alpha:g}, not {signal.alpha:g}. "
            "Give its spectrum, or state what it is for: {file: ..., alpha: ..., fref: ...}."
        )
    return float((signal.fref / fref) ** alpha)


def _measure(record: Record, source: Source, convention: Convention, signal: Signal) -> tuple[Measurement, list[str]]:
    scale = convention.scale(signal.h0)
    if signal.type in ("modes", "angular-power"):
        if not record.has("dirty_map", "fisher"):
            raise record.error(
                f"lacks dirty_map or fisher, which signal.type {signal.type} needs. Add them, or change the type."
            )
        return modes.read(record), []
    if signal.type == "power-law" and not source.combine and (names := spectra.names_in(record)):
        lists = [notches.read(file) for file in (signal.notches, source.notches) if file]
        return spectra.read(record, names, scale, convention.weighting(record), signal.band, lists), []
    if not record.has("point_estimate", "sigma"):
        if record.has("point_estimate_spectrum", "sigma_spectrum"):
            raise record.error(
                "holds a spectrum. Set signal: {type: power-law, alpha: ...} to combine its bins. For a limit in each "
                "bin, store the columns as a map with calul.write_input."
            )
        if record.has("dirty_map", "fisher"):
            raise record.error("holds a dirty map and a Fisher matrix. Set signal.type to modes or angular-power.")
        if record.has("point_estimate_spectrum") or record.has("sigma_spectrum"):
            raise record.error(
                "holds half a spectrum. Name a pygwb pair as {point_estimate: Y_spectrum..., sigma: sigma_spectrum...}."
            )
        missing = " and ".join(name for name in ("point_estimate", "sigma") if not record.has(name))
        raise record.error(f"lacks {missing}. Add it, or check its spelling.")
    if source.notches:
        raise record.error(f"the notches at {source.where} need a spectrum and signal.type power-law. Remove them.")
    if signal.type != "power-law":
        return estimates.read(record, scale, source.combine)
    scale *= _beside_spectra(record, source, convention, signal)
    measurement, warnings = estimates.read(record, scale, source.combine)
    if not isinstance(measurement, Estimate):
        raise record.error("holds many estimates but no frequencies. Add them, or remove signal.type power-law.")
    if signal.band or signal.notches:
        warnings.append("it is a single estimate, so signal.band and signal.notches do not apply to it")
    return measurement, warnings


def assemble(config: Config, entries: Iterable[Entry]) -> Job:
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
    signal, warnings = config.signal, list[str]()
    if signal.type in ("amplitude", "power-law"):
        h0, warnings = common_h0(conventions, signal.h0, config.name)
        signal = replace(signal, h0=h0)
    if signal.type == "amplitude":
        require_one_power_law(conventions, config.name)
    measurements = []
    for name, (_, record, source) in found.items():
        measurement, notes = _measure(record, source, conventions[name], signal)
        measurements.append(measurement)
        warnings += [f"{name}: {note}." for note in notes]
    if signal.type == "power-law" and not any(isinstance(one, Spectrum) for one in measurements):
        raise InputError(
            f"{config.name}: signal.type is power-law, but no input holds a spectrum. Give spectra, or remove `signal`."
        )
    sources = tuple(replace(s, baseline=s.baseline and names.spelling(s.baseline)) for s in config.sources)
    network = Network.of([baseline for baseline, _, _ in found.values()], names.delta)
    return Job(replace(config, sources=sources, signal=signal), network, tuple(measurements), tuple(warnings))


@contextmanager
def open_job(config: Config) -> Iterator[Job]:
    """The job of a config. Its maps can be read while it is open."""
    names = _names(config)
    with ExitStack() as stack:
        yield assemble(config, [entry for source in config.sources for entry in _entries(source, names, stack)])
