"""Cosmic rays, told from bands by their edges.

A ray reaches its height within one pixel. A band has wings, however tall and narrow it is: for a
Gaussian two pixels wide or more, the product of the two steps up to any run of its points is under
four times the run's height times the step before them.
"""

import numpy as np
from scipy.ndimage import median_filter

from aquaraman.preprocess.noise import noise_sd
from aquaraman.spectra import Array, Names

WIDEST = 6
"""Pixels in the widest ray that is removed."""
_SHARPNESS = 5.0
_PAD = WIDEST + 2


def remove_spikes(intensity: Array) -> Array:
    """A copy of (spectra, points) with each cosmic ray bridged by a straight line."""
    clean = np.array(intensity, dtype=float)
    rows = np.arange(len(clean) if clean.shape[1] > 4 * WIDEST else 0)
    for _ in range(2 * WIDEST):
        if not rows.size:
            break
        own = clean if rows.size == len(clean) else clean[rows]
        mended = _one_pass(own)
        changed = (np.abs(mended - own) > 0).any(axis=1)
        rows = rows[changed]
        clean[rows] = mended[changed]
    return clean


def remove_strays(intensity: Array, sample: Names) -> Array:
    """Replicates without the rays that were too weak, or too near a band, for `remove_spikes`."""
    clean = intensity.copy()
    for name in set(sample):
        rows = np.flatnonzero(sample == name)
        if rows.size > 2:
            usual = np.median(intensity[rows], axis=0)
            terms = np.column_stack([usual, np.ones_like(usual)])
            rest = intensity[rows] - intensity[rows] @ np.linalg.pinv(terms).T @ terms.T
            rest -= median_filter(rest, (1, 11), mode="mirror")
            clean[rows] -= rest * (rest > 3.3 * _step_noise(rest))
    return clean


def _step_noise(intensity: Array, block: int = 64) -> Array:
    """The standard deviation of the step between neighbours, stretch by stretch."""
    block = min(block, intensity.shape[1] - 2)
    local = noise_sd(intensity, block)
    local = np.maximum(local, np.median(local, axis=1, keepdims=True))
    which = np.minimum(np.arange(intensity.shape[1]) // block, local.shape[1] - 1)
    return (np.sqrt(2) * local).take(which, axis=1)


def _one_pass(intensity: Array) -> Array:
    ends = (intensity[:, : 2 * WIDEST + 1], intensity[:, -2 * WIDEST - 1 :])
    left, right = (np.sort(end, axis=1)[:, WIDEST, None].repeat(_PAD, axis=1) for end in ends)
    y, noise = np.hstack([left, intensity, right]), _step_noise(intensity)
    row, first = np.nonzero(intensity - y[:, _PAD - 1 : -_PAD - 1] > 4 * noise)
    mended, sd = y.copy(), noise[row, first]
    first = first + _PAD
    before, rise, top = y[row, first - 1], y[row, first] - y[row, first - 1], y[row, first]
    for width in range(1, WIDEST + 1):
        last = first + width - 1
        top, after = np.maximum(top, y[row, last]), y[row, last + 1]
        fall = y[row, last] - after
        wing = np.maximum(np.maximum(before - y[row, first - 2], after - y[row, last + 2]), sd)
        height = top - (before + after) / 2
        ray = (fall > 4 * sd) & (rise * fall > _SHARPNESS * height * wing)
        for step in range(width):
            bridge = before + (after - before) * (step + 1) / (width + 1)
            mended[row[ray], first[ray] + step] = bridge[ray]
    return mended[:, _PAD:-_PAD]
