"""Slow, plain calculations that share no code with calul. Baselines are named as two 2-letter instruments."""

import numpy as np
from scipy.integrate import cumulative_simpson
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq
from scipy.special import log_ndtr


def calibration_grid(baselines, deltas, factors="log-normal", points=41):
    """Each baseline's lambda on an even grid of all factors, (baselines, nodes), and the nodes' weights."""
    names = sorted({name[k : k + 2] for name in baselines for k in (0, 2)})
    z = dict(
        zip(names, (axis.ravel() for axis in np.meshgrid(*[np.linspace(-8, 8, points)] * len(names))), strict=True)
    )
    weight = np.exp(-0.5 * sum(axis**2 for axis in z.values()))
    shift = {name: deltas[name] * z[name] for name in names}
    combine = {
        "log-normal": lambda a, b: np.exp(a + b),
        "gaussian": lambda a, b: (1 + a) * (1 + b),
        "linearized": lambda a, b: 1 + a + b,
    }[factors]
    return np.array([combine(shift[name[:2]], shift[name[2:]]) for name in baselines]), weight / weight.sum()


def flat_prior_limit(data, calibration, weight, level, upper):
    """The limit and ln of the Bayes factor, with the integral over mu in closed form at each calibration."""
    x, sigma = np.array(list(data.values())).T[:, :, None]
    s = np.sqrt(((calibration / sigma) ** 2).sum(axis=0))
    t = (calibration * x / sigma**2).sum(axis=0) / s
    logs = np.log(weight / s) + t**2 / 2 + log_ndtr(t)
    share = np.exp(logs - logs.max())

    def below(mu):
        return share @ -np.expm1(log_ndtr(t - s * mu) - log_ndtr(t))

    limit = brentq(lambda mu: below(mu) - level * below(upper), 0, upper, xtol=1e-14)
    return limit, logs.max() + np.log(below(upper) * np.sqrt(2 * np.pi) / upper)


def quantile(grid, density, level):
    running = CubicSpline(grid, cumulative_simpson(density, x=grid, initial=0))
    return brentq(lambda x: running(x) - level * running(grid[-1]), grid[0], grid[-1], xtol=1e-14)


def paper_likelihood(data, covariance, mu):
    """The paper's Gaussian form, with the dense matrix M, up to a constant."""
    x, sigma = np.array(list(data.values())).T
    total = np.diag(sigma**2) + mu[:, None, None] ** 2 * covariance
    residual = x - mu[:, None]
    misfit = np.einsum("nk,nkl,nl->n", residual, np.linalg.inv(total), residual)
    return np.exp(-0.5 * misfit) / np.sqrt(np.linalg.det(total))


def covariance(baselines, deltas, method):
    shared = [[{a[:2], a[2:]} & {b[:2], b[2:]} for b in baselines] for a in baselines]
    if method == "linearized":
        return np.array([[sum(deltas[name] ** 2 for name in names) for names in row] for row in shared])
    return np.array([[np.prod([1 + deltas[name] ** 2 for name in names]) - 1 for names in row] for row in shared])


def observed_modes(random, sky, deltas, noise, rows):
    """Dirty maps and Fisher matrices of `sky` under a calibration drawn from its log-normal prior."""
    factor = {name: np.exp(random.normal(0, delta)) for name, delta in deltas.items()}
    data = {}
    for name in ("H1L1", "H1V1", "L1V1"):
        response = random.normal(size=(rows, len(sky))) / noise
        measured = random.normal(factor[name[:2]] * factor[name[2:]] * response @ sky)
        data[name] = {"dirty_map": response.T @ measured, "fisher": response.T @ response}
    return data


def degrees(lmax):
    l, m = np.array([(l, m) for l in range(lmax + 1) for m in range(-l, l + 1)]).T
    return {"l": l, "m": m}
