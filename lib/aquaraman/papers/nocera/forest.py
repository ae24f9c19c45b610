"""What scikit-learn's `RandomForestRegressor` predicts at its defaults, without its overhead.

Breiman's forest is the mean of full-grown trees, each on a bootstrap sample of the rows. On fewer
than a hundred spectra the class spends most of its time copying trees and seeding generators.
"""

from functools import cache

import numpy as np
from sklearn.tree import DecisionTreeRegressor

from aquaraman.spectra import Array

_TREES = 100
_SAME_VALUE = 1e-7
"""scikit-learn's trees do not split between two values as close as this."""


def forest(known: Array, truth: Array, unknown: Array, seed: int) -> Array:
    """Predictions for the rows `unknown`, by the forest of this `seed` on `known` and `truth`."""
    rows, asked = (np.ascontiguousarray(part, dtype=np.float32) for part in (known, unknown))
    seeds, counts = _samples(len(rows), seed)
    if rows.shape[1] == 1 and np.diff(np.sort(rows[:, 0])).min() > 2 * _SAME_VALUE:
        return _nearest(rows[:, 0].astype(float), truth, asked[:, 0].astype(float), counts > 0)
    generator, total = np.random.RandomState(), np.zeros(len(asked))
    tree = DecisionTreeRegressor(random_state=generator)
    for tree_seed, drawn in zip(seeds, counts, strict=True):
        generator.seed(tree_seed)
        total += tree.fit(rows, truth, drawn, check_input=False).tree_.predict(asked).ravel()
    return total / _TREES


def _nearest(known: Array, truth: Array, unknown: Array, drawn: np.ndarray) -> Array:
    """A full-grown tree on one feature splits half way between neighbours that differ in truth.

    So it answers with the truth of the nearest row that it drew, and the lower of two as near.
    """
    order = np.argsort(known)
    by_distance = order[np.abs(unknown[:, None] - known[order]).argsort(axis=1, kind="stable")]
    first = drawn[:, by_distance].argmax(axis=2)
    return truth[by_distance[np.arange(len(unknown)), first]].mean(axis=0)


@cache
def _samples(size: int, seed: int) -> tuple[list[int], Array]:
    """Each tree's seed, and how often it draws each of `size` rows: (trees, rows)."""
    seeds = np.random.RandomState(seed).randint(np.iinfo(np.int32).max, size=_TREES).tolist()
    generator, counts = np.random.RandomState(), []
    for tree_seed in seeds:
        generator.seed(tree_seed)
        counts.append(np.bincount(generator.randint(0, size, size), minlength=size))
    return seeds, np.array(counts, dtype=float)
