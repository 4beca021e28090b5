"""How the quantity that is limited gives the mu that point estimates measure."""

from dataclasses import dataclass

import numpy as np

from calul.core.arrays import Array
from calul.core.posterior.limit import Problem
from calul.core.signals import periodic
from calul.core.signals.amplitude import OfEstimates


@dataclass(frozen=True)
class Response:
    """mu is the quantity to this `power`: 1 for an amplitude, and 2 for the strain h0 of a `periodic` signal.

    For an `isotropic` source it is also multiplied by a factor that depends on the inclination.
    """

    power: int = 1
    isotropic: bool = False
    polarization_terms: tuple[complex, ...] | None = None
    """Each baseline's rho of `orientation`, if an isotropic source is averaged over its polarization angle too."""

    def unit(self, sigma: Array) -> Array:
        """The quantity that gives mu = sigma, face-on."""
        return sigma if self.power == 1 else sigma ** (1 / self.power)

    def inclinations(self, count: int) -> tuple[Array, Array]:
        """A rule for r in mu = (r quantity)^power: its values as a column, and weights that sum to 1.

        It has `count` nodes for an isotropic source, and otherwise only r = 1.
        """
        return periodic.inclinations(count) if self.isotropic else (np.ones((1, 1)), np.ones(1))

    def default_max(self, amplitude_max: Array) -> Array:
        """The default bound on the quantity, from that on mu."""
        return amplitude_max if self.power == 1 else periodic.default_max(amplitude_max, self.isotropic)

    def problem(self, amplitude: Problem) -> Problem:
        """The likelihood of the quantity, from that of mu."""
        if self.polarization_terms is not None:
            from calul.core.signals import oriented  # A simple limit does not wait for this to load.

            assert isinstance(amplitude, OfEstimates)
            return oriented.problem(amplitude, self.polarization_terms)
        return amplitude if self.power == 1 else periodic.problem(amplitude, self.isotropic)
