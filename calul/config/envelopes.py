"""An instrument's calibration as a file, in the config."""

from collections.abc import Collection

from calul.config.schema import EnvelopeSource, Signal
from calul.config.values import Value

CONVENTIONS = {"H1": "data", "L1": "data", "K1": "data", "V1": "template"}
"""The defaults, as in bilby_pipe."""
SHORTEST_CORRELATION = 0.1
NOMINAL_DELTA = 0.05
"""It makes an instrument with an envelope a factor of the network. No limit depends on its value."""


def source(name: str, value: Value) -> EnvelopeSource:
    """For the instrument's canonical `name`."""
    value.allow("envelope", "convention", "correlation_octaves")
    default, octaves = CONVENTIONS.get(name.partition("@")[0]), value["correlation_octaves"]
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
    convention = value["convention"].choice(("template", "data"), default)
    return EnvelopeSource(file, convention, octaves.number() if octaves else None)


def promised_error(envelopes: Collection[EnvelopeSource], signal: Signal) -> float:
    """The tolerance, where the config sets none."""
    if not envelopes:
        return signal.promised_error
    if not signal.is_one_shape:
        return 1e-3
    return 1e-4 if any(one.correlation_octaves for one in envelopes) else 1e-5
