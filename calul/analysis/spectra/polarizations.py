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
    if set(wanted) == {searched}:
        return {searched: np.ones(len(f))}
    if not (pair := sites_of(name, sites)):
        raise InputError(
            f"baseline {name}: a {text.listed(sorted(set(wanted) - {searched}), 'or')} background needs its overlap "
            f"function, but calul knows the sites {text.listed(sorted(sites))} only. Give the others as "
            "signal.sites: {NAME: {vertex: ..., x: ..., y: ...}}. A spectrum that combines baselines cannot be used."
        )
    if searched not in (gamma := overlaps(*pair, f)):
        raise InputError(f"baseline {name}: its search was for the polarization {searched}. Use signal.type power-law.")
    return {polarization: gamma[polarization] / gamma[searched] for polarization in wanted}


def responses(
    spectra: Mapping[str, Spectrum], bins: Bins, wanted: Sequence[str], sites: Mapping[str, Site]
) -> tuple[Bins, dict[str, Array], Array]:
    """The bins that can be used; each polarization's factor in them; and how many each baseline lost."""
    if {*wanted, *(one.polarization for one in spectra.values())} == {wanted[0]}:
        return bins, {}, np.zeros(len(spectra), int)
    each = [
        _ratios(name, one.polarization, wanted, {**SITES, **sites}, bins.frequencies) for name, one in spectra.items()
    ]
    ratios = {polarization: np.array([own[polarization] for own in each]) for polarization in wanted}
    steady = np.all([abs(ratio) <= LARGEST_RATIO for ratio in ratios.values()], axis=0)
    lost = np.count_nonzero(~steady & (bins.sensitivity > 0), axis=1)
    kept = replace(bins, sensitivity=steady * bins.sensitivity, snr=steady * bins.snr)
    return kept, {name: np.where(steady, ratio, 0.0) for name, ratio in ratios.items()}, lost
