"""Work that is shared between methods, or spread over cores, gives the same results."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import aquaraman as aq
from aquaraman.calibration import comparison
from aquaraman.datasets.simulator import Instrument, simulated_study
from aquaraman.preprocess.memo import Memo


@pytest.fixture(scope="module")
def study():
    levels = pd.DataFrame({"nitrate": [0.0, 1000, 2000, 4000, 7000, 10000]})
    made = simulated_study(Instrument(axis=np.arange(800.0, 1900, 4)), 0, levels, levels[1:3], 2)
    fold = pd.factorize(made.calibration.sample)[0] % 3
    return replace(made, calibration=replace(made.calibration, fold=fold))


@pytest.mark.slow
@pytest.mark.parametrize("cores", [1, 2])
def test_compare_gives_what_each_method_gives_alone(study, cores, monkeypatch):
    monkeypatch.setattr(comparison, "cpu_count", lambda: cores)
    models, results, left_out = comparison.compare(study, ["paper", "joint"])
    alone = {name: comparison.evaluate(study, name, Memo()) for name in ("paper", "joint")}
    expected = pd.concat([table for _, table in alone.values()], ignore_index=True)
    pd.testing.assert_frame_equal(results, expected, check_exact=True)
    assert not left_out and models["joint"].limits().equals(alone["joint"][0].limits())


@pytest.mark.slow
def test_a_method_that_cannot_run_is_left_out_with_its_reason(study, monkeypatch):
    monkeypatch.setattr(comparison, "cpu_count", lambda: 1)
    bandless = replace(study, analytes=(replace(study.analytes[0], band=None, window=None),))
    models, results, left_out = comparison.compare(bandless, ["peak", "plain"])
    assert list(models) == list(results.method.unique()) == ["plain"]
    with pytest.raises(aq.InputError) as refusal:
        aq.calibrate(bandless, "peak")
    assert str(refusal.value) == f"{study.path}: {left_out['peak']}"
