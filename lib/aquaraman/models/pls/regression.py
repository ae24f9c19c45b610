"""Many PLS regressions on one table at once, each with every number of components."""

import numpy as np

from aquaraman.spectra import Array


def pls_path(
    features: Array, truth: Array, seen: np.ndarray, components: int, divisors: Array | float = 1.0
) -> tuple[Array, Array]:
    """One PLS1 regression of `truth` on `features` for each row of the mask `seen`.

    The table is never deflated: each score is made orthogonal to those before it, so that all
    regressions share two matrix products a component. Once the standards are explained, further
    components change nothing.

    Args:
        features: (spectra, features). They are centred, but not scaled.
        truth: (spectra,).
        seen: (regressions, spectra), the spectra that each regression learns from.
        components: the most that are fitted.
        divisors: (regressions, spectra), what each regression divides the spectra by.

    Returns:
        Coefficients (regressions, components, features) and intercepts (regressions, components).
    """
    share = seen / np.maximum(seen.sum(axis=1, keepdims=True), 1)
    gain, truth = seen / divisors, np.where(seen, truth, 0)
    level = _dot(share, truth)
    residual = seen * (truth - level)
    least = 1e-16 * _dot(truth, truth)
    scores = np.zeros((len(seen), components, len(features)))
    directions = np.zeros((len(seen), components, features.shape[1]))
    steps = np.zeros((len(seen), components, 1))
    for k in range(components):
        direction = (residual * gain) @ features
        score = (direction @ features.T) * gain
        whole = _dot(score, score)
        score -= seen * _dot(share, score)
        overlap = score[:, None] @ scores[:, :k].transpose(0, 2, 1)
        score -= (overlap @ scores[:, :k])[:, 0]
        size = _dot(score, score)
        new = (size > 1e-16 * whole) & (_dot(residual, residual) > least)
        unit = new / np.sqrt(np.where(new, size, 1))
        scores[:, k] = score * unit
        directions[:, k] = (direction - (overlap @ directions[:, :k])[:, 0]) * unit
        steps[:, k] = _dot(scores[:, k], residual)
        residual -= steps[:, k] * scores[:, k]
        residual -= seen * _dot(share, residual)
    coefficients = np.tri(components) @ (steps * directions)
    return coefficients, level - np.matvec(coefficients, (share * gain) @ features)


def _dot(a: Array, b: Array) -> Array:
    return np.vecdot(a, b)[:, None]
