"""The schema against what is stored, printed and documented."""

import json
import re

import pytest
from helpers import ROOT, cli

import calul
from calul.results import releases, schema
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
