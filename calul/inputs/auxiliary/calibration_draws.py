"""An observatory's draws of its calibration error: whether they are sound, and the Gaussian process that they give."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from calul.config.schema import DrawsSource
from calul.core.arrays import Array, distinct
from calul.core.calibration.envelopes import moments
from calul.core.calibration.envelopes.draws import DrawnEnvelope
from calul.errors import InputError
from calul.files import compressed
from calul.files.hdf5_access import is_hdf5, open_hdf5
from calul.files.reading import LARGEST_STREAM, File
from calul.inputs.auxiliary.draw_arrays import FREQUENCIES, LAYOUT, MAGNITUDES, DrawArrays
from calul.inputs.auxiliary.envelope_tables import EnvelopeReading
from calul.inputs.formats.contents import reporting_damage

FEWEST_DRAWS = 20
FEW_DRAWS = 100
"""A file with fewer draws than this gets a warning."""
MOST_DRAWS = 1_000_000
MOST_ROWS = 20_000
"""The largest number of frequencies that a file may have in the band of the data."""
MOST_MODES = 400
FARTHEST_MAGNITUDE = 1.5
"""The factor by which most of a band's mean magnitudes may differ from 1, and its draws from their mean."""
WIDEST_PHASE = math.radians(20)
"""The standard deviation that most of a band's phases may have."""
PROBES = 24
"""The number of frequencies, spread evenly in ln f, at which the draws are compared with a Gaussian."""
NARROWEST_PROBED = 1e-3
"""Draws whose standard deviation is below this are not compared with a Gaussian, since their shape cannot matter."""
LARGEST_DISTANCE = 0.04
"""The largest Kolmogorov distance from a Gaussian that passes. That of a uniform distribution is 0.057."""
CHANCE_DISTANCE = 1.3
"""For N draws, the allowed distance grows by this number over sqrt(N), which chance alone can give."""

_AS_FACTORS = "Give magnitudes as factors near 1, such as 1.03 for +3%"


def read(source: DrawsSource, band: tuple[float, float], neglected: float) -> EnvelopeReading:
    """Return the factor from the true strain to the data, at the file's rows that span `band`, in Hz.

    Its modes leave out a variance of at most `neglected`. Rows outside the band are neither read nor judged.
    """
    where = source.draws.name
    file = compressed.unpacked(source.draws, lambda head: LARGEST_STREAM)
    with file.open() as stream:
        if not is_hdf5(stream):
            raise InputError(f"{where}: is not HDF5. {LAYOUT}. For a table of seven columns, write `envelope:`.")
    with open_hdf5(file) as root, reporting_damage(where):
        arrays = DrawArrays.of(where, root)
        _require_count(where, arrays.count)
        rows = _rows_in_band(where, arrays.frequencies, band)
        frequencies = arrays.frequencies[rows]
        probes = _probes(frequencies)
        blocks = partial(_log_blocks, where, arrays, rows)
        fitted = moments.of_draws(blocks, neglected, MOST_MODES, np.r_[probes, probes + len(frequencies)])

    sign = -1 if source.convention == "data" else 1
    envelope = DrawnEnvelope(
        frequencies,
        medians=sign * fitted.mean.reshape(2, -1),
        widths=np.sqrt(fitted.variance).reshape(2, -1),
        modes=sign * fitted.modes.reshape(2, len(frequencies), -1),
        file_span=(float(arrays.frequencies[0]), float(arrays.frequencies[-1])),
    )
    _require_usual_units(where, envelope)
    if fitted.modes.shape[1] > MOST_MODES:
        raise InputError(
            f"{where}: these draws have more than {MOST_MODES} independent errors over the band, as if each frequency "
            "had noise of its own. Smooth them, keep fewer of their frequencies, or narrow signal.band."
        )
    warnings = [
        *arrays.warnings,
        *_count_warnings(arrays.count),
        *_spread_warnings(envelope),
        *_shape_warnings(frequencies[probes], fitted.probed),
    ]
    name = source.draws.basename
    description = (
        f"{name}: {arrays.count:,} draws, at {len(frequencies):,} of its {len(arrays.frequencies):,} frequencies, "
        f"with {fitted.modes.shape[1]} independent errors"
    )
    return EnvelopeReading(envelope, [f"{name}: {warning}." for warning in warnings], description)


def refuse_as_envelope(file: File) -> None:
    """Stop if a file that the config gives as an envelope holds draws."""
    with file.open() as stream:
        if not is_hdf5(stream):
            return
    with open_hdf5(file) as root, reporting_damage(file.name):
        if MAGNITUDES in root:
            raise InputError(f"{file.name}: holds calibration draws. Write `draws:` in place of `envelope:`.")


def _require_count(where: str, count: int) -> None:
    if count < FEWEST_DRAWS:
        raise InputError(
            f"{where}: has too few draws to tell the calibration's uncertainty: {count}, where {FEWEST_DRAWS} is the "
            "least. Give 1,000 or more, or give an envelope."
        )
    if count > MOST_DRAWS:
        raise InputError(f"{where}: has {count:,} draws, and {MOST_DRAWS:,} is the most. Keep 10,000 of them.")


def _rows_in_band(where: str, frequencies: Array, band: tuple[float, float]) -> slice:
    """Return the rows from the last one below the `band` to the first one above it. One at 0 Hz is left out."""
    is_sound = np.isfinite(frequencies) & np.r_[frequencies[0] >= 0, np.diff(frequencies) > 0]
    if not is_sound.all() or not frequencies[-1]:
        index = is_sound.argmin()
        raise InputError(
            f"{where}: {FREQUENCIES} has {frequencies[index]:g} at index {index}. Give positive frequencies in Hz, "
            "each once, upwards."
        )
    low, high = band
    first_positive = int(frequencies[0] == 0)
    first = max(int(np.searchsorted(frequencies, low, "right")) - 1, first_positive)
    last = int(np.clip(np.searchsorted(frequencies, high), first, len(frequencies) - 1))
    if last - first >= MOST_ROWS:
        raise InputError(
            f"{where}: has {last - first + 1:,} frequencies in the band of the data, and {MOST_ROWS:,} is the most. "
            "Keep about 1,000 of them, spread evenly in ln f."
        )
    return slice(first, last + 1)


def _probes(frequencies: Array) -> Array:
    """Return the indices of up to `PROBES` of these frequencies."""
    wanted = np.geomspace(frequencies[0], frequencies[-1], PROBES)
    return distinct(np.searchsorted(frequencies, wanted).clip(max=len(frequencies) - 1))


def _log_blocks(where: str, arrays: DrawArrays, rows: slice) -> Iterator[Array]:
    """Yield (some draws, 2 rows): ln of each draw's magnitudes, followed by its phases."""
    frequencies = arrays.frequencies[rows]
    done = 0
    for magnitudes, phases in arrays.blocks(rows):
        block = np.empty((len(magnitudes), 2 * len(frequencies)))
        with np.errstate(all="ignore"):
            np.log(magnitudes, out=block[:, : len(frequencies)], dtype=float)
            block[:, len(frequencies) :] = phases
            is_sound = np.isfinite(np.vdot(block, block))
        if not is_sound:
            draw, column = np.unravel_index(np.nan_to_num(abs(block), nan=np.inf).argmax(), block.shape)
            is_phase, row = divmod(int(column), len(frequencies))
            value = (phases if is_phase else magnitudes)[draw, row]
            part = "phase" if is_phase else "magnitude"
            remedy = _AS_FACTORS if np.isfinite(value) and not is_phase else "Fill it in, or remove that draw"
            raise InputError(
                f"{where}: the {part} of draw {done + draw} (from 0) is {value:g} at {frequencies[row]:g} Hz. {remedy}."
            )
        done += len(block)
        yield block


def _require_usual_units(where: str, envelope: DrawnEnvelope) -> None:
    """Stop at magnitudes or phases that look like other units.

    Real calibrations flare at the ends of their band, so only what most rows show counts.
    """
    log_magnitude, phase = abs(envelope.medians)
    magnitude_width, phase_width = envelope.widths
    is_far = np.maximum(log_magnitude, magnitude_width) > math.log(FARTHEST_MAGNITUDE)
    if is_far.mean() > 0.5 or log_magnitude.max() > math.log(10):
        factor = np.exp(np.hypot(log_magnitude, magnitude_width)[is_far].max())
        raise InputError(f"{where}: its magnitudes are not near 1, but off by a factor of {factor:.3g}. {_AS_FACTORS}.")
    is_large = (phase > math.pi / 2) | (phase_width > WIDEST_PHASE)
    if is_large.mean() > 0.5 or (phase + phase_width).max() > 2 * math.pi:
        size = np.hypot(phase, phase_width).max()
        raise InputError(f"{where}: its phases reach {size:.3g}, which looks like degrees. Give phases in radians.")


def _count_warnings(count: int) -> list[str]:
    """Return a warning if the draws are few.

    The standard deviation of N Gaussian draws is itself uncertain by the share 1 / sqrt(2 (N - 1)).
    """
    if count >= FEW_DRAWS:
        return []
    error = (2 * (count - 1)) ** -0.5
    return [f"its {count} draws are few, and tell the calibration's width only to {error:.0%}. Give 1,000 or more"]


def _spread_warnings(envelope: DrawnEnvelope) -> list[str]:
    if envelope.widths.max() > 1e-9:
        return []
    return ["its draws are all the same, so the calibration has no uncertainty. Check the program that wrote them"]


def _shape_warnings(frequencies: Array, probed: Array) -> list[str]:
    """Return a warning if the draws are far from Gaussian.

    `probed` is (draws, 2 frequencies): ln of the magnitudes at these `frequencies`, and then the phases.
    """
    allowed = LARGEST_DISTANCE + CHANCE_DISTANCE / math.sqrt(len(probed))
    distances = moments.distance_from_gaussian(probed) * (probed.std(axis=0) > NARROWEST_PROBED)
    if distances.max() <= allowed:
        return []
    is_phase, worst = divmod(int(distances.argmax()), len(frequencies))
    return [
        f"its draws are far from Gaussian: at {frequencies[worst]:.4g} Hz, the cumulative distribution of the "
        f"{'phase' if is_phase else 'magnitude'} is off by {distances.max():.2f}. The limit uses only their mean and "
        "covariance. Look for outliers, and give each calibration epoch its own file and run, as in H1@O3a"
    ]
