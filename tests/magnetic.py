"""Made-up magnetic correlations, and the noise that they put into made-up spectra."""

import numpy as np
from spectra import NOISE, spectra

DATA = spectra()
F = DATA["frequencies"]
ROWS = np.linspace(10, 120, 150)
"""They end inside the band, and miss the bins."""
M = {name: 3e42 * np.cos(ROWS / (3 + k) + k) * np.exp(0.3j) for k, name in enumerate(NOISE)}
KNOWN = {"H1": {"kappa": 0.05, "beta": 2.0}, "L1": {"kappa": 0.08, "beta": 1.5}, "V1": {"kappa": 0.1, "beta": 1.0}}


def written(baselines=NOISE):
    """The config's `correlations`, for text files of these baselines."""
    for name in baselines:
        np.savetxt(f"{name}.txt", np.c_[ROWS, M[name].real, M[name].imag])
    return {name: f"{name}.txt" for name in baselines}


def couplings(**changes):
    """`KNOWN`, with changes such as kappa_H1=3."""
    return {site: {key: changes.get(f"{key}_{site}", own[key]) for key in own} for site, own in KNOWN.items()}


def noise(baselines=NOISE, **changes):
    """Omega_M in each baseline, by pygwb's formula. A change that is a column gives a row for each of its values."""
    transfer = {site: 1e-23 * own["kappa"] * (F / 10) ** -own["beta"] for site, own in couplings(**changes).items()}
    return {
        name: transfer[name[:2]] * transfer[name[2:]] * np.interp(F, ROWS, M[name].real, 0, 0) for name in baselines
    }
