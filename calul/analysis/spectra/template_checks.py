"""Whether a template fits the data: in its range of frequencies, and in its size."""

import numpy as np

from calul import text
from calul.core.arrays import Array
from calul.core.spectra.bins import Bins
from calul.errors import InputError
from calul.inputs.auxiliary.templates import Templates

LEAST_COVERAGE = 0.5
MOST_NAMED = 3
"""Curves in one message."""
USUAL_FACTORS = (1e-6, 1e9)
"""The data measure a factor on a model to within this range. A strain, or Omega in units of 1e-9, lies outside."""
SIZE_GROUPS = 512
"""The bins are joined into this many groups to estimate that."""


def coverage_warnings(bank: Templates, bins: Bins) -> list[str]:
    """Return a warning if a curve's rows cover little of a flat spectrum's weight, as in a table that is cut short.

    Stop if no curve covers any bin, as in a table in other units.
    """
    weight = (bins.sensitivity**2).sum(axis=0)
    share_below = np.r_[0, weight.cumsum()] / weight.sum()
    lows = np.array([curve.frequencies[0] for curve in bank.curves])
    highs = np.array([curve.frequencies[-1] for curve in bank.curves])
    first_bins = np.searchsorted(bins.frequencies, lows)
    end_bins = np.searchsorted(bins.frequencies, highs, side="right")
    coverage = share_below[end_bins] - share_below[first_bins]
    short = np.flatnonzero(coverage < LEAST_COVERAGE)
    if not short.size:
        return []

    spans = [f"{bank.names[k]} ({lows[k]:.3g} to {highs[k]:.3g} Hz)" for k in short[:MOST_NAMED]]
    if len(short) > MOST_NAMED:
        spans.append(f"{len(short) - MOST_NAMED:,} more")
    band = "{:g} to {:g} Hz".format(*bins.band(weight))
    if (first_bins == end_bins).all():
        raise InputError(
            f"template {text.listed(spans)} covers none of the data's band, which is sensitive from {band}. Check that "
            "its first column is the frequency in Hz, or a logarithm declared with `log10`; `columns` and `scale` "
            "correct what is read."
        )
    share = f"{'at most ' if short.size > 1 else ''}{100 * coverage[short].max():.2g}%"
    return [
        f"template {text.listed(spans)} covers {share} of the weight in the sensitive band ({band}), and is zero "
        "outside its rows. Extend it, with rows of 0 if the model is zero there."
    ]


def size_warnings(bank: Templates, bins: Bins) -> list[str]:
    """Return a warning if the limit on every curve lies many decades from 1, all on the same side."""
    if bank.is_size_judged:
        return []
    sigmas = _sigmas_of_factors(bank, bins)
    sigmas = sigmas[np.isfinite(sigmas)]
    lowest, highest = USUAL_FACTORS
    if not sigmas.size or (sigmas.max() > lowest and sigmas.min() < highest):
        return []
    nearest = sigmas.max() if sigmas.max() <= lowest else sigmas.min()
    return [
        f"template {text.listed(bank.names[:MOST_NAMED])}: the data can limit it to about {nearest:.0e} times itself, "
        "many decades from 1. Check that it holds Omega, and not a strain or a scaled Omega. State the factor that "
        "gives Omega, 1 if none: {file: ..., scale: {omega: ...}}."
    ]


@np.errstate(all="ignore")
def _sigmas_of_factors(bank: Templates, bins: Bins) -> Array:
    """Return roughly each curve's sigma(A) = [sum (Omega / sigma)²]^(-1/2), (curves,)."""
    starts = np.arange(0, len(bins.frequencies), len(bins.frequencies) // SIZE_GROUPS + 1)
    root_weights = np.sqrt(np.add.reduceat((bins.sensitivity**2).sum(axis=0), starts))
    frequencies = bins.frequencies[starts]
    return np.array([bins.unit / np.hypot.reduce(curve(frequencies) * root_weights) for curve in bank.curves])
