"""What is kept of the joint posterior for each group of a rule's points."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from calul.core.arrays import Array
from calul.core.free_parameters.amplitude_grid import AmplitudeGrid
from calul.core.free_parameters.joint import Joint
from calul.core.quadrature.cubature import Cubature


def _log_row_sums(logarithms: Array) -> Array:
    """ln of the sum of the exponentials in each row."""
    top = np.maximum(logarithms.max(axis=1), -1e300)
    return np.asarray(top + np.log(np.exp(np.maximum(logarithms - top[:, None], -50)).sum(axis=1)))


@dataclass(frozen=True)
class Tally:
    """The first axis of each array is the groups. Densities and masses are in units of exp(`log_unit`)."""

    log_unit: Array
    density: Array
    """The group's part of the density of A, at all nodes of the grid."""
    checks: Array
    """That density under the rule's estimators of its own error, (groups, checks, nodes)."""
    masses: Array
    """Each point's mass, integrated over A, (groups, points)."""
    at_bounds: Array
    """Each point's density at the prior's lower and upper bound, (groups, points, 2)."""
    best_fit: Array
    """ln of each point's likelihood ratio at its best A."""
    log_left_out: Array
    """An upper bound on ln of the mass that was not worth evaluating."""
    log_screened: Array
    """ln of the mass that was worth only a coarse average over the calibration."""

    @classmethod
    def of(cls, joint: Joint, rule: Cubature, grid: AmplitudeGrid) -> "Tally":
        """The tally of a `joint` posterior of whole groups of the rule's points."""
        best_fit = joint.best_fit.reshape(-1, rule.group_size)
        group = joint.shape // rule.group_size
        log_unit = np.full(len(best_fit), -1e300)
        np.maximum.at(log_unit, group, joint.log_density.max(axis=1, initial=-1e300))
        table = joint.table(grid, log_unit[group, None]).reshape(*best_fit.shape, -1)
        log_left_out = _log_row_sums(joint.log_left_out.reshape(best_fit.shape))
        log_screened = _log_row_sums(joint.log_screened.reshape(best_fit.shape))
        at_bounds = table[:, :, [0, -1]].astype(np.float32)
        masses = table @ grid.weights.ravel()
        return cls(
            log_unit, table.sum(axis=1), rule.checks(table), masses, at_bounds, best_fit, log_left_out, log_screened
        )

    @classmethod
    def joined(cls, several: Sequence["Tally"]) -> "Tally":
        return cls(*(np.concatenate([getattr(tally, field.name) for tally in several]) for field in fields(cls)))

    def __len__(self) -> int:
        return len(self.log_unit)

    def kept(self, groups: Array, log_factors: Array) -> "Tally":
        """Only these groups, with their weights multiplied by exp(`log_factors`)."""
        kept = Tally(*(getattr(self, field.name)[groups] for field in fields(self)))
        return replace(
            kept,
            log_unit=kept.log_unit + log_factors,
            log_left_out=kept.log_left_out + log_factors,
            log_screened=kept.log_screened + log_factors,
        )

    @cached_property
    def log_evidence(self) -> float:
        """ln of the total mass; -inf if nothing was evaluated."""
        top = self.log_unit.max()
        return float(top + np.log(np.exp(self.log_unit - top) @ self.masses.sum(axis=1)))

    @cached_property
    def normalization(self) -> Array:
        """The factor that turns each group's numbers into posterior probabilities."""
        return np.asarray(np.exp(self.log_unit - self.log_evidence))

    @cached_property
    def probabilities(self) -> Array:
        """The posterior probability of each point, (groups, points)."""
        return np.asarray(self.masses * self.normalization[:, None])

    @property
    def left_out(self) -> float:
        """An upper bound on the probability that was not evaluated."""
        return float(np.exp(np.minimum(self.log_left_out - self.log_evidence, 0)).sum())

    @property
    def screened(self) -> float:
        """The probability that had only a coarse average over the calibration."""
        return float(np.exp(np.minimum(self.log_screened - self.log_evidence, 0)).sum())
