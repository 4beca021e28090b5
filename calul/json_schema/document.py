"""The whole schema."""

import json

from calul.config import loading
from calul.json_schema import data, signal
from calul.json_schema.shapes import NUMBER, TEXT, described, mapping, one_or_list, reference
from calul.version import __version__

_HELP = {
    "input": described(reference("input"), "The data: a file, a list of files, or an entry for each baseline."),
    "simulation": described(data.SIMULATION, "Spectra from noise curves, in place of `input`."),
    "output": described(TEXT, "Where the result goes. Default: beside the config, as NAME.result.h5."),
    "credible_level": described(NUMBER, "The posterior probability below the limit, such as 95%. Default: 0.9."),
    "calibration": described(data.CALIBRATION, "The calibration's uncertainties, and how to average over them."),
    "prior": described(signal.PRIOR, "The prior on the signal's strength."),
    "signal": described(signal.SIGNAL, "The signal's model."),
    "tolerance": described(NUMBER, "The relative numerical error allowed in the limit, from 1e-12 to 0.1."),
}
_DEFINITIONS = {
    "input": data.INPUT,
    "source": data.SOURCE,
    "parameter": signal.PARAMETER,
    "templates": one_or_list(signal.TEMPLATE),
    "backgrounds": signal.BACKGROUNDS,
}


def as_text() -> str:
    """Return the schema as JSON. It requires no key, since `-i` and `--set` may give any."""
    header = {"$schema": "http://json-schema.org/draft-07/schema#", "title": f"A config of calul {__version__}"}
    return json.dumps(header | mapping(loading.KEYS, _HELP) | {"definitions": _DEFINITIONS}, indent=1) + "\n"
