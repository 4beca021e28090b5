"""An instrument's calibration as a file, in the config."""

from collections.abc import Collection

from calul.config.schema import EnvelopeSource, Signal
from calul.config.tables import parse_columns, parse_scale
from calul.config.values import Value

CONVENTIONS = {"H1": "data", "L1": "data", "K1": "data", "V1": "template"}
"""The defaults, as in bilby_pipe."""
COLUMNS = ("frequency", "magnitude", "phase", "magnitude_low", "phase_low", "magnitude_high", "phase_high")
SHORTEST_CORRELATION = 0.1
"""In octaves."""
NOMINAL_DELTA = 0.05
"""It makes an instrument with an envelope a factor of the network. No limit depends on its value."""


def source(name: str, value: Value) -> EnvelopeSource:
    """Return the envelope of the instrument whose canonical name is `name`, such as `H1@O3`."""
    value.allow("envelope", "convention", "correlation_octaves", "columns", "scale")
    instrument = name.partition("@")[0]
    default = CONVENTIONS.get(instrument)
    octaves = value["correlation_octaves"]
    file = value["envelope"].file()
    if not (default or value["convention"]):
        raise value["convention"].error(
            f"is missing, and {name} has no default. Write `template` if the table's factor multiplies the true strain "
            "to give the data, or `data` if it multiplies the data to give the true strain."
        )
    if octaves and octaves.number() < SHORTEST_CORRELATION:
        raise octaves.error(
            f"is {octaves.number():g}. Give {SHORTEST_CORRELATION:g} or more, or leave it out for an error that is "
            "correlated over the whole band."
        )
    return EnvelopeSource(
        file,
        convention=value["convention"].choice(("template", "data"), default),
        correlation_octaves=octaves.number() if octaves else None,
        columns=parse_columns(value["columns"], COLUMNS),
        scale=parse_scale(value["scale"], ("frequency", "magnitude", "phase", "sigma")),
    )


def promised_error(envelopes: Collection[EnvelopeSource], signal: Signal) -> float:
    """Return the tolerance that holds if the config sets none. Envelopes have many errors, so theirs is looser."""
    if not envelopes:
        return signal.promised_error
    if not signal.is_one_shape:
        return 1e-3
    return 1e-4 if any(envelope.correlation_octaves for envelope in envelopes) else 1e-5
