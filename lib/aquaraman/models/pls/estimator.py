"""Partial least squares, with preprocessing, window and components chosen in inner folds."""

from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeInt

from aquaraman.analytes import Analyte
from aquaraman.models.base import Method, State
from aquaraman.models.folds import assign_folds, compositions
from aquaraman.models.pls.candidates import Water, water_signal
from aquaraman.models.pls.search import Scores, Search, choose
from aquaraman.preprocess.normalise import WATER
from aquaraman.saved import Numbers, Saved
from aquaraman.spectra import Array, Names


class Term(Saved):
    """`coefficients` times the spectrum from point `first` on, over `water` plus `pedestal`."""

    water: Water | None
    pedestal: float
    first: NonNegativeInt
    coefficients: Numbers

    @property
    def points(self) -> slice:
        return slice(self.first, self.first + len(self.coefficients))

    def apply(self, shift: Array, intensity: Array) -> Array:
        """Its share of the concentration; NaN for a spectrum with no water to be divided by."""
        divisor = water_signal(shift, intensity, self.water) + self.pedestal
        return (
            intensity[:, self.points] @ self.coefficients / np.where(divisor > 0, divisor, np.nan)
        )


class Regression(Saved):
    """One analyte's concentration: `intercept` plus its terms."""

    terms: tuple[Term, ...] = Field(min_length=1)
    intercept: float
    reason: str


class PLSState(State):
    analytes: dict[str, Regression]


class PLS(Method[PLSState]):
    """For each analyte, the mean of the few PLS models with the least cross-validated error."""

    state_type = PLSState

    def explain(self) -> dict[str, str]:
        return {name: one.reason for name, one in self.state_.analytes.items()}

    def corrects_light(self, analyte: str) -> bool:
        # A pedestal does not follow the light, so it holds only near the standards' own.
        terms = self.state_.analytes[analyte].terms
        return all(term.water and not term.pedestal for term in terms)

    def span(self) -> tuple[float, float]:
        ends: list[float] = []
        for term in self._terms():
            ends += [*self.shift[term.points][[0, -1]], *WATER.get(term.water or "", ())]
        return max(min(ends), self.shift[0]), min(max(ends), self.shift[-1])

    def restore(self, state: dict[str, Any]) -> Self:
        super().restore(state)
        if not self.state_.analytes or set(self.state_.analytes) - {a.name for a in self.analytes}:
            raise ValueError("the PLS regressions are not those of the analytes")
        for term in self._terms():
            if term.coefficients.ndim > 1 or not term.first < term.points.stop <= self.shift.size:
                raise ValueError("the PLS coefficients do not fit the axis")
        return self

    def _terms(self) -> list[Term]:
        return [term for one in self.state_.analytes.values() for term in one.terms]

    def _predict(self, intensity: Array) -> Array:
        low, high = self.span()
        read = slice(np.searchsorted(self.shift, low), np.searchsorted(self.shift, high, "right"))
        clean = self._clean(intensity, read)
        result = np.full((len(clean), len(self.analytes)), np.nan)
        for column, analyte in enumerate(self.analytes):
            if one := self.state_.analytes.get(analyte.name):
                result[:, column] = one.intercept + sum(
                    t.apply(self.shift, clean) for t in one.terms
                )
        return result

    def _fit(self, intensity: Array, concentration: Array, sample: Names) -> tuple[PLSState, Array]:
        fold = assign_folds(concentration, sample)
        solution = compositions(np.column_stack([concentration, pd.factorize(sample)[0]]))
        search = Search(self.shift, self._despiked(intensity), solution, fold)
        scores = [search.score(*pair) for pair in zip(self.analytes, concentration.T, strict=True)]
        held_out = np.empty(concentration.shape)
        for held in np.unique(fold):
            rows = fold == held
            for column, best in enumerate(choose(scores, held)):
                held_out[rows, column] = scores[column].held_out[best][:, rows].mean(axis=0)
        parts = zip(self.analytes, concentration.T, scores, choose(scores, -1), strict=True)
        models = {
            one.name: _average(search, one, truth, own, best) for one, truth, own, best in parts
        }
        return PLSState(analytes=models), held_out


def _average(
    search: Search, analyte: Analyte, truth: Array, scores: Scores, best: np.ndarray
) -> Regression:
    """The mean of the `best` candidates. Those with one divisor add up to one term."""
    sums: dict[tuple[Water | None, float], Array] = {}
    intercepts = []
    for number in best:
        candidate, components = scores.candidates[number], scores.components[-1, number]
        coefficients, intercept, pedestal = search.line(candidate, components, analyte, truth)
        key = candidate.divisor.band, pedestal
        sums[key] = sums.get(key, 0) + coefficients / best.size
        intercepts.append(intercept)
    terms = []
    for (water, pedestal), vector in sums.items():
        used = np.flatnonzero(vector) if vector.any() else np.arange(vector.size)
        kept = vector[used[0] : used[-1] + 1]
        terms.append(Term(water=water, pedestal=pedestal, first=used[0], coefficients=kept))
    return Regression(
        terms=tuple(terms), intercept=float(np.mean(intercepts)), reason=_reason(scores, best)
    )


def _reason(scores: Scores, best: np.ndarray) -> str:
    top, count = scores.candidates[best[0]], scores.components[-1, best[0]]
    return (
        f"PLS with {count} component{'s' * int(count > 1)} on {top.window}, {top.filter}, "
        f"{top.divisor}; first in cross-validation of {len(scores.candidates)} pipelines"
    ) + f", and averaged with the next {best.size - 1}" * (best.size > 1)
