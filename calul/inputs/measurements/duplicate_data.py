"""Whether two baselines or runs hold the same data, which would then count twice.

The numbers are compared, not the files, so a copy in another format is found too. Of a spectrum, a map or modes it is
estimate / sigma that is compared, which no unit, weighting or Hubble constant changes.
"""

import itertools
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from calul.core.arrays import Array, blocks, distinct
from calul.core.measurements import Estimate, Map, Measurement, Modes, Spectrum
from calul.inputs.measurements.estimates import usable

PROBES = 128
"""The number of bins or elements at which the baselines are compared."""
FEWEST_SHARED = 3
SAME_SNR = 0.01
"""Two baselines whose SNRs differ by less hold the same data.

Independent noise differs by 1.4, and a copy that was rounded to four digits by less than this.
"""
SAME_ESTIMATE = 1e-4
"""The relative difference below which two single estimates are the same.

It is divided among all the pairs of baselines, so that no pair agrees by chance.
"""
SINGLE_PRECISION = 2e-7
MOST_WARNINGS = 5


class _Noise(NamedTuple):
    """A measurement's estimate / sigma, at rising frequencies or element numbers."""

    places: Array
    snr: Array

    def at(self, probes: Array) -> Array:
        """Return the SNR at each probe, or NaN where there is none."""
        nearest = np.searchsorted(self.places, probes * (1 - 1e-6)).clip(max=len(self.places) - 1)
        return np.where(abs(self.places[nearest] - probes) <= 1e-6 * probes, self.snr[nearest], np.nan)


@np.errstate(all="ignore")
def warnings(measurements: Mapping[str, Measurement], places: Mapping[str, str]) -> list[str]:
    """Return a warning for each baseline that repeats another.

    `places` says which arrays of which file each baseline was read from. Two baselines with the same entry there are
    duplicates whatever their numbers.
    """
    if len(measurements) < 2:
        return []
    estimates = {name: one for name, one in measurements.items() if isinstance(one, Estimate)}
    noises = {name: _noise(one) for name, one in measurements.items() if not isinstance(one, Estimate)}
    pairs = itertools.chain(
        _same_place(places),
        _same_estimates(estimates),
        _same_noise({name: noise for name, noise in noises.items() if noise is not None}),
    )
    repeated: dict[str, str] = {}
    for first, second in map(sorted, pairs):
        repeated.setdefault(second, first)
    return [
        f"{first} and {second} hold the same data, which then count twice. Check the file that each names, or leave "
        "one out."
        for second, first in itertools.islice(sorted(repeated.items()), MOST_WARNINGS)
    ]


def _same_place(places: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    first_names: dict[str, str] = {}
    for name, place in places.items():
        if first_names.setdefault(place, name) != name:
            yield first_names[place], name


def _same_estimates(estimates: Mapping[str, Estimate]) -> Iterator[tuple[str, str]]:
    """Yield the pairs of baselines whose single estimates agree.

    Round numbers, such as a forecast's 0 or a made-up 1.5, are passed over, since they may be equal on purpose.
    """
    measured = [name for name, one in estimates.items() if float(f"{one.point_estimate:.3g}") != one.point_estimate]
    measured.sort(key=lambda name: estimates[name].point_estimate)
    tolerance = max(SAME_ESTIMATE / max(len(measured) - 1, 1) ** 2, SINGLE_PRECISION)
    for first, second in itertools.pairwise(measured):
        estimate_ratio = estimates[first].point_estimate / estimates[second].point_estimate
        sigma_ratio = estimates[first].sigma / estimates[second].sigma
        if abs(estimate_ratio - 1) < tolerance and abs(sigma_ratio - 1) < tolerance:
            yield first, second


def _noise(measurement: Spectrum | Map | Modes) -> _Noise | None:
    """Return None where there is no noise to know the data by, as in a forecast."""
    if isinstance(measurement, Spectrum):
        rises = (np.diff(measurement.frequencies) > 0).all()
        order = slice(None) if rises else np.argsort(measurement.frequencies)
        places = measurement.frequencies[order]
        estimate = measurement.point_estimate[order]
        sigma = measurement.sigma[order]
    else:
        estimate, sigma = _elements(measurement)
        places = np.arange(1.0, estimate.size + 1)
    is_usable = usable(estimate, sigma)
    snr = estimate[is_usable] / sigma[is_usable]
    if len(snr) < FEWEST_SHARED:
        return None
    # A loud signal leaves no negative estimate, but its fourth differences still show the noise.
    is_rough = len(snr) > 20 and (abs(np.diff(snr[:1000], 4)) > 1).mean() > 0.7
    return _Noise(places[is_usable], snr) if snr.min() < 0 < snr.max() or is_rough else None


def _elements(measurement: Map | Modes) -> tuple[Array, Array]:
    """Return the estimates and sigmas of all modes, or of a block near the start of a map, each as a vector."""
    if isinstance(measurement, Modes):
        return measurement.dirty_map.real, np.sqrt(measurement.fisher.diagonal().real)
    early_blocks = list(itertools.islice(blocks(measurement.shape, 1 << 13), 1 << 10))
    estimate, sigma = measurement.read(early_blocks[len(early_blocks) // 2])
    return estimate.ravel(), sigma.ravel()


def _evenly(values: Array, most: int) -> Array:
    return values[:: len(values) // most + 1]


def _same_noise(noises: Mapping[str, _Noise]) -> Iterator[tuple[str, str]]:
    if len(noises) < 2:
        return
    names = list(noises)
    candidates = np.concatenate([_evenly(noise.places, PROBES) for noise in noises.values()])
    probes = _evenly(distinct(candidates), 4 * PROBES)
    snr = np.array([noise.at(probes) for noise in noises.values()])  # (baselines, probes)
    for k, name in enumerate(names):
        # Elements that are zero in both, as where a map has no data, show nothing.
        gaps = np.where(snr[k] == 0, np.nan, abs(snr[k + 1 :] - snr[k]))
        shared = np.isfinite(gaps).sum(axis=1)
        equal = (gaps < SAME_SNR * np.minimum(abs(snr[k]), 1) + 1e-3 * np.minimum(abs(snr[k]), 100)).sum(axis=1)
        for later in np.flatnonzero((shared >= FEWEST_SHARED) & (equal >= 0.9 * shared)):
            yield name, names[k + 1 + later]
