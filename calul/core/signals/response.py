"""How the quantity that is limited gives the mu that point estimates measure."""

from dataclasses import dataclass

import numpy as np

from calul.core.arrays import Array
from calul.core.posterior.limit import Problem
from calul.core.signals import periodic


@dataclass(frozen=True)
class Response:
    """mu is the quantity to this `power`; for an `isotropic` source, times a factor that depends on its inclination."""

    power: int = 1
    isotropic: bool = False

    def unit(self, sigma: Array) -> Array:
        """The quantity that gives mu = sigma, face-on."""
        return sigma if self.power == 1 else sigma ** (1 / self.power)

    def inclinations(self, count: int) -> tuple[Array, Array]:
        """A rule for r in mu = (r quantity)^power: r as a column, and each one's share."""
        return periodic.inclinations(count) if self.isotropic else (np.ones((1, 1)), np.ones(1))

    def default_max(self, amplitude_max: Array) -> Array:
        return amplitude_max if self.power == 1 else periodic.default_max(amplitude_max, self.isotropic)

    def problem(self, amplitude: Problem) -> Problem:
        return amplitude if self.power == 1 else periodic.problem(amplitude, self.isotropic)
