"""No command needs a package that only the papers' notebooks use."""

import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from packaging.markers import default_environment
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]
FIXTURE = ROOT / "tests" / "fixtures" / "format_1"
SCRIPT = """
import sys
sys.modules.update(dict.fromkeys(["ramanspy", "cvxopt", "pysptools", "xgboost", "lmfit"]))
from aquaraman.cli import app

study, unknowns = sys.argv[1:]
for command in (
    ["calibrate", study, "-o", "model.json"],
    ["predict", "model.json", unknowns, "-o", "results.csv"],
    ["predict", "model.json", unknowns, "-o", "batch.html"],
    ["report", study, "-o", "report.html"],
    ["init", "work", "--study", study],
):
    app(command, standalone_mode=False)
"""


@pytest.mark.slow
def test_the_commands_run_with_those_packages_blocked(tmp_path):
    command = [sys.executable, "-c", SCRIPT, FIXTURE / "study.yaml", FIXTURE / "test.csv"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert pd.read_csv(tmp_path / "results.csv").concentration.notna().all()
    for page in ("batch.html", "report.html"):
        assert "nitrate" in (tmp_path / page).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("system", "machine", "kernel", "python", "wanted"),
    [
        ("linux", "x86_64", "#1 SMP", "3.14", True),
        ("win32", "AMD64", "10.0.26100", "3.14", True),
        ("win32", "ARM64", "10.0.26100", "3.12", False),
        ("darwin", "arm64", "Darwin Kernel Version 23.6.0", "3.12", True),
        ("darwin", "arm64", "Darwin Kernel Version 23.6.0", "3.13", False),
        ("darwin", "x86_64", "Darwin Kernel Version 22.6.0", "3.13", False),
        ("darwin", "arm64", "Darwin Kernel Version 24.1.0", "3.13", True),
    ],
)
def test_ramanspy_is_asked_for_only_where_its_solver_has_a_wheel(
    system, machine, kernel, python, wanted
):
    there = default_environment() | {
        "sys_platform": system,
        "platform_machine": machine,
        "platform_version": kernel,
        "python_version": python,
    }
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    asked = (Requirement(line) for line in project["dependencies"])
    names = [one.name for one in asked if not one.marker or one.marker.evaluate(there)]
    assert names.count("ramanspy") == wanted
