"""Imports run one way."""

import ast

import pytest
from helpers import ROOT

from calul.kinds.registry import KINDS

LAYERS = (
    "version errors text template files core config inputs results analysis kinds "
    "json_schema reports plots running api cli"
)
ORDER = LAYERS.split()
MODULES = sorted(path.relative_to(ROOT) for path in ROOT.glob("calul/**/*.py"))


def nodes(path, *types):
    return [node for node in ast.walk(ast.parse((ROOT / path).read_text())) if isinstance(node, types)]


def imported_layers(path):
    names = [alias.name for node in nodes(path, ast.Import) for alias in node.names]
    names += [f"{node.module}.{alias.name}" for node in nodes(path, ast.ImportFrom) for alias in node.names]
    return {name.split(".")[1] for name in names if name.startswith("calul.")}


@pytest.mark.parametrize("layer", ORDER)
def test_a_layer_imports_only_those_before_it(layer):
    allowed = set(ORDER[: ORDER.index(layer) + 1]) - ({"files"} if layer == "core" else set())
    own = [path for path in MODULES if path.parts[1].removesuffix(".py") == layer]
    assert own and not {(str(path), other) for path in own for other in imported_layers(path) - allowed}


def test_every_module_is_in_a_layer():
    assert {path.parts[1].removesuffix(".py") for path in MODULES} == {*ORDER, "__init__", "__main__"}


def test_nothing_compares_a_kinds_name():
    compared = {
        (str(path), node.value)
        for path in MODULES
        for comparison in nodes(path, ast.Compare)
        if isinstance(comparison.left, ast.Attribute | ast.Subscript)
        for node in ast.walk(comparison)
        if isinstance(node, ast.Constant) and node.value in KINDS
    }
    assert not compared


def test_no_package_holds_logic():
    packages = [path for path in MODULES if path.name == "__init__.py" and len(path.parts) > 2]
    assert not [path for path in packages if nodes(path, ast.FunctionDef, ast.ClassDef)]
