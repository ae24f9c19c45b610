"""Bands that no standard held: which are looked for, how one is found, and how it is fitted.

A candidate is a known interferent, or a single band of any width at any place. None may look like
an analyte, neither when it is chosen nor while it is fitted, so none can take an analyte's place.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from aquaraman.models.joint.library import FILTERS, Library
from aquaraman.models.joint.profiles import LORENTZIAN, lorentz_and_gauss, pseudo_voigt, spectrum_of
from aquaraman.preprocess.locate import FWHM
from aquaraman.preprocess.smoothing import running_median
from aquaraman.spectra import Array

SIGNIFICANT = 5.0
"""Standard deviations that noise all but never reaches. A taller band is fitted, and flagged."""
ALIKE = 0.7
"""The correlation above which a band would pass for an analyte.

Equal bands reach it half a width apart, and bands at one place when one is four times as wide.
"""
UNKNOWN = -1
"""The kind of a band that is no known interferent's."""
COLUMNS = 5
"""Unknowns for each band: its height, move, widening and Lorentzian share, and its side bands."""
_WIDTHS = (12.0, 28.0, 64.0)
"""FWHM in cm⁻¹ of the single bands that are looked for. Fitting reaches the widths between."""
_RAY, _WIDEST_RAY = 1.5, 3
"""A weak ray stands this many standard deviations above its neighbours, for so many pixels."""
_KNOWN_FIRST = 0.8
"""A known interferent is chosen if it is this share as significant as the best single band."""
_PRIOR_SD = np.array([np.inf, 0.3, 0.3, 0.25, 0.4])
"""In the order of `COLUMNS`: a move in half-widths, and the side bands as a share of the usual."""
_MOST = np.array([1.0, 0.6, 0.5])
"""The bounds of the move, of the logarithm of the width, and of the change in the share."""


class Bands(NamedTuple):
    """The interferent bands of some spectra, each field (spectra, bands).

    Attributes:
        kind: the place in `Library.interferents`, or `UNKNOWN`.
        centre, fwhm: of the main band as it was chosen, in cm⁻¹ on the library's axis.
    """

    kind: np.ndarray
    centre: Array
    fwhm: Array

    @classmethod
    def none(cls, spectra: int) -> "Bands":
        return cls(np.zeros((spectra, 0), int), *np.zeros((2, spectra, 0)))

    def rows(self, rows: slice | np.ndarray) -> "Bands":
        return Bands(*(field[rows] for field in self))

    def plus(self, more: "Bands") -> "Bands":
        return Bands(*(np.column_stack(pair) for pair in zip(self, more, strict=True)))


class Catalogue:
    """The candidates for one library. Without `searched` it knows no interferent."""

    def __init__(self, library: Library, searched: bool = True) -> None:
        self.library, self.shift = library, library.shift
        known = list(library.interferents.values()) if searched else []
        self.mains = np.array([one.lines[0][:2] for one in known]).reshape(-1, 2)
        self.in_blank = np.array([one.in_blank for one in known], dtype=bool)
        self.sides = np.array(
            [spectrum_of(self.shift, one.lines[1:]) for one in known] + [np.zeros_like(self.shift)]
        )
        mains = pseudo_voigt(self.shift, self.mains[:, :1], self.mains[:, 1:], LORENTZIAN)
        # Where its main band lies under an analyte's, only its side bands can be fitted.
        self.hidden = np.r_[self.passes_for_analyte(mains), False] if known else np.zeros(1, bool)
        self.known = mains * ~self.hidden[:-1, None] + self.sides[:-1]

    @cached_property
    def _sharp(self) -> tuple[Array, Array]:
        """A basis of the smooth background, and the analytes' shapes without it, of length 1."""
        basis = np.linalg.qr(self.library.legendre[: self.library.fluorescence_orders].T)[0]
        shapes = self.library.shapes - self.library.shapes @ basis @ basis.T
        return basis, shapes / (np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-200)

    def passes_for_analyte(self, bands: Array) -> np.ndarray:
        """Whether each band, along the last axis, is `ALIKE` some analyte."""
        basis, shapes = self._sharp
        length = np.sqrt(np.maximum((bands**2).sum(-1) - ((bands @ basis) ** 2).sum(-1), 0))
        return (bands @ shapes.T).max(axis=-1) > ALIKE * length

    @cached_property
    def singles(self) -> tuple[Array, Array, Array, np.ndarray]:
        """Centres, widths and profiles of the single bands, and which may not be fitted."""
        widths = np.unique(np.maximum(_WIDTHS, 2.5 * self.library.step))
        grids = [np.arange(self.shift[0], self.shift[-1], width / 3) for width in widths]
        centre, fwhm = np.concatenate(grids), np.repeat(widths, [grid.size for grid in grids])
        profiles = pseudo_voigt(self.shift, centre[:, None], fwhm[:, None], 0.0)
        return centre, fwhm, profiles, self.passes_for_analyte(profiles)

    @cached_property
    def _squares(self) -> Array:
        return self.singles[2].T ** 2

    def names(self, kind: np.ndarray, centre: Array) -> str:
        """One spectrum's interferents in words."""
        known = list(self.library.interferents)
        return ", ".join(
            f"a band at {at:.0f} cm⁻¹" if which == UNKNOWN else known[which]
            for which, at in zip(kind, centre, strict=True)
            if not np.isnan(at)
        )

    def correlation(self, fwhm: Array) -> Array:
        """By how much correlated noise overstates the significance of a band of this width."""
        return np.interp(fwhm / FWHM, FILTERS, self.library.correlation)

    def best(self, known: Array, residual: Array, weight: Array) -> tuple[Bands, Array, Array]:
        """Each spectrum's best candidate, its significance, and that of the tallest band or dip.

        Args:
            known: (spectra, interferents), each one's fitted height in standard deviations.
            residual, weight: (spectra, points), on the library's axis.
        """
        centre, fwhm, profiles, barred = self.singles
        residual = self._without_rays(residual, weight)
        single = (residual * weight) @ profiles.T / np.sqrt(weight @ self._squares + 1e-200)
        single /= self.correlation(fwhm)
        known = np.where(self.in_blank, np.abs(known), known) / self.correlation(self.mains[:, 1])
        preferred = np.where(known > SIGNIFICANT, known / _KNOWN_FIRST, known)
        at = np.hstack([preferred, np.where(barred, 0, single)]).argmax(axis=1)
        every = np.hstack([known, single])
        kinds = np.r_[np.arange(len(self.mains)), np.full(centre.size, UNKNOWN)]
        chosen = Bands(kinds[at], *np.vstack([self.mains, np.c_[centre, fwhm]])[at].T)
        return chosen, every[np.arange(len(at)), at], np.hstack([known, np.abs(single)]).max(axis=1)

    def _without_rays(self, residual: Array, weight: Array) -> Array:
        """Less what is narrower than a band: rays too weak for the despiker, and harmless.

        One on an analyte's band is not harmless, and stays to be flagged.
        """
        library = self.library
        reach = int(np.clip(round(FWHM * library.widths.min() / library.step / 2), 1, _WIDEST_RAY))
        ceiling = running_median(residual, reach) + _RAY / np.sqrt(weight + 1e-200)
        on_band = (library.envelopes > library.envelopes.max(axis=1, keepdims=True) / 2).any(axis=0)
        return np.where(on_band, residual, np.minimum(residual, ceiling))

    def columns(self, bands: Bands, form: Array, start: Array) -> Array:
        """(spectra, bands, `COLUMNS`, points): each band for a height of 1, and its derivatives.

        `form` is (spectra, bands, 3): the move, widening and change of share so far.
        """
        distance, share = self._distance(bands, form, start), LORENTZIAN + form[..., 2, None]
        lorentz, gauss = (p * ~self.hidden[bands.kind, None] for p in lorentz_and_gauss(distance))
        slope = 2 * distance * (share * lorentz**2 + (1 - share) * np.log(2) * gauss)
        sides = moved_rows(self.shift, self.sides[bands.kind], start)
        whole = share * lorentz + (1 - share) * gauss + sides
        by_centre = slope * np.exp(-form[..., 1, None])
        return np.stack([whole, by_centre, slope * distance, lorentz - gauss, sides], axis=2)

    def priors(self, height: Array, form: Array) -> tuple[Array, Array]:
        """The mean and variance of the `columns`' coefficients, which scale with the height."""
        mean = np.pad(-form, ((0, 0), (0, 0), (1, 1))) * height[..., None]
        return mean, _PRIOR_SD**2 * (height[..., None] ** 2 + 1e-100)

    def stepped(self, bands: Bands, form: Array, found: Array) -> Array:
        """`form` after a step, given the `columns`' coefficients. It stops short of an analyte."""
        height = np.where(found[..., :1] == 0, np.inf, found[..., :1])
        new = np.clip(
            form + np.clip(found[..., 1:4] / height, -_MOST / 2, _MOST / 2), -_MOST, _MOST
        )
        bell = lorentz_and_gauss(self._distance(bands, new, np.zeros(len(new))))[1]
        return np.where(self.passes_for_analyte(bell)[..., None], form, new)

    def _distance(self, bands: Bands, form: Array, start: Array) -> Array:
        centre = bands.centre + form[..., 0] * bands.fwhm / 2 + start[:, None]
        return (self.shift - centre[..., None]) / (bands.fwhm / 2 * np.exp(form[..., 1]))[..., None]


def moved_rows(shift: Array, values: Array, offset: Array) -> Array:
    """(spectra, ..., points) with each spectrum moved by its offset, to the nearest point."""
    if not offset.any():
        return values
    nearest = np.searchsorted((shift[1:] + shift[:-1]) / 2, shift - offset[:, None])
    return np.take_along_axis(values, np.expand_dims(nearest, tuple(range(1, values.ndim - 1))), -1)
