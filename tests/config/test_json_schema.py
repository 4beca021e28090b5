"""`calul schema` against the parser."""

import contextlib
import json
import re
from pathlib import Path

import pytest
import yaml
from helpers import ROOT, cli

from calul.config import loading
from calul.config.values import FLAGS, Value
from calul.errors import InputError
from calul.files.reading import File
from calul.kinds.registry import KINDS

SHIPPED = [*ROOT.glob("configs/**/*.yaml"), *ROOT.glob("tests/stored/**/*.yaml"), ROOT / "calul/template/config.yaml"]
BASE = {"input": "data.h5", "calibration": {"method": "none"}}
SOUND = [
    "input: [a.h5, {file: b.h5, combine: yes, ordering: RING, frame: galactic, polarization: vector}, {HL: 2024}]",
    "input: {H1L1: {file: a.txt, columns: {sigma: 3, point_estimate: C}, scale: {sigma: 1/2}, notches: n.txt}}",
    "input: {H1L1: {point_estimate: −2D-9, sigma: '3 x 10^-9', alpha: 2/3, fref: null}}",
    "calibration: {method: Per_Baseline, prior: lognormal, baselines: {H1L1: 7%, H1V1: '0,05'}}",
    "calibration: {instruments: {H1: {envelope: e.txt, convention: data, correlation_octaves: 1}, L1: {draws: d.h5}}}",
    "prior: {max: .inf, file: null}",
    "prior: {min: 0, max: inf}",
    "prior: {type: posterior, file: earlier.h5}",
    "signal: {type: PowerLaw, alpha: {scan: {min: 1, max: 3, points: 3, spacing: log}}, notches: {file: n.txt}}",
    "signal: {type: periodic, inclination: isotropic, window: {doppler: 1e-4}}",
    "signal: {window: {bins: 3}}",
    "signal: {type: spectrum, formula: 3, sites: {X1: {vertex: [6.37e6, 0, 0], x: [0, 1, 0], y: [0, 0, 1]}}}",
    "signal: {type: spectrum, template: [a.csv, b.csv], plus: {formula: f, amplitude: 1, circular_polarization: 1}}",
    """signal:
      type: spectrum
      template: {file: [a.csv], columns: {omega: [2, 3]}, log10: both, h_squared: no, parameter: g, values: [1, 2]}
      parameters: {g: {type: log-normal, median: 1.5, sigma: 0.1, label: $g$, unit: Hz}}
      plus: [{shape: power-law, parameters: {alpha: {scan: [0, 2/3]}}, amplitude: {type: uniform, min: 0, max: 1}}]
      limit_on: g
    """,
    """signal:
      type: spectrum
      formula: f
      magnetic:
        correlations: {H1L1: M.txt, H1V1: {file: M.mat, columns: {correlation: hv/ptEst_mag}, scale: {correlation: 2}}}
        coupling: {H1: {kappa: {type: log-uniform, min: 0.1, max: 10}, beta: {scan: [2, 3]}}, L1: {kappa: 5, beta: 3}}
    """,
    """
    input: null
    simulation:
      detectors: {H1: {asd: a.txt, columns: {asd: 2}}, L1: {psd: p.txt, scale: {psd: 2}}}
      observing_time: 2 yr
      band: [10, 100]
      inject: [{shape: power-law, parameters: {alpha: 0}, amplitude: 1e-9}]
    signal: {type: power-law, alpha: 0}
    """,
]
FAULTY = [
    "inputs: a.h5",
    "input: {file: a.h5, alpah: 3}",
    "input: [{H1L1: {fiel: a.h5}}]",
    "input: {H1L1: [a.h5, b.h5]}",
    "input: {file: a.h5, columns: {sigmas: 2}}",
    "input: {file: a.h5, combine: perhaps}",
    "credible_level: high",
    "calibration: {method: exact}",
    "calibration: {instruments: {H1: H1.txt}}",
    "calibration: {instruments: {H1: {envelop: H1.txt}}}",
    "prior: {type: log-uniform, min: 1, max: 2, sigma: 1}",
    "prior: {median: 1}",
    "signal: {alpha: 0}",
    "signal: {type: periodic, inclination: circular, band: [20, 30]}",
    "signal: {type: power-law, alpha: [0, 3]}",
    "signal: {type: power-law, alpha: 0, band: [20]}",
    "signal: {type: power-law, alpha: {type: gaussian, min: 0, max: 1}}",
    "signal: {type: spectrum, formula: f, plus: [{formula: f, amplitude: 1, band: [1, 2]}]}",
    "signal: {type: spectrum, template: [{file: a.csv, hsquared: true}]}",
    "signal: {type: spectrum, formula: f, magnetic: {correlations: {HL: M.txt}, coupling: {H1: {kapa: 1, beta: 2}}}}",
]


@pytest.fixture(scope="module")
def schema():
    return json.loads(cli("schema").stdout)


@pytest.fixture(scope="module")
def faults(schema):
    jsonschema = pytest.importorskip("jsonschema")
    jsonschema.Draft7Validator.check_schema(schema)
    validator = jsonschema.Draft7Validator(schema)
    return lambda config: [f"{error.json_path}: {error.message}" for error in validator.iter_errors(config)]


def parsed(lines):
    """The base config with these lines, as YAML reads it, once calul's parser has taken it."""
    config = BASE | yaml.safe_load(lines)
    Path("config.yaml").write_text(yaml.safe_dump(config))
    loading.load(File.at(Path("config.yaml")), KINDS)
    return config


def parts(shape, path="config"):
    """Every dictionary in the schema, with its path."""
    if isinstance(shape, dict):
        yield path, shape
    children = shape.items() if isinstance(shape, dict) else enumerate(shape) if isinstance(shape, list) else ()
    for key, child in children:
        yield from parts(child, path if key == "properties" else f"{path}.{key}")


def test_every_key_has_help(schema):
    mappings = [(path, shape) for path, shape in parts(schema) if shape.get("additionalProperties") is False]
    bare = [f"{path}.{key}" for path, shape in mappings for key, entry in shape["properties"].items() if not entry]
    assert len(mappings) > 20
    assert not bare, f"Give these keys a shape and a line of help in calul/json_schema/: {bare}"


def test_every_table_that_the_parser_uses_is_in_the_schema(schema, monkeypatch):
    used = {}

    def recording(method, names_in):
        def spy(value, *arguments):
            used[frozenset(names_in(arguments))] = value.key
            return method(value, *arguments)

        return spy

    monkeypatch.setattr(Value, "allow", recording(Value.allow, lambda names: names))
    monkeypatch.setattr(Value, "choice", recording(Value.choice, lambda arguments: arguments[0]))
    for path in SHIPPED:
        with contextlib.suppress(InputError):
            loading.load(File.at(path), KINDS)
    for lines in SOUND:
        parsed(lines)
    tables = [{*shape.get("properties", ()), *shape.get("enum", ())} - {None} for _, shape in parts(schema)]
    tables += [set(FLAGS), {"frequency", "asd"}, {"frequency", "psd"}]  # The schema joins the last two.
    missing = {key: sorted(names) for names, key in used.items() if names not in tables}
    assert len(used) > 30
    assert not missing, f"Add these tables of keys or choices to calul/json_schema/: {missing}"


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: str(path.relative_to(ROOT)))
def test_a_shipped_config_validates(path, faults):
    assert faults(yaml.safe_load(path.read_text())) == []


@pytest.mark.parametrize("page", sorted(ROOT.glob("docs/*.md")), ids=lambda path: path.name)
def test_the_configs_in_the_manual_validate(page, faults):
    for block in re.findall(r"^```yaml\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE):
        config = yaml.safe_load(block)
        if config.keys() & set(loading.KEYS):  # Some blocks show only a part of a section.
            assert faults(config) == [], block


@pytest.mark.parametrize("lines", SOUND)
def test_what_the_parser_takes_validates(lines, faults):
    assert faults(parsed(lines)) == []


@pytest.mark.parametrize("lines", FAULTY)
def test_both_refuse(lines, faults):
    with pytest.raises(InputError):
        parsed(lines)
    assert faults(BASE | yaml.safe_load(lines))


def test_init_points_its_config_at_the_schema(schema):
    cli("init", "demo")
    name = re.match(r"# yaml-language-server: \$schema=(\S+)\n", Path("demo/config.yaml").read_text())[1]
    assert json.loads(Path("demo", name).read_text()) == schema
