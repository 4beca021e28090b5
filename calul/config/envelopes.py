"""An instrument's calibration as a file, in the config: an envelope, or draws."""

from collections.abc import Collection

from calul.config.schema import DrawsSource, EnvelopeSource, Signal
from calul.config.tables import parse_columns, parse_scale
from calul.config.values import Value

KEYS = ("envelope", "draws", "convention", "correlation_octaves", "columns", "scale")
CONVENTION_NAMES = ("template", "data")
CONVENTIONS = {"H1": "data", "L1": "data", "K1": "data", "V1": "template"}
"""The defaults, as in bilby_pipe."""
COLUMNS = ("frequency", "magnitude", "phase", "magnitude_low", "phase_low", "magnitude_high", "phase_high")
SCALED = ("frequency", "magnitude", "phase", "sigma")
SHORTEST_CORRELATION = 0.1
"""In octaves."""
NOMINAL_DELTA = 0.05
"""It makes an instrument with an envelope a factor of the network. No limit depends on its value."""


def source(name: str, value: Value) -> EnvelopeSource | DrawsSource:
    """Return the file of the instrument whose canonical name is `name`, such as `H1@O3`."""
    value.allow(*KEYS)
    if value["envelope"] and value["draws"]:
        raise value.error("has both `envelope` and `draws`. Keep one.")
    if value["draws"]:
        return _draws(name, value)
    if not value["envelope"]:
        raise value.error("names no file. Give `envelope` or `draws`, or write a delta such as 7%.")
    return _envelope(name, value)


def _convention(name: str, value: Value) -> str:
    instrument = name.partition("@")[0]
    default = CONVENTIONS.get(instrument)
    if not (default or value):
        raise value.error(
            f"is missing, and {name} has no default. Write `template` if the file's factor multiplies the true strain "
            "to give the data, or `data` if it multiplies the data to give the true strain."
        )
    return value.choice(CONVENTION_NAMES, default)


def _envelope(name: str, value: Value) -> EnvelopeSource:
    file = value["envelope"].file()
    octaves = value["correlation_octaves"]
    if octaves and octaves.number() < SHORTEST_CORRELATION:
        raise octaves.error(
            f"is {octaves.number():g}. Give {SHORTEST_CORRELATION:g} or more, or leave it out for an error that is "
            "correlated over the whole band."
        )
    return EnvelopeSource(
        file,
        convention=_convention(name, value["convention"]),
        correlation_octaves=octaves.number() if octaves else None,
        columns=parse_columns(value["columns"], COLUMNS),
        scale=parse_scale(value["scale"], SCALED),
    )


def _draws(name: str, value: Value) -> DrawsSource:
    if value["correlation_octaves"]:
        raise value["correlation_octaves"].error("is for an envelope: draws have their own correlations. Remove it.")
    for key in ("columns", "scale"):
        if value[key]:
            raise value[key].error("is for an envelope's table: a file of draws has a fixed layout. Remove it.")
    return DrawsSource(value["draws"].file(), _convention(name, value["convention"]))


def promised_error(sources: Collection[EnvelopeSource | DrawsSource], signal: Signal) -> float:
    """Return the tolerance that holds if the config sets none. Envelopes have many errors, so theirs is looser."""
    if not sources:
        return signal.promised_error
    if not signal.is_one_shape:
        return 1e-3
    has_many_modes = any(isinstance(source, DrawsSource) or source.correlation_octaves for source in sources)
    return 1e-4 if has_many_modes else 1e-5
