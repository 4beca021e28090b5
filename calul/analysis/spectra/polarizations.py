"""How a background of one polarization appears in a search for another."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from calul import text
from calul.core.arrays import Array
from calul.core.detectors.overlap import LARGEST_RATIO, SITES, Site, overlaps, sites_of
from calul.core.measurements import Spectrum
from calul.core.spectra.bins import Bins
from calul.errors import InputError


def _ratios(name: str, searched: str, wanted: Collection[str], sites: Mapping[str, Site], f: Array) -> dict[str, Array]:
    """For the baseline `name`: each `wanted` polarization's overlap function over the `searched` one's, at `f`."""
    others = sorted(set(wanted) - {searched})
    if not others:
        return {searched: np.ones(len(f))}
    pair = sites_of(name, sites)
    if not pair:
        raise InputError(
            f"baseline {name}: a {text.listed(others, 'or')} background needs its overlap "
            f"function, but calul knows the sites {text.listed(sorted(sites))} only. Give the others as "
            "signal.sites: {NAME: {vertex: ..., x: ..., y: ...}}. A spectrum that combines baselines cannot be used."
        )
    gamma = overlaps(*pair, f)
    if searched not in gamma:
        raise InputError(f"baseline {name}: its search was for the polarization {searched}. Use signal.type power-law.")
    return {polarization: gamma[polarization] / gamma[searched] for polarization in wanted}


def responses(
    spectra: Mapping[str, Spectrum], bins: Bins, wanted: Sequence[str], sites: Mapping[str, Site]
) -> tuple[Bins, dict[str, Array], Array]:
    """Return the bins that can be used, the responses, and the number of bins that each baseline lost.

    A response is the factor (baselines, bins) with which a polarization appears in the spectra. There are none if
    all would be 1. A bin is lost where any of them is too large to be trusted.
    """
    searched = {spectrum.polarization for spectrum in spectra.values()}
    if len(searched | set(wanted)) == 1:
        return bins, {}, np.zeros(len(spectra), int)

    known_sites = {**SITES, **sites}
    by_baseline = [
        _ratios(name, spectrum.polarization, wanted, known_sites, bins.frequencies)
        for name, spectrum in spectra.items()
    ]
    ratios = {polarization: np.array([row[polarization] for row in by_baseline]) for polarization in wanted}
    is_trusted = np.all([abs(ratio) <= LARGEST_RATIO for ratio in ratios.values()], axis=0)
    lost = np.count_nonzero(~is_trusted & (bins.sensitivity > 0), axis=1)
    kept = replace(bins, sensitivity=is_trusted * bins.sensitivity, snr=is_trusted * bins.snr)
    return kept, {name: np.where(is_trusted, ratio, 0.0) for name, ratio in ratios.items()}, lost
