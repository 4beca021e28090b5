"""What a kind of signal takes from each baseline's arrays."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from calul.config.sources import Source
from calul.config.tables import TableSource
from calul.core.measurements import Estimate, Map, Measurement, Spectrum
from calul.errors import InputError
from calul.inputs.auxiliary import notch_lists
from calul.inputs.measurements import dirty_maps, estimates, spectra
from calul.inputs.measurements.conventions import Convention, common_h0, require_one_power_law
from calul.inputs.records.record import Record

_NO_NOTCHES = (
    "pygwb's pair of HDF5 spectra has no mask, so the bins that the search notched are counted. Give its notch list "
    "as `notches`; if there is none, add columns: {frequency_mask: none}"
)


class Reader(ABC):
    def reconcile(
        self, conventions: dict[str, Convention], h0: float | None, where: str
    ) -> tuple[float | None, list[str]]:
        """The h0 to convert all baselines to, given the config's; and warnings."""
        return h0, []

    @abstractmethod
    def measure(
        self, record: Record, source: Source, convention: Convention, h0: float | None
    ) -> tuple[Measurement, list[str]]:
        """One baseline's measurement, and warnings."""

    def check(self, measurements: Sequence[Measurement], where: str) -> None:
        """Refuse baselines that are sound one by one, but not together."""
        return


def _require_estimates(record: Record, source: Source) -> None:
    if not record.has("point_estimate", "sigma"):
        if record.has("point_estimate_spectrum", "sigma_spectrum"):
            raise record.error(
                "holds a spectrum. Set signal: {type: power-law, alpha: ...} to combine its bins. For a limit in each "
                "bin of a table, write {file: ..., combine: false}."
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


@dataclass(frozen=True)
class EstimateReader(Reader):
    """An estimate, or a map of them."""

    may_be_omega: bool
    """If so, all baselines must be for one power law and one Hubble constant."""

    def reconcile(
        self, conventions: dict[str, Convention], h0: float | None, where: str
    ) -> tuple[float | None, list[str]]:
        if not self.may_be_omega:
            return h0, []
        found = common_h0(conventions, h0, where)
        require_one_power_law(conventions, where)
        return found

    def measure(
        self, record: Record, source: Source, convention: Convention, h0: float | None
    ) -> tuple[Estimate | Map, list[str]]:
        _require_estimates(record, source)
        return estimates.read(record, convention.scale(h0), source.combine)


def _is_unnotched(record: Record) -> bool:
    """Whether the spectrum has no gap. Its ends may lack data for other reasons."""
    good = estimates.usable(record.vector("point_estimate_spectrum"), record.vector("sigma_spectrum").real).nonzero()[0]
    return bool(len(good) == good[-1] - good[0] + 1)


@dataclass(frozen=True)
class SpectrumReader(Reader):
    """Spectra of Omega."""

    signal_type: str
    band: tuple[float, float] | None = None
    notches: TableSource | None = None
    power_law: tuple[float, float] | None = None
    """alpha and fref, if the signal is one fixed power law. Only then may single estimates stand beside spectra."""

    def reconcile(
        self, conventions: dict[str, Convention], h0: float | None, where: str
    ) -> tuple[float | None, list[str]]:
        return common_h0(conventions, h0, where)

    def _beside_spectra(self, record: Record, source: Source, convention: Convention) -> float:
        """The factor that brings a single estimate to the signal's fref."""
        if self.power_law is None:
            raise record.error("has no spectrum, which all but a power law of fixed alpha needs. Give its spectrum.")
        if source.numbers and convention.alpha is None:
            return 1.0
        (alpha, fref), (wanted_alpha, wanted_fref) = convention.weighting(record), self.power_law
        if not math.isclose(alpha, wanted_alpha, rel_tol=1e-6):
            raise record.error(
                f"has no spectrum, and its estimate counts as one for alpha = {alpha:g}, not {wanted_alpha:g}. "
                "Give its spectrum, or state what it is for: {file: ..., alpha: ..., fref: ...}."
            )
        return float((wanted_fref / fref) ** alpha)

    def measure(
        self, record: Record, source: Source, convention: Convention, h0: float | None
    ) -> tuple[Measurement, list[str]]:
        scale = convention.scale(h0)
        if not source.combine and (names := spectra.names_in(record)):
            lists = [notch_lists.read(file.file) for file in (self.notches, source.notches) if file]
            spectrum = spectra.read(record, names, scale, convention.weighting(record), self.band, lists)
            return spectrum, [_NO_NOTCHES] if record.expects_notches and not lists and _is_unnotched(record) else []
        _require_estimates(record, source)
        scale *= self._beside_spectra(record, source, convention)
        measurement, warnings = estimates.read(record, scale, source.combine)
        if not isinstance(measurement, Estimate):
            raise record.error(
                f"holds many estimates but no frequencies. Add them, or remove signal.type {self.signal_type}."
            )
        if self.band or self.notches:
            warnings.append("it is a single estimate, so signal.band and signal.notches do not apply to it")
        return measurement, warnings

    def check(self, measurements: Sequence[Measurement], where: str) -> None:
        if not any(isinstance(one, Spectrum) for one in measurements):
            raise InputError(
                f"{where}: signal.type is {self.signal_type}, but no input holds a spectrum. "
                "Give spectra, or remove `signal`."
            )


@dataclass(frozen=True)
class DirtyMapReader(Reader):
    """A dirty map and its Fisher matrix."""

    signal_type: str

    def measure(
        self, record: Record, source: Source, convention: Convention, h0: float | None
    ) -> tuple[Measurement, list[str]]:
        if not record.has("dirty_map", "fisher"):
            raise record.error(
                f"lacks dirty_map or fisher, which signal.type {self.signal_type} needs. Add them, or change the type."
            )
        return dirty_maps.read(record), []
