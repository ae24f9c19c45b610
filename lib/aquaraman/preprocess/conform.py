"""Spectra as they were read, made fit for a model: one axis, no gaps, the unusable ones marked."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aquaraman.errors import InputError, log
from aquaraman.preprocess.noise import noise_sd
from aquaraman.preprocess.smoothing import running_median
from aquaraman.spectra import Array, Spectra, interpolate

Span = tuple[float, float]
EDGE = 15.0
"""cm⁻¹ left unused at each end, so that spectra on a slightly different axis still cover it."""
LASER_LINE = 200.0
"""Below this shift in cm⁻¹ lie the laser line and the filter's edge."""
_WIDEST_GAP = 100.0
_FEWEST_POINTS = 30
_LEVEL, _STEEPER = 5.0, 2.5
"""Standard deviations of the noise within which a top is level, and the margin on its flanks."""


class RangeError(InputError):
    """Spectra end before the range that a model reads does."""


class Conformed(NamedTuple):
    """Intensities on the model's axis, NaN for a spectrum that cannot be used."""

    intensity: Array
    saturated: np.ndarray

    @property
    def usable(self) -> np.ndarray:
        return ~np.isnan(self.intensity[:, 0])


def working_axis(spectra: Spectra, windows: Sequence[Span]) -> Array:
    """The part of the standards' axis that a model may use."""
    measured = spectra.shift[np.isfinite(spectra.intensity).mean(axis=0) > 0.5]
    if measured.size < _FEWEST_POINTS:
        raise InputError("the standards have fewer than 30 measured points in common")
    low = min([max(measured[0] + EDGE, LASER_LINE), *(window[0] - EDGE for window in windows)])
    high = max([measured[-1] - EDGE, *(window[1] + EDGE for window in windows)])
    axis = measured[(measured >= low) & (measured <= high)]
    if axis.size < 20:
        raise InputError(f"the standards have too few points above {LASER_LINE:.0f} cm⁻¹")
    return axis


def conform(spectra: Spectra, axis: Array, span: Span, windows: Sequence[Span]) -> Conformed:
    """Put spectra on `axis`, of which a model reads only `span`, and tell the user what was done.

    A gap away from the `windows` is bridged. Beyond `span` the last value in it is repeated.
    """
    needed = axis[(axis >= span[0]) & (axis <= span[1])]
    if spectra.shift[0] > needed[0] + 1e-6 or spectra.shift[-1] < needed[-1] - 1e-6:
        raise RangeError(
            f"{spectra.sources[0]}: the spectra cover {spectra.shift[0]:.0f} to "
            f"{spectra.shift[-1]:.0f} cm⁻¹, but the model needs {needed[0]:.0f} to "
            f"{needed[-1]:.0f} cm⁻¹ and does not extrapolate"
        )
    first, last = np.searchsorted(spectra.shift, [needed[0] + 1e-6, needed[-1] - 1e-6])
    near = slice(max(first - 1, 0), last + 1)
    shift, intensity = spectra.shift[near], spectra.intensity[:, near].copy()
    if shift.shape != needed.shape or not np.allclose(shift, needed, rtol=0, atol=1e-3):
        log.warning(f"{spectra.sources[0]}: resampled onto the model's axis")
    trouble: dict[str, list[int]] = {}
    for row in np.flatnonzero(~np.isfinite(intensity).all(axis=1)).tolist():
        trouble.setdefault(_bridge(shift, intensity[row], windows), []).append(row)
    for row in np.flatnonzero(np.ptp(intensity, axis=1) == 0).tolist():
        intensity[row] = np.nan
        trouble.setdefault("failed: no signal, every point is the same", []).append(row)
    for what, rows in trouble.items():
        log.warning(f"{describe(spectra, rows)}: {what}")
    onto = np.clip(axis, max(needed[0], shift[0]), min(needed[-1], shift[-1]))
    return Conformed(
        interpolate(shift, intensity, onto), clipped(intensity).max(axis=1) | flat_topped(intensity)
    )


def clipped(intensity: Array) -> np.ndarray:
    """The points at a detector's ceiling: three in a row at the maximum, or at 16 bits' limit."""
    top = intensity == intensity.max(axis=1, keepdims=True)
    plateau = top & np.roll(top, 1, axis=1) & np.roll(top, -1, axis=1)
    return top & (plateau.any(axis=1, keepdims=True) | (intensity == 2**16 - 1))


def flat_topped(intensity: Array) -> np.ndarray:
    """Which spectra were clipped before a dark frame was subtracted, which roughens the ceiling.

    Their top is level within the noise, and then falls faster than any rounded band could.
    """
    if intensity.shape[1] < _FEWEST_POINTS:
        return np.zeros(len(intensity), bool)
    rows, point = np.arange(len(intensity)), np.arange(intensity.shape[1])
    finite = np.where(np.isfinite(intensity), intensity, 0)
    level = running_median(finite, 1)
    at, noise = level.argmax(axis=1), _LEVEL * noise_sd(finite)
    top = level[rows, at]
    off = np.abs(intensity - top[:, None]) > noise[:, None]
    before, after = off & (point < at[:, None]), off & (point > at[:, None])
    first = np.where(before.any(axis=1), point.size - before[:, ::-1].argmax(axis=1), 0)
    last = np.where(after.any(axis=1), after.argmax(axis=1), point.size) - 1
    half = np.maximum((last - first) / 2, 0.5)
    beyond = np.maximum(2, half // 2).astype(int)
    flanks = [
        intensity[rows, np.clip(end, 0, point[-1])] for end in (first - beyond, last + beyond)
    ]
    # A parabola that sags by the noise at `half` has fallen by this much at the flanks.
    rounded = noise * ((half + beyond) / half) ** 2
    return (
        (half >= 1)
        & ~off[rows, at]
        & (noise > 0)
        & (top - np.maximum(*flanks) > _STEEPER * rounded)
    )


def describe(spectra: Spectra, rows: Sequence[int] | np.ndarray) -> str:
    """A few spectra by file and name, for a message."""
    names = ", ".join(spectra.names[list(rows[:3])])
    more = f" and {len(rows) - 3} more" if len(rows) > 3 else ""
    return f"{spectra.sources[rows[0]]}: spectrum {names}{more}"


def _bridge(shift: Array, spectrum: Array, windows: Sequence[Span]) -> str:
    """Fill one spectrum's gaps in place, or blank it, and say which."""
    gap = ~np.isfinite(spectrum)
    edges = np.flatnonzero(np.diff(gap, prepend=False, append=False))
    if gap[0] or gap[-1]:
        cause = f"it does not cover {shift[0]:.0f} to {shift[-1]:.0f} cm⁻¹"
    elif any(gap[(shift >= low) & (shift <= high)].any() for low, high in windows):
        cause = "points are missing in an analyte's window"
    elif (shift[edges[1::2] - 1] - shift[edges[::2]]).max() > _WIDEST_GAP or gap.mean() > 0.25:
        cause = "too many points are missing"
    else:
        spectrum[gap] = np.interp(shift[gap], shift[~gap], spectrum[~gap])
        return "missing points away from the bands were bridged"
    spectrum[:] = np.nan
    return f"failed: {cause}"
