"""What a kind of signal takes from each baseline's arrays."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from calul.config.sources import Source
from calul.config.tables import TableSource
from calul.core.measurements import Estimate, Measurement, Spectrum
from calul.errors import InputError
from calul.inputs.measurements import bin_power, dirty_maps, estimates, spectra
from calul.inputs.measurements.conventions import Convention, common_h0, require_one_power_law
from calul.inputs.records.record import ESTIMATE, MODES, SPECTRUM, Record

if TYPE_CHECKING:
    from calul.inputs.auxiliary.notch_lists import NotchList

_NO_NOTCHES = (
    "pygwb's pair of HDF5 spectra has no mask, so the bins that the search notched are counted. Give its notch list "
    "as `notches`; if there is none, add columns: {frequency_mask: none}"
)


@dataclass(frozen=True)
class Reading:
    """What a reader made of one baseline's record."""

    measurement: Measurement
    warnings: Sequence[str] = ()
    notch_lists: Sequence["NotchList"] = ()
    """The notch lists that were applied to the measurement."""


class Reader(ABC):
    def reconcile(
        self, conventions: dict[str, Convention], h0: float | None, where: str
    ) -> tuple[float | None, list[str]]:
        """Return the h0 to convert all baselines to, given the config's; and warnings."""
        return h0, []

    @abstractmethod
    def measure(self, record: Record, source: Source, convention: Convention, h0: float | None) -> Reading:
        """Return one baseline's measurement, converted to the Hubble constant `h0`."""

    def check(self, measurements: Sequence[Measurement], where: str) -> None:
        """Refuse baselines that are sound one by one, but not together."""
        return


@dataclass(frozen=True)
class EstimateReader(Reader):
    """Reads one estimate, or a map of them."""

    may_be_omega: bool
    """Whether the estimates may be of Omega, and so must share a power law and a Hubble constant.

    If not, they are h0².
    """

    def reconcile(
        self, conventions: dict[str, Convention], h0: float | None, where: str
    ) -> tuple[float | None, list[str]]:
        if not self.may_be_omega:
            return h0, []
        h0, warnings = common_h0(conventions, h0, where)
        require_one_power_law(conventions, where)
        return h0, warnings

    def measure(self, record: Record, source: Source, convention: Convention, h0: float | None) -> Reading:
        _require_estimates(record, source)
        if not self.may_be_omega:
            record = bin_power.in_one_bin(record)
        return Reading(*estimates.read(record, convention.scale(h0), source.combine))


@dataclass(frozen=True)
class SpectrumReader(Reader):
    """Reads spectra of Omega."""

    signal_type: str
    band: tuple[float, float] | None = None
    notches: TableSource | None = None
    power_law: tuple[float, float] | None = None
    """alpha and fref, if the signal is one fixed power law. Only then may single estimates stand beside spectra."""

    def reconcile(
        self, conventions: dict[str, Convention], h0: float | None, where: str
    ) -> tuple[float | None, list[str]]:
        return common_h0(conventions, h0, where)

    def measure(self, record: Record, source: Source, convention: Convention, h0: float | None) -> Reading:
        if source.combine or not spectra.is_in(record):
            return self._single_estimate(record, source, convention, h0)
        notch_lists = self._common_notch_lists + _read_notches(source.notches)
        spectrum = spectra.read(record, convention.scale(h0), convention.weighting(record), self.band, notch_lists)
        lacks_notches = record.expects_notches and not notch_lists and _has_no_gap(record)
        return Reading(spectrum, [_NO_NOTCHES] if lacks_notches else [], notch_lists)

    def check(self, measurements: Sequence[Measurement], where: str) -> None:
        if not any(isinstance(measurement, Spectrum) for measurement in measurements):
            raise InputError(
                f"{where}: signal.type is {self.signal_type}, but no input holds a spectrum. "
                "Give spectra, or remove `signal`."
            )

    @cached_property
    def _common_notch_lists(self) -> list["NotchList"]:
        return _read_notches(self.notches)

    def _single_estimate(self, record: Record, source: Source, convention: Convention, h0: float | None) -> Reading:
        _require_estimates(record, source)
        scale = convention.scale(h0) * self._to_signals_fref(record, source, convention)
        measurement, warnings = estimates.read(record, scale, source.combine)
        if not isinstance(measurement, Estimate):
            raise record.error(
                f"holds many estimates but no frequencies. Add them, or remove signal.type {self.signal_type}."
            )
        if self.band or self.notches:
            warnings.append("it is a single estimate, so signal.band and signal.notches do not apply to it")
        return Reading(measurement, warnings)

    def _to_signals_fref(self, record: Record, source: Source, convention: Convention) -> float:
        """Return the factor that brings a single estimate to the signal's fref. It must be for the signal's alpha."""
        if self.power_law is None:
            raise record.error("has no spectrum, which all but a power law of fixed alpha needs. Give its spectrum.")
        if source.numbers and convention.alpha is None:
            return 1.0
        stored = convention.weighting(record)
        alpha, fref = self.power_law
        if not math.isclose(stored.alpha, alpha, rel_tol=1e-6):
            raise record.error(
                f"has no spectrum, and its estimate counts as one for alpha = {stored.alpha:g}, not {alpha:g}. "
                "Give its spectrum, or state what it is for: {file: ..., alpha: ..., fref: ...}."
            )
        return float((fref / stored.fref) ** stored.alpha)


@dataclass(frozen=True)
class DirtyMapReader(Reader):
    """Reads a dirty map and its Fisher matrix."""

    signal_type: str

    def measure(self, record: Record, source: Source, convention: Convention, h0: float | None) -> Reading:
        if not record.has(*MODES):
            raise record.error(
                f"lacks dirty_map or fisher, which signal.type {self.signal_type} needs. Add them, or change the type."
            )

        return Reading(dirty_maps.read(record))


def _read_notches(source: TableSource | None) -> list["NotchList"]:
    if source is None:
        return []
    from calul.inputs.auxiliary import notch_lists  # A run without notches does not wait for the reader of tables.

    return [notch_lists.read(source)]


def _require_estimates(record: Record, source: Source) -> None:
    """Refuse a record without point_estimate and sigma, and say what to do with what it has instead."""
    if record.has(*ESTIMATE):
        if source.notches:
            raise record.error(f"the notches at {source.where} need a spectrum and signal.type power-law. Remove them.")
        return
    if record.has(*SPECTRUM):
        raise record.error(
            "holds a spectrum. Set signal: {type: power-law, alpha: ...} to combine its bins. For a limit in each "
            "bin of a table, write {file: ..., combine: false}."
        )
    if record.has(*MODES):
        raise record.error("holds a dirty map and a Fisher matrix. Set signal.type to modes or angular-power.")
    if any(map(record.has, SPECTRUM)):
        raise record.error(
            "holds half a spectrum. Name a pygwb pair as {point_estimate: Y_spectrum..., sigma: sigma_spectrum...}."
        )
    missing = " and ".join(name for name in ESTIMATE if not record.has(name))
    raise record.error(f"lacks {missing}. Add it, or check its spelling.")


def _has_no_gap(record: Record) -> bool:
    """Whether the spectrum's usable bins lie in one run. Its ends may lack data for other reasons than a notch."""
    is_usable = estimates.usable(record.vector("point_estimate_spectrum"), record.vector("sigma_spectrum").real)
    (indices,) = is_usable.nonzero()
    return bool(len(indices) == indices[-1] - indices[0] + 1)
