"""An experiment on a signal of fixed shape: how its data are drawn, and how they are solved.

The data are the inner products of `spectra/terms.py`, with a row for each trial. They hold all that the likelihood
needs, so a trial costs the same however many bins the spectra have.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calul.core.arrays import Array
from calul.core.calibration import laplace
from calul.core.calibration.envelopes.average import OverFrequency
from calul.core.calibration.methods import CalibrationModel
from calul.core.posterior.limit import LimitRequest, Posterior, Problem
from calul.core.signals import amplitude, periodic
from calul.core.signals.response import Response
from calul.core.spectra import fixed_shapes
from calul.core.spectra.averages import Calibration
from calul.core.spectra.terms import Terms


@dataclass(frozen=True)
class Experiment:
    """The sensitivity to one signal, and a calibration."""

    terms: Terms
    """The likelihood's terms for the one shape. Its products with the data are not used."""
    calibration: CalibrationModel | OverFrequency
    response: Response

    @classmethod
    def of_estimates(cls, sigma: Array, calibration: CalibrationModel, response: Response) -> "Experiment":
        """The experiment of baselines whose point estimates have these sigmas, (baselines,)."""
        unit = sigma.min()
        sums = {(0, 0): (unit / sigma[None]) ** 2, (0,): np.zeros((1, len(sigma)))}
        return cls(Terms.of(sums, [1.0], unit, len(sigma)), calibration, response)

    @cached_property
    def _average(self) -> Calibration:
        return self.calibration if isinstance(self.calibration, OverFrequency) else self.calibration.backend()

    @cached_property
    def _quick_average(self) -> Calibration:
        return self.calibration if isinstance(self.calibration, OverFrequency) else laplace.backend(self.calibration)

    @property
    def _median(self) -> Array:
        """Each channel's lambda without its random part."""
        return self.calibration.median if isinstance(self.calibration, OverFrequency) else np.ones(self.terms.channels)

    def draw(self, strength: Array, random: np.random.RandomState, snr_of_noise: Array | None = None) -> Terms:
        """The data of one trial for each true `strength`, with a calibration and noise of its own.

        `snr_of_noise`, if given, fixes the sum of each trial's noise over the channels. The rest of it is still drawn.
        """
        terms = self.terms[np.zeros(len(strength), int)]
        latent = self._average.latent
        z = random.standard_normal((latent.dimension, len(terms)))
        calibration = self._median * latent.calibration(z).T
        mu = strength**self.response.power
        if self.response.isotropic:
            mu = mu * periodic.response(random.uniform(-1, 1, len(mu)))
        x = (mu / terms.sigma)[:, None]

        noise = np.sqrt(terms.signal_signal) * random.standard_normal(calibration.shape)
        if snr_of_noise is not None:
            noise += terms.signal_signal * (snr_of_noise - noise.sum(axis=1))[:, None]
        terms.signal_data[:] = calibration * x * terms.signal_signal + noise
        if terms.has_foreground:
            # The foreground is a multiple of the signal, which sees the same noise, and a rest that sees its own.
            multiple = terms.signal_foreground / np.maximum(terms.signal_signal, 1e-300)
            rest_rest = np.maximum(terms.foreground_foreground - multiple * terms.signal_foreground, 0)
            rest_data = calibration * rest_rest + np.sqrt(rest_rest) * random.standard_normal(calibration.shape)
            terms.signal_data[:] += calibration * terms.signal_foreground
            terms.foreground_data[:] = multiple * terms.signal_data + rest_data
        return terms

    def _on_own_channels(self, trials: Terms) -> Terms:
        """Trials that were drawn with envelopes have more channels than a method that ignores those."""
        return trials if trials.channels == self.terms.channels else trials.grouped(self.terms.channels)

    def solve(self, trials: Terms, request: LimitRequest) -> Posterior:
        """The trials' posteriors, by the code of a single run."""
        trials = self._on_own_channels(trials)
        if isinstance(self._average, OverFrequency) or trials.has_foreground:
            return fixed_shapes.posterior(trials, request, self._average, None)
        return Posterior(self.response.problem(amplitude.problem(self._average, *trials.estimates())), request)

    def quick_problem(self, trials: Terms) -> Problem:
        """The trials' likelihoods, by the quickest average over the calibration that there is. It states no error."""
        trials = self._on_own_channels(trials).calibrated(self._median)

        def log_likelihood(rows: Array, mu: Array, level: int) -> tuple[Array, Array]:
            a, b = trials[rows].a_and_b(mu / trials.sigma[rows, None])
            log_ratio, _ = self._quick_average.log_likelihood(a.reshape(len(a), -1), b.reshape(len(b), -1), level)
            return log_ratio.reshape(mu.shape), np.zeros(mu.shape)

        latent = self._average.latent
        shifts = latent.calibration(np.eye(latent.dimension)) - 1
        epsilon = np.linalg.norm(trials.signal_signal[0] @ shifts)
        snr = trials.snr()
        centre = trials.sigma * np.maximum(snr, 0)
        foreground = trials.sigma * trials.signal_foreground.sum(axis=1) if trials.has_foreground else 0.0
        width = np.hypot(trials.sigma, epsilon * (centre + foreground))
        of_mu = Problem(log_likelihood, 1, centre, width, amplitude.default_max(snr[None], trials.sigma))
        return self.response.problem(of_mu)
