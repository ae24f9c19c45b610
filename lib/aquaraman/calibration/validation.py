"""Out-of-fold results for a study's standards."""

from typing import Any

import numpy as np
import pandas as pd

from aquaraman.calibration.fitting import check_method, fit_model, standards
from aquaraman.models.folds import assign_folds
from aquaraman.models.registry import public
from aquaraman.preprocess.conform import conform
from aquaraman.preprocess.memo import Memo
from aquaraman.progress import progress
from aquaraman.study import Measurements, Study


def folds_of(data: Measurements) -> np.ndarray:
    """Each spectrum's fold in `data`: the study's own, or grouped by sample and composition."""
    if data.fold is not None:
        return data.fold
    return assign_folds(data.concentration.to_numpy(float), data.sample)


def validate(study: Study, method: str = "auto") -> pd.DataFrame:
    """The results table of the calibration set, each fold predicted by a model that never saw it.

    Every choice that `calibrate` makes is made again inside each fold.

    Args:
        study: from `load_study`. Its `fold_column` sets the folds; by default they keep a sample's
            replicates, and solutions of one composition, together.
        method: as for `calibrate`.

    Returns:
        The results table, in the order of the standards.
    """
    return out_of_fold(study, public(method), Memo())


def out_of_fold(study: Study, method: str, memo: Memo) -> pd.DataFrame:
    """`validate`, with a memo that other methods on the same study can share."""
    check_method(study, method)
    usable, folds = standards(study), progress(fold_rows(study), "folds")
    return in_order([fold_results(study, usable, rows, method, memo) for rows in folds])


def fold_rows(study: Study) -> list[np.ndarray]:
    """The rows of a `study`'s calibration set in each of its folds."""
    fold = folds_of(study.calibration)
    return [np.flatnonzero(fold == held) for held in pd.unique(fold)]


def fold_results(
    study: Study, usable: Measurements, rows: np.ndarray, method: str, memo: Memo
) -> pd.DataFrame:
    """The results of some `rows`, by a model of the `usable` standards of all other samples."""
    others = usable[~np.isin(usable.sample, study.calibration.sample[rows])]
    model = fit_model(study, others, method, memo, review=False)
    return model.predict(study.calibration[rows]).set_axis(np.repeat(rows, len(model.analytes)))


def in_order(folds: list[pd.DataFrame]) -> pd.DataFrame:
    """All `fold_results` as one table, in the order of the standards."""
    return pd.concat(folds).sort_index(kind="stable").reset_index(drop=True)


def estimator_folds(study: Study, estimator: Any) -> tuple[pd.DataFrame, list[Any]]:
    """A bare `estimator`'s results on a `study`'s folds of `validate`, and its fit for each.

    No fit sees a spectrum of its fold's samples, with or without labels, nor any test spectrum.
    """
    from sklearn.base import clone  # slow to load, and `validate` does without

    data, usable, fold = study.calibration, standards(study), folds_of(study.calibration)
    axis, windows = usable.spectra.shift, [one.window for one in study.analytes if one.window]
    ready = conform(data.spectra, axis, (axis[0], axis[-1]), windows)
    unlabelled = ready.usable & data.concentration.isna().all(axis=1).to_numpy()
    intensity = np.vstack([usable.spectra.intensity, ready.intensity[unlabelled]])
    truth = np.vstack([usable.concentration, data.concentration[unlabelled]]).astype(float)
    sample = np.concatenate([usable.sample, data.sample[unlabelled]])
    value, fits = np.full(data.concentration.shape, np.nan), []
    for held in progress(pd.unique(fold), "folds"):
        seen, asked = ~np.isin(sample, data.sample[fold == held]), (fold == held) & ready.usable
        fits.append(clone(estimator).fit(intensity[seen], truth[seen], sample[seen]))
        if asked.any():
            value[asked] = fits[-1].predict(ready.intensity[asked])
    results = {
        "sample": np.repeat(data.sample, len(study.analytes)),
        "analyte": [one.name for one in study.analytes] * len(data),
        "concentration": value.ravel(),
        "unit": [one.unit for one in study.analytes] * len(data),
        "reference": data.concentration.to_numpy(float).ravel(),
        "uncertainty": np.nan,
    }
    return pd.DataFrame(results), fits
