"""`signal.magnetic`: the magnetometers' correlations, and how strongly each detector couples to the field."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from calul.config.parameters import Parameter, not_negative, parameter, slope
from calul.config.tables import TableSource, parse_table
from calul.config.values import Value

KEYS = ("correlations", "coupling")
COUPLING_KEYS = ("kappa", "beta")
COLUMNS = ("frequency", "correlation", "imaginary")
SCALED = ("frequency", "correlation")


@dataclass(frozen=True)
class Coupling:
    """A detector turns a magnetic field into strain by the factor 1e-23 kappa (f / 10 Hz)^-beta."""

    kappa: Parameter
    beta: Parameter


@dataclass(frozen=True)
class Magnetic:
    correlations: Mapping[str, TableSource]
    """The table of M(f) for each baseline that has magnetic noise."""
    coupling: Mapping[str, Coupling]
    """By instrument, such as H1, or H1@O2 for one run."""

    @property
    def parameters(self) -> dict[str, Parameter]:
        """Every kappa and beta, by its name in a result, such as kappa_H1."""
        return {
            f"{name}_{instrument}": value
            for instrument, coupling in self.coupling.items()
            for name, value in vars(coupling).items()
        }


def _by_name(value: Value, example: str) -> dict[str, Value]:
    """Return the entries of a mapping in alphabetical order, with their keys in capitals."""
    if not (value.is_mapping and value.items()):
        raise value.error(f"needs one or more entries, such as {example}.")
    entries: dict[str, Value] = {}
    for key, item in value.items():
        name = "".join(key.upper().split())
        if name in entries:
            raise item.error(f"repeats {name}. Keep one of the two.")
        entries[name] = item
    return dict(sorted(entries.items()))


def _coupling(instrument: str, value: Value) -> Coupling:
    if not all(part.isalnum() for part in instrument.split("@", 1)):
        raise value.error("is not named after an instrument. Write a name such as H1 or H1@O2.")
    value.allow(*COUPLING_KEYS)
    return Coupling(parameter(value["kappa"], not_negative), parameter(value["beta"], slope))


def parse_magnetic(value: Value, taken: Collection[str]) -> Magnetic | None:
    """Return the magnetic noise, or None if the key is absent. `taken` are the names of the model's parameters."""
    if not value:
        return None
    value.allow(*KEYS)
    tables = _by_name(value["correlations"], "{H1L1: M_HL.txt}")
    couplings = _by_name(value["coupling"], "{H1: {kappa: 0.4, beta: 3.5}}")
    magnetic = Magnetic(
        correlations={name: parse_table(item, COLUMNS, SCALED) for name, item in tables.items()},
        coupling={name: _coupling(name, item) for name, item in couplings.items()},
    )
    for name in magnetic.parameters:
        if name in taken:
            raise value["coupling"].error(f"is stored as {name}, as one of signal.parameters is. Rename that one.")
    return magnetic
