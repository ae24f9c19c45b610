"""The masked transformer, and the trials that compare it."""

import importlib.util
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.base import BaseEstimator, clone

if importlib.util.find_spec("torch") is None:
    pytest.skip("the extra aquaraman[learned] is not installed", allow_module_level=True)

import torch

from aquaraman.calibration.validation import estimator_folds, folds_of
from aquaraman.errors import InputError
from aquaraman.papers.brosse.transformer import Encoder, MaskedTransformer
from aquaraman.papers.chen import trials


def arrays(data):
    return data.spectra.intensity, data.concentration.to_numpy(float, copy=True)


def transformer(study, *steps):
    return MaskedTransformer(study.calibration.spectra.shift, study.analytes, *steps)


def test_it_learns_to_fill_patches_and_to_measure_mixtures(small_study):
    model = transformer(small_study, 80, 120).fit(*arrays(small_study.calibration))
    filling = model.losses_["pretraining"]
    assert filling[-20:].mean() < 0.8 * filling[:20].mean()
    intensity, truth = arrays(small_study.test)
    assert np.corrcoef(model.predict(intensity)[:, 0], truth[:, 0])[0, 1] > 0.75


def test_it_is_built_and_trained_at_brosses_size(small_study):
    intensity, truth = (part[::3] for part in arrays(small_study.calibration))
    model = transformer(small_study, 1, 3).set_params(size="brosse").fit(intensity, truth)
    layers = model.encoder_.layers
    assert [(one.self_attn.embed_dim, one.self_attn.num_heads) for one in layers] == [(256, 8)] * 6
    assert all(one.linear1.weight.grad.any() for one in layers)
    assert model.losses_["tuning"][-1] < model.losses_["tuning"][0]
    assert np.isfinite(model.predict(intensity)).all()
    assert model.describe().startswith("6 layers of width 256 (4,7")


def test_a_masked_patch_cannot_be_seen():
    encoder, patches = Encoder(1), torch.randn(1, 32, 16)
    masked = (torch.arange(32) % 3 == 0)[None]
    filled = encoder.filled(patches, masked)
    assert torch.equal(filled, encoder.filled(patches + masked[..., None], masked))
    assert not torch.equal(filled, encoder.filled(patches + ~masked[..., None], masked))


def test_it_is_seeded_and_takes_unknown_concentrations_and_any_scale(small_study):
    intensity, truth = arrays(small_study.calibration)
    truth[:3], truth[3:6, 1] = np.nan, np.nan
    model = transformer(small_study, 3, 5)
    first = clone(model).fit(intensity, truth).predict(intensity)
    assert np.isfinite(first).all()
    assert clone(model).fit(intensity / 1e6, truth).predict(intensity / 1e6) == pytest.approx(
        first, 1e-3
    )
    assert not np.allclose(model.set_params(seed=1).fit(intensity, truth).predict(intensity), first)


def test_bad_settings_are_refused(small_study):
    with pytest.raises(InputError, match="masked_share"):
        transformer(small_study, 1, 1, 30).fit(*arrays(small_study.calibration))
    with pytest.raises(InputError, match="small, brosse"):
        transformer(small_study).set_params(size="large").fit(*arrays(small_study.calibration))


class Witness(BaseEstimator):
    """Remembers its spectra, and answers 1 for one that it has seen."""

    def fit(self, X, y, groups):
        self.seen_, self.unlabelled_ = X, np.isnan(y).all(axis=1).sum()
        return self

    def predict(self, X):
        return np.repeat((X[:, None] == self.seen_).all(axis=2).any(axis=1)[:, None], 3, axis=1)


def test_no_spectrum_of_a_fold_reaches_its_training_even_without_labels(small_study):
    data = small_study.calibration
    known = data.concentration.copy()
    known.iloc[:3] = np.nan
    data = replace(data, concentration=known)
    results, fits = estimator_folds(replace(small_study, calibration=data), Witness())
    assert (results.concentration == 0).all()
    fold = folds_of(data)
    assert [len(fit.seen_) for fit in fits] == [(fold != one).sum() for one in pd.unique(fold)]
    assert [fit.unlabelled_ for fit in fits] == [0] + [3] * (len(fits) - 1)


def test_verdicts_follow_the_paired_errors():
    error = np.random.default_rng(0).uniform(1, 2, 30)
    table = pd.DataFrame({"sample": range(30), "analyte": "a", "unit": "mg/L", "reference": 0.0})
    variants = {"rival": error, "half": error / 2, "twice": 2 * error, "shuffled": error[::-1]}
    results = pd.concat(
        table.assign(method=name, concentration=value, uncertainty=np.nan)
        for name, value in variants.items()
    )
    figures = trials.against(results, "rival")
    assert list(figures.ratio) == pytest.approx([1, 0.5, 2, 1])
    assert list(figures.verdict) == ["", "better", "worse", "not clearly different"]
