"""A cubic spline with not-a-knot ends (de Boor, 1978).

It equals SciPy's `CubicSpline`, whose package takes longer to load than a spectrum does to measure.
"""

import numpy as np

from aquaraman.spectra import Array


class Spline:
    """Through each row of `values`, at the four or more rising `knots`."""

    def __init__(self, knots: Array, values: Array) -> None:
        h = np.diff(knots)
        chord = np.diff(values) / h
        below, above = np.r_[0, h[1:], 0], np.r_[0, h[:-1], 0]
        diagonal, right = 2 * (below + above), np.empty_like(values)
        right[:, 1:-1] = 3 * (h[1:] * chord[:, :-1] + h[:-1] * chord[:, 1:])
        for end, inner, beside in ((0, 1, above), (-1, -2, below)):
            both = h[end] + h[inner]
            diagonal[end], beside[end] = h[inner], both
            outer = (h[end] + 2 * both) * h[inner] * chord[:, end]
            right[:, end] = (outer + h[end] ** 2 * chord[:, inner]) / both
        slope = _tridiagonal(below, diagonal, above, right)
        twist = (slope[:, :-1] + slope[:, 1:] - 2 * chord) / h
        powers = values[:, :-1], slope[:, :-1], (chord - slope[:, :-1]) / h - twist, twist / h
        self.knots, self.coefficients = knots, np.array(powers)

    def with_derivatives(self, at: Array) -> Array:
        """(rows, 3, points): the value, the slope and the curvature."""
        piece = np.clip(np.searchsorted(self.knots, at, "right") - 1, 0, self.knots.size - 2)
        x, (a, b, c, d) = at - self.knots[piece], self.coefficients.take(piece, axis=2)
        d = d * x
        return np.stack([a + x * (b + x * (c + d)), b + x * (2 * c + 3 * d), 2 * c + 6 * d], axis=1)


def _tridiagonal(below: Array, diagonal: Array, above: Array, right: Array) -> Array:
    """By cyclic reduction: each step rids every equation of its neighbours, at twice the reach."""
    for reach in 2 ** np.arange((diagonal.size - 1).bit_length()):
        down, up = -below / np.roll(diagonal, reach), -above / np.roll(diagonal, -reach)
        diagonal = diagonal + down * np.roll(above, reach) + up * np.roll(below, -reach)
        right = right + down * np.roll(right, reach, 1) + up * np.roll(right, -reach, 1)
        below, above = down * np.roll(below, reach), up * np.roll(above, -reach)
    return right / diagonal
