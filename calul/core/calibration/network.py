"""Which calibration factors multiply which baselines."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from calul.core.arrays import Array


@dataclass(frozen=True)
class Baseline:
    """A baseline's canonical name, and the names of the calibration factors that multiply it."""

    name: str
    factors: tuple[str, ...]


def full_rank(loadings: Array) -> Array:
    """The fewest columns that give the same L Lᵀ."""
    vectors, values, _ = np.linalg.svd(loadings, full_matrices=False)
    return np.asarray((vectors * values)[:, values > 1e-13 * values.max(initial=0)])


@dataclass(frozen=True, eq=False)
class Network:
    """Independent factors of width `delta`; `incidence[k, j]` is 1 where factor j multiplies baseline k.

    Factors that are exact or unused are left out.
    """

    baselines: tuple[str, ...]
    factors: tuple[str, ...]
    delta: Array
    incidence: Array

    def _key(self) -> tuple[object, ...]:
        return self.baselines, self.factors, self.delta.tobytes(), self.incidence.tobytes()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Network) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    @classmethod
    def of(cls, baselines: Sequence[Baseline], delta: Mapping[str, float]) -> "Network":
        factors = sorted({name for baseline in baselines for name in baseline.factors if delta[name] > 0})
        incidence = np.array([[name in baseline.factors for name in factors] for baseline in baselines], float)
        names = tuple(baseline.name for baseline in baselines)
        return cls(names, tuple(factors), np.array([delta[name] for name in factors], float), incidence)

    @classmethod
    def exact(cls, baselines: tuple[str, ...]) -> "Network":
        return cls(baselines, (), np.zeros(0), np.zeros((len(baselines), 0)))

    @property
    def spread(self) -> Array:
        """A diag(delta): how far one sigma of each factor moves each baseline."""
        return np.asarray(self.incidence * self.delta)

    @property
    def epsilon(self) -> Array:
        """Each baseline's total fractional uncertainty."""
        return np.asarray(np.linalg.norm(self.spread, axis=1))

    def loadings(self) -> Array:
        """L of full column rank with L Lᵀ = A diag(delta²) Aᵀ, which itself may be singular."""
        return full_rank(self.spread)

    def keeping(self, factors: Array) -> "Network":
        """The network in which only the factors with a true entry are uncertain."""
        names = tuple(name for name, kept in zip(self.factors, factors, strict=True) if kept)
        return Network(self.baselines, names, self.delta[factors], self.incidence[:, factors])

    def independent(self) -> "Network":
        """The same uncertainty for each baseline, with nothing shared."""
        own = Network(self.baselines, self.baselines, self.epsilon, np.eye(len(self.baselines)))
        return own.keeping(np.asarray(own.delta > 0))

    def connected(self) -> Iterator[tuple[Array, "Network"]]:
        """Groups of baselines that share no factor with the rest: their indices and their network."""
        label = np.arange(len(self.baselines))
        for column in self.incidence.T > 0:
            label[np.isin(label, label[column])] = label[column].min()
        label[~self.incidence.any(axis=1)] = -1
        for group in sorted(set(label.tolist())):
            members = np.flatnonzero(label == group)
            names = tuple(self.baselines[k] for k in members)
            part = replace(self, baselines=names, incidence=self.incidence[members])
            yield members, part.keeping(np.asarray(part.incidence.any(axis=0)))
