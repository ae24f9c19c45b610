"""Every recipe of a grid on a set of spectra, with nothing computed twice.

Recipes share their first steps. A normalisation is one divisor a spectrum, and a Gaussian's height
is proportional to its data, so all normalisations share one fit.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product

import numpy as np
import pandas as pd

from aquaraman.cluster import in_parallel
from aquaraman.preprocess.baseline import WHITTAKER
from aquaraman.preprocess.despike import remove_spikes
from aquaraman.preprocess.gaussian import Band, fit_gaussian
from aquaraman.preprocess.locate import near_bands
from aquaraman.preprocess.memo import Memo
from aquaraman.preprocess.normalise import WATER, WHOLE_SPECTRUM, divisor, water_bands
from aquaraman.preprocess.smoothing import savitzky_golay
from aquaraman.preprocess.steps import Recipe
from aquaraman.progress import progress
from aquaraman.spectra import Array, Names

Window = tuple[float, float]
SMOOTHERS = tuple((w, order) for w in (5, 6, 7) for order in (2, 3, 4, 5) if order < w)
_MARGIN = max(window for window, _ in SMOOTHERS)


@dataclass(frozen=True)
class Grid:
    """The choices for each step. A baseline is a method and its λ."""

    despike: tuple[bool, ...]
    baselines: tuple[tuple[str | None, float | None], ...]
    smoothers: tuple[tuple[int, int], ...]
    normalisations: tuple[str | None, ...]

    @cached_property
    def recipes(self) -> list[Recipe]:
        """Every combination, in the order of a search's rows."""
        choices = product(self.despike, self.baselines, self.smoothers, self.normalisations)
        return [Recipe(despike, *base, smooth, norm) for despike, base, smooth, norm in choices]


PAPER_GRID = Grid((False,), (*WHITTAKER.items(), ("poly", None)), SMOOTHERS, WHOLE_SPECTRUM)
"""The grid of Nocera et al., at RamanSPy's default λ."""


def wide_grid(shift: Array, extra_baselines: tuple[str, ...] = ()) -> Grid:
    """The paper's grid with despiking, other λ, no baseline, and no or a water normalisation.

    The plainer choices come first, and so win a tie.
    """
    # Equal stiffness in cm⁻¹ needs λ ∝ step⁻⁴; the defaults suit a step near 3 cm⁻¹.
    suited = 10.0 ** np.round(4 * np.log10(3 / np.median(np.diff(shift))))
    factors = (1.0, 100 * suited, suited / 100 if suited <= 1 else suited)
    whittaker = [
        (name, float(min(lam * f, 1e10))) for name, lam in WHITTAKER.items() for f in factors
    ]
    extra = [(name, None) for name in extra_baselines]
    return Grid(
        (True, False),
        ((None, None), ("poly", None), *dict.fromkeys(whittaker), *extra),
        SMOOTHERS,
        (*water_bands(shift), None, *WHOLE_SPECTRUM),
    )


@dataclass(frozen=True, eq=False)
class Search:
    """A grid at work on one axis. Results have one row for each of `grid.recipes`."""

    shift: Array
    grid: Grid
    windows: tuple[Window, ...]
    memo: Memo
    spared: tuple[float, ...] = ()

    def heights(self, intensity: Array, band: Band) -> Array:
        """The fitted Gaussian's height, (recipes, spectra); NaN where the fit failed."""
        parts = [
            self.memo.rows((self.grid, band), rows, lambda new: self._heights(new, band))
            for rows in self._inputs(intensity)
        ]
        return np.concatenate(parts, axis=1).T

    def variation(self, intensity: Array, sample: Names, window: Window) -> tuple[Array, Array]:
        """Each solution's term of MRV and of MRCV (equations 2 to 6), (recipes, solutions).

        Solutions are in order of first appearance, and one without replicates gives NaN. Away from
        a band the corrected mean is near zero or negative, so the CV divides by its size, and by
        no less than its own standard error: below that, the mean is only noise.
        """
        corrected = np.concatenate([self._corrected(rows) for rows in self._inputs(intensity)], 1)
        members = [np.flatnonzero(sample == name) for name in pd.unique(sample)]
        terms = np.full((2, len(self.grid.recipes), len(members)), np.nan)
        for solution, rows in enumerate(members):
            if rows.size > 1:
                processed = self._processed(corrected[rows], window)
                sd = processed.std(axis=0, ddof=1)
                level = np.maximum(np.abs(processed.mean(axis=0)), sd / np.sqrt(rows.size))
                cv = np.divide(sd, level, out=sd.copy(), where=level > 0)
                terms[:, :, solution] = sd.mean(axis=1), cv.mean(axis=1)
        return terms[0], terms[1]

    def _inputs(self, intensity: Array) -> list[Array]:
        """The spectra for each choice of despiking. Most have no ray, and are then shared."""
        clean = self.memo.rows("despike", intensity, remove_spikes)
        clean = np.where(near_bands(self.shift, self.spared), intensity, clean)
        return [clean if despike else intensity for despike in self.grid.despike]

    @cached_property
    def _kept(self) -> np.ndarray:
        """The points of all windows, with the margin that smoothing needs."""
        return np.unique(np.concatenate([self._around(window) for window in self.windows]))

    def _around(self, window: Window) -> np.ndarray:
        first, last = np.searchsorted(self.shift, window)
        return np.arange(max(first - _MARGIN, 0), min(last + _MARGIN + 1, self.shift.size))

    def _corrected(self, intensity: Array) -> Array:
        """(spectra, baselines, values): the kept points, then offsets and divisors."""

        def work(new: Array) -> Array:
            jobs = (
                (self.shift, new, base, self.grid, self._kept)
                for base in progress(self.grid.baselines, "baselines")
            )
            return np.stack(list(in_parallel(_correct, jobs, prefer="threads")), axis=1)

        return self.memo.rows((self.grid, self.windows), intensity, work)

    def _unpack(self, corrected: Array, window: Window) -> tuple[Array, Array, Array]:
        """A window's axis, its smoothed points (spectra, baselines, smoothers, points), and the
        (spectra, baselines, smoothers, 1 + normalisations) means and divisors."""
        around = self._around(window)
        inside = (self.shift[around] >= window[0]) & (self.shift[around] <= window[1])
        filters = _filters(around.size, self.grid.smoothers)[..., inside]
        smoothed = np.tensordot(corrected[..., np.searchsorted(self._kept, around)], filters, 1)
        scales = corrected[..., self._kept.size :].reshape(*smoothed.shape[:3], -1)
        return self.shift[around][inside], smoothed, scales

    def _processed(self, corrected: Array, window: Window) -> Array:
        _, smoothed, scales = self._unpack(corrected, window)
        offset = scales[..., :1] * [name == "snv" for name in self.grid.normalisations]
        processed = (smoothed[..., None, :] - offset[..., None]) / scales[..., 1:, None]
        return processed.reshape(len(corrected), -1, smoothed.shape[-1])

    def _heights(self, intensity: Array, band: Band) -> Array:
        def fit(corrected: Array) -> Array:
            shift, smoothed, scales = self._unpack(corrected, band.window)
            height = fit_gaussian(shift, smoothed.reshape(-1, shift.size), band).height
            return (height.reshape(*scales.shape[:3], 1) / scales[..., 1:]).reshape(len(scales), -1)

        corrected = self._corrected(intensity)
        blocks = np.array_split(corrected, -(-len(corrected) // 128))
        return np.concatenate([fit(block) for block in blocks])


def mrcv(terms: Array, replicated: np.ndarray) -> Array:
    """Each recipe's MRCV or MRV: the mean of its `Search.variation` terms over these solutions."""
    return terms[:, replicated].mean(axis=1)


@cache
def _filters(points: int, smoothers: tuple[tuple[int, int], ...]) -> Array:
    """The smoothers as matrices: (points in, smoothers, points out)."""
    return np.stack([savitzky_golay(np.eye(points), *one) for one in smoothers], axis=1)


def _correct(
    shift: Array,
    intensity: Array,
    baseline: tuple[str | None, float | None],
    grid: Grid,
    kept: np.ndarray,
) -> Array:
    corrected = Recipe(False, *baseline).apply(shift, intensity)
    water = {name: divisor(shift, intensity, name) for name in grid.normalisations if name in WATER}
    columns = [corrected[:, kept]]
    for smoother in grid.smoothers:
        smooth = savitzky_golay(corrected, *smoother)
        columns.append(smooth.mean(axis=1))
        columns += [
            water[name] if name in water else divisor(shift, smooth, name)
            for name in grid.normalisations
        ]
    return np.column_stack(columns)
