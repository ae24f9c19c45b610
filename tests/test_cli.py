import io
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import aquaraman as aq
from aquaraman import cli
from aquaraman.calibration.results import COLUMNS
from aquaraman.models.registry import METHODS

FIXTURES = Path(__file__).parent / "fixtures" / "format_1"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command in a copy of the fixtures; give its status, output and messages."""
    monkeypatch.chdir(shutil.copytree(FIXTURES, tmp_path / "lab"))

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["aquaraman", *arguments])
        with pytest.raises(SystemExit) as stopped:
            cli.main()
        return stopped.value.code, *capsys.readouterr()

    return run


def table(text):
    return pd.read_csv(io.StringIO(text))


def test_calibrate_then_predict(run):
    status, output, said = run("calibrate", "study.yaml", "-o", "new/model.json")
    assert (status, output) == (0, "")
    assert "simulated" in said and "LOD" in said and "joint" in said
    results = table(run("predict", "new/model.json", "test.csv")[1])
    assert list(results) == [*COLUMNS, "data"] and set(results["data"]) == {"simulated"}
    np.testing.assert_allclose(results.concentration, [5000, 3000] * 2, rtol=0.03)
    assert run("predict", "new/model.json", "test.csv", "--average", "-o", "mean.csv")[:2] == (
        0,
        "",
    )
    mean = pd.read_csv("mean.csv")
    assert list(mean["sample"]) == ["river"] * 2 and mean.spectrum.isna().all()
    assert mean.concentration[0] == pytest.approx(results.concentration[::2].mean())


@pytest.mark.slow
def test_validate_gives_the_standards_in_their_order(run):
    _, output, said = run("validate", "study.yaml", "--method", "pls")
    results = table(output)
    assert list(results.spectrum[::2]) == [f"standards.csv:{row}" for row in range(1, 13)]
    assert (results.concentration - results.reference).abs().median() < 200
    assert "coverage" in said


def test_convert_reads_back_the_same(run):
    assert run("convert", "test.csv", "-o", "copy.csv")[0] == 0
    np.testing.assert_array_equal(aq.read("copy.csv").intensity, aq.read("test.csv").intensity)


def test_units_and_verdicts(run):
    options = "--unit", "mmol/L", "--limit", "nitrate=50 mg/L, sulfate=9 g/L"
    results = table(run("predict", "auto.json", "test.csv", *options)[1])
    np.testing.assert_allclose(results.reference[:2], [5000 / 62.004, 3000 / 96.06])
    assert list(results.verdict[:2]) == ["above", "below"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("calibrate absent.yaml -o out", "absent.yaml"),
        ("calibrate test.csv -o out", "test.csv"),
        ("calibrate study.yaml -o standards.csv", "one of the inputs"),
        ("predict study.yaml test.csv -o out", "study.yaml: not a model file"),
        ("predict auto.json test.csv sheet.csv -o out", "sheet.csv"),
        ("predict auto.json test.csv -o ./test.csv", "one of the inputs"),
        ("predict auto.json test.csv -o auto.json", "one of the inputs"),
        ("predict auto.json test.csv --unit mol/kg -o out", "density"),
        ("predict auto.json test.csv --limit Mars -o out", "Mars"),
        ("convert none*.txt -o out", "no file matches"),
        ("init . --study absent.yaml", "absent.yaml"),
    ],
)
def test_a_mistake_gives_one_message_and_changes_no_file(run, arguments, message):
    before = {file: file.read_bytes() for file in Path().iterdir()}
    status, output, said = run(*arguments.split())
    assert (status, output, said.count("\n")) == (2, "", 1)
    assert message in said
    assert {file: file.read_bytes() for file in Path().iterdir()} == before


def test_help_imports_no_numerical_library():
    script = "import sys, aquaraman.cli; print({'numpy', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
    assert list(cli.MethodName) == list(METHODS)


@pytest.mark.slow
def test_a_dask_cluster_gives_equal_results(run):
    distributed = pytest.importorskip("distributed")
    calibrate = "calibrate", "study.yaml", "--method", "peak", "-o"
    run(*calibrate, "here.json")
    here = table(run("predict", "here.json", "standards.csv", "test.csv")[1])
    options = {
        "n_workers": 1,
        "threads_per_worker": 2,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with distributed.LocalCluster(**options) as cluster:
        remote, done = ("--scheduler", cluster.scheduler_address), []
        assert run(*calibrate, "there.json", *remote)[0] == 0
        done.append(cluster.scheduler.n_tasks)
        there = table(run("predict", "there.json", "standards.csv", "test.csv", *remote)[1])
        done.append(cluster.scheduler.n_tasks)
    assert 0 < done[0] < done[1]
    pd.testing.assert_frame_equal(there, here, rtol=1e-9)
