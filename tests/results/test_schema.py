"""The schema against what is stored, printed and documented."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from helpers import ROOT, cli

import calul
from calul.reports import rows
from calul.results import releases, schema
from calul.results.diff import differences
from calul.results.layouts import Layout

STORED = sorted((ROOT / "tests/stored").rglob("*.result.h5"))


def test_the_manual_lists_every_row():
    page = (ROOT / "docs/results.md").read_text()
    listed = re.findall(r"^\| `(\S+)` \| (.+) \| (\d+\.\d+\.\d+) \|$", page, re.MULTILINE)
    assert listed == [(row.name, row.meaning, ".".join(map(str, row.since))) for row in schema.DATASETS]


def test_no_two_rows_share_a_name_or_a_place():
    for field in ("name", "json", "tsv"):
        values = [getattr(row, field) for row in schema.DATASETS if getattr(row, field) is not None]
        assert len(values) == len(set(values))


def test_a_row_dates_from_the_first_release_whose_results_hold_it():
    first_seen = {}
    for result in map(calul.read_result, STORED):
        release = releases.release_of(result)
        for row in map(schema.describe, result.datasets):
            first_seen[row] = min(release, first_seen.get(row, release))
    assert {row.name: row.since for row in first_seen} == {row.name: release for row, release in first_seen.items()}


def test_every_dataset_that_the_source_names_has_a_row():
    """Storage, reports and plots name datasets inside groups by strings that start with the group."""
    groups = "|".join({row.name.partition("/")[0] for row in schema.DATASETS if "/" in row.name})
    source = "".join(path.read_text() for path in ROOT.glob("calul/**/*.py"))
    named = set(re.findall(rf'"((?:{groups})/(?:[^"/\s]+/)?\w+)"', source))
    named |= {name for layout in Layout for name in layout.value}
    assert len(named) > 30
    assert [name for name in named if schema.describe(name).since is None] == []


def test_a_new_dataset_takes_only_a_row(monkeypatch):
    """Even with two placeholders, and beside a row whose name fits a placeholder of another."""
    new_rows = (
        schema.Dataset("pairs/<x>/<y>/mass", "", schema.V3, schema.Rule.AGAINST_ONE, json="pairs/<y>/<x>"),
        schema.Dataset("pairs/<x>", "", schema.V3, schema.Rule.NEVER),
    )
    monkeypatch.setattr(schema, "DATASETS", (*schema.DATASETS, *new_rows))
    monkeypatch.setattr(schema, "describe", schema.describe.__wrapped__)
    stored = calul.read_result(ROOT / "tests/stored/configs/o3.result.h5")

    def with_mass(mass):
        return replace(stored, datasets={**stored.datasets, "pairs/a/b/mass": mass, "pairs/a": mass})

    assert rows.fields(with_mass(0.5), "")["pairs"] == {"b": {"a": 0.5}}
    assert differences(with_mass(1e-9), with_mass(-1e-9), 1e-5)[0] == []
    assert differences(with_mass(0.5), with_mass(0.6), 1e-5)[0] == ["pairs/a/b/mass: expected 0.5, actual 0.6"]


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_a_release_is_held_to_exactly_the_rows_that_it_knew(release):
    """Today's run gains each dataset in turn. Whatever only the expected result holds is always a difference."""
    released = calul.read_result(ROOT / f"tests/stored/{release}/configs/o3.result.h5")
    today = replace(released, calul_version=calul.__version__)
    for row in schema.DATASETS:
        path = re.sub(r"<\w+>", "X1", row.name)
        if path in released or row.rule is schema.Rule.NEVER:
            continue
        gained = replace(today, datasets={**today.datasets, path: np.float64(1)})
        is_reported = any(line.startswith(f"{path}: expected missing") for line in differences(released, gained, 0)[0])
        assert is_reported == (row.since <= releases.release_of(released)), path
        assert f"{path}: expected 1, actual missing" in differences(gained, released, 0)[0]


@pytest.mark.parametrize(
    ("example", "keys", "dataset"),
    [
        ("o3", ["upper_limit"], "upper_limit"),
        ("sky_map", ["median"], "map/median"),
        ("envelopes", ["envelopes", "H1", "effective_delta"], "envelope/H1/effective_delta"),
        ("broken_power_law", ["posterior_error"], "posterior_error"),
        ("scan", ["prior_max_chosen"], "prior_max_chosen"),
    ],
)
def test_json_has_a_dataset_at_its_place(example, keys, dataset):
    path = ROOT / f"tests/stored/configs/{example}.result.h5"
    value = json.loads(cli("show", path, "--format", "json").stdout)
    for key in keys:
        value = value[key]
    assert value == calul.read_result(path)[dataset]
