"""The power law and the Hubble constant that stored data are for."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from calul.config.sources import Source
from calul.errors import InputError
from calul.inputs.records.record import Hint, Record

SAME_ALPHA = 0.051
"""Two values of alpha that differ by less are the same, since pygwb rounds alpha to one decimal in file names."""


class Weighting(NamedTuple):
    """The power law (f / fref)^alpha that stored data were divided by."""

    alpha: float
    fref: float


@dataclass(frozen=True)
class Convention:
    """What one baseline's data are for. A value is None where neither the file nor the config says."""

    alpha: float | None
    fref: float | None
    h0: float | None
    hints: Mapping[str, Hint]
    """What the file's name, a comment or an array suggests. A hint may be rounded, so it is never the value."""

    @classmethod
    def of(cls, record: Record, source: Source) -> "Convention":
        stored = dict(record.attributes)
        h0_hint = record.hints.get("h0")
        if h0_hint and h0_hint.is_array and 0.1 < h0_hint.value < 2:  # Any other h0 is a strain.
            stored.setdefault("h0", h0_hint.value)
        return cls(
            alpha=_agreed("alpha", stored.get("alpha"), source.alpha, record, source),
            fref=_agreed("fref", stored.get("fref"), source.fref, record, source),
            h0=_agreed("h0", stored.get("h0"), source.h0, record, source),
            hints=_hints_in_names(source) | dict(record.hints),
        )

    def stated_or_hinted(self, name: str) -> float | None:
        """Return alpha, fref or h0; failing that, its hint; failing that, None."""
        stated: float | None = getattr(self, name)
        return self.hints[name].value if stated is None and name in self.hints else stated

    def weighting(self, record: Record) -> Weighting:
        """Return the power law that the data were divided by. It is flat if nothing says or hints otherwise."""
        if self.alpha is None and self.stated_or_hinted("alpha"):
            hint = self.hints["alpha"]
            raise record.error(
                f"{hint.origin} hints that the data were divided by a power law with alpha near {hint.value:g}, but "
                "the file does not say so. State it: {file: ..., alpha: ..., fref: ...} (alpha: 0 if they were not)."
            )
        if self.alpha and self.fref is None:
            raise record.error(
                "the data are weighted by a power law of unknown fref. State it: {file: ..., fref: ...}."
            )
        return Weighting(self.alpha or 0.0, self.fref or 1.0)

    def scale(self, h0: float | None) -> float:
        """Return the factor that converts the data to the Hubble constant `h0`. Omega goes as 1 / h0²."""
        return (self.h0 / h0) ** 2 if self.h0 and h0 else 1.0


def _agreed(name: str, stored: float | None, stated: float | None, record: Record, source: Source) -> float | None:
    """Return the value that the file has stored or the config has stated. If both have one, they must agree."""
    if stored is None:
        return stated
    if stated is not None and not math.isclose(stored, stated, rel_tol=1e-6):
        raise record.error(
            f"the file is for {name} = {stored:g}, but {source.where} says {stated:g}. Remove {name} "
            f"there; signal.{name} sets what the limit is for."
        )
    if stored <= 0 and name != "alpha":
        raise record.error(f"the attribute {name} is {stored:g}. Correct or remove it.")
    return stored


def _hints_in_names(source: Source) -> dict[str, Hint]:
    """Return alpha and fref from a file's name, such as `alpha_0.7_fref_25` or `alpha0p67`."""
    hints: dict[str, Hint] = {}
    for file in source.files:
        for name in ("alpha", "fref"):
            match = re.search(rf"{name}[_=-]??(-?\d+(?:[.p]\d+)?)", file.basename.lower())
            if match:
                hints.setdefault(name, Hint(float(match[1].replace("p", ".")), "the name"))
    return hints


def common_h0(conventions: dict[str, Convention], wanted: float | None, where: str) -> tuple[float | None, list[str]]:
    """Return the h0 that the limit is for, or None if nothing says; and warnings. `wanted` is the config's."""
    known = {name: convention.h0 for name, convention in conventions.items() if convention.h0}
    if wanted is None and known:
        wanted = round(next(iter(known.values())), 12)
        if not all(math.isclose(h0, wanted, rel_tol=1e-6) for h0 in known.values()):
            raise InputError(
                f"{where}: the inputs are for different h0 ({_each(known)}). Set signal.h0 to the one to convert to."
            )
    if wanted is None:
        return None, _different_hinted_h0(conventions)
    unknown = ", ".join(name for name in conventions if name not in known)
    if unknown:
        return wanted, [f"no h0 is recorded for {unknown}, so {wanted:g} is assumed. State it in `input`, as h0."]
    return wanted, []


def _different_hinted_h0(conventions: dict[str, Convention]) -> list[str]:
    hinted = {name: one.hints["h0"].value for name, one in conventions.items() if "h0" in one.hints}
    hinted = {name: h0 for name, h0 in hinted.items() if 0.1 < h0 < 2}
    if len(set(hinted.values())) < 2:
        return []
    return [
        f"the files' comments speak of different h0 ({_each(hinted)}), and none was converted. State each in `input`, "
        "as h0, and set signal.h0."
    ]


def require_one_power_law(conventions: dict[str, Convention], where: str) -> None:
    """Refuse point estimates for different power laws, which measure different things."""
    alphas = {}
    frefs = set()
    for name, convention in conventions.items():
        alpha = convention.stated_or_hinted("alpha")
        fref = convention.stated_or_hinted("fref")
        if alpha is not None:
            alphas[name] = alpha
        if alpha and fref:
            frefs.add(fref)
    if alphas and (max(alphas.values()) - min(alphas.values()) > SAME_ALPHA or len(frefs) > 1):
        raise InputError(
            f"{where}: the point estimates are for different power laws, in alpha ({_each(alphas)}) or fref. "
            "Use matching files, or their spectra with signal.type power-law."
        )


def _each(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} {value:g}" for name, value in values.items())
