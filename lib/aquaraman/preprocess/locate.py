"""Where an instrument really shows each band. Its axis can be 10 cm⁻¹ off, or more."""

from collections.abc import Sequence

import numpy as np

from aquaraman.analytes import Analyte
from aquaraman.errors import InputError
from aquaraman.preprocess.gaussian import Band, fit_gaussian
from aquaraman.spectra import Array

FWHM = 2.3548
"""A Gaussian's full width at half maximum, in σ."""
DRIFT = 15.0
"""How far in cm⁻¹ a band may move from where the standards show it."""
_NARROW = 2.0
"""Pixels in the narrowest band that the despiker is sure to leave."""
_RECURRING = 0.15
"""The share of the standards in which a spike at one pixel is no chance."""


def check_window(shift: Array, analyte: Analyte) -> None:
    """Refuse an analyte whose window the axis does not cover."""
    if analyte.window is None:
        return
    low, high = analyte.window
    where = f"the window of {analyte.name}, {low:g} to {high:g} cm⁻¹,"
    if low < shift[0] or high > shift[-1]:
        raise InputError(
            f"{where} is outside the measured range, {shift[0]:.0f} to {shift[-1]:.0f} cm⁻¹"
        )
    if ((shift >= low) & (shift <= high)).sum() < 7:
        raise InputError(f"{where} holds fewer than seven points; widen it with `window`")


def locate_bands(
    shift: Array, intensity: Array, concentration: Array, analytes: Sequence[Analyte]
) -> dict[str, Band]:
    """Start values and bounds for the fit of each analyte that has a band.

    The band is sought in the part of the spectra that rises with the analyte's concentration. Its
    centre and width are rounded, so that folds mostly agree and can share their fits.
    """
    found = {}
    for column, analyte in enumerate(analytes):
        if analyte.band is None or analyte.window is None:
            continue
        known = ~np.isnan(concentration[:, column])
        design = np.nan_to_num(concentration[known])
        rising = np.linalg.pinv(design - design.mean(axis=0), 1e-12)[column] @ intensity[known]
        loose = loose_band(analyte)
        centre, sigma = loose.centre, loose.sigma
        fit = fit_gaussian(shift, rising[None], loose)
        if fit.height[0] > 0:
            centre = 2.0 * round(fit.centre[0] / 2)
            sigma = round(1.15 ** round(np.log(fit.sigma[0]) / np.log(1.15)), 2)
        found[analyte.name] = (analyte.window, centre, sigma)
    centres = [centre for _, centre, _ in found.values()]
    bands = {}
    for name, (window, centre, sigma) in found.items():
        # A fit may not slide more than half way to a neighbour's band.
        low = max([centre - DRIFT, *((centre + c) / 2 for c in centres if c < centre)])
        high = min([centre + DRIFT, *((centre + c) / 2 for c in centres if c > centre)])
        bands[name] = _band(window, centre, sigma, (low, high), 0.7, 1.4)
    return bands


def loose_band(analyte: Analyte) -> Band:
    """Bounds within which any instrument shows the analyte's main band."""
    assert analyte.band and analyte.window
    centre, sigma = analyte.band, analyte.lines[0].fwhm / FWHM
    return _band(analyte.window, centre, sigma, (centre - 25, centre + 25), 0.4, 3.0)


def narrow_bands(
    shift: Array,
    intensity: Array,
    bridged: np.ndarray,
    concentration: Array,
    analytes: Sequence[Analyte],
) -> tuple[float, ...]:
    """The centres of the standards' bands that the despiker could take for cosmic rays.

    They are the analytes' bands under two pixels wide, and the points that it has `bridged` in
    several standards: no ray strikes one pixel again and again.
    """
    bands = locate_bands(shift, intensity, concentration, analytes).values()
    steps = np.interp([band.centre for band in bands], shift, np.gradient(shift))
    known = [
        b.centre for b, step in zip(bands, steps, strict=True) if FWHM * b.sigma < _NARROW * step
    ]
    recurring = bridged.sum(axis=0) >= max(2, _RECURRING * len(bridged))
    return (*known, *shift[recurring].tolist())


def near_bands(shift: Array, centres: tuple[float, ...]) -> np.ndarray:
    """The points that these narrow bands may cover, if the axis drifts."""
    reach = DRIFT + _NARROW * np.gradient(shift)[:, None]
    return (np.abs(shift[:, None] - np.array(centres)) < reach).any(axis=1)


def _band(
    window: tuple[float, float],
    centre: float,
    sigma: float,
    reach: tuple[float, float],
    narrowest: float,
    widest: float,
) -> Band:
    low, high = max(reach[0], window[0]), min(reach[1], window[1])
    start = float(min(max(centre, low), high))
    return Band(window, start, sigma, (low, high), (narrowest * sigma, widest * sigma))
