"""What a spectrum is divided by, so that laser power and focus drop out."""

import numpy as np

from aquaraman.analytes import OH_STRETCH, WATER_BEND
from aquaraman.errors import InputError
from aquaraman.spectra import Array

WHOLE_SPECTRUM = ("max", "vector", "area", "snv")
WATER = {"water_bend": WATER_BEND, "oh_stretch": OH_STRETCH}
# The least of each band that a spectrum must hold. A fixed part of a band is as good a standard
# as the whole.
_NEEDED = {"water_bend": (1560.0, 1720.0), "oh_stretch": (2900.0, 3400.0)}


def water_bands(shift: Array) -> tuple[str, ...]:
    """The keys of `WATER` that this axis covers."""
    return tuple(name for name, (a, b) in _NEEDED.items() if shift[0] <= a and shift[-1] >= b)


def water_area(shift: Array, intensity: Array, band: str) -> Array:
    """The area of a water band above a straight line through its feet.

    Where the axis ends on the OH stretch, the level of the lower foot stands for both.
    """
    low, high = WATER[band]
    if band not in water_bands(shift):
        raise InputError(
            f"normalising by {band} needs {_NEEDED[band][0]:.0f} to {_NEEDED[band][1]:.0f} cm⁻¹, "
            f"but the spectra cover {shift[0]:.0f} to {shift[-1]:.0f} cm⁻¹"
        )
    inside = (shift >= low) & (shift <= high)
    x, y = shift[inside], intensity[:, inside]
    foot = max(2, x.size // 12)
    level = y[:, :foot].mean(axis=1, keepdims=True)
    slope = np.zeros_like(level)
    if band == "water_bend" or x[-1] > 3700:
        run = x[-foot:].mean() - x[:foot].mean()
        slope = (y[:, -foot:].mean(axis=1, keepdims=True) - level) / run
    return np.trapezoid(y - level - slope * (x - x[:foot].mean()), x, axis=1)


def divisor(shift: Array, intensity: Array, method: str | None) -> Array:
    """One number for each spectrum; NaN where it is zero, or a water band is missing."""
    match method:
        case None:
            value = np.ones(len(intensity))
        case "max":
            value = intensity.max(axis=1)
        case "vector":
            value = np.sqrt(np.vecdot(intensity, intensity))
        case "area":
            steps = np.diff(shift)
            value = intensity @ (np.r_[steps, 0] + np.r_[0, steps]) / 2
        case "snv":
            centred = intensity - intensity.mean(axis=1, keepdims=True)
            value = np.sqrt(np.vecdot(centred, centred) / (intensity.shape[1] - 1))
        case "water_bend" | "oh_stretch":
            value = np.maximum(water_area(shift, intensity, method), 0)
        case _:
            known = ", ".join([*WHOLE_SPECTRUM, *WATER])
            raise InputError(f"normalisation must be one of {known}, not {method!r}")
    return np.where(value == 0, np.nan, value)


def normalise(shift: Array, intensity: Array, method: str | None) -> Array:
    """The spectra over their divisors. SNV takes each spectrum's mean away first."""
    offset = intensity.mean(axis=1, keepdims=True) if method == "snv" else 0.0
    return (intensity - offset) / divisor(shift, intensity, method)[:, None]
