"""Regressors and features compared on concentrations that they have not seen."""

from collections import Counter
from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from aquaraman.analytes import Analyte
from aquaraman.calibration.model import Model
from aquaraman.errors import InputError
from aquaraman.metrology.accuracy import with_errors
from aquaraman.models.folds import first_least, group_levels
from aquaraman.models.peak import PUBLISHED
from aquaraman.papers.nocera.readings import FEATURES, Reading, band_models, own_rows
from aquaraman.papers.nocera.recipes import recipe_search
from aquaraman.papers.nocera.regressors import regress, regressors_at_hand
from aquaraman.preprocess.despike import remove_spikes
from aquaraman.preprocess.gaussian import Band
from aquaraman.preprocess.locate import locate_bands
from aquaraman.preprocess.memo import Memo
from aquaraman.preprocess.search import mrcv
from aquaraman.preprocess.steps import Recipe
from aquaraman.spectra import Array, Names
from aquaraman.study import Measurements

COMPARED = tuple(name for name in FEATURES if name != "sigma")
"""σ does not follow concentration, and the paper drops it."""


class Split(NamedTuple):
    """An analyte's standards, the rows held out, and how many of the repeats drew this split."""

    reading: Reading
    held: np.ndarray
    times: int = 1


def levels(truth: Array, sample: Names) -> np.ndarray:
    """Each spectrum's level: a number shared by one `sample`, and by a `truth` within 5 %.

    Repeated weighings of one recipe are then one level. If that leaves fewer than three levels,
    only equal concentrations are joined.
    """
    value = pd.Series(truth).groupby(sample).transform("first").to_numpy()
    level = group_levels(value)
    return level if level.max() >= 2 else np.unique(value, return_inverse=True)[1]


def draw_folds(level: np.ndarray, repeats: int, folds: int, seed: int) -> Counter[tuple[int, ...]]:
    """How often each set of levels is held out, in the repeated folds of Nocera et al. (Fig. 11).

    The values of `level` are shuffled into `folds`, `repeats` times from `seed`.
    """
    if repeats < 1 or folds < 2:
        raise InputError(f"repeats must be 1 or more and folds 2 or more, not {repeats}, {folds}")
    generator, count = np.random.default_rng(seed), level.max() + 1
    # A line needs two levels to train on.
    parts = min(folds if count > 3 else count, count)
    drawn = (np.array_split(generator.permutation(count), parts) for _ in range(repeats))
    return Counter(tuple(sorted(held.tolist())) for repeat in drawn for held in repeat)


def make_splits(
    model: Model, usable: Measurements, repeats: int, folds: int, seed: int
) -> list[Split]:
    """Each analyte's distinct splits of the standards `usable`, for Fig. 11 of Nocera et al.

    The levels that the `paper` `model` trains on are shuffled into `folds`, `repeats` times from
    `seed`. The recipe is chosen, and the band located, without the spectra that are held out.
    """
    shift, analytes = usable.spectra.shift, model.record.analytes
    search = recipe_search(model, Memo())
    despiked = remove_spikes(usable.spectra.intensity)
    concentration = usable.concentration.to_numpy(float)

    @cache
    def process(analyte: Analyte, recipe: Recipe) -> Array:
        return recipe.apply(shift, usable.spectra.intensity[own_rows(usable, analyte)])

    @cache
    def read(analyte: Analyte, recipe: Recipe, band: Band) -> Reading:
        data = usable[own_rows(usable, analyte)]
        return Reading(analyte, recipe, band, data, process(analyte, recipe))

    splits = []
    for analyte in model.analytes:
        own, whole = usable[own_rows(usable, analyte)], band_models(model)[analyte.name]
        level = levels(own.concentration[analyte.name].to_numpy(float), own.sample)
        _, terms = search.variation(own.spectra.intensity, own.sample, whole.band.window)
        solution = pd.factorize(own.sample)[0]
        for out, times in draw_folds(level, repeats, folds, seed).items():
            held = np.isin(level, out)
            repeated = np.bincount(solution[~held], minlength=terms.shape[1]) > 1
            recipe = PUBLISHED.get(analyte.ion or "", PUBLISHED["sulfate"])
            if repeated.any():
                recipe = search.grid.recipes[first_least(mrcv(terms, repeated))]
            seen = ~pd.Index(usable.sample).isin(own.sample[held])
            band = locate_bands(shift, despiked[seen], concentration[seen], analytes)[analyte.name]
            splits.append(Split(read(analyte, recipe, band), held, times))
    return splits


def unsplit(readings: Sequence[Reading]) -> list[Split]:
    """Splits of the `readings` that hold nothing out, as in Fig. 12 of Nocera et al."""
    return [Split(reading, np.zeros(len(reading.data), dtype=bool)) for reading in readings]


def split_counts(splits: Sequence[Split]) -> pd.DataFrame:
    """A table of each analyte's folds in `splits`, how many differ, and the recipes they chose."""
    rows = [
        (band.name, len(band.data), levels(band.truth, band.data.sample).max() + 1, n, band.recipe)
        for band, _, n in splits
    ]
    table = pd.DataFrame(rows, columns=["analyte", "spectra", "levels", "times", "recipe"])
    by = table.groupby(["analyte", "spectra", "levels"], sort=False)
    counts = by.agg(
        folds=("times", "sum"), distinct=("times", "size"), recipes=("recipe", "nunique")
    )
    return counts.reset_index()


def compare_regressors(splits: Sequence[Split], seed: int = 0) -> pd.DataFrame:
    """Every regressor on every feature of the `splits` (Nocera et al., Fig. 11), with one `seed`.

    Returns a row for each prediction of each repeat. A split that was drawn several times is fitted
    once, and counted that many times. XGBoost is left out where it cannot run.
    """
    cases = list(product(splits, COMPARED, regressors_at_hand()))

    def job(split: Split, feature: str, regressor: str) -> object:
        values, truth = split.reading.feature(feature), split.reading.truth
        training = values[~split.held], truth[~split.held]
        return delayed(regress)(regressor, *training, values[split.held], seed)

    predictions = Parallel(-1, batch_size=24)(job(*case) for case in cases)
    return _table(
        [split for split, _, _ in cases],
        predictions,
        feature=[feature for _, feature, _ in cases],
        regressor=[regressor for _, _, regressor in cases],
    )


def shift_test(splits: Sequence[Split], max_shift: int) -> pd.DataFrame:
    """Lines fitted to the `splits`, and applied to spectra moved by up to `max_shift` points.

    Returns a row for each prediction. A split that holds nothing out is scored on its training
    spectra, as in Fig. 12 of Nocera et al.
    """
    if max_shift < 1:
        raise InputError(f"max_shift must be 1 or more, not {max_shift}")
    cases, predictions = [], []
    for split, points in product(splits, range(-max_shift, max_shift + 1)):
        reading, training = split.reading, ~split.held
        scored = split._replace(held=split.held if split.held.any() else training)
        moved = reading[scored.held].shifted(points)
        for feature in ("height", "raw"):
            known = reading.feature(feature)[training], reading.truth[training]
            predictions.append(regress("LR", *known, moved.feature(feature)))
            cases.append((scored, "held out" if split.held.any() else "training", feature, points))
    scored_splits, scored_on, features, shifts = zip(*cases, strict=True)
    return _table(scored_splits, predictions, scored_on=scored_on, feature=features, points=shifts)


def spread(results: pd.DataFrame, *by: str, digits: int = 2) -> pd.DataFrame:
    """A table of the mean and median AE and APE (%) of `results`, to `digits` figures.

    It has a row for each analyte and value of the columns `by`.
    """
    rows = results.assign(failed=results.concentration.isna())
    table = rows.groupby(["analyte", *by], sort=False).agg(
        unit=("unit", "first"),
        n=("failed", "size"),
        failed=("failed", "sum"),
        mae=("ae", "mean"),
        median_ae=("ae", "median"),
        mape=("ape", "mean"),
        median_ape=("ape", "median"),
    )
    figures = table.select_dtypes(float).map(lambda value: float(f"{value:.{digits}g}"))
    return table.assign(**figures).reset_index()


def _table(
    splits: Sequence[Split], predictions: Sequence[Array], **labels: Sequence
) -> pd.DataFrame:
    """Each split's predictions with its labels, as often as the split was drawn."""
    analytes = [split.reading.analyte for split in splits]
    cases = pd.DataFrame([(a.name, a.unit) for a in analytes], columns=["analyte", "unit"])
    truth = [np.tile(reading.truth[held], times) for reading, held, times in splits]
    found = [np.tile(part, split.times) for split, part in zip(splits, predictions, strict=True)]
    table = cases.assign(**labels).loc[cases.index.repeat([len(part) for part in truth])]
    table = table.assign(reference=np.concatenate(truth), concentration=np.concatenate(found))
    # With more points than spectra a line fits exactly, and only rounding is left.
    top = table.groupby("analyte").reference.transform("max")
    exact = (table.concentration - table.reference).abs() < 1e-7 * top
    table["concentration"] = np.where(exact, table.reference, table.concentration)
    return with_errors(table.reset_index(drop=True))
