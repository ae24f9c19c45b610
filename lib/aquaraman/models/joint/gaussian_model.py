"""Linear models with normal noise and normal priors, many at once."""

import numpy as np

from aquaraman.models.joint.profiles import smoothing_matrix
from aquaraman.spectra import Array

INSISTS, INSISTS_POOLED = 9.0, 3.0
"""The χ² at which a prior widens: of one coefficient, and the mean of about seven."""
_RIDGE = 1e-10
"""The share that is added to the diagonal, so that columns which are alike have a solution."""


def posterior(normal: Array, target: Array) -> tuple[Array, Array]:
    """The solution of each set of normal equations, and a root R of its covariance R Rᵀ.

    If N = L Lᵀ, then R = L⁻ᵀ. Forward substitution in all sets at once finds it several times as
    fast as NumPy inverts N. `normal` is overwritten.
    """
    each = np.arange(target.shape[1])
    normal[:, each, each] *= 1 + _RIDGE
    overflowed = ~np.isfinite(normal.sum(axis=(1, 2)))
    normal[overflowed] = np.eye(each.size)
    lower, inverse = np.linalg.cholesky(normal), np.zeros_like(normal)
    reciprocal = np.where(overflowed[:, None], np.nan, 1 / lower[:, each, each])
    inverse[:, each, each] = reciprocal
    lower *= -reciprocal[..., None]
    for row in each[1:].tolist():
        np.vecmat(lower[:, row, :row], inverse[:, :row, :row], out=inverse[:, row, :row])
    return np.vecmat(np.matvec(inverse, target), inverse), inverse.mT


def evidence_update(found: Array, posterior: Array, prior: Array, pooled: float = 0) -> Array:
    """The prior variances that the data ask for, less what chance would; negative if none.

    Without its prior, a coefficient would be d ± s. The evidence is greatest at a variance of
    d² − s² (MacKay, 1992). Here d²/s² must pass `INSISTS`, or `INSISTS_POOLED` as a local mean.
    """
    determined = np.clip(1 - posterior / prior, 1e-6, 1)
    noise = posterior / determined
    squares = (found / determined) ** 2 / noise
    if pooled:
        return noise * (squares @ smoothing_matrix(squares.shape[1], pooled) - INSISTS_POOLED)
    return noise * (squares - INSISTS)
