"""Band profiles, and filters along the axis."""

from collections.abc import Iterable
from functools import cache

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander
from scipy.ndimage import gaussian_filter1d

from aquaraman.analytes import Line
from aquaraman.spectra import Array

LORENTZIAN = 0.45
"""The Lorentzian share that is usual for a band in water, as an instrument shows it."""
_SCALES = (0.7, 1.2, 2.4, 4.8, 9.6)
"""The σ, in points, of the filters that part a spectrum into scales."""
_LEAST_BACKGROUND = 0.01
"""An order's least variance, over that which noise gives it. The evidence can raise it."""
_FAR = 200.0
"""Squared half-widths beyond which a Gaussian is zero; further out it would underflow."""
_TRIMMED_BEND = 0.515 * np.sqrt(6)
"""The mean of the smaller three quarters of white noise's |second differences|, in its sd."""


def lorentz_and_gauss(distance: Array) -> tuple[Array, Array]:
    """Both profiles, with a height of 1, at a distance from the centre in half-widths."""
    square = distance**2
    return 1 / (1 + square), np.exp2(-np.minimum(square, _FAR))


def pseudo_voigt(
    shift: Array, centre: Array | float, fwhm: Array | float, share: Array | float
) -> Array:
    """A band with a height of 1, of which `share` is Lorentzian."""
    lorentz, gauss = lorentz_and_gauss(2 * (shift - centre) / fwhm)
    return share * lorentz + (1 - share) * gauss


def spectrum_of(shift: Array, lines: Iterable[Line]) -> Array:
    """The sum of these bands, each with the usual profile."""
    bands = (height * pseudo_voigt(shift, at, fwhm, LORENTZIAN) for at, fwhm, height in lines)
    return sum(bands, np.zeros_like(shift))


def legendre(shift: Array, orders: int) -> Array:
    """(orders, points): the Legendre polynomials over the axis, from the constant up."""
    return legvander(np.interp(shift, shift[[0, -1]], [-1, 1]), orders - 1).T.astype(float)


@cache
def legendre_products(orders: int) -> Array:
    """(2 × orders − 1, orders²): each product of two Legendre polynomials as a series of them."""
    nodes, weights = leggauss(2 * orders)
    values = legvander(nodes, 2 * orders - 2)
    pairs = (values[:, :orders, None] * values[:, None, :orders]).reshape(nodes.size, -1)
    return (np.arange(2 * orders - 1) + 0.5)[:, None] * (values.T * weights @ pairs)


@cache
def smoothing_matrix(points: int, sigma: float) -> Array:
    """What short rows are multiplied by to `smooth` them."""
    return smooth(np.eye(points), sigma)


def smooth(values: Array, sigma: float) -> Array:
    """A Gaussian filter along the last axis, σ in points."""
    return gaussian_filter1d(values, sigma, axis=-1, mode="nearest")


def roughness(intensity: Array) -> Array:
    """Each spectrum's point-to-point scatter, which is the noise's sd where that is white.

    Unlike `noise_sd` it stays above zero where most points were clipped to one value.
    """
    bends = np.sort(np.abs(np.diff(intensity, 2)), axis=1)
    typical = bends[:, : bends.shape[1] * 3 // 4].mean(axis=1) / _TRIMMED_BEND
    return np.maximum(typical, 1e-7 * np.abs(intensity).max(axis=1) + 1e-100)


def denoise(values: Array, variance: Array) -> tuple[Array, Array]:
    """The detail that stands above the noise, scale by scale, and the share of noise it keeps.

    It is a Wiener filter on the bands of a Gaussian pyramid, with the energy measured locally.
    """
    impulse = np.zeros(int(28 * _SCALES[-1]))
    impulse[impulse.size // 2] = 1
    clean, kept = np.zeros_like(values), np.zeros_like(values)
    for sigma in _SCALES:
        coarse, blurred = smooth(values, sigma), smooth(impulse, sigma)
        detail, noise = values - coarse, variance * ((impulse - blurred) ** 2).sum()
        gain = wiener_gain(detail, noise, 3 * sigma + 2)
        clean += gain * detail
        kept += gain**2 * ((impulse**2).sum() - (blurred**2).sum())
        values, impulse = coarse, blurred
    return clean + values, kept + (impulse**2).sum()


def wiener_gain(detail: Array, noise: Array, sigma: float) -> Array:
    """The share of `detail` to keep. Twice the noise is taken off, so that pure noise gets none."""
    return np.maximum(1 - 2 * noise / np.maximum(smooth(detail**2, sigma), 1e-300), 0)


def background_variance(residual: Array, basis: Array, noise: Array) -> Array:
    """How much each order varies in `residual` beyond `noise`; never less at a lower order.

    It is doubled, as unknowns are seldom as alike as standards.
    """
    solve = np.linalg.pinv((basis / np.sqrt(noise)).T)
    from_noise = (solve**2).sum(axis=1)
    seen = ((residual / np.sqrt(noise) @ solve.T) ** 2).mean(axis=0)
    by_chance = from_noise * (1 + 2 * np.sqrt(2 / len(residual)))
    beyond = np.maximum(seen - by_chance, _LEAST_BACKGROUND * from_noise)
    return 2 * np.maximum.accumulate(beyond[::-1])[::-1]
