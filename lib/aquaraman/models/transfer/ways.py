"""Four ways to read a new instrument's spectra with an old instrument's standards.

All work on features x, which are spectra that were smoothed, freed of a baseline and divided by
water's signal, and all end in a line for each analyte, c = x·b + b₀.

The two instruments need no solution in common. The old standards give x = blank + c·S by classical
least squares, and so what the old instrument would have shown for any new standard.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from aquaraman.models.folds import assign_folds, first_least, solution_means
from aquaraman.spectra import Array, Names, interpolate

PENALTIES = np.logspace(-4, 2, 13)
"""Ridge penalties, over the features' mean variance: from none to speak of, to all but a mean."""
MOVES = np.arange(-20, 20.1, 0.5)
"""cm⁻¹ by which the axes may differ: each of two instruments may be 10 cm⁻¹ off."""
NEW_SHARE = 0.5
"""The new standards' share of the weight in a pool: few as they are, they count as the old do."""
WINDOW = 2
"""Features to each side from which direct standardisation rebuilds one: about a band's width."""
DAMPING = 0.3
"""What holds its coefficients back, over the features' mean variance in the new standards."""
WHITE = 1.0
"""The white noise that is added to a covariance from few spectra, over its mean variance."""
_TINY = 1e-200


class Standards(NamedTuple):
    """Features (spectra, features), concentrations (spectra, analytes), and solutions."""

    x: Array
    c: Array
    sample: Names

    def only(self, rows: np.ndarray) -> "Standards":
        return Standards(self.x[rows], self.c[rows], self.sample[rows])


class Lines(NamedTuple):
    """b (features, analytes) and b₀ (analytes,)."""

    b: Array
    b0: Array

    def read(self, x: Array) -> Array:
        return x @ self.b + self.b0


class Source:
    """The old instrument's standards.

    Attributes:
        shift: where each feature lies, in cm⁻¹.
        used: (features, analytes), those that each analyte's regression reads.
    """

    def __init__(self, shift: Array, standards: Standards, used: np.ndarray) -> None:
        self.shift, self.standards, self.used = shift, standards, used
        x, c, _ = standards
        self.shapes = np.linalg.lstsq(_centred(c), _centred(x))[0].astype(float)
        self.blank = x.mean(axis=0) - c.mean(axis=0) @ self.shapes

    @cached_property
    def _errors(self) -> Array:
        """(analytes, penalties, spectra), of old standards that were held out."""
        x, c, sample = self.standards
        fold, errors = assign_folds(c, sample), np.zeros((c.shape[1], PENALTIES.size, len(c)))
        for out in (fold == held for held in np.unique(fold)):
            for at, used in enumerate(self.used.T):
                path = _ridge(x[~out][:, used], c[~out, at], np.ones((~out).sum()), PENALTIES)
                errors[at][:, out] = path.read(x[out][:, used]).T - c[out, at]
        return errors

    @cached_property
    def _best(self) -> list[int]:
        """For each analyte, the place of the penalty with the least error."""
        return [first_least(row) for row in (self._errors**2).sum(axis=2)]

    @cached_property
    def relative_sd(self) -> Array:
        """For each analyte, the r of error² = s² + (r c)² among the old solutions, held out."""
        from scipy.optimize import nnls  # slow to load, and `predict` needs none of it

        _, c, sample = self.standards
        errors = solution_means(self._errors[range(c.shape[1]), self._best].T, sample)[0]
        top = np.abs(c).max(axis=0)
        fits = [
            nnls(np.column_stack([np.ones_like(level), level**2]), error**2)[0][1]
            for level, error in zip(
                (solution_means(c, sample)[0] / top).T, (errors / top).T, strict=True
            )
        ]
        return np.sqrt(fits)

    @cached_property
    def lines(self) -> Lines:
        """The old instrument's own calibration."""
        return self.regress(self.standards.x, self.standards.c, np.ones(len(self.standards.x)))

    def regress(self, x: Array, c: Array, weight: Array) -> Lines:
        """Ridge regression (Hoerl and Kennard, 1970) with the old standards' penalties."""
        b, b0 = np.zeros(self.used.shape), np.zeros(c.shape[1])
        for at, used in enumerate(self.used.T):
            one = _ridge(x[:, used], c[:, at], weight, PENALTIES[[self._best[at]]])
            b[used, at], b0[at] = one.b[:, 0], one.b0[0]
        return Lines(b, b0)


def slope_and_bias(old: Source, new: Standards) -> Lines:
    """The old calibration, with a line through its readings of the new standards."""
    return _corrected(old.lines, new)


def standardisation(old: Source, new: Standards) -> Lines:
    """Piecewise direct standardisation (Wang, Veltkamp and Kowalski, 1991), with an offset.

    Each old feature is regressed on the new features around it, and is drawn towards the one at its
    own place. The old calibration reads the result.
    """
    x, target = _centred(new.x), _centred(new.c) @ old.shapes
    gain = np.linalg.norm(target) / (np.linalg.norm(x) + _TINY)
    damping, b = DAMPING * (x**2).sum(axis=0).mean() + _TINY, gain * old.lines.b
    for at in np.flatnonzero(old.used.any(axis=1)):
        near = slice(max(at - WINDOW, 0), at + WINDOW + 1)
        normal = x[:, near].T @ x[:, near]
        missed = x[:, near].T @ (target[:, at] - gain * x[:, at])
        change = np.linalg.solve(normal + damping * np.eye(len(normal)), missed)
        b[near] += np.outer(change, old.lines.b[at])
    return _corrected(Lines(b, old.lines.b0), new)


def pooling(old: Source, new: Standards) -> Lines:
    """One regression on both instruments' standards, the new ones weighted up."""
    x, c, _ = old.standards
    weight = np.r_[np.full(len(x), (1 - NEW_SHARE) / len(x)), [NEW_SHARE / len(new.x)] * len(new.x)]
    return old.regress(np.vstack([x, new.x]), np.vstack([c, new.c]), weight)


def physical(old: Source, new: Standards) -> Lines:
    """The old shapes with a new axis, width and response, on the new instrument's blank.

        S′(ν) = (g₀ + g₁ ν) S(ν − δ) + g₂ d²S/dν² (ν − δ)

    The last term is a Gaussian blur, or its undoing, to first order. δ and the g are fitted to the
    new standards. Generalised least squares (Aitken, 1935) then reads a spectrum, with the
    covariance of what the shapes leave on both instruments.
    """
    shift, c, x = old.shift, _centred(new.c), _centred(new.x)
    tilt, fits = (shift - shift.mean()) / np.ptp(shift), []
    for move in MOVES:
        moved = interpolate(shift, old.shapes, np.clip(shift - move, shift[0], shift[-1]))
        curved = np.gradient(np.gradient(moved, shift, axis=1), shift, axis=1)
        terms = np.array([moved, moved * tilt, curved])
        design = (c @ terms).reshape(len(terms), -1).T
        gains = np.linalg.lstsq(design, x.ravel())[0]
        missed = np.sum((x.ravel() - design @ gains) ** 2)
        fits.append((missed if gains[0] > 0 else np.inf, np.tensordot(gains, terms, 1)))
    shapes = fits[first_least(np.array([missed for missed, _ in fits]))][1]
    before = old.standards.x - old.blank - old.standards.c @ old.shapes
    covariance = _covariance(x - c @ shapes) + _covariance(before)
    covariance += WHITE * np.eye(shift.size) / shift.size
    weighted = np.linalg.solve(covariance, shapes.T)
    b = weighted @ np.linalg.pinv(shapes @ weighted, hermitian=True)
    return _corrected(Lines(b, np.zeros(len(shapes))), new)


WAYS: dict[str, Callable[[Source, Standards], Lines]] = {
    "slope and bias": slope_and_bias,
    "standardisation": standardisation,
    "pooling": pooling,
    "physical": physical,
}


def _centred(table: Array) -> Array:
    return table - table.mean(axis=0)


def _covariance(rows: Array) -> Array:
    """About zero, scaled to a trace of one."""
    return rows.T @ rows / (np.sum(rows**2) + _TINY)


def _ridge(x: Array, c: Array, weight: Array, penalties: Array) -> Lines:
    """A line for each penalty, from one decomposition."""
    weight = weight / weight.sum()
    middle, level = weight @ x, weight @ c
    weighted = (x - middle).T * weight
    variances, vectors = np.linalg.eigh(weighted @ (x - middle))
    damped = variances[:, None] + penalties * variances.mean() + _TINY
    b = vectors @ ((vectors.T @ weighted @ (c - level))[:, None] / damped)
    return Lines(b, level - middle @ b)


def _corrected(lines: Lines, new: Standards) -> Lines:
    """With the slope and bias that take their readings of the standards to the concentrations."""
    found = lines.read(new.x)
    spread = _centred(found)
    slope = (spread * _centred(new.c)).sum(axis=0) / ((spread**2).sum(axis=0) + _TINY)
    return Lines(lines.b * slope, new.c.mean(axis=0) - slope * (found.mean(axis=0) - lines.b0))
