"""The keys that name data and calibration."""

from collections.abc import Collection

from calul.config import envelopes, sections, simulation, sources, tables
from calul.core.calibration.methods import FACTOR_PRIORS, METHODS
from calul.core.detectors.overlap import POLARIZATIONS
from calul.json_schema.shapes import (
    FLAG,
    NUMBER,
    TEXT,
    Help,
    Shape,
    by_name,
    choice,
    described,
    either,
    list_of,
    mapping,
    one_or_list,
    reference,
)


def table_help(columns: Collection[str], scaled: Collection[str]) -> Help:
    """Return the help for `columns` and `scale`, of a table with these quantities."""
    place = described(one_or_list(TEXT), "A column's number from 1, its label, or an array's path.")
    factor = described(NUMBER, "The factor that the stored numbers need.")
    return {
        "columns": described(mapping(columns, dict.fromkeys(columns, place)), "Where each quantity is in the file."),
        "scale": described(mapping(scaled, dict.fromkeys(scaled, factor)), "Factors on the file's numbers."),
    }


def table(columns: Collection[str], scaled: Collection[str]) -> Shape:
    """Return a table that is named by its file alone, or with `columns` and `scale`."""
    file = described(TEXT, "The table's file, relative to the config.")
    return either(TEXT, mapping(tables.KEYS, {"file": file, **table_help(columns, scaled)}))


NOTCHES = described(table(tables.NOTCH_COLUMNS, tables.NOTCH_SCALED), "A list of frequency ranges to leave out.")

_SOURCE_HELP = {
    "file": described(TEXT, "A file or a pattern such as Pixel_*.pkl, relative to the config."),
    "point_estimate": described(TEXT, "The baseline's estimate, or a file of estimates."),
    "sigma": described(TEXT, "Its standard deviation, or a file of them."),
    "combine": described(FLAG, "Whether many estimates are one for each job, to be joined, and not a map."),
    "alpha": described(NUMBER, "The index of the power law that the stored data were divided by."),
    "fref": described(NUMBER, "That power law's reference frequency, in Hz."),
    "h0": described(NUMBER, "The Hubble constant that the stored data are for, in 100 km/s/Mpc."),
    "notches": NOTCHES,
    "per_frequency": described(FLAG, "Whether a PyStoch file gives a limit for each frequency."),
    "ordering": described(choice(sources.ORDERINGS), "The order of a map's HEALPix pixels."),
    "frame": described(choice(sources.FRAMES), "The coordinates of a map's pixels."),
    "polarization": described(choice(POLARIZATIONS), "The polarization that the search was for."),
    "forecast": described(FLAG, "Whether to use only the sigmas, with every estimate taken as 0."),
    **table_help(sources.COLUMNS, sources.SCALED),
}
SOURCE = either(TEXT, mapping(sources.KEYS, _SOURCE_HELP))
"""A file's name, or a mapping with its options."""

# An entry that has none of a source's keys is by baseline.
_ENTRY = SOURCE | {
    "additionalProperties": reference("source"),
    "dependencies": {key: reference("source") for key in sources.KEYS},
}
INPUT = either(_ENTRY, list_of(reference("input")))

BAND = list_of(NUMBER, length=2)
_NOISE_QUANTITIES = ("frequency", *simulation.DENSITIES)
_DETECTOR_HELP = {
    "asd": described(TEXT, "A file with the amplitude spectral density, in 1/sqrt(Hz)."),
    "psd": described(TEXT, "A file with the power spectral density, in 1/Hz."),
    **table_help(_NOISE_QUANTITIES, _NOISE_QUANTITIES),
}
_SIMULATION_HELP = {
    "detectors": described(by_name(mapping(simulation.DETECTOR_KEYS, _DETECTOR_HELP)), "Each site's noise curve."),
    "observing_time": described(TEXT, "The length of coincident data, with yr, d, h or s, such as 2 yr."),
    "band": described(BAND, "The frequencies to simulate, as [low, high] in Hz."),
    "bin_width": described(NUMBER, "The width of a bin, in Hz. Default: 1/32."),
    "h0": described(NUMBER, f"The Hubble constant, in 100 km/s/Mpc. Default: {simulation.DEFAULT_H0}."),
    "inject": described(reference("backgrounds"), "The backgrounds in the data, with numbers only."),
    "seed": described(NUMBER, "The seed of the noise and the calibration errors. Without it there are neither."),
}
SIMULATION = mapping(simulation.KEYS, _SIMULATION_HELP)

_ENVELOPE_HELP = {
    "envelope": described(TEXT, "A file with the error of the magnitude and the phase at each frequency."),
    "draws": described(TEXT, "An HDF5 file with draws of that error."),
    "convention": described(
        choice(envelopes.CONVENTION_NAMES), "Whether the file's factor multiplies the template or the data."
    ),
    "correlation_octaves": described(NUMBER, "The octaves over which an envelope's error is correlated. Default: all."),
    **table_help(envelopes.COLUMNS, envelopes.SCALED),
}
_CALIBRATION_HELP = {
    "method": described(choice(METHODS), "How the likelihood is averaged over the calibration. Default: numerical."),
    "prior": described(choice(FACTOR_PRIORS), "The distribution of each calibration factor. Default: log-normal."),
    "instruments": described(
        by_name(either(NUMBER, mapping(envelopes.KEYS, _ENVELOPE_HELP))),
        "For each instrument, its 1-sigma amplitude uncertainty, such as H1: 7%; or its envelope or draws.",
    ),
    "baselines": described(by_name(NUMBER), "For each baseline, the uncertainty of a factor that it has alone."),
}
CALIBRATION = mapping(sections.CALIBRATION_KEYS, _CALIBRATION_HELP)
