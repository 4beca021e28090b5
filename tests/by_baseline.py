"""Brute force for models that put another spectrum, of either sign, into each baseline."""

import itertools

import numpy as np
from helpers import DELTAS
from spectra import baselines


def gauss(low, high, points):
    """Gauss-Legendre nodes, and weights that sum to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(points)
    return low + (high - low) * (nodes + 1) / 2, weights / 2


def with_added(data, omega):
    """The data, with `omega[baseline]` added to each spectrum."""
    return {"frequencies": data["frequencies"]} | {
        name: {"point_estimate_spectrum": x + np.ravel(omega.get(name, 0)), "sigma_spectrum": sigma}
        for name, x, sigma in baselines(data)
    }


def likelihood(data, signal, amplitudes, foreground=None, deltas=DELTAS, order=5):
    """The likelihood ratio (models, amplitudes), averaged over log-normal factors by Gauss-Hermite rules.

    `signal` and `foreground` map a baseline to its spectra, (models, bins).
    """
    terms = {}
    for name, x, sigma in baselines(data):
        s, g = np.broadcast_arrays(np.atleast_2d(signal[name]) / sigma, (foreground or {}).get(name, 0) / sigma)
        ss, sg, gg, sx, gx = (
            (u * v).sum(axis=1)[:, None] for u, v in [(s, s), (s, g), (g, g), (s, x / sigma), (g, x / sigma)]
        )
        terms[name] = (amplitudes**2 * ss + 2 * amplitudes * sg + gg, amplitudes * sx + gx)

    nodes, weights = np.polynomial.hermite_e.hermegauss(order if any(deltas.values()) else 1)
    total = 0
    for point in map(list, itertools.product(range(len(nodes)), repeat=len(deltas))):
        factors = dict(zip(deltas, np.exp(nodes[point] * list(deltas.values())), strict=True))
        exponent = 0
        for name, (a, b) in terms.items():
            scale = factors[name[:2]] * factors[name[2:]]
            exponent = exponent + scale * b - scale**2 * a / 2
        total = total + (weights[point] / weights.sum()).prod() * np.exp(exponent)
    return total
