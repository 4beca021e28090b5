"""From the many spellings of a baseline to one name and its calibration factors."""

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence

from calul.core.calibration.network import Baseline
from calul.errors import InputError

_SEPARATORS = r"[-_\s:/,+\u2010-\u2015\u2212]"
_USUAL_PAIR = re.compile(rf"([A-Z]+\d+){_SEPARATORS}*([A-Z]+\d+)")
_ANY_PAIR = re.compile(rf"([^\W_]+){_SEPARATORS}+([^\W_]+)")


def _split_run(name: str) -> tuple[str, str]:
    """("H1L1", "@O2") for "h1l1 @ o2"."""
    stem, at, run = name.upper().partition("@")
    return stem.strip(), at + run.strip()


def _bare(name: str) -> str:
    return re.sub(_SEPARATORS, "", name)


def _guess_pair(stem: str) -> tuple[str, ...]:
    match = _USUAL_PAIR.fullmatch(stem) or _ANY_PAIR.fullmatch(stem)
    return tuple(sorted(match.groups())) if match else ()


class Names:
    """Resolves baselines against what a config declares. Letter case never matters.

    With `required` false (method `none`), a baseline needs no uncertainty and gets no factors.
    """

    def __init__(self, instruments: Mapping[str, float], baselines: Mapping[str, float], required: bool) -> None:
        self.required = required
        self.instruments: dict[str, float] = {}
        for name, delta in instruments.items():
            _add(self.instruments, "".join(_split_run(name)), delta, "calibration.instruments", name)
        self._stems = {_split_run(name)[0] for name in self.instruments}
        if not instruments:
            self._stems = {stem for name in baselines for stem in _guess_pair(_split_run(name)[0])}
        self._by_letters: dict[str, list[str]] = {}
        for stem in self._stems:
            self._by_letters.setdefault(_bare(stem), []).append(stem)
        self.baselines: dict[str, float] = {}
        for name, epsilon in baselines.items():
            try:
                canonical = "".join(self._canonical(name)[:2])
            except InputError as error:
                raise InputError(f"calibration.baselines: {error}") from None
            _add(self.baselines, canonical, epsilon, "calibration.baselines", name)
        if clash := self.instruments.keys() & self.baselines.keys():
            raise InputError(f"{min(clash)} names both an instrument and a baseline. Rename the instrument.")

    @property
    def delta(self) -> dict[str, float]:
        return self.instruments | self.baselines

    def looks_like_baseline(self, name: str) -> bool:
        stem, _ = _split_run(name)
        usual = re.fullmatch(rf"[A-Z]\d{_SEPARATORS}?[A-Z]\d", stem)
        return bool(usual or self._readings(stem) or stem in self.baselines)

    def _readings(self, stem: str) -> set[tuple[str, ...]]:
        explicit = _ANY_PAIR.fullmatch(stem)
        if explicit and set(explicit.groups()) <= self._stems:
            return {tuple(sorted(explicit.groups()))}
        letters = _bare(stem)
        found = {
            tuple(sorted((first, second)))
            for cut in range(1, len(letters))
            for first in self._by_letters.get(letters[:cut], ())
            for second in self._by_letters.get(letters[cut:], ())
        }
        if not found and len(letters) == 2:
            pairs = itertools.permutations(self._stems, 2)
            found = {tuple(sorted(pair)) for pair in pairs if pair[0][0] + pair[1][0] == letters}
        return found

    def _canonical(self, name: str) -> tuple[str, str, tuple[str, ...]]:
        """The canonical stem, the run and the two instruments (none, if the name does not tell)."""
        stem, run = _split_run(name)
        if not stem or run == "@" or "/" in run or not name.isprintable():
            raise InputError(f"{name!r} is not a baseline name. Write one such as H1L1 or H1L1@O2.")
        readings = sorted(self._readings(stem))
        if len(readings) > 1:
            choices = " or ".join("-".join(pair) for pair in readings)
            raise InputError(f"baseline {name} could be {choices}. Spell out its instruments.")
        pair = readings[0] if readings else _guess_pair(stem)
        if pair and pair[0] == pair[1]:
            raise InputError(f"baseline {name} pairs {pair[0]} with itself. Name two different instruments.")
        if not readings and self.instruments and self.required:
            unknown = " and ".join(part for part in pair if part not in self._stems)
            cause = f"uses {unknown}, not declared in" if unknown else "is not a pair of the"
            raise InputError(
                f"baseline {name} {cause} calibration.instruments ({', '.join(sorted(self.instruments))}). "
                "Declare each instrument with its uncertainty (0 if exact), or correct the name."
            )
        if not pair:
            letters = _bare(stem)
            return "".join(sorted(letters)) if len(letters) == 2 and letters.isalpha() else letters, run, ()
        joined = "".join(pair)
        return joined if len(self._readings(joined)) < 2 else "-".join(pair), run, pair

    def spelling(self, name: str) -> str | None:
        """The canonical name, or None if this is no baseline of the declared instruments."""
        try:
            return "".join(self._canonical(name)[:2])
        except InputError:
            return None

    def resolve(self, name: str) -> Baseline:
        stem, run, pair = self._canonical(name)
        if not self.required:
            return Baseline(stem + run, ())
        factors = []
        for instrument in pair if self.instruments else ():
            factor = _declared(instrument, run, self.instruments)
            if factor is None:
                wanted = f"{instrument + run} or {instrument}" if run else instrument
                raise InputError(
                    f"baseline {name} has no uncertainty for {instrument}. Add {wanted} to calibration.instruments."
                )
            factors.append(factor)
        if own := _declared(stem, run, self.baselines):
            factors.append(own)
        if not factors:
            raise InputError(
                f"baseline {name} has no calibration uncertainty. Add it to calibration.baselines, declare "
                "calibration.instruments, or set calibration.method to none."
            )
        return Baseline(stem + run, tuple(factors))

    def warnings(self, baselines: Sequence[Baseline]) -> list[str]:
        """Of a run's uncertainty that goes unused while the plain one is used, as when O3 is typed with a zero."""
        users = {factor: baseline.name for baseline in reversed(baselines) for factor in baseline.factors}
        return [
            f"no baseline uses the uncertainty of {name}, while {users[stem]} uses that of plain {stem}. Check the "
            "spelling of the run, in `calibration` and in the baseline's name, or remove it."
            for name in self.delta
            if name not in users and (stem := _split_run(name)[0]) in users
        ]


def _declared(stem: str, run: str, names: Iterable[str]) -> str | None:
    return next((name for name in (stem + run, stem) if name in names), None)


def _add(table: dict[str, float], name: str, value: float, key: str, spelling: str) -> None:
    if name in table:
        raise InputError(f"{key}: {spelling} repeats {name}. Keep one of the two.")
    table[name] = value
