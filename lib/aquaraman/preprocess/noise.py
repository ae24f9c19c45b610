"""The noise of a spectrum, from the spectrum itself."""

import numpy as np

from aquaraman.spectra import Array

MAD_TO_SD = 1.4826
"""A normal distribution's standard deviation over its median absolute deviation."""


def noise_sd(intensity: Array, block: int | None = None) -> Array:
    """The standard deviation of white noise along the last axis, blind to bands and rays.

    The second differences of white noise have six times its variance, and their median size is
    used. With `block`, there is one value for each whole stretch of so many points.
    """
    bends = np.abs(np.diff(intensity, 2))
    if block:
        bends = bends[..., : bends.shape[-1] // block * block].reshape(*bends.shape[:-1], -1, block)
    if not (size := bends.shape[-1]):
        return np.full(bends.shape[:-1], np.nan)
    # Sorting is several times as fast as `np.median`, and leaves any NaN at the end.
    bends.sort(axis=-1)
    median = (bends[..., (size - 1) // 2] + bends[..., size // 2]) / 2
    return MAD_TO_SD / np.sqrt(6) * np.where(np.isnan(bends[..., -1]), np.nan, median)[()]
