"""One band, one Gaussian, one straight line: the method of Nocera et al., and `peak`."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from aquaraman.analytes import Analyte
from aquaraman.errors import InputError
from aquaraman.models.base import Searching, State
from aquaraman.models.folds import assign_folds, first_least
from aquaraman.preprocess.gaussian import Band, GaussianFit, fit_gaussian
from aquaraman.preprocess.locate import locate_bands
from aquaraman.preprocess.memo import Memo
from aquaraman.preprocess.normalise import WATER, WHOLE_SPECTRUM, water_bands
from aquaraman.preprocess.search import PAPER_GRID, Grid, Search, mrcv, wide_grid
from aquaraman.preprocess.steps import Recipe
from aquaraman.saved import Saved
from aquaraman.spectra import Array, Names

PUBLISHED = {
    "nitrate": Recipe(False, "arpls", 1e5, (5, 3), "snv"),
    "sulfate": Recipe(False, "arpls", 1e5, (5, 2), "snv"),
    "nitrite": Recipe(False, "poly", None, (5, 2), "snv"),
}
"""The recipes that Nocera et al. chose (section 7.1). Other analytes take sulfate's."""
# Factors on the error of recipes whose weakness the standards may not show. That no ray hit a band
# is luck, and a whole spectrum's size changes with whatever else a sample holds.
_UNDESPIKED, _BY_WHOLE_SPECTRUM = 1.25, 1.15
_WITHOUT_WATER = 1.5
"""The factor for passing over a water band: that the standards were equally bright is luck too."""
_LUCK = 2.0
"""With n solutions, a recipe with a baseline must be e^(_LUCK/n) times better than one without.

There are hundreds of them, and the line under the Gaussian is a baseline already.
"""

Chooser = Callable[[np.ndarray], tuple[int, str]]
"""From a mask of the standards that may be seen, to a recipe's number and the reason for it."""


class BandModel(Saved):
    """One analyte's concentration = `slope` × Gaussian height + `intercept`."""

    recipe: Recipe
    band: Band
    slope: float
    intercept: float
    reason: str

    def fit_band(self, shift: Array, intensity: Array) -> GaussianFit:
        """Equation 7 on the processed spectra."""
        return fit_gaussian(shift, self.recipe.apply(shift, intensity), self.band)


class PeakState(State):
    analytes: dict[str, BandModel]


def own_standards(concentration: Array, column: int) -> np.ndarray:
    """The paper's training set for an analyte: the standards that hold no other one.

    Where those have fewer than three levels above zero, every standard is used.
    """
    known = ~np.isnan(concentration[:, column])
    alone = known & ~(np.delete(concentration, column, axis=1) > 0).any(axis=1)
    levels = concentration[alone, column]
    return alone if np.unique(levels[levels > 0]).size >= 3 else known


class Peak(Searching[PeakState]):
    """The recipe with the least cross-validated error, from the wide grid."""

    state_type = PeakState
    needs_band = True

    def search(self) -> Search:
        """The method's grid on its axis."""
        windows = tuple(one.window for one in self.analytes if one.window)
        return Search(self.shift, self._grid(), windows, self.memo or Memo(), self.spared_)

    def explain(self) -> dict[str, str]:
        return {
            name: f"Gaussian height near {one.band.centre:.0f} cm⁻¹; {one.recipe}; {one.reason}"
            for name, one in self.state_.analytes.items()
        }

    def corrects_light(self, analyte: str) -> bool:
        return self.state_.analytes[analyte].recipe.normalise is not None

    def span(self) -> tuple[float, float]:
        ranges = []
        for one in self.state_.analytes.values():
            if one.recipe.baseline or one.recipe.normalise in WHOLE_SPECTRUM:
                return super().span()
            margin = 10 * np.diff(self.shift).max()
            ranges += [one.band.window[0] - margin, one.band.window[1] + margin]
            ranges += WATER.get(one.recipe.normalise or "", ())
        return max(min(ranges), self.shift[0]), min(max(ranges), self.shift[-1])

    def _predict(self, intensity: Array) -> Array:
        result = np.full((len(intensity), len(self.analytes)), np.nan)
        clean = self._clean(intensity)
        for column, analyte in enumerate(self.analytes):
            if one := self.state_.analytes.get(analyte.name):
                spectra = clean if one.recipe.despike else intensity
                rest = one.model_copy(update={"recipe": replace(one.recipe, despike=False)})
                height = rest.fit_band(self.shift, spectra).height
                result[:, column] = one.slope * height + one.intercept
        return result

    def _fit(
        self, intensity: Array, concentration: Array, sample: Names
    ) -> tuple[PeakState, Array]:
        search = self.search()
        bands = locate_bands(self.shift, self._despiked(intensity), concentration, self.analytes)
        models, held_out = {}, np.full(concentration.shape, np.nan)
        fold = assign_folds(concentration, sample)
        for column, analyte in enumerate(self.analytes):
            if band := bands.get(analyte.name):
                heights = search.heights(intensity, band)
                data = _Standards(
                    analyte, intensity, heights, concentration[:, column], sample, fold
                )
                training, choose = (
                    self._training(concentration, column),
                    self._chooser(search, data),
                )
                for held in np.unique(fold):
                    rows = training & (fold != held)
                    height = heights[choose(rows)[0]]
                    slope, intercept = self.lines(height[None, rows], data.truth[rows])
                    held_out[fold == held, column] = slope * height[fold == held] + intercept
                best, reason = choose(training)
                slope, intercept = self.lines(heights[best][None, training], data.truth[training])
                if not np.isfinite(slope[0]):
                    raise InputError(f"the band of {analyte.name} does not vary in the standards")
                if failures := np.isnan(heights[best, training]).sum():
                    reason += f"; the fit failed on {failures} of the standards' spectra"
                models[analyte.name] = BandModel(
                    recipe=search.grid.recipes[best],
                    band=band,
                    slope=slope[0],
                    intercept=intercept[0],
                    reason=reason,
                )
        return PeakState(analytes=models), held_out

    @classmethod
    def lines(cls, heights: Array, truth: Array) -> tuple[Array, Array]:
        """Slope and intercept for each row of heights."""
        slope, intercept = cls._lines_in(heights, truth, np.ones((truth.size, 1), bool))
        return slope[:, 0], intercept[:, 0]

    @classmethod
    def _lines_in(cls, heights: Array, truth: Array, seen: np.ndarray) -> tuple[Array, Array]:
        mean_h, mean_c, *spreads = _moments(heights, truth, seen)
        slope = cls._slope(*spreads)
        return slope, mean_c - slope * mean_h

    @staticmethod
    def _slope(var_h: Array, var_c: Array, covariance: Array) -> Array:
        """Height is regressed on concentration and the line inverted, so that noise in the heights
        does not flatten it."""
        return var_c / np.where(covariance == 0, np.nan, covariance)

    @classmethod
    def validation_errors(cls, heights: Array, truth: Array, fold: np.ndarray) -> Array:
        """The cross-validated MAE for each row of heights. A failed fit counts as the range."""
        held, which = np.unique(fold, return_inverse=True)
        slope, intercept = cls._lines_in(heights, truth, fold[:, None] != held)
        missed = slope.take(which, axis=1) * heights
        missed += intercept.take(which, axis=1) - truth
        return np.where(np.isnan(missed), np.ptp(truth), np.abs(missed)).mean(axis=1)

    def _grid(self) -> Grid:
        return wide_grid(self.shift, self.extra_baselines)

    def _training(self, concentration: Array, column: int) -> np.ndarray:
        return ~np.isnan(concentration[:, column])

    def _chooser(self, search: Search, data: "_Standards") -> Chooser:
        has_water, doubt = bool(water_bands(self.shift)), np.exp(_LUCK / len(set(data.sample)))
        handicap = [
            _UNDESPIKED ** (not one.despike)
            * _BY_WHOLE_SPECTRUM ** (one.normalise in WHOLE_SPECTRUM)
            * _WITHOUT_WATER ** (has_water and one.normalise not in WATER)
            * doubt ** (one.baseline is not None)
            for one in search.grid.recipes
        ]

        def choose(rows: np.ndarray) -> tuple[int, str]:
            errors = handicap * self.validation_errors(
                data.heights[:, rows], data.truth[rows], data.fold[rows]
            )
            return first_least(errors), f"first of {errors.size} pipelines in cross-validation"

        return choose


class Paper(Peak):
    """The recipe with the least MRCV from the paper's grid, trained on single ions."""

    @staticmethod
    def _slope(var_h: Array, var_c: Array, covariance: Array) -> Array:
        """Concentration regressed on height, as in equations 13 to 15."""
        return covariance / np.where(var_h <= 0, np.nan, var_h)

    def _grid(self) -> Grid:
        return PAPER_GRID

    def _training(self, concentration: Array, column: int) -> np.ndarray:
        return own_standards(concentration, column)

    def _chooser(self, search: Search, data: "_Standards") -> Chooser:
        assert data.analyte.window
        _, terms = search.variation(data.intensity, data.sample, data.analyte.window)
        solution = pd.factorize(data.sample)[0]

        def choose(rows: np.ndarray) -> tuple[int, str]:
            counts = np.bincount(solution[rows], minlength=terms.shape[1])
            if (counts > 1).any():
                return first_least(mrcv(terms, counts > 1)), f"least MRCV of {len(terms)} pipelines"
            recipe = PUBLISHED.get(data.analyte.ion or "", PUBLISHED["sulfate"])
            reason = "MRCV needs replicates and there are none, so this is the paper's own choice"
            return PAPER_GRID.recipes.index(recipe), reason

        return choose


class _Standards(NamedTuple):
    """What one analyte's recipe is chosen from. `heights` is (recipes, spectra)."""

    analyte: Analyte
    intensity: Array
    heights: Array
    truth: Array
    sample: Names
    fold: np.ndarray


def _moments(heights: Array, truth: Array, seen: np.ndarray) -> tuple[Array, ...]:
    """Means, variances and covariance of each row of heights and the truth, without failed fits.

    `seen` is (spectra, subsets), and each result (rows, subsets).
    """
    if not truth.size:
        return tuple(np.full((5, len(heights), seen.shape[1]), np.nan))
    good, mask = ~np.isnan(heights), 1.0 * seen
    # Taken from the first value, a constant is exactly zero, and no digits are lost to an offset.
    first = np.nan_to_num(np.take_along_axis(heights, good.argmax(axis=1, keepdims=True), axis=1))
    h, c, counted = np.where(good, heights - first, 0), (truth - truth[0])[:, None], 1.0 * good
    count, sum_h, sum_c = np.maximum(counted @ mask, 1), h @ mask, counted @ (c * mask)
    var_h, var_c = h**2 @ mask - sum_h**2 / count, counted @ (c**2 * mask) - sum_c**2 / count
    varied = np.where(seen, c, -np.inf).max(axis=0) > np.where(seen, c, np.inf).min(axis=0)
    covariance = np.where(varied, h @ (c * mask) - sum_h * sum_c / count, np.nan)
    return sum_h / count + first, sum_c / count + truth[0], var_h, var_c, covariance
