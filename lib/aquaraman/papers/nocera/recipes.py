"""Every recipe of a grid, scored by repeatability and by error."""

from dataclasses import replace

import numpy as np
import pandas as pd

from aquaraman.analytes import Analyte
from aquaraman.calibration.model import Model
from aquaraman.models.folds import assign_folds, first_least
from aquaraman.models.peak import PUBLISHED, Paper, Peak
from aquaraman.papers.nocera.readings import band_models, own_rows
from aquaraman.preprocess.memo import Memo
from aquaraman.preprocess.search import Search, mrcv
from aquaraman.study import Measurements


def recipe_search(model: Model, memo: Memo) -> Search:
    """The grid of a `paper` or `peak` `model`, ready to work (Nocera et al., section 7.1).

    `memo` keeps the processed spectra, for any other search that is given it.
    """
    method = Paper if model.method == "paper" else Peak
    return method(model.record.shift, model.record.analytes, memo).search()


def grid_table(search: Search) -> pd.DataFrame:
    """A table of the recipes of a `search`, with a column for each step."""
    return pd.DataFrame(
        {
            "despike": recipe.despike,
            "baseline": recipe.baseline or "none",
            "lam": recipe.lam,
            "smoothing": "{}, {}".format(*recipe.smooth or ()),
            "normalisation": recipe.normalise or "none",
        }
        for recipe in search.grid.recipes
    )


def score_grid(
    search: Search, model: Model, analyte: Analyte, usable: Measurements
) -> pd.DataFrame:
    """The `grid_table` of a `search`, scored for an `analyte` on the standards `usable`.

    `mae` is cross-validated, and `chosen` marks the recipe of the `model`. For `paper` there are
    also `mrv` and `mrcv` (Nocera et al., equations 2 to 6), which are empty without replicates.
    """
    chosen, truth = band_models(model)[analyte.name], usable.concentration[analyte.name].to_numpy()
    method = Paper if model.method == "paper" else Peak
    rows = own_rows(usable, analyte) if method is Paper else ~np.isnan(truth)
    intensity, table = usable.spectra.intensity[rows], grid_table(search)
    if method is Paper:
        terms = search.variation(intensity, usable.sample[rows], chosen.band.window)
        replicated = np.bincount(pd.factorize(usable.sample[rows])[0]) > 1
        for name, part in zip(("mrv", "mrcv"), terms, strict=True):
            table[name] = mrcv(part, replicated) if replicated.any() else np.nan
    fold = assign_folds(usable.concentration.to_numpy(float), usable.sample)[rows]
    mae = method.validation_errors(search.heights(intensity, chosen.band), truth[rows], fold)
    table.insert(0, "analyte", analyte.name)
    marked = [recipe == chosen.recipe for recipe in search.grid.recipes]
    return table.assign(mae=mae, unit=analyte.unit, chosen=marked)


def score_recipes(model: Model, usable: Measurements, memo: Memo) -> pd.DataFrame:
    """`score_grid` for every analyte of a `model`, on the standards `usable`, sharing a `memo`."""
    search = recipe_search(model, memo)
    parts = [score_grid(search, model, analyte, usable) for analyte in model.analytes]
    return pd.concat(parts, ignore_index=True)


def best_recipes(scores: pd.DataFrame, by: str, *within: str) -> pd.DataFrame:
    """The row of `scores` with the least `by`, for each analyte and group `within` it."""
    groups = scores.groupby(["analyte", *within], sort=False)[by]
    rows = [values.index[first_least(values.to_numpy(float))] for _, values in groups]
    return scores.loc[rows].reset_index(drop=True)


def mrcv_against_error(scores: pd.DataFrame) -> pd.DataFrame:
    """For each analyte in `scores` that has replicates, how well MRCV ranks recipes by error.

    The table has Spearman's correlation, and the MAE of the recipe that each criterion picks.
    """
    rows = []
    for name, part in scores.dropna(subset="mrcv").groupby("analyte", sort=False):
        # Some recipes are one filter under two names, and must tie on every processor.
        ranks = (part[["mrcv", "mae"]] / part[["mrcv", "mae"]].median()).round(6).rank()
        least_mrv, least_mrcv = (best_recipes(part, by).mae[0] for by in ("mrv", "mrcv"))
        rho = round(ranks.mrcv.corr(ranks.mae), 2) + 0.0
        rows.append((name, part.unit.iloc[0], rho, least_mrv, least_mrcv, part.mae.min()))
    columns = ["analyte", "unit", "spearman", "mae_least_mrv", "mae_least_mrcv", "mae_least"]
    return pd.DataFrame(rows, columns=columns)


def choices(*models: Model) -> pd.DataFrame:
    """A table of the recipe that each of the `models` chose for each analyte, and the reason."""
    rows = [
        (name, model.method, str(band_model.recipe), band_model.reason)
        for model in models
        for name, band_model in band_models(model).items()
    ]
    return pd.DataFrame(rows, columns=["analyte", "method", "recipe", "reason"])


def printed_choices() -> pd.DataFrame:
    """A table of the recipes in section 7.1 of Nocera et al., which gives no λ."""
    rows = [(ion, "paper", str(replace(recipe, lam=None))) for ion, recipe in PUBLISHED.items()]
    return pd.DataFrame(rows, columns=["ion", "method", "recipe"])
