"""A cubic spline with not-a-knot ends (de Boor, 1978).

It equals SciPy's `CubicSpline`, whose package takes longer to load than a spectrum does to measure.
"""

import numpy as np
from scipy.linalg import solve_banded

from aquaraman.spectra import Array


class Spline:
    """Through each row of `values`, at the four or more rising `knots`."""

    def __init__(self, knots: Array, values: Array) -> None:
        h = np.diff(knots)
        chord = np.diff(values) / h
        bands, right = np.zeros((3, knots.size)), np.empty_like(values)
        bands[0, 2:], bands[1, 1:-1], bands[2, :-2] = h[:-1], 2 * (h[:-1] + h[1:]), h[1:]
        right[:, 1:-1] = 3 * (h[1:] * chord[:, :-1] + h[:-1] * chord[:, 1:])
        for end, inner, beside in ((0, 1, (0, 1)), (-1, -2, (2, -2))):
            both = h[end] + h[inner]
            bands[1, end], bands[beside] = h[inner], both
            outer = (h[end] + 2 * both) * h[inner] * chord[:, end]
            right[:, end] = (outer + h[end] ** 2 * chord[:, inner]) / both
        slope = solve_banded((1, 1), bands, right.T).T
        twist = (slope[:, :-1] + slope[:, 1:] - 2 * chord) / h
        powers = values[:, :-1], slope[:, :-1], (chord - slope[:, :-1]) / h - twist, twist / h
        self.knots, self.coefficients = knots, np.array(powers)

    def with_derivatives(self, at: Array) -> Array:
        """(rows, 3, points): the value, the slope and the curvature."""
        piece = np.clip(np.searchsorted(self.knots, at, "right") - 1, 0, self.knots.size - 2)
        x, (a, b, c, d) = at - self.knots[piece], self.coefficients.take(piece, axis=2)
        d = d * x
        return np.stack([a + x * (b + x * (c + d)), b + x * (2 * c + 3 * d), 2 * c + 6 * d], axis=1)
