"""A table of one baseline's posterior mass above a value, for a sigma of 1 and any estimate t.

The quantity v that is limited gives mu = v^power. With m = ln mu, the table holds

    T(m, t) = exp(-max(t, 0)² / 2) × the mean over u of the integral from m upwards of
              exp(t exp(m' + u) - exp(m' + u)² / 2) exp(tilt m') dm' / power.

`tilt` is 1 / power for a uniform prior on v, and 0 for a log-uniform one. u is the blur: ln of the factor that all
baselines share, from the calibration and from the inclination. The table has a polynomial for each small cell in m and
t. The cells are made when they are first needed, in bands of t that are 1 wide.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial.legendre import leggauss

from calul.core.arrays import Array
from calul.core.quadrature import chebyshev
from calul.core.quadrature.stencil import interpolation
from calul.core.signals import periodic

LOUDEST = 50
"""The table reaches from t = -LOUDEST to LOUDEST. Louder bands would take much memory for elements that are rare."""
DEGREE = 4
POWERS = [(of_m, of_t) for of_t in reversed(range(DEGREE + 1)) for of_m in range(DEGREE + 1 - of_t)]
"""The terms of a cell's polynomial, in the order in which Horner's rule in t takes them."""
REACH = 7.5
"""How many sigmas of the noise and of the calibration are followed. What lies beyond is below 1e-12."""
FLAT_LIKELIHOOD = 1e-9
"""Where mu is so small that the likelihood's slope adds less than this to T, the table ends."""
STENCIL = 12
"""The points of the grid in m that each interpolation takes. Its error is then far below a polynomial's."""
_IN_CELL = (chebyshev.basis(DEGREE + 2, ends=True).nodes + 1) / 2
"""Where a cell is sampled along each axis. There is a point more than the fit needs, so that its misfit shows."""


@dataclass(frozen=True)
class Kernel:
    """What tells one table from another."""

    power: int
    logarithmic: bool
    isotropic: bool
    """Whether the blur includes the inclination."""
    common: float
    """The standard deviation of the calibration's part of the blur."""
    fineness: int
    """Cells per sigma. The table's error falls as its fifth power."""

    @property
    def tilt(self) -> float:
        return 0.0 if self.logarithmic else 1 / self.power

    def prior_mass_below(self, m: Array | float) -> Array:
        """The integral of exp(tilt m) dm / power, up to a constant under a log-uniform prior."""
        return np.asarray(m / self.power if self.logarithmic else np.exp(self.tilt * m))


def _filter(values: Array, taps: Array) -> Array:
    """Each run of len(`taps`) values along the last axis, times `taps`."""
    return np.asarray(sliding_window_view(values, len(taps), axis=-1) @ taps)


def _across_step(places: Array) -> Array:
    """Taps (STENCIL, places) that interpolate to these `places`, from 0 to 1, in the middle step of a stencil."""
    return interpolation(STENCIL // 2 - 1 + places, STENCIL, STENCIL).T


def _blur(kernel: Kernel, loudest: float, step: float) -> tuple[int, Array]:
    """The blur as taps on a grid of this `step` in m: how many steps the first lies below 0, and the taps."""
    parts = [(np.zeros(1), np.ones(1))]
    if kernel.common:
        c_step = min(0.5, 4 * step / kernel.common)  # With this the trapezoid rule is exact to rounding.
        c = c_step * np.arange(-math.ceil(REACH / c_step), math.ceil(REACH / c_step) + 1)
        density = np.exp(-0.5 * c**2)
        parts.append((kernel.common * c, density / density.sum()))
    if kernel.isotropic:
        roots, weights = periodic.inclinations(24 + 3 * round(loudest))
        parts.append((2 * np.log(roots[:, 0]), weights))

    steps_below = 0
    taps = np.ones(1)
    for u, weights in parts:
        own_below = math.ceil(-u.min() / step) + STENCIL // 2
        count = own_below + math.ceil(u.max() / step) + STENCIL // 2 + 1
        own_taps = (weights * np.exp(-kernel.tilt * u)) @ interpolation(own_below + u / step, count, STENCIL)
        steps_below += own_below
        taps = np.convolve(taps, own_taps)
    return steps_below, taps


class _Band(NamedTuple):
    """The rows of cells for t between two integers. Within a cell, m and t each run from 0 to 1."""

    lowest_m: float
    cell_width: float
    """In m."""
    cells: Array
    """The polynomials' coefficients, (terms, rows, cells). The last cell of a row is 0."""
    constants: Array
    """Each row's polynomial in t, highest power first, (DEGREE + 1, rows). It is T plus the prior's mass, far down."""
    error: Array
    """The largest absolute error of T in each row."""


def _band(kernel: Kernel, first_t: int) -> _Band:
    """Sample T on an even grid in m, where integrating, blurring and interpolating are all short filters."""
    t = first_t + (np.arange(kernel.fineness)[:, None, None] + _IN_CELL[:, None]) / kernel.fineness
    loudest = max(first_t + 1, 0)
    width = 1 / (loudest + 2)
    step = width / kernel.fineness
    stride = int(math.hypot(width, kernel.common) / width)  # After the blur, wider cells do.
    steps_below, blur = _blur(kernel, loudest, step)

    highest_mu = first_t + 1 + math.hypot(min(first_t + 1, 0), REACH)
    flat_mu = (FLAT_LIKELIHOOD / (1 + abs(min(first_t, 0)))) ** (1 / (1 + kernel.tilt))
    lowest_m = math.log(first_t - REACH if first_t > REACH + 1 else flat_mu) - step * (len(blur) - steps_below)
    cell_count = math.ceil(((math.log(highest_mu) - lowest_m) / step + steps_below) / stride)

    half = STENCIL // 2 - 1
    start = -half - steps_below - half * stride
    m = lowest_m + step * (start + np.arange((cell_count + STENCIL) * stride + len(blur) + STENCIL))
    mu = np.exp(m)
    log_norm = 0.5 * np.maximum(t, 0) ** 2
    density = np.exp(np.maximum(t * mu - 0.5 * mu**2 + kernel.tilt * m - log_norm, -200)) / kernel.power
    places, weights = leggauss(STENCIL // 2)
    mass_in_step = _filter(density, _across_step((places + 1) / 2) @ weights * (step / 2))
    mass_above = np.cumsum(mass_in_step[..., ::-1], axis=-1)[..., ::-1]
    blurred = _filter(mass_above, blur)[..., ::stride]
    samples = _filter(blurred, _across_step(_IN_CELL))[:, :, :cell_count]  # (rows, t, cells, m)

    by_cell = samples.transpose(1, 3, 0, 2).reshape(len(_IN_CELL) ** 2, -1)
    terms = np.array([np.outer(_IN_CELL**of_t, _IN_CELL**of_m).ravel() for of_m, of_t in POWERS]).T
    coefficients = np.linalg.pinv(terms) @ by_cell
    misfit = abs(terms @ coefficients - by_cell).reshape(-1, kernel.fineness, cell_count).max(axis=(0, 2))
    cells = np.pad(coefficients.reshape(len(POWERS), kernel.fineness, cell_count), [(0, 0), (0, 0), (0, 1)])

    at_lowest = samples[:, :, 0, 0] + kernel.prior_mass_below(lowest_m) * np.exp(-log_norm[:, :, 0])
    constants = np.polyfit(_IN_CELL, at_lowest.T, DEGREE)
    constant_misfit = abs(np.vander(_IN_CELL, DEGREE + 1) @ constants - at_lowest.T).max(axis=0)
    error = np.maximum(misfit, constant_misfit) + FLAT_LIKELIHOOD * samples[:, 0, 0, 0]
    return _Band(lowest_m, step * stride, cells, constants, error)


class Table:
    """The bands that have been made so far. Every array but `cells` has an entry for each row of every band."""

    def __init__(self, kernel: Kernel) -> None:
        self.kernel = kernel
        rows = 2 * LOUDEST * kernel.fineness
        self.cells = np.zeros((len(POWERS), 0))
        self.first_cell = np.zeros(rows)
        self.last_cell = np.zeros(rows)
        self.cells_per_m = np.zeros(rows)
        self.constants = np.zeros((DEGREE + 1, rows))
        self.error = np.zeros(rows)
        self.lowest_m = np.zeros(rows)
        self.highest_m = np.zeros(rows)
        self._bands: set[int] = set()

    def cover(self, lowest_t: float, highest_t: float) -> None:
        """Make the bands for this range of t, which must lie within the table."""
        missing = sorted(set(range(math.floor(lowest_t), math.floor(highest_t) + 1)) - self._bands)
        if not missing:
            return
        all_cells = [self.cells]
        for first_t in missing:
            band = _band(self.kernel, first_t)
            _, row_count, cell_count = band.cells.shape
            rows = (first_t + LOUDEST) * row_count + np.arange(row_count)
            self.first_cell[rows] = sum(cells.shape[1] for cells in all_cells) + cell_count * np.arange(row_count)
            self.last_cell[rows] = self.first_cell[rows] + cell_count - 1
            self.cells_per_m[rows] = 1 / band.cell_width
            self.lowest_m[rows] = band.lowest_m
            self.highest_m[rows] = band.lowest_m + band.cell_width * (cell_count - 1)
            self.constants[:, rows] = band.constants
            self.error[rows] = band.error
            all_cells.append(band.cells.reshape(len(POWERS), -1))
        self.cells = np.hstack(all_cells)
        self._bands.update(missing)


@lru_cache(maxsize=10)
def table(kernel: Kernel) -> Table:
    """The table for this kernel. Each process makes it once."""
    return Table(kernel)
