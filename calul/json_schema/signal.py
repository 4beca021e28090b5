"""The keys of `signal` and of `prior`."""

from calul.config import banks, components, magnetic, parameters, sections, sites, templates, windows
from calul.core.detectors.overlap import POLARIZATIONS
from calul.core.spectra.shapes import NAMED
from calul.json_schema.data import BAND, NOTCHES, table, table_help
from calul.json_schema.shapes import (
    FLAG,
    NUMBER,
    TEXT,
    Shape,
    by_name,
    choice,
    described,
    either,
    list_of,
    mapping,
    one_or_list,
    reference,
    typed_mapping,
    when_choice,
)
from calul.kinds.registry import KINDS

_DISTRIBUTION_HELP = {
    "min": described(NUMBER, "The lower bound."),
    "max": described(NUMBER, "The upper bound."),
    "mean": described(NUMBER, "The mean of a Gaussian prior."),
    "median": described(NUMBER, "The median of a log-normal prior."),
    "sigma": described(NUMBER, "The standard deviation. For a log-normal prior, it is that of the natural logarithm."),
}
_BOUND_OR_INFINITY = NUMBER | {"pattern": NUMBER["pattern"] + r"|^[+.]*[iI][nN][fF]"}
_PRIOR_HELP = _DISTRIBUTION_HELP | {
    "type": described(choice(sections.PRIOR_KEYS), "The prior's distribution. Default: uniform."),
    "max": described(_BOUND_OR_INFINITY, "The upper bound. Without it, a uniform prior gives no Bayes factor."),
    "file": described(TEXT, "An earlier result, whose posterior is the prior."),
}
PRIOR = typed_mapping(sections.PRIOR_KEYS, _PRIOR_HELP, default="uniform")

_STEP_HELP = _DISTRIBUTION_HELP | {
    "points": described(NUMBER, "How many values there are, with both ends."),
    "spacing": described(choice(parameters.SPACINGS), "How the values are spaced. Default: linear."),
}
_PARAMETER_HELP = _DISTRIBUTION_HELP | {
    "type": described(choice(parameters.PRIOR_KEYS), "The prior over which the parameter is marginalized."),
    "scan": described(
        either(list_of(NUMBER), mapping(parameters.STEP_KEYS, _STEP_HELP)),
        "The values at each of which to give a limit: a list, or a range.",
    ),
    "label": described(TEXT, "The parameter's name in plots, which may hold $math$."),
    "unit": described(TEXT, "Its unit, for plots."),
}
_KEYS_BY_PRIOR = {name: (*keys, *parameters.NAMING_KEYS) for name, keys in parameters.PRIOR_KEYS.items()}
PARAMETER = either(NUMBER, typed_mapping(_KEYS_BY_PRIOR, _PARAMETER_HELP) | mapping(parameters.KEYS, _PARAMETER_HELP))
"""A number, a prior or a scan."""

_TEMPLATE_HELP = {
    "file": described(one_or_list(TEXT), "A file of curves, or a list of such files."),
    "h_squared": described(FLAG, "Whether the file holds h² Omega. That needs signal.h0."),
    "log10": described(choice(templates.LOGARITHMS), "Which columns hold logarithms."),
    "parameter": described(TEXT, "A name for the parameter in which the bank is interpolated."),
    "values": described(one_or_list(NUMBER), "That parameter's value for each curve."),
    "interpolate": described(
        choice(banks.INTERPOLATIONS), "Whether ln Omega is linear in the parameter or in its logarithm. Default: log."
    ),
    **table_help(templates.QUANTITIES, templates.QUANTITIES),
}
TEMPLATE = either(TEXT, mapping(templates.KEYS, _TEMPLATE_HELP))

_COMPONENT_HELP = {
    "shape": described(choice(NAMED), "A built-in shape of Omega(f)."),
    "formula": described(TEXT, "Omega(f) as arithmetic in f, in Hz, and in the parameters."),
    "template": described(reference("templates"), "Omega(f) as a table, or a bank of them."),
    "function": described(TEXT | {"doNotSuggest": True}, "Omega(f) as a function, in the Python API only."),
    "parameters": described(by_name(reference("parameter")), "For each parameter, a number, a prior or a scan."),
    "polarization": described(choice(POLARIZATIONS), "The background's polarization. Default: tensor."),
    "circular_polarization": described(TEXT, "Its degree, from -1 to 1: a number, or a formula."),
    "amplitude": described(reference("parameter"), "The factor on this background: a number, a prior or a scan."),
}


def _parameters_of_shapes() -> list[Shape]:
    """Return the rules by which editors offer each built-in shape's own parameters."""
    rules = []
    for name, shape in NAMED.items():
        parameter = described(reference("parameter"), f"A parameter of {name}: a number, a prior or a scan.")
        own = dict.fromkeys((*shape.slopes, *shape.positive), parameter)
        rules.append(when_choice("shape", name, {"properties": {"parameters": {"properties": own}}}))
    return rules


BACKGROUND = mapping(components.FOREGROUND_KEYS, _COMPONENT_HELP) | {"allOf": _parameters_of_shapes()}
"""A component with an amplitude of its own."""
BACKGROUNDS = either(BACKGROUND, list_of(reference("backgrounds")))

_SITE_HELP = {
    "vertex": described(list_of(NUMBER, length=3), "The corner's place in Earth-fixed coordinates, in metres."),
    "x": described(list_of(NUMBER, length=3), "A vector along the x arm."),
    "y": described(list_of(NUMBER, length=3), "A vector along the y arm."),
}
_WINDOW_HELP = {
    "bins": described(NUMBER, "An odd number of bins."),
    "doppler": described(NUMBER, "The largest fractional shift in frequency."),
}
_COUPLING_HELP = {
    "kappa": described(reference("parameter"), "The coupling at 10 Hz, in 1e-23 strain per pT."),
    "beta": described(reference("parameter"), "The power of the frequency with which the coupling falls."),
}
_MAGNETIC_HELP = {
    "correlations": described(
        by_name(table(magnetic.COLUMNS, magnetic.SCALED)), "For each baseline, its magnetometers' correlation M(f)."
    ),
    "coupling": described(
        by_name(mapping(magnetic.COUPLING_KEYS, _COUPLING_HELP)), "For each instrument, its coupling to the field."
    ),
}
_SIGNAL_HELP = _COMPONENT_HELP | {
    "type": described(choice(KINDS), "What the limit is on. Default: amplitude."),
    "alpha": described(reference("parameter"), "The spectral index: a number, a prior or a scan."),
    "fref": described(NUMBER, "The frequency at which Omega is quoted, in Hz. Default: 25."),
    "band": described(BAND, "The frequencies to use, as [low, high] in Hz."),
    "notches": NOTCHES,
    "h0": described(NUMBER, "The Hubble constant to which the data are converted, in 100 km/s/Mpc."),
    "plus": described(reference("backgrounds"), "Other backgrounds that lie beside the signal."),
    "magnetic": described(mapping(magnetic.KEYS, _MAGNETIC_HELP), "Correlated magnetic noise, fitted jointly."),
    "sites": described(by_name(mapping(sites.KEYS, _SITE_HELP)), "The detectors whose geometry calul does not know."),
    "limit_on": described(TEXT, "The parameter to limit, with A fixed at 1."),
    "inclination": described(choice(("circular", "isotropic")), "The orientation of a periodic source."),
    "declination": described(NUMBER, "The source's declination in degrees, to average over its polarization angle."),
    "window": described(mapping(windows.KEYS, _WINDOW_HELP), "The bins that a narrowband source is spread over."),
}
_KEYS_BY_KIND = {name: kind.keys for name, kind in KINDS.items()}
SIGNAL = typed_mapping(_KEYS_BY_KIND, _SIGNAL_HELP, default=next(iter(KINDS)))
SIGNAL["allOf"] += _parameters_of_shapes()
