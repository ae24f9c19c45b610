"""Kernel ridge regression on an analyte's bands: the member of `auto` that can bend.

It follows what no straight line does, such as a matrix that adds to a band in some standards and
not in others. Its kernel is linear plus Gaussian, so far from the standards it goes on straight.
"""

from functools import cached_property
from itertools import product
from typing import Any, Self

import numpy as np
from pydantic import NonNegativeInt, PositiveFloat

from aquaraman.analytes import Analyte
from aquaraman.models.base import Method, State
from aquaraman.models.folds import assign_folds
from aquaraman.models.pls.candidates import FILTERS, Filter, Water, water_signal, windows
from aquaraman.preprocess.normalise import WATER, water_bands
from aquaraman.saved import Numbers, Saved
from aquaraman.spectra import Array, Names

SOLUTIONS, SPECTRA = 40, 600
"""The fewest solutions that can show a bend, and the most spectra that are quick to fit."""
_WINDOWS = ("its main band", "its known bands")
_REACHES = (8.0, 40.0)  # squared distances, in units of the standards' variance
_RIDGES = np.geomspace(1e-3, 3, 8)
_AVERAGED = 4


class KernelRidge(Saved):
    """One regression: `weights` on the kernel between a spectrum's features and the standards'.

    `used` numbers the outputs of `filter` that are its features, and `window` says so in words.
    """

    water: Water | None
    filter: Filter
    window: str
    used: tuple[NonNegativeInt, ...]
    reach: PositiveFloat
    centre: Numbers
    scale: PositiveFloat
    standards: Numbers
    weights: Numbers
    level: float

    def apply(self, features: Array) -> Array:
        own = (features - self.centre) / self.scale
        return self.level + _kernel(own, self.standards, self.reach) @ self.weights


class KernelState(State):
    analytes: dict[str, tuple[KernelRidge, ...]]


class Kernel(Method[KernelState]):
    """For each analyte with a band, the mean of the few regressions that validate best."""

    state_type = KernelState
    needs_band = True

    @classmethod
    def suits(cls, solutions: int, spectra: int) -> bool:
        return solutions >= SOLUTIONS and spectra <= SPECTRA

    def explain(self) -> dict[str, str]:
        return {
            name: f"kernel ridge regression on {best.window}, {best.filter}, averaged with the "
            f"next {len(rest)} in cross-validation"
            for name, (best, *rest) in self.state_.analytes.items()
        }

    def corrects_light(self, analyte: str) -> bool:
        return all(one.water for one in self.state_.analytes[analyte])

    def span(self) -> tuple[float, float]:
        ends: list[float] = []
        for regressions in self.state_.analytes.values():
            for one in regressions:
                read = self.shift[self._matrix(one.filter, one.used).any(axis=1)]
                ends += [read[0], read[-1], *WATER.get(one.water or "", ())]
        return max(min(ends), self.shift[0]), min(max(ends), self.shift[-1])

    def restore(self, state: dict[str, Any]) -> Self:
        super().restore(state)
        self._predict(np.ones((1, self.shift.size)))  # coefficients that do not fit fail here
        return self

    @cached_property
    def _filters(self) -> dict[Filter, tuple[Array, Array]]:
        return {one: one.matrix(self.shift) for one in FILTERS}

    def _matrix(self, filter: Filter, used: tuple[int, ...]) -> Array:
        matrix = self._filters[filter][1]
        if max(used, default=0) >= matrix.shape[1]:
            raise ValueError("the kernel's features do not fit the axis")
        return matrix[:, list(used)]

    def _features(self, clean: Array, water: Water | None, *matrix: Any) -> Array:
        divisor = water_signal(self.shift, clean, water)[:, None]
        return clean @ self._matrix(*matrix) / np.where(divisor > 0, divisor, np.nan)

    def _predict(self, intensity: Array) -> Array:
        clean, result = (
            self._clean(intensity),
            np.full((len(intensity), len(self.analytes)), np.nan),
        )
        for column, analyte in enumerate(self.analytes):
            if regressions := self.state_.analytes.get(analyte.name):
                found = [
                    one.apply(self._features(clean, one.water, one.filter, one.used))
                    for one in regressions
                ]
                result[:, column] = np.mean(found, axis=0)
        return result

    def _fit(
        self, intensity: Array, concentration: Array, sample: Names
    ) -> tuple[KernelState, Array]:
        clean, fold = self._despiked(intensity), assign_folds(concentration, sample)
        regressions, held_out = {}, np.full(concentration.shape, np.nan)
        for column, analyte in enumerate(self.analytes):
            truth = concentration[:, column]
            if analyte.band is None or np.isnan(truth).any():
                continue
            tried = self._candidates(clean, truth, fold, analyte)
            if not tried:
                continue
            found = np.array([results for _, _, results in tried])
            for held in np.unique(fold):
                out = fold == held
                best, ridge = _best(found[..., ~out] - truth[~out])
                held_out[out, column] = found[best, ridge][:, out].mean(axis=0)
            regressions[analyte.name] = tuple(
                KernelRidge(**tried[at][0], weights=tried[at][1][ridge], level=truth.mean())
                for at, ridge in zip(*_best(found - truth), strict=True)
            )
        return KernelState(analytes=regressions), held_out

    def _candidates(
        self, clean: Array, truth: Array, fold: np.ndarray, analyte: Analyte
    ) -> list[tuple[dict[str, Any], Array, Array]]:
        """Each one's settings, and for each ridge its weights and its held-out results."""
        tried = []
        waters: tuple[Any, ...] = (*water_bands(self.shift), None)
        for water, filter, window in product(waters, FILTERS, _WINDOWS):
            mask = windows(self._filters[filter][0], analyte).get(window, np.zeros(0))
            used = tuple(np.flatnonzero(mask).tolist())
            features = self._features(clean, water, filter, used)
            centre, scale = features.mean(axis=0), np.sqrt(features.var(axis=0).sum())
            if scale > 0:
                own = ((features - centre) / scale).round(6)
                settings = {"water": water, "filter": filter, "window": window, "used": used}
                settings |= {"centre": centre, "scale": scale, "standards": own}
                for reach in _REACHES:
                    path = _ridge_path(_kernel(own, own, reach), truth, fold)
                    tried.append((settings | {"reach": reach}, *path))
        return tried


def _kernel(these: Array, those: Array, reach: float) -> Array:
    linear = these @ those.T
    squares = np.vecdot(these, these)[:, None] + np.vecdot(those, those) - 2 * linear
    return 10 + linear + reach / 2 * np.exp(-np.maximum(squares, 0) / reach)


def _ridge_path(kernel: Array, truth: Array, fold: np.ndarray) -> tuple[Array, Array]:
    """Weights and held-out results, (ridges, spectra), from one decomposition.

    A fold's errors, when it is left out, are its weights over its block of the inverse.
    """
    values, vectors = np.linalg.eigh(kernel)
    inverse = 1 / (values + _RIDGES[:, None])
    weights = inverse * ((truth - truth.mean()) @ vectors) @ vectors.T
    found = np.empty_like(weights)
    for held in np.unique(fold):
        out = fold == held
        block = vectors[out] * inverse[:, None] @ vectors[out].T
        found[:, out] = truth[out] - np.linalg.solve(block, weights[:, out, None])[..., 0]
    return weights, found


def _best(errors: Array) -> tuple[np.ndarray, np.ndarray]:
    """From (candidates, ridges, spectra): the best few candidates, and each one's best ridge."""
    squares = np.log((errors**2).sum(axis=2) + 1e-300).round(6)
    best = np.argsort(squares.min(axis=1), kind="stable")[:_AVERAGED]
    return best, squares[best].argmin(axis=1)
