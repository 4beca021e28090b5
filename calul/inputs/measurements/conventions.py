"""The power law and the Hubble constant that stored data are for."""

import math
import re
from dataclasses import dataclass

from calul.config.sources import Source
from calul.errors import InputError
from calul.inputs.records.record import Record


def _hint(name: str, record: Record, source: Source) -> float | None:
    if name in record.hints:
        return record.hints[name]
    for file in source.files:
        if match := re.search(rf"{name}[_=-]??(-?\d+(?:[.p]\d+)?)", file.basename.lower()):
            return float(match[1].replace("p", "."))
    return None


@dataclass(frozen=True)
class Convention:
    """None where neither the file nor the config says."""

    alpha: float | None
    fref: float | None
    h0: float | None
    hinted_alpha: float | None
    hinted_fref: float | None
    """What the file's name or an array beside the data suggests. It may be rounded, so it is never the value."""

    @classmethod
    def of(cls, record: Record, source: Source) -> "Convention":
        values = []
        for name in ("alpha", "fref", "h0"):
            stored, stated = record.attributes.get(name), getattr(source, name)
            if name == "h0" and stored is None and 0.1 < record.hints.get(name, 0) < 2:  # Else it is a strain.
                stored = record.hints[name]
            if stored is not None and stated is not None and not math.isclose(stored, stated, rel_tol=1e-6):
                raise record.error(
                    f"the file is for {name} = {stored:g}, but {source.where} says {stated:g}. Remove {name} "
                    f"there; signal.{name} sets what the limit is for."
                )
            if stored is not None and stored <= 0 and name != "alpha":
                raise record.error(f"the attribute {name} is {stored:g}. Correct or remove it.")
            values.append(stated if stored is None else stored)
        return cls(values[0], values[1], values[2], _hint("alpha", record, source), _hint("fref", record, source))

    def weighting(self, record: Record) -> tuple[float, float]:
        """(alpha, fref) of the power law that the data were divided by."""
        if self.alpha is None and self.hinted_alpha:
            raise record.error(
                f"{'its array alpha' if 'alpha' in record.hints else 'the name'} hints that the data were divided by a "
                f"power law with alpha near {self.hinted_alpha:g}, but the file does not say so. "
                "State it: {file: ..., alpha: ..., fref: ...} (alpha: 0 if they were not)."
            )
        if self.alpha and self.fref is None:
            raise record.error(
                "the data are weighted by a power law of unknown fref. State it: {file: ..., fref: ...}."
            )
        return self.alpha or 0.0, self.fref or 1.0

    def scale(self, h0: float | None) -> float:
        """Omega goes as 1 / h0²."""
        return (self.h0 / h0) ** 2 if self.h0 and h0 else 1.0


def common_h0(conventions: dict[str, Convention], wanted: float | None, where: str) -> tuple[float | None, list[str]]:
    """The h0 that the limit is for, if known, and warnings."""
    known = {name: convention.h0 for name, convention in conventions.items() if convention.h0}
    if wanted is None and known:
        wanted = round(next(iter(known.values())), 12)
        if not all(math.isclose(h0, wanted, rel_tol=1e-6) for h0 in known.values()):
            listing = ", ".join(f"{name} {h0:g}" for name, h0 in known.items())
            raise InputError(
                f"{where}: the inputs are for different h0 ({listing}). Set signal.h0 to the one to convert to."
            )
    unknown = [name for name in conventions if name not in known]
    if wanted is None or not unknown:
        return wanted, []
    return wanted, [
        f"no h0 is recorded for {', '.join(unknown)}, so {wanted:g} is assumed. State it in `input`, as h0."
    ]


def require_one_power_law(conventions: dict[str, Convention], where: str) -> None:
    """Point estimates for different power laws measure different things."""
    alphas = {name: c.hinted_alpha if c.alpha is None else c.alpha for name, c in conventions.items()}
    known = {name: alpha for name, alpha in alphas.items() if alpha is not None}
    frefs = {c.fref or c.hinted_fref for name, c in conventions.items() if alphas[name]} - {None}
    if known and (max(known.values()) - min(known.values()) > 0.051 or len(frefs) > 1):
        listing = ", ".join(f"{name} {alpha:g}" for name, alpha in known.items())
        raise InputError(
            f"{where}: the point estimates are for different power laws, in alpha ({listing}) or fref. "
            "Use matching files, or their spectra with signal.type power-law."
        )
