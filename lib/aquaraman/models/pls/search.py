"""Every candidate of `pls` in nested folds, and the rule that chooses among them."""

from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np
import pandas as pd

from aquaraman.analytes import Analyte
from aquaraman.models.folds import solution_means
from aquaraman.models.pls.candidates import (
    FILTERS,
    Divisor,
    Filter,
    divisors,
    water_signal,
    windows,
)
from aquaraman.models.pls.regression import pls_path
from aquaraman.spectra import Array

COMPONENTS = 12
"""The most that are tried. Few spectra allow one for every two."""
_WITHOUT_WATER = 4 * np.log(1.3)
"""Passing over water's bands must lower the RMSE 1.3 times: equally bright standards are luck."""
_SCATTER = 0.5
"""The part of their scatter that replicates keep in a fit.

All of it would flatten the calibration, as noise in a predictor does. None of it would hide what
varies from one spectrum to the next.
"""


class Candidate(NamedTuple):
    """One way to prepare the spectra."""

    divisor: Divisor
    window: str
    filter: Filter


class Scores(NamedTuple):
    """One analyte's candidates, each with its best number of components.

    A view is the standards without one fold; the last view is all of them.

    Attributes:
        error: (views, candidates), the logarithm of the squared error, cross-validated in the view.
        components: (views, candidates).
        solutions: (views,), how many different solutions the errors rest on.
        held_out: (candidates, spectra), from the view without the spectrum's fold.
    """

    candidates: list[Candidate]
    error: Array
    components: np.ndarray
    solutions: list[int]
    held_out: Array


class Search:
    """The despiked standards under each filter and divisor.

    Replicates share their `solution`, and `fold` counts from zero.
    """

    def __init__(
        self, shift: Array, intensity: Array, solution: np.ndarray, fold: np.ndarray
    ) -> None:
        self.solution, self.fold = solution, fold
        self.matrices = {one: one.matrix(shift) for one in FILTERS}
        self.features = {one: intensity @ matrix for one, (_, matrix) in self.matrices.items()}
        self.water = {one: water_signal(shift, intensity, one.band) for one in divisors(shift)}
        self.water = {one: signal for one, signal in self.water.items() if _divides(one, signal)}
        self._features = {one: _calmed(table, solution) for one, table in self.features.items()}
        self._water = {one: _calmed(signal, solution) for one, signal in self.water.items()}

    def score(self, analyte: Analyte, truth: Array) -> Scores:
        """Fit each candidate without each fold, and without each pair of folds."""
        count, rows = self.fold.max() + 1, np.arange(truth.size)
        first, second = np.array(list(combinations_with_replacement(range(count), 2))).T
        seen = (self.fold != first[:, None]) & (self.fold != second[:, None]) & ~np.isnan(truth)
        pair = np.empty((count, count), dtype=int)
        pair[first, second] = pair[second, first] = np.arange(first.size)
        fit_of = np.vstack([pair[:, self.fold], pair[self.fold, self.fold]])
        scored = (self.fold != np.arange(count + 1)[:, None]) & ~np.isnan(truth)
        floor = 1e-12 * np.sum(np.where(scored, truth, 0) ** 2, axis=1, keepdims=True) + 1e-300

        def scored_by(alike: list[Candidate]) -> Iterator[tuple[Array, np.ndarray, Array]]:
            for every in self._predict(alike, analyte, truth, seen):
                predicted = every[fit_of, :, rows]
                missed = np.where(scored[:, :, None], predicted - truth[:, None], 0)
                # Rounded, so that the order of preference, not the processor, settles a tie.
                error = np.log(np.sum(missed**2, axis=1) + floor).round(6)
                best = error.argmin(axis=1)
                yield error.min(axis=1), best + 1, predicted[-1, rows, best[self.fold]]

        candidates = self._candidates(analyte)
        found: dict[Candidate, tuple[Array, np.ndarray, Array]] = {}
        for features in dict.fromkeys(one[1:] for one in candidates):
            alike = [one for one in candidates if one[1:] == features]
            found.update(zip(alike, scored_by(alike), strict=True))
        errors, components, held_out = zip(*(found[one] for one in candidates), strict=True)
        results = np.where(seen.any(axis=1)[fit_of[-1]], held_out, np.nan)
        sizes = [np.unique(self.solution[view]).size for view in scored]
        return Scores(candidates, np.transpose(errors), np.transpose(components), sizes, results)

    def line(
        self, candidate: Candidate, components: int, analyte: Analyte, truth: Array
    ) -> tuple[Array, float, float]:
        """From all standards: coefficients on the axis, intercept, and the divisor's pedestal."""
        mask, seen = self._mask(candidate, analyte), ~np.isnan(truth)[None]
        coefficients, intercept, pedestal = self._fit([candidate], mask, truth, seen, components)
        matrix = self.matrices[candidate.filter][1][:, mask]
        return matrix @ coefficients[0, -1], intercept[0, -1], pedestal.item()

    def _candidates(self, analyte: Analyte) -> list[Candidate]:
        names = {one: windows(centres, analyte) for one, (centres, _) in self.matrices.items()}
        order = dict.fromkeys(name for found in names.values() for name in found)
        every = (Candidate(*parts) for parts in product(self.water, order, FILTERS))
        return [one for one in every if one.window in names[one.filter]]

    def _mask(self, candidate: Candidate, analyte: Analyte) -> np.ndarray:
        return windows(self.matrices[candidate.filter][0], analyte)[candidate.window]

    def _fit(
        self, alike: list[Candidate], mask: np.ndarray, truth: Array, seen: np.ndarray, most: int
    ) -> tuple[Array, Array, Array]:
        """Candidates that differ only in their divisor share a table, so are fitted together."""
        water = np.array([self._water[one.divisor] for one in alike])
        mean = water @ seen.T / np.maximum(seen.sum(axis=1), 1)
        pedestal = (mean * [[one.divisor.pedestal] for one in alike])[..., None]
        by = np.where(seen, water[:, None] + pedestal, 1).reshape(-1, truth.size)
        features = self._features[alike[0].filter][:, mask]
        return *pls_path(features, truth, np.tile(seen, (len(alike), 1)), most, by), pedestal

    def _predict(
        self, alike: list[Candidate], analyte: Analyte, truth: Array, seen: np.ndarray
    ) -> Array:
        """(candidates, regressions, components, spectra)."""
        mask, most = self._mask(alike[0], analyte), min(COMPONENTS, (truth.size + 1) // 2)
        coefficients, intercepts, pedestal = self._fit(alike, mask, truth, seen, most)
        signal = np.tensordot(coefficients, self.features[alike[0].filter][:, mask], (2, 1))
        water = np.array([self.water[one.divisor] for one in alike])
        signal /= (water[:, None] + pedestal).reshape(-1, 1, truth.size)
        signal += intercepts[:, :, None]
        return signal.reshape(len(alike), len(seen), most, -1)


def choose(scores: Sequence[Scores], view: int) -> list[np.ndarray]:
    """For each analyte, the candidates to average, the best first.

    The right divisor is a property of the instrument, and a weak analyte says little about it. So
    each divisor is also handicapped by its error averaged over all analytes.
    """
    errors = [pd.Series(one.error[view]) for one in scores]
    names = [np.array([str(each.divisor) for each in one.candidates]) for one in scores]
    least = [error.groupby(name).min() for error, name in zip(errors, names, strict=True)]
    handicap = pd.concat(least, axis=1).mean(axis=1)
    handicap += _WITHOUT_WATER * (handicap.index == str(Divisor(None)))
    chosen = []
    for one, error, name in zip(scores, errors, names, strict=True):
        total = (error.to_numpy() + handicap[name].to_numpy()).round(6)
        chosen.append(_near_best(total, max(one.solutions[view], 1)))
    return chosen


def _near_best(log_error: Array, solutions: int) -> np.ndarray:
    """The candidates that so many solutions cannot tell from the best.

    The logarithm of a sum of n squares has a standard deviation of about √(2/n). The fewer the
    solutions, the likelier that the winner was lucky, and the more candidates share its weight.
    """
    best = np.argsort(log_error, kind="stable")[: max(8, 270 // solutions)]
    return best[log_error[best] <= log_error.min() + 4 * np.sqrt(2 / solutions)]


def _divides(divisor: Divisor, signal: Array) -> bool:
    """Whether every standard is left with something to be divided by."""
    return bool((signal + divisor.pedestal * signal.mean() > 0).all())


def _calmed(values: Array, solution: np.ndarray) -> Array:
    """Each spectrum's values, drawn towards the mean of its replicates."""
    means = solution_means(values, solution)[0][pd.factorize(solution)[0]]
    return _SCATTER * values + (1 - _SCATTER) * means.reshape(values.shape)
