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
    """The matrix of the fewest columns that gives the same covariance L Lᵀ as the `loadings` L."""
    vectors, singular_values, _ = np.linalg.svd(loadings, full_matrices=False)
    is_nonzero = singular_values > 1e-13 * singular_values.max(initial=0)
    return np.asarray((vectors * singular_values)[:, is_nonzero])


@dataclass(frozen=True, eq=False)
class Network:
    """Baselines, and the independent factors whose product is each one's calibration lambda.

    For instruments I and J that is lambda_IJ = xi_I xi_J (Whelan et al., arXiv:1205.3112, section 2). A baseline may
    have a factor of its own too. Factors that are exact or unused are left out.
    """

    baselines: tuple[str, ...]
    factors: tuple[str, ...]
    delta: Array
    """Each factor's fractional uncertainty, (factors,)."""
    incidence: Array
    """The matrix A, (baselines, factors): 1 where the factor multiplies the baseline, and 0 elsewhere."""

    def _key(self) -> tuple[object, ...]:
        return self.baselines, self.factors, self.delta.tobytes(), self.incidence.tobytes()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Network) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    @classmethod
    def of(cls, baselines: Sequence[Baseline], delta: Mapping[str, float]) -> "Network":
        """The network of these baselines, with each factor's `delta` looked up by its name."""
        factors = sorted({name for baseline in baselines for name in baseline.factors if delta[name] > 0})
        incidence = np.array([[name in baseline.factors for name in factors] for baseline in baselines], float)
        names = tuple(baseline.name for baseline in baselines)
        return cls(names, tuple(factors), np.array([delta[name] for name in factors], float), incidence)

    @classmethod
    def exact(cls, baselines: tuple[str, ...]) -> "Network":
        """The network in which these baselines are perfectly calibrated."""
        return cls(baselines, (), np.zeros(0), np.zeros((len(baselines), 0)))

    @property
    def spread(self) -> Array:
        """A diag(delta): how far one sigma of each factor moves each baseline, (baselines, factors)."""
        return np.asarray(self.incidence * self.delta)

    @property
    def epsilon(self) -> Array:
        """Each baseline's total fractional uncertainty, (baselines,): epsilon² is the sum of its factors' delta²."""
        return np.asarray(np.linalg.norm(self.spread, axis=1))

    def loadings(self) -> Array:
        """L, (baselines, rank), with L Lᵀ = A diag(delta²) Aᵀ. That covariance of ln lambda may be singular."""
        return full_rank(self.spread)

    def keeping(self, factors: Array) -> "Network":
        """The network in which only the factors with a true entry are uncertain."""
        names = tuple(name for name, kept in zip(self.factors, factors, strict=True) if kept)
        return Network(self.baselines, names, self.delta[factors], self.incidence[:, factors])

    def independent(self) -> "Network":
        """The same uncertainty for each baseline, with nothing shared."""
        one_factor_each = Network(self.baselines, self.baselines, self.epsilon, np.eye(len(self.baselines)))
        return one_factor_each.keeping(np.asarray(self.epsilon > 0))

    def connected(self) -> Iterator[tuple[Array, "Network"]]:
        """Each group of baselines that shares no factor with the others: its baselines' indices, and its network."""
        labels = np.arange(len(self.baselines))
        for has_factor in self.incidence.T > 0:  # Each factor merges the groups of its baselines.
            merged = labels[has_factor]
            labels[np.isin(labels, merged)] = merged.min()
        labels[~self.incidence.any(axis=1)] = -1  # The exact baselines form one group.

        for label in sorted(set(labels.tolist())):
            indices = np.flatnonzero(labels == label)
            names = tuple(self.baselines[k] for k in indices)
            group = replace(self, baselines=names, incidence=self.incidence[indices])
            yield indices, group.keeping(np.asarray(group.incidence.any(axis=0)))
