"""The config's settings, checked one section at a time."""

import re
from collections.abc import Mapping

from calul.config import envelopes
from calul.config.baseline_names import Names
from calul.config.parameters import require_order
from calul.config.schema import Calibration, Signal, StrengthPrior
from calul.config.values import Value
from calul.core.calibration.methods import FACTOR_PRIORS, METHODS
from calul.errors import InputError

_PRIOR_KEYS = {"uniform": ("min", "max"), "log-uniform": ("min", "max"), "posterior": ("file",), "gaussian": ("sigma",)}


def credible_level(value: Value) -> float:
    level = value.share() if value else 0.9
    if not 0 < level < 1:
        remedy = f"For {level:g}%, write {level:g}% or {level / 100:g}" if 1 < level < 100 else "Write 0.9 or 90%"
        raise value.error(f"is {value.text('a level')}, but must lie between 0 and 1. {remedy}.")
    return level


def tolerance(value: Value, default: float) -> float:
    allowed = value.share() if value else default
    if not 1e-12 <= allowed <= 0.1:
        raise value.error(f"is {allowed:g}. Give a relative error from 1e-12 to 0.1; the default here is {default:g}.")
    return allowed


def _deltas(value: Value, may_be_envelopes: bool) -> dict[str, float]:
    deltas = {}
    for name, item in value.items():
        if item.is_mapping and may_be_envelopes:
            deltas[name] = envelopes.NOMINAL_DELTA
            continue
        if may_be_envelopes and isinstance(item.node.value, str) and re.search(r"\w\.[a-zA-Z]{2,}", item.node.value):
            raise item.error(f"is not a number. For a file, write {{envelope: {item.node.value}}}.")
        if not item and name[:1].isdigit():
            raise item.error("has no value. Inside braces a comma ends a number: use a decimal point.")
        deltas[name] = delta = item.share()
        if not 0 <= delta < 1:
            remedy = f"For {delta:g}%, write {delta:g}% or {delta / 100:g}" if 1 <= delta < 100 else "Write 0.07 or 7%"
            raise item.error(
                f"is {item.text('a number')}, but a fractional uncertainty is at least 0 and below 1. {remedy}."
            )
    return deltas


def calibration(value: Value) -> Calibration:
    value.allow("method", "prior", "instruments", "baselines")
    method = value["method"].choice(METHODS, "numerical")
    instruments, baselines = _deltas(value["instruments"], True), _deltas(value["baselines"], False)
    if method != "none" and not (instruments or baselines):
        raise value.error(
            "gives no uncertainty. List calibration.instruments (such as H1: 7%) or calibration.baselines, "
            "or set calibration.method to none."
        )
    try:
        names = Names(instruments, baselines, required=method != "none")
    except InputError as error:
        raise InputError(f"{value.node.where}: {error}") from None
    prior = value["prior"].choice(FACTOR_PRIORS, "log-normal")
    given = zip(names.instruments, value["instruments"].items(), strict=True)
    tables = {name: envelopes.source(name, item) for name, (_, item) in given if item.is_mapping}
    instruments, baselines = (dict(sorted(deltas.items())) for deltas in (names.instruments, names.baselines))
    return Calibration(method, prior, instruments, baselines, tables)


def prior(value: Value, signal: Signal) -> StrengthPrior:
    value.allow("type", "min", "max", "file", "sigma")
    kind = value["type"].choice(tuple(_PRIOR_KEYS), "uniform")
    if signal.is_signed and kind != "gaussian":
        raise value.error(
            f"must be {{type: gaussian, sigma: ...}} for signal.type {signal.type}, whose amplitudes are signed."
        )
    if not signal.is_signed and kind == "gaussian":
        raise value["type"].error(
            "gaussian is for signed amplitudes, such as modes. Use uniform, log-uniform or posterior."
        )
    value.only(f"a {kind} prior", "type", *_PRIOR_KEYS[kind])
    if kind == "gaussian":
        return StrengthPrior(kind, sigma=value["sigma"].positive())
    if kind == "posterior":
        return StrengthPrior(kind, file=value["file"].file())
    if kind == "log-uniform" and not (value["min"] and value["max"]):
        raise value.error("is log-uniform, which needs both prior.min and prior.max. Give both, above 0.")
    low = value["min"].positive() if kind == "log-uniform" else value["min"].number() if value["min"] else 0.0
    if low < 0:
        raise value["min"].error(f"is {low:g}, but the signal strength is not negative. Give 0 or more.")
    unbounded = not value["max"] or value["max"].text("a number").lower().lstrip("+.") in ("inf", "infinity")
    high = None if unbounded and kind == "uniform" else value["max"].number()
    require_order(value, low, high)
    return StrengthPrior(kind, low, high)


def band(value: Value) -> tuple[float, float] | None:
    if not value:
        return None
    edges = [edge.number() for edge in value.elements()] if isinstance(value.node.value, list) else []
    if len(edges) != 2 or not 0 <= edges[0] <= edges[1]:
        raise value.error("must be [low, high] in Hz, the lower first, such as [20, 1726].")
    return edges[0], edges[1]


def signal(value: Value, kinds: Mapping[str, type[Signal]]) -> Signal:
    """The first of `kinds` is the default."""
    value.allow("type", *dict.fromkeys(key for kind in kinds.values() for key in kind.keys))
    name = value["type"].choice(tuple(kinds), next(iter(kinds)))
    value.only(f"signal.type {name}", "type", *kinds[name].keys)
    return kinds[name].parse(name, value)
