"""All methods side by side on one study."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, cpu_count, delayed, parallel_config

from aquaraman.calibration.fitting import check_method, fit_model, standards
from aquaraman.calibration.model import Model
from aquaraman.calibration.validation import fold_results, fold_rows, in_order, out_of_fold
from aquaraman.errors import InputError, quiet
from aquaraman.metrology.accuracy import error_figures, with_errors
from aquaraman.models.folds import compositions
from aquaraman.models.registry import METHODS, REGISTRY, method_class
from aquaraman.preprocess.conform import conform
from aquaraman.preprocess.despike import remove_spikes
from aquaraman.preprocess.memo import Memo
from aquaraman.progress import progress
from aquaraman.spectra import Array, Spectra
from aquaraman.study import Measurements, Study

OUT_OF_FOLD, TEST = "standards, out of fold", "test set"


def suited(study: Study) -> list[str]:
    """Every method of the registry but those that `auto` never tries on a `study` of this size."""
    data = study.calibration
    solutions = compositions(data.concentration.to_numpy(float), data.sample).max() + 1
    return [name for name in REGISTRY if method_class(name).suits(solutions, len(data))]


def evaluate(study: Study, method: str, memo: Memo) -> tuple[Model, pd.DataFrame]:
    """`calibrate`, `validate` and `predict` on the test set, for one `method` on a `study`.

    Returns the model, and its results with the columns `method` and `set` in front. Work that
    methods have in common is done once if they are given the same `memo`.
    """
    with quiet():
        model, tested = _calibrated(study, standards(study), method, memo)
        return model, _stacked(method, {OUT_OF_FOLD: out_of_fold(study, method, memo), **tested})


def compare(
    study: Study, methods: Sequence[str] = METHODS
) -> tuple[dict[str, Model], pd.DataFrame, dict[str, str]]:
    """`evaluate` all `methods` on a `study`: the models, all results, and why a method has none.

    The folds are dealt out to this process and to one more for each further core. A fold's methods
    stay together, as they share most of their work.
    """
    with quiet():
        usable, folds, memo = standards(study), list(enumerate(fold_rows(study))), Memo()
        cores = min(cpu_count(), len(folds) + 1)
        others = Parallel(cores, return_as="generator", batch_size=1)(
            delayed(_folds)(study, usable, methods, folds[core::cores], Memo())
            for core in range(cores - 1)
        )
        with parallel_config("sequential"):
            whole = {method: _tried(_calibrated, study, usable, method, memo) for method in methods}
        found = _folds(study, usable, methods, folds[cores - 1 :: cores], memo)
        for theirs in others:
            found |= theirs
    models, results, left_out = {}, [], {}
    for method in methods:
        own, parts = whole[method], [found[method, number] for number, _ in folds]
        if errors := [one for one in (own, *parts) if isinstance(one, InputError)]:
            if method == "auto":
                raise errors[0]
            left_out[method] = str(errors[0]).removeprefix(f"{study.path}: ")
        else:
            models[method], tested = own
            results.append(_stacked(method, {OUT_OF_FOLD: in_order(parts), **tested}))
    return models, pd.concat(results, ignore_index=True), left_out


def _calibrated(
    study: Study, usable: Measurements, method: str, memo: Memo
) -> tuple[Model, dict[str, pd.DataFrame]]:
    """The model of all standards, and its results for the test set if there is one."""
    check_method(study, method)
    model = fit_model(study, usable, method, memo)
    return model, {TEST: model.predict(study.test)} if study.test else {}


def _folds(
    study: Study,
    usable: Measurements,
    methods: Sequence[str],
    folds: list[tuple[int, np.ndarray]],
    memo: Memo,
) -> dict[tuple[str, int], Any]:
    """For each method and each fold's number, the results or why there are none."""

    def results(method: str, rows: np.ndarray) -> pd.DataFrame:
        check_method(study, method)
        return fold_results(study, usable, rows, method, memo)

    # The other cores have folds of their own.
    with quiet(), parallel_config("sequential"):
        return {
            (method, number): _tried(results, method, rows)
            for number, rows in progress(folds, "folds")
            for method in methods
        }


def _tried(work: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return work(*arguments)
    except InputError as error:
        return error


def _stacked(method: str, sets: dict[str, pd.DataFrame]) -> pd.DataFrame:
    tables = {(method, name): table for name, table in sets.items()}
    return pd.concat(tables, names=["method", "set"]).reset_index(["method", "set"])


def scores(results: pd.DataFrame) -> pd.DataFrame:
    """A table of errors, coverage and median half-width of `results`, by set, analyte, method."""
    keys = ["set", "analyte", "method"]
    widths = with_errors(results).groupby(keys).uncertainty.median().rename("half_width")
    table = error_figures(results, keys).join(widths, on=keys)
    order = {
        name: place for place, name in enumerate(results.query("method == 'auto'").analyte.unique())
    }
    table = table.sort_values("analyte", key=lambda names: names.map(order), kind="stable")
    return table.sort_values("set", kind="stable", ignore_index=True)


def by_level(results: pd.DataFrame, parts: int = 4) -> pd.DataFrame:
    """A table of the errors of `results` at zero, and in equal `parts` of the other references.

    `level` is the median reference of a part.
    """

    def level(reference: pd.Series) -> pd.Series:
        present = reference[reference > 0]
        part = np.searchsorted(np.unique(present.quantile(np.arange(1, parts) / parts)), reference)
        return reference.groupby(np.where(reference > 0, part, -1)).transform("median")

    rows = with_errors(results)
    rows["level"] = rows.groupby("analyte").reference.transform(level)
    table = error_figures(rows, ["analyte", "method", "level"])
    place = pd.factorize(table.analyte)[0], pd.factorize(table.method)[0]
    return table.iloc[np.lexsort((place[1], table.level, place[0]))].reset_index(drop=True)


def richness(concentration: pd.DataFrame) -> Array:
    """A score for each row of `concentration`, which is highest with much of all analytes."""
    share = (concentration / concentration.max()).fillna(0).clip(lower=0)
    return np.sqrt(share.to_numpy(float)).sum(axis=1).round(9)


def richest(data: Measurements) -> int:
    """The row of the first spectrum of `data` that has the highest `richness`."""
    return int(richness(data.concentration).argmax())


def on_axis(model: Model, data: Measurements) -> Measurements:
    """The spectra of `data` that a `model` can use, on its axis."""
    axis = model.record.shift
    windows = [analyte.window for analyte in model.analytes if analyte.window]
    ready = conform(data.spectra, axis, model.span, windows)
    spectra = replace(data.spectra, shift=axis, intensity=ready.intensity)
    return replace(data, spectra=spectra)[ready.usable]


def joint_parts(model: Model, spectrum: Spectra) -> tuple[Array, Array, Array]:
    """The axis of a `model`'s joint fit, one despiked `spectrum` on it, and its fitted parts."""
    shift = model.monitor.state_.library.shift
    measured = remove_spikes(spectrum.resample(shift).intensity)[0]
    return shift, measured, model.monitor.decompose(spectrum.intensity).components[0]
