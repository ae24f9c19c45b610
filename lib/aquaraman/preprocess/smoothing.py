"""Filters along the axis."""

from functools import cache

import numpy as np
from scipy.ndimage import correlate1d, median_filter

from aquaraman.errors import InputError
from aquaraman.spectra import Array


def savitzky_golay(intensity: Array, window: int, order: int) -> Array:
    """Each point from a polynomial through its neighbours (Savitzky and Golay, 1964).

    It equals SciPy's `savgol_filter`, which is slow to load and fits the ends anew at each call.
    """
    if not 0 <= order < window <= intensity.shape[1]:
        raise InputError(
            f"smoothing of order {order} needs a window of {order + 1} to {intensity.shape[1]} "
            f"points, not {window}"
        )
    middle, fitted, half = *_weights(window, order), window // 2
    result = correlate1d(intensity, middle, mode="constant", origin=window % 2 - 1)
    if half:
        result[:, :half] = intensity[:, :window] @ fitted[:half].T
        result[:, -half:] = intensity[:, -window:] @ fitted[-half:].T
    return result


@cache
def _weights(window: int, order: int) -> tuple[Array, Array]:
    """The weights that give the polynomial in the window's middle, and at each of its points."""
    powers = np.vander(np.linspace(-1, 1, window), order + 1, increasing=True)
    fit = np.linalg.pinv(powers)
    return fit[0], powers @ fit


def running_median(intensity: Array, reach: int) -> Array:
    """(spectra, points) with each point the median of those within `reach`. Ends are mirrored."""
    padded = np.pad(intensity, ((0, 0), (reach, reach)), mode="symmetric")
    if reach in (1, 2):
        left, right = padded[:, :-2], padded[:, 2:]
        if reach == 2:  # the least and the greatest of four neighbours cannot be the median
            low, high = (pick(padded[:, :-1], padded[:, 1:]) for pick in (np.minimum, np.maximum))
            left, right = np.maximum(low[:, :-3], low[:, 3:]), np.minimum(high[:, :-3], high[:, 3:])
        least = np.minimum(left, right)
        return np.maximum(least, np.minimum(np.maximum(left, right), intensity), out=least)
    # SciPy has a fast filter for one dimension only.
    return median_filter(padded.ravel(), 2 * reach + 1).reshape(padded.shape)[:, reach:-reach]
