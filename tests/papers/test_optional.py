"""The papers' notebooks go on where xgboost or RamanSPy is absent, or does not load."""

import json
import shutil
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

from aquaraman.papers import Notebook, brosse, missing

ROOT = Path(__file__).parents[2]


@pytest.fixture(params=["is not installed", "does not load (ValueError: no libomp)"])
def without(request, tmp_path, monkeypatch):
    """Takes a package away, or breaks it, and returns the words that should say so."""

    def take(package):
        if "libomp" in request.param:
            (tmp_path / f"{package}.py").write_text("raise ValueError('\\nno libomp\\nadvice')")
            monkeypatch.syspath_prepend(tmp_path)
            monkeypatch.delitem(sys.modules, package, raising=False)
        else:
            monkeypatch.setitem(sys.modules, package, None)
        return request.param

    return take


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a notebook's cells on a small study, and returns their names and all that they said."""
    small = ROOT / "tests/fixtures/release_06cc9e1/workspace/data/small"
    shutil.copytree(small, tmp_path / "data/simulated")
    monkeypatch.chdir(tmp_path)
    said = []
    monkeypatch.setattr(Notebook, "say", lambda _, text: said.append(text))
    monkeypatch.setattr(Notebook, "figure", lambda _, name, figure, title: plt.close(figure))

    def cells(notebook, **parameters):
        names = {}
        for cell in json.loads((ROOT / "notebooks" / notebook).read_text("utf-8"))["cells"]:
            if cell["cell_type"] == "code":
                exec("".join(cell["source"]), names)
                names |= parameters
        return names, "\n".join(said)

    with plt.rc_context():
        yield cells


def test_a_package_that_loads_is_not_missing():
    assert missing("numpy") == ""


@pytest.mark.slow
def test_notebook_04_says_why_xgboost_is_left_out_and_compares_the_rest(without, run):
    why = without("xgboost")
    names, said = run("04_cross_validation.ipynb", repeats=1)
    assert set(names["errors"].regressor) == {"LR", "RF"}
    assert "XGBoost is left out" in said and why in said


@pytest.mark.slow
def test_notebook_10_says_that_our_steps_stand_in_for_ramanspy(without, run, caplog):
    why = without("ramanspy")
    names, _ = run("10_pls_chemometrics.ipynb", max_components=3)
    assert names["comparison"].query("model == 'one for each'").r2.max() > 0.5
    assert why in caplog.text and "own steps stand in" in caplog.text


@pytest.mark.slow
@pytest.mark.skipif(bool(missing("ramanspy")), reason="RamanSPy does not load here")
def test_our_steps_are_ramanspys_but_for_the_despiker(small_study, monkeypatch):
    spectra = small_study.calibration.spectra[:4]

    def ends():
        standard = brosse.standard_steps((501, 1900), portable=True)
        del standard["despiked"]
        pipelines = standard, brosse.background_steps(spectra[[0]], (501, 1900))
        return [[*brosse.apply_steps(one, spectra).values()][-1].intensity for one in pipelines]

    theirs = ends()
    monkeypatch.setitem(sys.modules, "ramanspy", None)
    np.testing.assert_allclose(ends(), theirs, atol=0.01)
