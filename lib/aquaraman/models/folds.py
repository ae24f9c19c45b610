"""The standards' solutions and levels, and folds that keep a solution's replicates together."""

import numpy as np
import pandas as pd

from aquaraman.spectra import Array, Names

SAME_LEVEL = 1.05
"""Concentrations within this factor, such as weighings of one recipe, are one level."""
COLLINEAR = 0.02
"""A direction in which the standards vary by less than this share of their most is not seen."""


def compositions(concentration: Array, sample: Names | None = None) -> np.ndarray:
    """A number for each spectrum, shared by those of one sample or one composition."""
    table = pd.DataFrame(concentration)
    if sample is not None:
        table = table.groupby(np.asarray(sample)).transform("first")
    return table.groupby(list(table), dropna=False, sort=False).ngroup().to_numpy()


def group_levels(level: Array) -> np.ndarray:
    """A number for each value's level, counting up from the lowest."""
    starts: list[float] = []
    for value in np.unique(level):
        if not starts or value > SAME_LEVEL * starts[-1]:
            starts.append(value)
    return np.searchsorted(starts, level, side="right") - 1


def solution_means(values: Array, sample: Names) -> tuple[Array, Array]:
    """The mean row of each solution, leaving NaN out, and its number of replicates."""
    solution, table = pd.factorize(sample)[0], np.reshape(values, (len(values), -1))
    order, count = np.argsort(solution, kind="stable"), np.bincount(solution)
    table, starts = table[order].astype(float), np.cumsum(count) - count
    known = ~np.isnan(table)
    sums, counted = (
        np.add.reduceat(part, starts) for part in (np.where(known, table, 0), 1 * known)
    )
    return sums / np.where(counted, counted, np.nan), count.astype(float)


def solution_medians(values: Array, sample: Names) -> Array:
    """For each of (spectra, columns), the median of its solution's, leaving NaN out."""
    solution = pd.factorize(sample)[0]
    count = np.bincount(solution)
    starts, medians = np.cumsum(count) - count, np.empty((count.size, values.shape[1]))
    for at, column in enumerate(values.T):
        ranked = column[np.lexsort((column, solution))]
        known = np.bincount(solution, ~np.isnan(column)).astype(int)
        medians[:, at] = (
            ranked[starts + (known - 1).clip(0) // 2] + ranked[starts + known // 2]
        ) / 2
    return medians[solution]


def assign_folds(concentration: Array, sample: Names | None = None, folds: int = 5) -> np.ndarray:
    """Each spectrum's fold. Up to ten compositions are left out one at a time.

    Compositions are ordered by their main analyte and its level and dealt out in turn, so that
    every fold spans the range, whatever the order of the rows.
    """
    group = compositions(concentration, sample)
    levels = np.nan_to_num(concentration[np.unique(group, return_index=True)[1]])
    scale = np.abs(levels).max(axis=0)
    levels = levels / np.where(scale > 0, scale, 1)
    order = np.lexsort((*levels.T, levels.max(axis=1), levels.argmax(axis=1)))
    count = len(levels) if len(levels) <= 10 else folds
    return (np.argsort(order) % count)[group]


def collinear(concentration: Array) -> np.ndarray:
    """Which analytes keep their proportions in all standards, as in dilutions of one mixture."""
    levels = np.unique(np.nan_to_num(concentration), axis=0)
    levels = levels - levels.mean(axis=0)
    levels /= np.maximum(np.linalg.norm(levels, axis=0), 1e-200)
    return np.diag(np.linalg.pinv(levels, rcond=2 * COLLINEAR) @ levels) < 0.98


def first_least(errors: Array) -> int:
    """Where the error is least. Of errors that differ only by rounding, the first wins."""
    errors = np.where(np.isnan(errors), np.inf, errors)
    return int(np.argmax(errors <= errors.min() * (1 + 1e-8)))


def robust_rms(errors: Array, solution: np.ndarray) -> float:
    """The root mean square of errors, in which the worst solution counts as the second worst does.

    So one bad fold cannot turn a choice. An error that is NaN is left out.
    """
    known = ~np.isnan(errors)
    count = np.bincount(solution[known])
    squares = np.sort(
        np.bincount(solution[known], errors[known] ** 2)[count > 0] / count[count > 0]
    )
    return float(np.sqrt(np.minimum(squares, squares[-2:][0]).mean())) if squares.size else 0.0
