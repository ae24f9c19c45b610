"""What the standards teach the joint fit: shapes, noise, and how much each nuisance varies."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter1d, white_tophat

from aquaraman.analytes import Interferent
from aquaraman.models.joint.profiles import legendre, legendre_products, smooth
from aquaraman.models.joint.spline import Spline
from aquaraman.preprocess.locate import FWHM
from aquaraman.saved import Numbers, Saved
from aquaraman.spectra import Array

FREE_ORDERS = 3
"""The background's constant, slope and curvature are never held back."""
FILTERS = (5.0, 15.0)
"""The σ in cm⁻¹ of a narrow and a broad band, at which the noise's correlation is measured."""
_FLUORESCENCE = 300.0
"""cm⁻¹ within which a fluorescence does not turn."""
_LOCAL = 20.0
"""The σ in cm⁻¹ of a local mean: wider than an ion's band, and narrower than water's."""
_BROAD = 12.0
"""What survives a Gaussian filter of this σ in cm⁻¹ is too broad to be a detector's pattern."""


class Library(Saved):
    """Spectra on `shift`, in the standards' own counts.

    Attributes:
        shapes: (analytes, points), each for a unit of concentration.
        shape_variance: how uncertain each of their points is.
        widths: the σ of each analyte's main band, in cm⁻¹.
        usual: the standards' mean amplitudes. The blank has taken up the shapes' errors at these.
        blank: water, with the probe's bands and the detector's ripple.
        nuisances: (patterns, points): what else differed between standards, one sd of each.
        background: the variance of each Legendre order of the smooth background.
        interferents: those that are looked for, with their bands as this instrument shows them.
        noise: the noise's variance at each point, up to a factor for each spectrum.
        shot: what a count of an analyte's signal adds to `noise`.
        misfit: the shapes' relative error.
        roughness: the standards' typical `roughness`, which sets the scale of an unknown.
        correlation: for each of `FILTERS`, how much more a residual varies than white noise would.
    """

    shift: Numbers
    shapes: Numbers
    shape_variance: Numbers
    widths: Numbers
    usual: Numbers
    blank: Numbers
    nuisances: list[Numbers]
    background: Numbers
    interferents: dict[str, Interferent]
    noise: Numbers
    shot: float
    misfit: float
    roughness: float
    correlation: Numbers

    def with_(self, **changes: Any) -> "Library":
        """A copy with some fields changed, and nothing cached."""
        return Library(**{name: getattr(self, name) for name in Library.model_fields} | changes)

    @cached_property
    def step(self) -> float:
        return float(np.median(np.diff(self.shift)))

    @cached_property
    def legendre(self) -> Array:
        return legendre(self.shift, self.background.size)

    @cached_property
    def fluorescence_orders(self) -> int:
        """Orders of the background that are enough for a fluorescence, and too few for a band."""
        return FREE_ORDERS + 1 + int(np.ptp(self.shift) / _FLUORESCENCE)

    @cached_property
    def envelopes(self) -> Array:
        """Each shape's height above its baseline, at its greatest within a band's width.

        A shape's error is a share of this.
        """
        reach = np.maximum(np.round(FWHM * self.widths / self.step), 1).astype(int)
        bands = white_tophat(self.shapes, (1, round(_FLUORESCENCE / self.step)))
        pairs = zip(bands, reach, strict=True)
        return np.array([maximum_filter1d(shape, 2 * points + 1) for shape, points in pairs])

    def sharp(self, spectra: Array, orders: int | None = None) -> Array:
        """Spectra over the noise's sd, less what the background's first `orders` can take."""
        sd = np.sqrt(self.noise)
        basis = np.linalg.qr((self.legendre[:orders] / sd).T)[0]
        return spectra / sd - spectra / sd @ basis @ basis.T

    def detail(self, spectra: Array) -> Array:
        """Spectra over the noise's sd, less their local mean: what stands out as a band."""
        return (spectra - smooth(spectra, _LOCAL / self.step)) / np.sqrt(self.noise)

    def content(self, spectra: Array, local: bool = False) -> Array:
        """How much of each shape the rows of `spectra` hold, judged by what no background has.

        Water's broad bands would leak into that, so a blank is judged by its `local` `detail`.
        """
        view = self.detail if local else self.sharp
        shapes = view(self.shapes)
        size = np.linalg.norm(shapes, axis=1) + 1e-200
        return view(spectra) @ np.linalg.pinv(shapes / size[:, None], 1e-6) / size

    def background_normal(self, weight: Array) -> Array:
        """Σ weight × Pᵢ × Pⱼ over the points, for each row of `weight`: (rows, orders, orders).

        Each such product is a polynomial itself, so twice the orders' sums give all of them.
        """
        doubled, products = self._products
        return (weight @ doubled @ products).reshape(len(weight), *[self.background.size] * 2)

    @cached_property
    def _products(self) -> tuple[Array, Array]:
        orders = self.background.size
        return legendre(self.shift, 2 * orders - 1).T.copy(), legendre_products(orders)

    @cached_property
    def curves(self) -> Spline:
        """Analytes, the broad blank, the rest of the blank, and the nuisances, at any shift."""
        broad = smooth(self.blank, _BROAD / self.step)
        return Spline(
            self.shift, np.array([*self.shapes, broad, self.blank - broad, *self.nuisances])
        )

    def moved(
        self,
        rows: int | slice,
        offset: Array,
        factors: Sequence[Array | float] = (1.0,),
        out: Array | None = None,
    ) -> Array:
        """The sum of these `rows` of `curves` moved by each offset, then its derivatives.

        There is one (offsets, points) for each of up to three `factors`, and multiplied by it.
        Curves are kept for every half cm⁻¹, and a Taylor series goes the rest of the way.
        """
        rounded = np.round(2 * offset) / 2
        kept = sorted(set(rounded.tolist()))
        which, rest = np.searchsorted(kept, rounded), rounded - offset
        series = np.column_stack([np.ones_like(rest), rest, rest**2 / 2])
        taylor, each = np.zeros((len(factors), offset.size, len(kept), 3)), np.arange(offset.size)
        for order, factor in enumerate(factors):
            taylor[order, each, which, order:] = (series[:, : 3 - order].T * factor).T
        curves = np.array([self._bank(at)[rows] for at in kept])
        curves = (curves.sum(axis=1) if isinstance(rows, slice) else curves).reshape(
            3 * len(kept), -1
        )
        return np.matmul(taylor.reshape(len(factors), offset.size, -1), curves, out=out)

    def moved_nuisances(self, offset: Array) -> Array:
        """(patterns, offsets, points), or with one offset for all if none has moved."""
        first = len(self.shapes) + 2
        if not offset.any() or not self.nuisances:
            return self._bank(0.0)[first:, :1]
        return np.vstack([self.moved(first + row, offset) for row in range(len(self.nuisances))])

    @cached_property
    def _banked(self) -> dict[float, Array]:
        return {}

    def _bank(self, offset: float) -> Array:
        if offset not in self._banked:
            at = np.clip(self.shift - offset, self.shift[0], self.shift[-1])
            self._banked[offset] = self.curves.with_derivatives(at)
        return self._banked[offset]
