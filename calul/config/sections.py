"""The config's settings, checked one section at a time."""

import re
from collections.abc import Mapping

from calul.config import envelopes
from calul.config.baseline_names import Names
from calul.config.parameters import log_normal, require_order
from calul.config.schema import Calibration, Signal, StrengthPrior
from calul.config.values import Value
from calul.core.calibration.methods import FACTOR_PRIORS, METHODS
from calul.errors import InputError

CALIBRATION_KEYS = ("method", "prior", "instruments", "baselines")
PRIOR_KEYS = {
    "uniform": ("min", "max"),
    "log-uniform": ("min", "max"),
    "log-normal": ("median", "sigma"),
    "posterior": ("file",),
    "gaussian": ("sigma",),
}


def _fraction_remedy(number: float, is_percentage: bool, example: str) -> str:
    """Say how to write a fraction, for a number that seems to be a percentage without its sign or by an example."""
    return f"For {number:g}%, write {number:g}% or {number / 100:g}" if is_percentage else f"Write {example}"


def credible_level(value: Value) -> float:
    """Return the posterior probability below the limit."""
    level = value.share() if value else 0.9
    if not 0 < level < 1:
        remedy = _fraction_remedy(level, 1 < level < 100, "0.9 or 90%")
        raise value.error(f"is {value.text('a level')}, but must lie between 0 and 1. {remedy}.")
    return level


def tolerance(value: Value, default: float) -> float:
    """Return the relative numerical error that a limit may have."""
    allowed = value.share() if value else default
    if not 1e-12 <= allowed <= 0.1:
        raise value.error(f"is {allowed:g}. Give a relative error from 1e-12 to 0.1; the default here is {default:g}.")
    return allowed


def _delta(name: str, value: Value) -> float:
    """Return the fractional uncertainty of the instrument or baseline `name`."""
    if not value and name[:1].isdigit():  # YAML reads {H1: 0,05} as H1: 0 and a key 05.
        raise value.error("has no value. Inside braces a comma ends a number: use a decimal point.")
    delta = value.share()
    if not 0 <= delta < 1:
        remedy = _fraction_remedy(delta, 1 <= delta < 100, "0.07 or 7%")
        raise value.error(
            f"is {value.text('a number')}, but a fractional uncertainty is at least 0 and below 1. {remedy}."
        )
    return delta


def _instrument_delta(name: str, value: Value) -> float:
    """An instrument may have an envelope in place of a number."""
    if value.is_mapping:
        return envelopes.NOMINAL_DELTA
    written = value.node.value
    if isinstance(written, str) and re.search(r"\w\.([a-zA-Z]{2,}|h5)", written):
        raise value.error(f"is not a number. For a file, write {{envelope: {written}}} or {{draws: {written}}}.")
    return _delta(name, value)


def calibration(value: Value) -> Calibration:
    """Return the `calibration` section, with instruments and baselines under their canonical names."""
    value.allow(*CALIBRATION_KEYS)
    method = value["method"].choice(METHODS, "numerical")
    instruments = {name: _instrument_delta(name, item) for name, item in value["instruments"].items()}
    baselines = {name: _delta(name, item) for name, item in value["baselines"].items()}
    if method != "none" and not (instruments or baselines):
        raise value.error(
            "gives no uncertainty. List calibration.instruments (such as H1: 7%) or calibration.baselines, "
            "or set calibration.method to none."
        )
    try:
        names = Names(instruments, baselines, required=method != "none")
    except InputError as error:
        raise InputError(f"{value.node.where}: {error}") from None
    factor_prior = value["prior"].choice(FACTOR_PRIORS, "log-normal")
    envelope_sources = {}
    for canonical, (_, item) in zip(names.instruments, value["instruments"].items(), strict=True):
        if item.is_mapping:
            envelope_sources[canonical] = envelopes.source(canonical, item)
    return Calibration(
        method=method,
        prior=factor_prior,
        instruments=dict(sorted(names.instruments.items())),
        baselines=dict(sorted(names.baselines.items())),
        envelopes=envelope_sources,
    )


def prior(value: Value, signal: Signal) -> StrengthPrior:
    """Return the prior on the signal strength, which must suit the kind of `signal`."""
    of_parameter = signal.limited_prior()
    if of_parameter and value:
        raise value.error(
            f"is the prior on A, which signal.limit_on fixes at 1. Remove it: that of {signal.limited()} stands "
            "with the other parameters."
        )
    if of_parameter:
        return StrengthPrior(**vars(of_parameter))
    keys_of_any_type = dict.fromkeys(key for keys in PRIOR_KEYS.values() for key in keys)
    value.allow("type", *keys_of_any_type)
    kind = value["type"].choice(tuple(PRIOR_KEYS), "uniform")
    if signal.is_signed and kind != "gaussian":
        raise value.error(
            f"must be {{type: gaussian, sigma: ...}} for signal.type {signal.type}, whose amplitudes are signed."
        )
    if not signal.is_signed and kind == "gaussian":
        raise value["type"].error(
            "gaussian is for signed amplitudes, such as modes. Use uniform, log-uniform, log-normal or posterior."
        )
    value.only(f"a {kind} prior", "type", *PRIOR_KEYS[kind])
    if kind == "gaussian":
        return StrengthPrior(kind, sigma=value["sigma"].positive())
    if kind == "log-normal":
        median, sigma = log_normal(value)
        return StrengthPrior(kind, median=median, sigma=sigma)
    if kind == "posterior":
        return StrengthPrior(kind, file=value["file"].file())
    low, high = _log_uniform_bounds(value) if kind == "log-uniform" else _uniform_bounds(value)
    require_order(value, low, high)
    return StrengthPrior(kind, low, high)


def _log_uniform_bounds(value: Value) -> tuple[float, float]:
    if not (value["min"] and value["max"]):
        raise value.error("is log-uniform, which needs both prior.min and prior.max. Give both, above 0.")
    return value["min"].positive(), value["max"].number()


def _uniform_bounds(value: Value) -> tuple[float, float | None]:
    """The upper bound is None if it is absent or infinite. calul then chooses one that cuts nothing off."""
    low = value["min"].number() if value["min"] else 0.0
    if low < 0:
        raise value["min"].error(f"is {low:g}, but the signal strength is not negative. Give 0 or more.")
    is_unbounded = not value["max"] or value["max"].text("a number").lower().lstrip("+.") in ("inf", "infinity")
    return low, None if is_unbounded else value["max"].number()


def signal(value: Value, kinds: Mapping[str, type[Signal]]) -> Signal:
    """Return the `signal` section, as parsed by the class for its type. The first of `kinds` is the default."""
    keys_of_any_kind = dict.fromkeys(key for kind in kinds.values() for key in kind.keys)
    value.allow("type", *keys_of_any_kind)
    name = value["type"].choice(tuple(kinds), next(iter(kinds)))
    value.only(f"signal.type {name}", "type", *kinds[name].keys)
    return kinds[name].parse(name, value)
