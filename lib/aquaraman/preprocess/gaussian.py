"""A Gaussian on a straight line (equation 7 of Nocera et al.), fitted to many spectra at once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aquaraman.errors import InputError
from aquaraman.preprocess.kernels.runtime import in_threads
from aquaraman.spectra import Array


@dataclass(frozen=True)
class Band:
    """Where a band is fitted, its expected centre and σ, and their bounds, all in cm⁻¹."""

    window: tuple[float, float]
    centre: float
    sigma: float
    centre_bounds: tuple[float, float]
    sigma_bounds: tuple[float, float]


@dataclass(frozen=True, eq=False)
class GaussianFit:
    """One fit a spectrum. A failed fit is NaN throughout.

    Attributes:
        shift: the window's Raman shifts in cm⁻¹.
        observed: the intensities there, (spectra, points).
        height: in the unit of the intensities; it may be negative.
        centre, sigma: in cm⁻¹.
    """

    shift: Array
    observed: Array
    height: Array
    centre: Array
    sigma: Array

    @property
    def failed(self) -> NDArray[np.bool_]:
        """True where the window holds a gap, or nothing but a straight line."""
        return np.isnan(self.height)

    @cached_property
    def slope(self) -> Array:
        """The slope of the line under the band, per cm⁻¹."""
        centred = self.shift - self.shift.mean()
        return (self.observed - self._band(self.shift)) @ centred / (centred @ centred)

    @cached_property
    def intercept(self) -> Array:
        """The line's value at a shift of zero."""
        return self.mean - self._band(self.shift).mean(axis=1) - self.slope * self.shift.mean()

    @property
    def area(self) -> Array:
        """The Gaussian's area (equation 8), in intensity × cm⁻¹."""
        return np.sqrt(2 * np.pi) * self.sigma * self.height

    @property
    def mean(self) -> Array:
        """The mean intensity in the window."""
        return self.observed.mean(axis=1)

    @property
    def snr_db(self) -> Array:
        """The Gaussian's power over that of the residuals (equations 16 to 19), in dB."""
        signal = (self._band(self.shift) ** 2).sum(axis=1)
        noise = ((self.observed - self.curve()) ** 2).sum(axis=1)
        with np.errstate(divide="ignore"):
            return 10 * np.log10(signal / noise)

    def line(self, at: ArrayLike | None = None) -> Array:
        """The line under the band, (spectra, points), at the window's shifts or at others."""
        return self.intercept[:, None] + self.slope[:, None] * self._axis(at)

    def curve(self, at: ArrayLike | None = None) -> Array:
        """The Gaussian and its line, (spectra, points), at the window's shifts or at others."""
        return self.line(at) + self._band(self._axis(at))

    def _axis(self, at: ArrayLike | None) -> Array:
        return self.shift if at is None else np.asarray(at, dtype=float)

    def _band(self, at: Array) -> Array:
        return self.height[:, None] * _bell(at, self.centre[:, None], self.sigma[:, None])


def fit_gaussian(shift: ArrayLike, intensity: ArrayLike, band: Band) -> GaussianFit:
    """The least-squares fit within `band`'s window and bounds, for each row of `intensity`.

    All that the bounds allow is scanned, so the result does not depend on a starting point.
    """
    from aquaraman.preprocess.kernels.peak import fit_rows

    shift, observed = _crop(np.asarray(shift, dtype=float), np.atleast_2d(intensity), band.window)
    ramp = (shift - shift.mean()) / np.linalg.norm(shift - shift.mean())
    scan = _scan(shift, ramp, band)
    found = np.full((len(observed), 3), np.nan)
    in_threads(
        lambda part: fit_rows(shift, ramp, observed[part], *scan, found[part]), *observed.shape
    )
    return GaussianFit(shift, observed, *np.ascontiguousarray(found.T))


def _bell(at: Array, centre: Array, sigma: Array) -> Array:
    return np.exp(-0.5 * ((at - centre) / sigma) ** 2)


def _crop(shift: Array, intensity: np.ndarray, window: tuple[float, float]) -> tuple[Array, Array]:
    if shift.ndim != 1 or intensity.shape[1:] != shift.shape:
        raise InputError(
            f"intensity must be (spectra, {shift.size}) to match shift, but is {intensity.shape}"
        )
    inside = (shift >= window[0]) & (shift <= window[1])
    if (points := np.unique(shift[inside]).size) < 5:
        raise InputError(
            f"a Gaussian on a line needs five points, but the window {window[0]:g} to "
            f"{window[1]:g} cm⁻¹ holds {points}"
        )
    return shift[inside], intensity.compress(inside, axis=1).astype(float, order="C", copy=False)


def _scan(shift: Array, ramp: Array, band: Band) -> tuple[Array, Array, Array]:
    """Centres and widths from bound to bound, and their Gaussians as `fit_rows` takes them."""
    (first, last), (narrowest, widest) = band.centre_bounds, band.sigma_bounds
    if not (-np.inf < first <= last < np.inf and 0 < narrowest <= widest < np.inf):
        raise InputError(f"bounds must be finite and run from low to high, with σ above 0: {band}")
    step = max(narrowest / 3, np.ptp(shift) / shift.size / 8)
    centres = np.linspace(first, last, 1 + int(np.ceil((last - first) / step)))
    sigmas = np.geomspace(narrowest, widest, 1 + int(np.ceil(np.log(widest / narrowest) / 0.15)))
    shapes = _bell(shift, centres[:, None], sigmas[:, None, None]).reshape(-1, shift.size)
    shapes -= shapes.mean(axis=1, keepdims=True) + np.outer(shapes @ ramp, ramp)
    shapes /= np.maximum(np.linalg.norm(shapes, axis=1, keepdims=True), 1e-6)
    return centres, sigmas, np.ascontiguousarray(shapes.T)
