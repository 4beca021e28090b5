"""Every dataset that a result can hold. A new dataset is one row of `DATASETS`.

Storage, `diff`, JSON, TSV and CSV follow these rows, and the table in docs/results.md is tested against them.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache

Release = tuple[int, ...]
"""A version of calul, such as (0, 2, 0)."""
V1: Release = (0, 1, 0)
V2: Release = (0, 2, 0)
V3: Release = (0, 3, 0)


class Rule(Enum):
    """How `diff` compares a dataset. Text, integers and flags must be equal, unless their rule passes over them."""

    RELATIVE = auto()
    """Each number against its own size."""
    AGAINST_ONE = auto()
    """Against its own size or 1, whichever is larger, since it may cross zero."""
    AGAINST_LARGEST = auto()
    """Against the dataset's largest entry."""
    AGAINST_SIGMA = auto()
    """Against its own size or the `sigma` beside it."""
    AGAINST_SPREAD = auto()
    """Against its own size or, for signed modes, their standard deviations."""
    AGAINST_INTERVAL = auto()
    """Against its own size or the width of the `interval` beside it."""
    AXIS = auto()
    """The grid of its group's curves. It must be there, but may have other points."""
    DENSITY = auto()
    """As a function on its group's axis, against its peak."""
    CDF = auto()
    """As a function on its group's axis, against 1."""
    ROUGH = auto()
    """An estimate of error, of which only the presence and the shape count."""
    NEVER = auto()
    """It tells how the input was read, whereas `diff` compares the data themselves."""


class Integral(Enum):
    """What a number was integrated for. This sets how finely each release computed it: see `releases.py`."""

    LIMIT = auto()
    POSTERIOR = auto()
    """The posterior of the signal strength, or of the alpha of `power-law`, as a curve."""
    MARGINAL = auto()
    """The posterior of a free parameter of `spectrum`."""
    OMEGA_LIMIT = auto()
    """The limit on Omega(f), as a curve over the band."""


@dataclass(frozen=True)
class Dataset:
    """One row of the schema."""

    name: str
    """The path in the HDF5 file. A placeholder such as `<baseline>` stands for any name."""
    meaning: str
    since: Release | None
    """The first release that stored it. None for a dataset that this calul does not know."""
    rule: Rule = Rule.RELATIVE
    integral: Integral | None = None
    """None for what follows from the data by plain arithmetic."""
    json: str | None = None
    """Its field in JSON, with a slash between the keys of nested objects. It may use the placeholders of `name`."""
    json_keys: str | None = None
    """The dataset that names its entries, if JSON gives them as an object."""
    tsv: int | None = None
    """The place of its JSON field among the TSV columns, from 0."""
    is_per_limit: bool = False
    """Whether it can have a number for each limit. It is then a column of CSV, in the order of these rows."""
    is_required: bool = False
    """Whether every whole result holds it."""


_OF_EACH_LIMIT = (
    Dataset(
        "upper_limit",
        "The limit: one number, or one per element, scan point, mode or l.",
        V1,
        Rule.AGAINST_SPREAD,
        Integral.LIMIT,
        json="upper_limit",
        tsv=1,
        is_per_limit=True,
        is_required=True,
    ),
    Dataset(
        "upper_limit_no_calibration",
        "The limit with the calibration taken as exact.",
        V1,
        Rule.AGAINST_SPREAD,
        Integral.LIMIT,
        json="upper_limit_no_calibration",
        tsv=2,
        is_per_limit=True,
        is_required=True,
    ),
    Dataset(
        "numerical_error",
        "The estimated relative error of `upper_limit`.",
        V1,
        Rule.ROUGH,
        json="numerical_error",
        tsv=3,
        is_per_limit=True,
        is_required=True,
    ),
    Dataset(
        "point_estimate",
        "The baselines' estimates, combined by inverse variance.",
        V1,
        Rule.AGAINST_SIGMA,
        json="point_estimate",
        tsv=4,
        is_per_limit=True,
    ),
    Dataset("sigma", "The standard deviation of `point_estimate`.", V1, json="sigma", tsv=5, is_per_limit=True),
    Dataset(
        "log_bayes_factor",
        "The natural log of the Bayes factor of signal against noise. Only a proper prior has one.",
        V1,
        Rule.AGAINST_ONE,
        Integral.LIMIT,
        json="log_bayes_factor",
        tsv=6,
        is_per_limit=True,
    ),
    Dataset(
        "log_bayes_factor_against_magnetic",
        "With `signal.magnetic`, the same for the whole model against magnetic noise alone.",
        V3,
        Rule.AGAINST_ONE,
        Integral.LIMIT,
        json="log_bayes_factor_against_magnetic",
        is_per_limit=True,
    ),
    Dataset(
        "log_bayes_factor_of_magnetic",
        "The same for magnetic noise alone against uncorrelated noise.",
        V3,
        Rule.AGAINST_ONE,
        Integral.LIMIT,
        json="log_bayes_factor_of_magnetic",
        is_per_limit=True,
    ),
    Dataset(
        "mean", "Each mode's posterior mean.", V1, Rule.AGAINST_SPREAD, Integral.LIMIT, json="mean", is_per_limit=True
    ),
    Dataset(
        "posterior_error",
        "With free parameters, the estimated error of the posteriors' curves.",
        V3,
        Rule.ROUGH,
        json="posterior_error",
        is_per_limit=True,
    ),
    Dataset(
        "at_prior_min",
        "In a scan or a map whose prior starts above 0: whether that bound, and not the data, sets each limit.",
        V3,
        json="at_prior_min",
        is_per_limit=True,
    ),
)

_OF_THE_RUN = (
    Dataset("baselines", "The baselines' names.", V1, json="baselines", is_required=True),
    Dataset(
        "polarization",
        "The polarization that the limit is on: the signal's own for `spectrum`, and otherwise the search's.",
        V3,
        json="polarization",
        tsv=14,
    ),
    Dataset(
        "simulated",
        "Whether any of the data are a simulation or a forecast.",
        V3,
        json="simulated",
        tsv=15,
    ),
    Dataset(
        "prior_max_chosen",
        "Whether calul chose the prior's upper bound, since the config gave none.",
        V3,
        json="prior_max_chosen",
    ),
    Dataset(
        "prior_min_effect",
        "The limit's relative change under a tenth of `prior.min`, if that is above 0.",
        V1,
        Rule.ROUGH,
        json="prior_min_effect",
    ),
    Dataset(
        "sensitive_band",
        "For spectra: from the lowest bin to where 1 / sigma² reaches 99% of its total, in Hz.",
        V1,
        json="sensitive_band",
    ),
    Dataset(
        "quoted_band",
        "The same band as papers quote it: up to where 1 / sigma reaches 99% of its total.",
        V3,
        json="quoted_band",
    ),
)

_PROVENANCE = (
    Dataset(
        "files/name",
        "The name of each file that was read, as the stored config has it.",
        V3,
        Rule.NEVER,
        json="files/name",
    ),
    Dataset("files/sha256", "Each file's SHA-256, in hexadecimal.", V3, Rule.NEVER, json="files/sha256"),
    Dataset("files/size", "Each file's size in bytes.", V3, Rule.NEVER, json="files/size"),
    Dataset(
        "libraries/name", "Python, and the libraries that the result was computed and stored with.", V3, Rule.NEVER
    ),
    Dataset("libraries/version", "The version of each.", V3, Rule.NEVER, json="libraries", json_keys="libraries/name"),
)

_INPUTS = (
    Dataset("input/<baseline>/point_estimate", "The baseline's estimate, as used.", V1, Rule.AGAINST_SIGMA),
    Dataset("input/<baseline>/sigma", "The standard deviation of that estimate.", V1),
    Dataset("input/<baseline>/sensitive_band", "The baseline's own sensitive band, in Hz.", V1),
    Dataset("input/<baseline>/bins_used", "How many bins of its spectrum carry weight.", V1),
    Dataset("input/<baseline>/bins_left_out", "How many bins carry none.", V1),
    Dataset("input/<baseline>/bins_without_overlap", "How many were lost near zeros of the overlap function.", V2),
    Dataset("input/<baseline>/dirty_map", "The baseline's dirty map, in the real basis.", V1, Rule.AGAINST_LARGEST),
    Dataset("input/<baseline>/fisher", "Its Fisher matrix, in the real basis.", V1, Rule.AGAINST_LARGEST),
    Dataset("input/<baseline>/noise_check", "The scatter of a spectrum, a map or modes. Noise gives 1.", V2),
    Dataset(
        "input/<baseline>/fingerprint",
        "Six sums over its spectrum as used, by which `table --against` knows the same data.",
        V3,
        Rule.NEVER,
    ),
    Dataset("reading/weighting", "The power law that the data were stored for, and what said so.", V2, Rule.NEVER),
    Dataset("reading/power_law", "Its alpha and fref. Each is NaN unless the inputs state one value.", V3, Rule.NEVER),
    Dataset("reading/<table>/columns", "For each file of a table such as `template`, how it was read.", V3, Rule.NEVER),
)


def _curves(group: str, axis: str, meaning: str, since: Release, integral: Integral) -> tuple[Dataset, ...]:
    """The rows of a posterior's axis, density and cumulative distribution. `meaning` describes the axis."""
    return (
        Dataset(f"{group}/{axis}", meaning, since, Rule.AXIS),
        Dataset(f"{group}/density", "The posterior density at those values.", since, Rule.DENSITY, integral),
        Dataset(f"{group}/cdf", "The posterior probability below each of them.", since, Rule.CDF, integral),
    )


def _median_and_interval(group: str, of_what: str) -> tuple[Dataset, ...]:
    """The rows of a posterior's median and interval. JSON has them under the group's name."""
    meanings = {"median": f"The median of {of_what}.", "interval": "Its equal-tailed interval at the credible level."}
    return tuple(
        Dataset(f"{group}/{name}", meaning, V3, Rule.AGAINST_INTERVAL, Integral.LIMIT, json=f"{group}/{name}")
        for name, meaning in meanings.items()
    )


_POSTERIORS = (
    *_curves("posterior", "mu", "4,001 values of whatever the limit is on.", V1, Integral.POSTERIOR),
    *_median_and_interval("posterior", "that posterior"),
    Dataset("posterior_no_calibration/mu", "1,001 such values, for plots.", V1, Rule.AXIS),
    Dataset(
        "posterior_no_calibration/density",
        "The density at those values, with the calibration taken as exact.",
        V1,
        Rule.DENSITY,
        Integral.POSTERIOR,
    ),
    *_median_and_interval("posterior_no_calibration", "the posterior without calibration"),
    *_curves("alpha_posterior", "alpha", "4,001 values of the free alpha of `power-law`.", V1, Integral.POSTERIOR),
    *_curves("parameter_posterior/<name>", "value", "Values of a free parameter of `spectrum`.", V2, Integral.MARGINAL),
)

_MEASUREMENTS = (
    Dataset(
        "parameter_posterior/<name>/median",
        "The median of a free parameter, the alpha of `power-law` among them.",
        V3,
        Rule.AGAINST_INTERVAL,
        Integral.MARGINAL,
        json="parameters/<name>/median",
    ),
    Dataset(
        "parameter_posterior/<name>/interval",
        "Its equal-tailed interval at the credible level.",
        V3,
        Rule.AGAINST_INTERVAL,
        Integral.MARGINAL,
        json="parameters/<name>/interval",
    ),
    Dataset(
        "parameter_posterior/<name>/lower_limit",
        "Its one-sided lower limit at that level.",
        V3,
        Rule.AGAINST_INTERVAL,
        Integral.MARGINAL,
        json="parameters/<name>/lower_limit",
    ),
    Dataset(
        "parameter_posterior/<name>/upper_limit",
        "Its one-sided upper limit.",
        V3,
        Rule.AGAINST_INTERVAL,
        Integral.MARGINAL,
        json="parameters/<name>/upper_limit",
    ),
    Dataset(
        "joint_posterior/<x>/<y>/x_edges",
        "For each pair, the edges of 48 uneven cells in x. `amplitude` is first, then the alphabet's order.",
        V3,
        Rule.ROUGH,
    ),
    Dataset("joint_posterior/<x>/<y>/y_edges", "The same in y.", V3, Rule.ROUGH),
    Dataset(
        "joint_posterior/<x>/<y>/probability",
        "The probability of each cell, with a row for each step in x.",
        V3,
        Rule.ROUGH,
    ),
    Dataset("samples/<name>", "4,000 draws of equal weight, of `amplitude` or of a free parameter.", V3, Rule.NEVER),
    Dataset(
        "best_fit/snr",
        "The signal-to-noise ratio of the shape that fits best, without calibration.",
        V3,
        Rule.AGAINST_ONE,
        Integral.LIMIT,
        json="best_fit/snr",
    ),
    Dataset(
        "best_fit/<name>",
        "Its `amplitude` and free parameters. A Gaussian or log-normal prior counts in the fit.",
        V3,
        Rule.ROUGH,
        json="best_fit/<name>",
    ),
    Dataset(
        "input/<baseline>/best_fit_estimate",
        "With free parameters, the baseline's estimate of A for that shape.",
        V3,
        Rule.ROUGH,
    ),
    Dataset("input/<baseline>/best_fit_sigma", "The standard deviation of that estimate.", V3, Rule.ROUGH),
    Dataset(
        "spectrum/reference_limit",
        "The limit on Omega at `signal.fref`: for the signal, and then for each entry of `plus`.",
        V3,
        integral=Integral.OMEGA_LIMIT,
        json="reference_limit",
    ),
    Dataset(
        "at_prior_max",
        "In a scan under `limit_on`: whether the top of the parameter's prior sets each limit.",
        V3,
        json="at_prior_max",
        is_per_limit=True,
    ),
)

_SPECTRA = (
    Dataset("spectrum/frequencies", "400 frequencies in Hz, evenly spaced in ln f.", V2),
    Dataset("spectrum/upper_limit", "The limit on Omega at those frequencies.", V2, integral=Integral.OMEGA_LIMIT),
    Dataset("spectrum/sigma", "Sigma as such a curve, if no parameter is free.", V2),
    Dataset("spectrum/model", "A fixed shape at those frequencies, or a row for each template of a bank.", V2),
    Dataset(
        "binned/frequencies",
        "With one limit on spectra: the mean frequency in Hz of each of up to 256 even steps in ln f.",
        V3,
    ),
    Dataset(
        "binned/point_estimate",
        "C(f) there, averaged by inverse variance over the bins and the baselines.",
        V3,
        Rule.AGAINST_SIGMA,
    ),
    Dataset("binned/sigma", "The standard deviation of that average.", V3),
    Dataset(
        "binned/model_median", "The posterior median of what all of the model's backgrounds add to it.", V3, Rule.ROUGH
    ),
    Dataset("binned/model_interval", "The equal-tailed interval of the same, of shape (steps, 2).", V3, Rule.ROUGH),
    Dataset("scanned", "The names of a scan's axes, in alphabetical order.", V2, json="scanned"),
    Dataset("scan/<name>", "The values along that axis.", V2, json="scan/<name>"),
)

_ENVELOPES = (
    Dataset(
        "envelope/<instrument>/convention",
        "The convention that the instrument's envelope was read in.",
        V2,
        json="envelopes/<instrument>/convention",
    ),
    Dataset(
        "envelope/<instrument>/effective_delta",
        "The envelope's width in magnitude, under the signal's weights.",
        V2,
        json="envelopes/<instrument>/effective_delta",
    ),
    Dataset(
        "envelope/<instrument>/median_bias",
        "How far its median magnitude lies from 1, under the same weights.",
        V2,
        Rule.AGAINST_ONE,
        json="envelopes/<instrument>/median_bias",
    ),
    Dataset(
        "envelope/<instrument>/band",
        "The band with 99% of those weights, in Hz.",
        V2,
        json="envelopes/<instrument>/band",
    ),
    Dataset("envelope/<instrument>/frequencies", "The envelope's own frequencies, in Hz.", V2),
    Dataset(
        "envelope/<instrument>/magnitude",
        "The size of the factor from the true strain to the data. Its rows are the median, -1 sigma and +1 sigma.",
        V2,
    ),
    Dataset("envelope/<instrument>/phase", "The phase of that factor, in the same rows.", V2, Rule.AGAINST_ONE),
)

_MAPS = (
    Dataset("frequencies", "A map's frequencies in Hz, if the input gave them.", V1),
    Dataset("healpix/ordering", "`RING` or `NESTED`, if the input stated it.", V2),
    Dataset("healpix/frame", "`C`, `G` or `E`, if the input stated it.", V2),
    Dataset("map/elements", "How many elements the map has.", V1, json="elements"),
    Dataset("map/without_data", "How many have no data, and so NaN for a limit.", V1, json="without_data"),
    Dataset("map/missing_a_baseline", "How many lack some of the baselines.", V1, json="missing_a_baseline"),
    Dataset("map/at_prior_min", "How many have a limit that the prior's bound sets.", V3, json="elements_at_prior_min"),
    Dataset("map/smallest", "The smallest limit.", V1, integral=Integral.LIMIT, json="smallest", tsv=9),
    Dataset("map/median", "The median limit.", V1, integral=Integral.LIMIT, json="median", tsv=10),
    Dataset("map/largest", "The largest limit.", V1, integral=Integral.LIMIT, json="largest", tsv=11),
    Dataset("map/largest_error", "The largest `numerical_error`.", V1, Rule.ROUGH, json="largest_error"),
    Dataset("map/loudest_snr", "The largest `point_estimate` over `sigma`.", V3, Rule.AGAINST_ONE, json="loudest_snr"),
    Dataset("map/loudest_index", "That element's flat index, from 0.", V3, json="loudest_index"),
    Dataset(
        "map/loudest_p_value",
        "The chance that noise gives one as loud, if the elements are independent.",
        V3,
        json="loudest_p_value",
    ),
    Dataset("map/loudest_frequency", "Its frequency in Hz, if the map has any.", V3, json="loudest_frequency"),
    Dataset(
        "map/loudest_right_ascension",
        "Its right ascension in degrees, in a HEALPix map or for a stated direction.",
        V3,
        Rule.AGAINST_ONE,
        json="loudest_right_ascension",
    ),
    Dataset("map/loudest_declination", "Its declination in degrees.", V3, Rule.AGAINST_ONE, json="loudest_declination"),
    Dataset("reading/unit", "The unit of a map's estimates, if all baselines state the same.", V3, Rule.NEVER),
    Dataset("reading/direction", "A narrowband search's right ascension and declination, if stated.", V3, Rule.NEVER),
)

_MODES = (
    Dataset("covariance", "The modes' posterior covariance.", V1, Rule.AGAINST_SPREAD, Integral.LIMIT),
    Dataset(
        "interval",
        "Each mode's equal-tailed credible interval, of shape (modes, 2).",
        V1,
        Rule.AGAINST_SPREAD,
        Integral.LIMIT,
        json="interval",
    ),
    Dataset("l", "The degree of each mode or multipole.", V1, json="l"),
    Dataset("m", "The order of each mode.", V1, json="m"),
    Dataset("names", "The modes' names, if the input gave them.", V1, json="names"),
    Dataset("calibration/factors", "The names of the calibration factors.", V1),
    Dataset(
        "calibration/pull",
        "How far the modes shift each factor, in sigma.",
        V1,
        Rule.AGAINST_ONE,
        Integral.LIMIT,
        json="pulls",
        json_keys="calibration/factors",
    ),
)

DATASETS = (
    *_OF_EACH_LIMIT,
    *_OF_THE_RUN,
    *_PROVENANCE,
    *_INPUTS,
    *_POSTERIORS,
    *_MEASUREMENTS,
    *_SPECTRA,
    *_ENVELOPES,
    *_MAPS,
    *_MODES,
)

_PLACEHOLDER = re.compile(r"<(\w+)>")
_WITHOUT_PLACEHOLDERS = {dataset.name: dataset for dataset in DATASETS if not _PLACEHOLDER.search(dataset.name)}


def _match(dataset: Dataset, path: str) -> re.Match[str] | None:
    """The path's match to that row's name, with a named group for each placeholder."""
    return re.fullmatch(_PLACEHOLDER.sub(r"(?P<\1>.+)", dataset.name), path, re.DOTALL)


@lru_cache(maxsize=1 << 14)
def describe(path: str) -> Dataset:
    """The row for a stored dataset, such as `input/H1L1/sigma`. A row of that very name beats one with placeholders.

    A later calul may have stored one that has no row here. It is then compared number by number, and is a field of
    JSON if it lies at the root.
    """
    if path in _WITHOUT_PLACEHOLDERS:
        return _WITHOUT_PLACEHOLDERS[path]
    for dataset in DATASETS:
        # Most rows fail on their fixed ends, which spares compiling their patterns.
        fixed_start = dataset.name.partition("<")[0]
        fixed_end = dataset.name.rpartition(">")[2]
        if path.startswith(fixed_start) and path.endswith(fixed_end) and _match(dataset, path):
            return dataset
    return Dataset(path, "", None, json=None if "/" in path else path)


def placeholders(path: str) -> dict[str, str]:
    """What a stored dataset has for each placeholder of its row. `input/H1L1/sigma` gives {"baseline": "H1L1"}."""
    dataset = describe(path)
    match = None if dataset.name == path else _match(dataset, path)
    return match.groupdict() if match else {}


def in_order(paths: Iterable[str]) -> list[str]:
    """Stored datasets in the order of their rows, and by name within a row. Unknown ones come last."""
    places = {dataset.name: place for place, dataset in enumerate(DATASETS)}
    return sorted(paths, key=lambda path: (places.get(describe(path).name, len(places)), path))


def json_place(path: str) -> list[str]:
    """The keys that lead to a stored dataset in JSON, from the outermost. Empty if JSON leaves it out."""
    field = describe(path).json
    if field is None:
        return []
    names = {f"<{placeholder}>": name for placeholder, name in placeholders(path).items()}
    return [names.get(key, key) for key in field.split("/")]


def axis_of(path: str) -> str:
    """The path of the axis that a stored density or cumulative distribution lies on."""
    group = describe(path).name.rpartition("/")[0]
    axis = next(row for row in DATASETS if row.rule is Rule.AXIS and row.name.rpartition("/")[0] == group)
    return path.rpartition("/")[0] + axis.name.removeprefix(group)
