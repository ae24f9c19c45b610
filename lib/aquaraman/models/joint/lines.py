"""The analytes' known bands, fitted to all standards at once.

Each band is a skewed pseudo-Voigt profile, held near its place in the table. Fitting all analytes
together tells them apart even where the standards are dilutions of one mixture.
"""

from collections.abc import Sequence

import numpy as np

from aquaraman.analytes import Line
from aquaraman.models.joint.library import Library
from aquaraman.models.joint.profiles import LORENTZIAN, background_variance, pseudo_voigt
from aquaraman.preprocess.gaussian import Band
from aquaraman.preprocess.locate import FWHM
from aquaraman.spectra import Array

PRIOR_SD = np.array([5.0, 0.3, 0.5, 0.25, 0.1])
"""Of a main band's centre in cm⁻¹, log width, log relative height, Lorentzian share and skew."""
SIDE_SD = np.array([4.0, 0.2, 0.35, 0.15, 0.05])
"""The same for the other bands. More freedom would let a broad one stand in for the background."""
BOUND = 3.0
"""Prior standard deviations that no parameter exceeds, however much the standards insist."""
PROFILE_MISFIT = 0.02
"""The share of its height by which a real band differs from the best pseudo-Voigt profile."""
_NUDGE = 1e-6


def expected_table(lines: Sequence[Line], band: Band) -> Array:
    """The parameters, (bands, 5), of known bands on an instrument that shows the main one so."""
    known = np.array(lines)
    # An instrument's broadening adds in squares. A main band that seems narrower narrows all alike.
    ratio = FWHM * band.sigma / known[0, 1]
    widths = np.sqrt((min(ratio, 1) * known[:, 1]) ** 2 + max(ratio**2 - 1, 0) * known[0, 1] ** 2)
    heights = known[:, 2] * known[:, 1] / widths
    centres = known[:, 0] + band.centre - known[0, 0]
    columns = centres, np.log(widths), np.log(heights / heights[0]), LORENTZIAN, 0.0
    return np.column_stack(np.broadcast_arrays(*columns))


def profiles(shift: Array, table: Array) -> Array:
    """(bands, points), from a table of parameters."""
    centre, width, height, share, skew = table.T[..., None]
    fwhm = np.exp(width + skew * np.sign(shift - centre))
    return np.exp(height) * pseudo_voigt(shift, centre, fwhm, share)


def fit_lines(
    library: Library, amounts: Array, spectra: Array, strays: Array, tables: Sequence[Array]
) -> Array:
    """Each analyte's bands, (analytes, points), such that `amounts` @ bands explains `spectra`.

    It is generalised least squares with the priors above. Whatever else the spectra may hold is
    taken as correlated noise: a smooth background of their own, and the `strays`.

    Args:
        amounts: (rows, analytes).
        spectra: (rows, points), each with the noise of one spectrum.
        strays: (patterns, points), one standard deviation of each.
        tables: each analyte's `expected_table`.
    """
    from scipy.optimize import least_squares  # slow to load, and `predict` needs none of it

    shift, prior, count = library.shift, np.vstack(tables), len(tables)
    owner = np.repeat(np.arange(count), [len(table) for table in tables])
    member = 1.0 * (owner == np.arange(count)[:, None])
    prior_sd = np.where(np.diff(owner, prepend=-1)[:, None], PRIOR_SD, SIDE_SD)
    expected = member @ profiles(shift, prior)
    unit, broad = _first_heights(library, amounts, spectra, expected)
    background = np.sqrt(background_variance(broad, library.legendre, library.noise))
    strays = np.vstack([strays, background[:, None] * library.legendre])
    sds = np.sqrt(library.noise + (PROFILE_MISFIT * np.abs(amounts * unit) @ expected) ** 2)
    whiteners = [_Whitener(sd, strays) for sd in sds]

    def bands(free: Array) -> Array:
        table = prior + prior_sd * BOUND * np.tanh(free.reshape(prior.shape) / BOUND)
        return unit[owner, None] * profiles(shift, table)

    def residuals(p: Array) -> Array:
        misfit = amounts * p[:count] @ member @ bands(p[count:]) - spectra
        return np.concatenate(
            [*(w(row) for w, row in zip(whiteners, misfit, strict=True)), p[count:]]
        )

    def jacobian(p: Array) -> Array:
        here, nudges = bands(p[count:]), np.tile(_NUDGE * np.eye(PRIOR_SD.size), len(prior))
        slopes = np.stack([bands(p[count:] + nudge) - here for nudge in nudges], axis=1) / _NUDGE
        columns = np.vstack(
            [member @ here, (p[owner, None, None] * slopes).reshape(-1, shift.size)]
        )
        whose = np.r_[np.arange(count), np.repeat(owner, PRIOR_SD.size)]
        rows = (w(columns) * row[whose, None] for w, row in zip(whiteners, amounts, strict=True))
        return np.hstack([*rows, np.eye(p.size)[:, count:]]).T

    # The solver needs only the products of these columns, which their triangular factor has too.
    # It would take far longer to find that itself.
    def short_residuals(p: Array) -> Array:
        return np.r_[np.linalg.norm(residuals(p)), np.zeros(p.size)]

    def short_jacobian(p: Array) -> Array:
        factor = np.asarray(np.linalg.qr(np.vstack([residuals(p), jacobian(p).T]).T, mode="r"))
        return factor[:, 1:] * np.copysign(1, factor[0, 0])

    start = np.r_[np.ones(count), np.zeros(prior.size)]
    best = least_squares(
        short_residuals, start, short_jacobian, method="lm", max_nfev=25, ftol=1e-3
    ).x
    return best[:count, None] * member @ bands(best[count:])


class _Whitener:
    """Makes noise white that has `sd` at each point, plus some of each of `patterns`."""

    def __init__(self, sd: Array, patterns: Array) -> None:
        self.sd = sd
        self.basis, strength, _ = np.linalg.svd((patterns / sd).T, full_matrices=False)
        self.shrink = 1 - (1 + strength**2) ** -0.5

    def __call__(self, values: Array) -> Array:
        values = values / self.sd
        return values - values @ self.basis * self.shrink @ self.basis.T


def _first_heights(
    library: Library, amounts: Array, spectra: Array, expected: Array
) -> tuple[Array, Array]:
    """The size of each expected shape, no less than its own error, and what the shapes leave."""
    sd = np.sqrt(library.noise)
    sharp = library.sharp(expected)
    covariance = np.linalg.pinv(amounts.T @ amounts * (sharp @ sharp.T), hermitian=True)
    heights = covariance @ (amounts.T @ (spectra / sd) * sharp).sum(axis=1)
    unit = np.maximum(np.abs(heights), np.sqrt(np.diag(covariance)))
    return unit, spectra - amounts * heights @ expected
