"""The shapes that the priors allow at one point of a scan, each named by a point u of the unit cube."""

from dataclasses import dataclass, replace

import numpy as np

from calul.core.arrays import Array, chunks
from calul.core.posterior.priors import PowerPrior, Prior
from calul.core.signals.amplitude import STRONGEST
from calul.core.spectra.averages import Uncalibrated
from calul.core.spectra.background import Background, Samples
from calul.core.spectra.sums import SHAPES_PER_PASS, Sums
from calul.core.spectra.terms import Terms
from calul.errors import InputError


def best_fit(terms: Terms, bounds: tuple[float, float]) -> Array:
    """ln of each shape's likelihood ratio without calibration, at its best A within the `bounds`."""
    x = np.clip(terms.snr(), bounds[0] / terms.sigma, bounds[1] / terms.sigma).clip(max=STRONGEST)
    return np.asarray(Uncalibrated().of(terms)(np.arange(len(terms)), x[:, None])[:, 0])


@dataclass(frozen=True)
class ShapeSpace:
    """Arrays of u are (points, free parameters), in the order of `background.free`."""

    background: Background
    sums: Sums
    prior: Prior
    """The prior on A."""
    scan_point: int = 0
    median: Array | None = None
    """Each channel's median calibration, if the terms are to hold it."""

    @property
    def names(self) -> list[str]:
        return list(self.background.free)

    @property
    def is_amplitude_fixed(self) -> bool:
        """Whether A is 1, so that the limit is on a parameter."""
        return self.prior.lower == self.prior.upper

    def parameters(self, u: Array) -> Samples:
        """The values of the scanned and the free parameters."""
        coordinates = zip(self.background.free.items(), u.T, strict=True)
        free = {name: parameter.at(column)[0] for (name, parameter), column in coordinates}
        return self.background.samples(np.array([self.scan_point]), free)

    def log_prior(self, u: Array) -> Array:
        """ln of the free parameters' prior, per unit volume of u."""
        coordinates = zip(self.background.free.values(), u.T, strict=True)
        return np.asarray(np.sum([parameter.log_density(column) for parameter, column in coordinates], axis=0))

    def terms(self, u: Array, groups: int | None = None) -> Terms:
        """The inner products of the shapes at u. `groups`, if given, is how many sums of channels to keep."""
        pieces = []
        for some in chunks(len(u), SHAPES_PER_PASS):
            terms = self.sums(self.parameters(u[some]))
            if self.median is not None:
                terms = terms.calibrated(self.median)
            pieces.append(terms.grouped(groups) if groups else terms)
        terms = pieces[0] if len(pieces) == 1 else Terms.joined(pieces)
        if self.prior.upper is None and not np.isfinite(terms.sigma).all():
            raise InputError(
                f"{self.background.signal.label} is zero over the whole band for some values of its free parameters. "
                "The data say nothing of A there, so without a bound there is no limit. Set prior.max, or narrow the "
                "parameters' priors."
            )
        return terms.below(self.prior.upper)

    def rough_log_posterior(self, u: Array, bounds: tuple[float, float]) -> Array:
        """ln of the posterior per unit volume of u, without calibration, and with A at its best in the `bounds`."""
        terms = self.terms(u, groups=1)
        return np.asarray(self.log_prior(u) + best_fit(terms, bounds) + self.log_room(terms, bounds))

    def log_room(self, terms: Terms, bounds: tuple[float, float]) -> Array:
        """Roughly ln of the prior's probability of those A that fit each shape. Only a flat prior tells that easily."""
        if self.prior.logarithmic or not isinstance(self.prior, PowerPrior):
            return np.zeros(len(terms))
        width = 3 * terms.sigma * np.hypot(1, 0.1 * np.maximum(terms.snr(), 0))
        return np.asarray(-np.log(np.hypot(1 / width, 1 / (bounds[1] - bounds[0]))) - self.prior.log_norm)

    def reaching(self, reaches: dict[str, float]) -> "ShapeSpace":
        """This space, with these parameters' Gaussian priors covered out to the given number of sigma."""
        free = dict(self.background.free)
        free |= {name: replace(free[name], reach=reach) for name, reach in reaches.items()}
        return replace(self, background=replace(self.background, free=free))

    def in_words(self, u: Array) -> str:
        """The parameters' values at one point, for a message."""
        values = self.parameters(u[None])
        return ", ".join(f"{name} = {values[name][0]:.3g}" for name in self.names)
