"""The tutorial, the daily work and a workspace, from a wheel installed outside the checkout."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

ROOT = Path(__file__).parents[2]
PATH = "".join((ROOT / "docs" / name).read_text("utf-8") for name in ("tutorial.md", "daily.md"))
AFTER_INSTALLING = "".join(re.findall(r"```sh\n(.*?)```", PATH, re.S)[1:]).splitlines()
WORKSPACE = (
    "python docs/practice.py lab",
    "cd lab",
    "aquaraman init work --study study.yaml",
    "cd work",
    "dvc repro",
)

pytestmark = pytest.mark.slow


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    """Variables for a new Python with the wheel. It borrows our dependencies, but not lib/."""
    home = tmp_path_factory.mktemp("python")
    venv.create(home)
    paths = sysconfig.get_paths("venv", {"base": str(home)})
    python = Path(paths["scripts"], "python")
    run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", home, cwd=ROOT)
    wheel = next(home.glob("*.whl"))
    pip = sys.executable, "-m", "pip", "--python", python
    run(*pip, "install", "--no-deps", "--no-index", wheel)
    Path(paths["purelib"], "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    variables = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    script = "import aquaraman; print(aquaraman.__file__)"
    assert str(home) in run(python, "-c", script, cwd=home, env=variables)
    folders = paths["scripts"], sysconfig.get_path("scripts"), os.environ["PATH"]
    return variables | {"PATH": os.pathsep.join(folders)}


def follow(lines, here, environment):
    for line in lines:
        program, *arguments = shlex.split(line)
        if program == "cd":
            here /= arguments[0]
        else:
            run(
                shutil.which(program, path=environment["PATH"]),
                *arguments,
                cwd=here,
                env=environment,
            )
    return here


@pytest.fixture
def clone(tmp_path):
    """A folder with the manual, and nothing else of the repository."""
    shutil.copytree(ROOT / "docs", tmp_path / "docs")
    return tmp_path


def test_the_path_leads_to_a_days_results(environment, clone):
    lab = follow(AFTER_INSTALLING, clone, environment)
    assert "Validation report" in (lab / "report.html").read_text(encoding="utf-8")
    page = (lab / "today.html").read_text(encoding="utf-8")
    assert "Every blank and check passed" in page and "spike of river" in page
    means = pd.read_excel(lab / "results.xlsx", engine="calamine")
    singles = pd.read_csv(lab / "monitor/results.csv")
    assert (len(means), len(singles)) == (10, 30) and (lab / "monitor/status.html").exists()
    for results in (means, singles):
        found = results.groupby(["sample", "analyte"]).concentration.mean()
        for sample, truth in (("river", [3000, 5000]), ("brine", [60_000, 25_000])):
            np.testing.assert_allclose(found[sample], truth, rtol=0.1)


def test_a_workspace_leads_to_every_figure(environment, clone):
    here = follow(WORKSPACE, clone, environment)
    assert "Validation report" in (here / "reports/lab/report.html").read_text(encoding="utf-8")
    written = [
        file
        for file in (here / "reports").rglob("*")
        if file.suffix in (".csv", ".json", ".ipynb", ".html")
    ]
    assert len(written) > 50 and not [file for file in written if b"\r" in file.read_bytes()]

    manual = "".join(page.read_text("utf-8") for page in (ROOT / "docs").glob("*.md"))
    lines = set(re.findall(r"(?m)(?:`|^ *)(dvc [a-z]+[\w -]*\w)(?:`|$| +#)", manual))
    lines.discard("dvc metrics diff")  # it needs a Git history
    assert "dvc repro" in lines
    dry = (line + " --dry" * line.startswith("dvc repro") for line in sorted(lines))
    follow(dry, here, environment)

    def stages_run():
        return re.findall(r"Running stage '(\w+)", run("dvc", "repro", cwd=here, env=environment))

    assert stages_run() == []
    parameters = here / "params.yaml"
    blocks = yaml.safe_load(parameters.read_text(encoding="utf-8"))
    blocks["shift_robustness"]["seed"] += 1
    parameters.write_text(yaml.safe_dump(blocks), encoding="utf-8")
    assert stages_run() == ["05_shift_robustness"]
