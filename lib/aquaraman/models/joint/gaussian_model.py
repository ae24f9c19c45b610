"""Linear models with normal noise and normal priors, many at once."""

import numpy as np

from aquaraman.models.joint.profiles import smoothing_matrix
from aquaraman.spectra import Array

INSISTS, INSISTS_POOLED = 9.0, 3.0
"""The χ² at which a prior widens: of one coefficient, and the mean of about seven."""
_RIDGE = 1e-10
"""Added to a unit diagonal, so that two columns which are alike still have a solution."""


def posterior(normal: Array, target: Array) -> tuple[Array, Array]:
    """The solution of each set of normal equations, and a root R of its covariance R Rᵀ.

    If N = L Lᵀ, the Cholesky factor of [[N, I], [I, cI]] holds R = L⁻ᵀ under L, for any large c.
    That is several times as fast as inverting N.
    """
    count, unknowns = target.shape
    size = np.diagonal(normal, axis1=1, axis2=2) ** -0.5
    bordered, each = np.zeros((count, 2 * unknowns, 2 * unknowns)), np.arange(unknowns)
    np.multiply(normal, size[:, None] * size[..., None], out=bordered[:, :unknowns, :unknowns])
    bordered[:, each, each] += _RIDGE
    bordered[:, unknowns + each, each] = 1
    bordered[:, unknowns + each, unknowns + each] = _RIDGE**-2
    overflowed = ~np.isfinite(normal.sum(axis=(1, 2)))
    bordered[overflowed, :unknowns, :unknowns], size[overflowed] = np.eye(unknowns), np.nan
    root = np.linalg.cholesky(bordered)[:, unknowns:, :unknowns] * size[..., None]
    return np.matvec(root, np.vecmat(target, root)), root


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
