"""From the many spellings of a baseline to one name and its calibration factors.

A name is a stem and perhaps a run, as in H1L1@O2. The canonical stem is in capitals, with its instruments in
alphabetical order, so "l1-h1" and "HL" both become H1L1.
"""

import itertools
import re
from collections.abc import Container, Mapping, Sequence
from typing import NamedTuple

from calul.core.calibration.network import Baseline
from calul.errors import InputError

_SEPARATORS = r"[-_\s:/,+\u2010-\u2015\u2212]"
_USUAL_PAIR = re.compile(rf"([A-Z]+\d+){_SEPARATORS}*([A-Z]+\d+)")
"""Two instruments that end in digits need no separator, as in H1L1."""
_SEPARATED_PAIR = re.compile(rf"([^\W_]+){_SEPARATORS}+([^\W_]+)")

Pair = tuple[str, ...]
"""A baseline's two instruments in alphabetical order, or none if its name does not tell them."""


class _Parsed(NamedTuple):
    """A baseline's name in its canonical spelling."""

    stem: str
    run: str
    pair: Pair

    @property
    def name(self) -> str:
        return self.stem + self.run


def _split_run(name: str) -> tuple[str, str]:
    """Return the stem and the run in capitals: ("H1L1", "@O2") for "h1l1 @ o2", and ("H1", "") for "H1"."""
    stem, at, run = name.upper().partition("@")
    return stem.strip(), at + run.strip()


def _stem_of(name: str) -> str:
    stem, _ = _split_run(name)
    return stem


def _without_separators(name: str) -> str:
    return re.sub(_SEPARATORS, "", name)


def _guess_pair(stem: str) -> Pair:
    """Return the instruments that a stem seems to name, by its form alone."""
    match = _USUAL_PAIR.fullmatch(stem) or _SEPARATED_PAIR.fullmatch(stem)
    return tuple(sorted(match.groups())) if match else ()


def _can_name_a_group(name: str) -> bool:
    """A result has an HDF5 group under the name. There "." and "" mean the parent group, and NUL ends a name."""
    return "\0" not in name and not {"", "."} & set(name.split("/"))


class Names:
    """Resolves baselines against what a config declares. Letter case never matters.

    `instruments` and `baselines` hold the declared fractional uncertainties, by canonical name and in the config's
    order. With `required` false (method `none`), a baseline needs no uncertainty and gets no factors.
    """

    def __init__(self, instruments: Mapping[str, float], baselines: Mapping[str, float], required: bool) -> None:
        self.required = required
        self.instruments: dict[str, float] = {}
        for name, delta in instruments.items():
            canonical = "".join(_split_run(name))
            if not _can_name_a_group(canonical):
                raise InputError(
                    f"calibration.instruments: {name!r} is not an instrument name. Write one such as H1 or H1@O2."
                )
            _add(self.instruments, canonical, delta, "calibration.instruments", name)

        if instruments:
            self._instrument_stems = {_stem_of(name) for name in self.instruments}
        else:
            self._instrument_stems = {stem for name in baselines for stem in _guess_pair(_stem_of(name))}
        self._stems_by_letters: dict[str, list[str]] = {}
        for stem in self._instrument_stems:
            self._stems_by_letters.setdefault(_without_separators(stem), []).append(stem)

        self._baseline_letters = {_without_separators(_stem_of(name)) for name in baselines}
        self.baselines: dict[str, float] = {}
        for name, epsilon in baselines.items():
            try:
                canonical = self._parse(name).name
            except InputError as error:
                raise InputError(f"calibration.baselines: {error}") from None
            _add(self.baselines, canonical, epsilon, "calibration.baselines", name)
        clashes = self.instruments.keys() & self.baselines.keys()
        if clashes:
            raise InputError(f"{min(clashes)} names both an instrument and a baseline. Rename the instrument.")

    @property
    def delta(self) -> dict[str, float]:
        """The uncertainty of every calibration factor, an instrument's or a baseline's own."""
        return self.instruments | self.baselines

    def looks_like_baseline(self, name: str) -> bool:
        """Whether a label in a file has the form of H1L1, or names a declared baseline or pair of instruments."""
        stem = _stem_of(name)
        has_usual_form = re.fullmatch(rf"[A-Z]\d{_SEPARATORS}?[A-Z]\d", stem)
        return bool(has_usual_form or self._possible_pairs(stem) or stem in self.baselines)

    def _possible_pairs(self, stem: str) -> set[Pair]:
        """Return the pairs of known instruments that a stem can mean.

        It is tried as two names and a separator (H1-L1), then as two names run together (H1L1), then as initials (HL).
        """
        separated = _SEPARATED_PAIR.fullmatch(stem)
        if separated and set(separated.groups()) <= self._instrument_stems:
            return {tuple(sorted(separated.groups()))}
        letters = _without_separators(stem)
        pairs = {
            tuple(sorted((first, second)))
            for cut in range(1, len(letters))
            for first in self._stems_by_letters.get(letters[:cut], ())
            for second in self._stems_by_letters.get(letters[cut:], ())
        }
        if pairs or len(letters) != 2:
            return pairs
        return {
            tuple(sorted((first, second)))
            for first, second in itertools.permutations(self._instrument_stems, 2)
            if first[:1] + second[:1] == letters
        }

    def _stands_alone(self, stem: str) -> bool:
        """Whether a name has its own uncertainty and tells of no declared instrument, as a combination's may."""
        letters = _without_separators(stem)
        initials = {instrument[:1] for instrument in self._instrument_stems}
        is_like_initials = len(letters) == 2 and letters.isalpha() and bool(initials & set(letters))
        names_an_instrument = is_like_initials or bool(self._instrument_stems & set(_guess_pair(stem)))
        return letters in self._baseline_letters and not names_an_instrument

    def _pair_of(self, name: str, stem: str) -> Pair:
        """Return a baseline's instruments. A name is refused if it is ambiguous, or uses one that is not declared."""
        candidates = sorted(self._possible_pairs(stem))
        if len(candidates) > 1:
            choices = " or ".join("-".join(pair) for pair in candidates)
            raise InputError(f"baseline {name} could be {choices}. Spell out its instruments.")
        pair = candidates[0] if candidates else _guess_pair(stem)
        if pair and pair[0] == pair[1]:
            raise InputError(f"baseline {name} pairs {pair[0]} with itself. Name two different instruments.")
        if not candidates and self.instruments and self.required and not self._stands_alone(stem):
            unknown = " and ".join(instrument for instrument in pair if instrument not in self._instrument_stems)
            cause = f"uses {unknown}, not declared in" if unknown else "is not a pair of the"
            raise InputError(
                f"baseline {name} {cause} calibration.instruments ({', '.join(sorted(self.instruments))}). "
                "Declare each instrument with its uncertainty (0 if exact), or correct the name. If it combines "
                "several baselines, give it a name such as ALL, and one uncertainty in calibration.baselines."
            )
        return pair

    def _canonical_stem(self, stem: str, pair: Pair) -> str:
        """Return the instruments run together, or with a hyphen if that could be read as another pair too."""
        if pair:
            joined = "".join(pair)
            return joined if len(self._possible_pairs(joined)) < 2 else "-".join(pair)
        letters = _without_separators(stem)
        are_initials = len(letters) == 2 and letters.isalpha()
        return "".join(sorted(letters)) if are_initials else letters

    def _parse(self, name: str) -> _Parsed:
        stem, run = _split_run(name)
        if stem and run != "@" and "/" not in run and name.isprintable():
            pair = self._pair_of(name, stem)
            parsed = _Parsed(self._canonical_stem(stem, pair), run, pair)
            if _can_name_a_group(parsed.name):
                return parsed
        raise InputError(f"{name!r} is not a baseline name. Write one such as H1L1 or H1L1@O2.")

    def spelling(self, name: str) -> str | None:
        """Return the canonical name, or None if this is no baseline of the declared instruments."""
        try:
            return self._parse(name).name
        except InputError:
            return None

    def resolve(self, name: str) -> Baseline:
        """Return the baseline with its calibration factors: one for each instrument, and its own if it has one."""
        parsed = self._parse(name)
        if not self.required:
            return Baseline(parsed.name, ())
        factors = []
        if self.instruments and self._instrument_stems.issuperset(parsed.pair):
            factors = [self._instrument_factor(name, instrument, parsed.run) for instrument in parsed.pair]
        baseline_factor = _declared(parsed.stem, parsed.run, self.baselines)
        if baseline_factor:
            factors.append(baseline_factor)
        if not factors:
            raise InputError(
                f"baseline {name} has no calibration uncertainty. Add it to calibration.baselines, declare "
                "calibration.instruments, or set calibration.method to none."
            )
        return Baseline(parsed.name, tuple(factors))

    def _instrument_factor(self, baseline: str, instrument: str, run: str) -> str:
        factor = _declared(instrument, run, self.instruments)
        if factor is None:
            wanted = f"{instrument + run} or {instrument}" if run else instrument
            raise InputError(
                f"baseline {baseline} has no uncertainty for {instrument}. Add {wanted} to calibration.instruments."
            )
        return factor

    def _is_no_pair(self, stem: str) -> bool:
        return bool(self.required and self.instruments and not self._possible_pairs(stem))

    def warnings(self, baselines: Sequence[Baseline]) -> list[str]:
        """Warn where H1@O3 goes unused while H1 is used, and the like, as happens when O3 is typed with a zero."""
        first_user: dict[str, str] = {}
        for baseline in baselines:
            for factor in baseline.factors:
                first_user.setdefault(factor, baseline.name)
        warnings = []
        for name in self.delta:
            stem = _stem_of(name)
            if name not in first_user and stem in first_user:
                warnings.append(
                    f"no baseline uses the uncertainty of {name}, while {first_user[stem]} uses that of plain {stem}. "
                    "Check the spelling of the run, in `calibration` and in the baseline's name, or remove it."
                )
            elif name not in first_user and name in self.baselines and self._is_no_pair(stem):
                warnings.append(
                    f"calibration.baselines has {name}, which is neither an input nor a pair of the instruments. "
                    "Check its spelling, or remove it."
                )
        return warnings


def _declared(stem: str, run: str, names: Container[str]) -> str | None:
    """Return the name for this run if it is declared, or else the name for all runs, or else None."""
    return next((name for name in (stem + run, stem) if name in names), None)


def _add(deltas: dict[str, float], name: str, delta: float, config_key: str, spelling: str) -> None:
    if name in deltas:
        raise InputError(f"{config_key}: {spelling} repeats {name}. Keep one of the two.")
    deltas[name] = delta
