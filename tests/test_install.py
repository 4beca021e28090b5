"""Installed away from the checkout, with only the required dependencies."""

import json
import shutil
import subprocess
import sys
import venv
from pathlib import Path

import pytest
from helpers import ROOT, approx


def call(*command, **options):
    return subprocess.run(list(map(str, command)), check=True, capture_output=True, text=True, **options).stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_init_and_run_after_installing(source, tmp_path):
    shutil.copytree(ROOT / "calul", "project/calul", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, "project")
    if source == "wheel":
        call(sys.executable, "-m", "pip", "wheel", "--no-deps", "./project")
        (target,) = Path().glob("*.whl")
    else:
        for arguments in (
            ["init"],
            ["add", "."],
            ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "commit", "-m", "Test"],
        ):
            call("git", *arguments, cwd="project")
        target = f"git+file://{tmp_path}/project"
    venv.create("environment")
    call(sys.executable, "-m", "pip", "--python", "environment/bin/python", "install", "--no-compile", target)
    shutil.rmtree("project")
    call("environment/bin/calul", "init", "demo")
    shown = json.loads(call("environment/bin/calul", "upper-limit", "demo/config.yaml", "--format", "json"))
    assert shown["upper_limit"] == approx(1.194723599e-08)
