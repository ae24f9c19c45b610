"""`aq.estimator` in scikit-learn's own tools."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GroupKFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.estimator_checks import check_estimator

import aquaraman as aq
from aquaraman.models.pls import PLS
from aquaraman.preprocess.despike import remove_spikes


@pytest.mark.slow
def test_it_gives_what_calibrate_gives(short_study):
    data, test = short_study.calibration, short_study.test
    turned = data.concentration.iloc[:, ::-1]
    fitted = clone(aq.estimator(short_study, "pls")).fit(data.spectra.intensity, turned)
    expected = aq.calibrate(short_study, "pls").predict(test).concentration.to_numpy()
    np.testing.assert_allclose(fitted.predict(test.spectra.intensity)[:, ::-1].ravel(), expected)


@pytest.mark.slow
def test_one_analyte_in_a_pipeline_and_in_folds(short_study):
    data = short_study.calibration
    nitrate = replace(short_study, analytes=short_study.analytes[:1])
    steps, truth = (
        make_pipeline(FunctionTransformer(remove_spikes), aq.estimator(nitrate, "pls")),
        data.concentration.nitrate,
    )
    found = cross_val_predict(
        steps, data.spectra.intensity, truth, groups=data.sample, cv=GroupKFold(4)
    )
    assert found.shape == truth.shape and np.abs(found - truth).mean() < 500


def test_mistakes_are_named(short_study):
    spectra = short_study.calibration.spectra
    for unfitted in (aq.estimator(short_study), PLS(spectra.shift, short_study.analytes)):
        with pytest.raises(NotFittedError):
            unfitted.predict(spectra.intensity)
    with pytest.raises(aq.InputError, match="nitrate, nitrite, sulfate"):
        aq.estimator(short_study).fit(spectra.intensity, np.arange(len(spectra)))
    with pytest.raises(aq.InputError, match="must be one of"):
        aq.estimator(short_study, "magic")


def test_a_step_passes_scikit_learns_checks():
    checks = check_estimator(FunctionTransformer(remove_spikes), on_skip=None, on_fail=None)
    assert len(checks) > 30 and not [one for one in checks if one["status"] == "failed"]
