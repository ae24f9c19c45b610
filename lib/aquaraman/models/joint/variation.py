"""How the standards varied beyond their analytes: noise, background and recurring patterns."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from aquaraman.models.joint.fit import fit_standards
from aquaraman.models.joint.library import FILTERS, Library
from aquaraman.models.joint.profiles import denoise, roughness, smooth
from aquaraman.spectra import Array

MOST_NUISANCES = 8
"""Patterns kept at most, and one for every three solutions: more would be their noise."""
_NOISE_WINDOW = 150.0
"""cm⁻¹ over which the noise is taken as even. It is wider than a band, so misfit does not count."""
_NOISE_SPECTRA = 60
"""Enough spectra to show the noise."""
_LEAST_NOISE = 0.1
"""The least variance at any point, as a share of the usual: clipped points are not exact."""
_LEAST_MISFIT = 0.005
"""No shape is trusted to better than this share of its height."""
_RISK = 0.1
"""The chance that a pattern is given some of an analyte's shape for no reason."""
_WILD = 4.0**2
"""A squared residual counts as this many variances at most."""


def first_noise(shift: Array, intensity: Array) -> Array:
    """The noise's variance at each point, from second differences, which have six times it."""
    bends = np.diff(np.pad(intensity, ((0, 0), (1, 1)), "edge"), 2)
    least = _LEAST_NOISE * np.median(roughness(intensity)) ** 2
    return np.maximum(_even(bends**2 / 6, shift), least)


def nuisances(
    library: Library, residual: Array, replicates: Array, spare: float
) -> tuple[list[Array], Array]:
    """The principal patterns of the solutions' residuals that noise cannot explain, and the rest.

    What a pattern holds of an analyte's own shape would let it take the analyte's place. So
    patterns are found without those shapes, and get back only what varied with them beyond chance,
    given the `spare` degrees of freedom.
    """
    sd, weight = np.sqrt(library.noise), np.sqrt(replicates)[:, None]
    content = library.content(residual)
    residual = residual - content @ library.shapes
    white = library.sharp(residual, library.fluorescence_orders) * weight
    scores, strength, patterns = np.linalg.svd(white, full_matrices=False)
    count, points = white.shape
    level = max(np.median(strength) / np.sqrt(max(count, points)), 1.0)
    # The largest singular value of white noise (Marchenko and Pastur), with a margin.
    edge = 1.1 * level * (np.sqrt(count) + np.sqrt(points))
    real = min((strength > edge).sum(), MOST_NUISANCES, count // 3)
    scores, patterns = scores[:, :real], strength[:real, None] * patterns[:real]
    along = _beyond_chance(scores, content * weight, spare) @ library.shapes
    clean = [denoise(pattern, np.full(points, level**2))[0] * sd for pattern in patterns]
    found = [
        (own + shapes) / np.sqrt(replicates.sum()) for own, shapes in zip(clean, along, strict=True)
    ]
    return found, residual - scores @ patterns * sd / weight


def _beyond_chance(scores: Array, values: Array, spare: float) -> Array:
    """The slopes of `values` on orthonormal `scores`, shrunk by their t-tests' critical values."""
    slopes, freedom = scores.T @ values, max(spare - scores.shape[1], 1)
    variance = ((values - scores @ slopes) ** 2).sum(axis=0) / freedom
    chance = stdtrit(freedom, 1 - _RISK / 2) ** 2 * variance
    return slopes * (1 - chance / (np.maximum(slopes**2, chance) + 1e-300))


def with_noise(library: Library, intensity: Array) -> Library:
    """The library with its noise model taken from the residuals of single spectra.

    The variance is noise + shot × signal + (misfit × signal)², by reweighted least squares.
    """
    from scipy.optimize import nnls  # slow to load, and `predict` needs none of it

    intensity = intensity[:: -(-len(intensity) // _NOISE_SPECTRA)]
    fit = fit_standards(library, intensity)
    residual = intensity - fit.components.sum(axis=1)
    noise = np.maximum(_even(residual**2, library.shift), _LEAST_NOISE * library.noise.min())
    bands = np.maximum(fit.components[:, :-2].sum(axis=1), 0)
    terms = np.stack(np.broadcast_arrays(noise, bands, bands**2), axis=-1).reshape(-1, 3)
    size = np.maximum(np.linalg.norm(terms, axis=0), 1e-200)
    expected = fit.variance.ravel()
    for _ in range(3):
        observed = np.minimum(residual.ravel() ** 2 / expected, _WILD)
        factors = nnls(terms / size / expected[:, None], observed)[0] / size
        factors[0] = max(factors[0], _LEAST_NOISE)
        expected = terms @ factors
    standardised = residual / np.sqrt(expected.reshape(residual.shape))
    sigmas = np.maximum(np.array(FILTERS) / library.step, 1.0)
    # A Gaussian filter leaves white noise 1 / (2√π σ) of its variance.
    excess = [np.mean(smooth(standardised, s) ** 2) * 2 * np.sqrt(np.pi) * s for s in sigmas]
    return library.with_(
        noise=noise,
        shot=factors[1] / factors[0],
        misfit=max(np.sqrt(factors[2]), _LEAST_MISFIT),
        correlation=np.sqrt(np.maximum(excess, 1)),
    )


def _even(squares: Array, shift: Array) -> Array:
    """A smooth variance from squared residuals, blind to narrow stretches of misfit."""
    window = max(9, round(_NOISE_WINDOW / np.median(np.diff(shift))))
    typical = pd.Series(squares.mean(axis=0)).rolling(window, center=True, min_periods=1).median()
    return smooth(typical.to_numpy(), window / 3)
