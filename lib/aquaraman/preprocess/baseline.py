"""Baselines: seven reweighted Whittaker smoothers, a polynomial, and a trained network.

A Whittaker baseline z minimises Σ wᵢ(yᵢ − zᵢ)² + λ Σ (Δ²zᵢ)², and is solved again with new
weights w until they settle. The methods differ in their weights, and follow pybaselines:

- asls: Eilers and Boelens (2005); iasls: He et al. (2014)
- airpls: Zhang, Chen and Liang (2010)
- arpls: Baek et al. (2015); drpls: Xu et al. (2019); iarpls: Ye et al. (2020)
- aspls: Zhang et al. (2020)

tdcn is the triangular network of Chen et al.
"""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aquaraman.errors import InputError, log
from aquaraman.spectra import Array

_STOP = {"max_iter": 50, "tol": 1e-3}
_DEFAULTS: dict[str, dict[str, float]] = {
    "asls": {"lam": 1e6, "p": 0.01, **_STOP},
    "iasls": {"lam": 1e6, "p": 0.01, "lam_1": 1e-4, **_STOP},
    "airpls": {"lam": 1e6, **_STOP},
    "arpls": {"lam": 1e5, **_STOP},
    "drpls": {"lam": 1e5, "eta": 0.5, **_STOP},
    "iarpls": {"lam": 1e5, **_STOP},
    "aspls": {"lam": 1e5, "asymmetric_coef": 0.5, **_STOP, "max_iter": 100},
    "poly": {"poly_order": 2},
    "tdcn": {},
}
WHITTAKER = {name: options["lam"] for name, options in _DEFAULTS.items() if "lam" in options}
"""The Whittaker baselines, each with RamanSPy's default λ."""

_POSITIVE = ("a number above 0", lambda value: 0 < value < np.inf)
_COUNT = ("a whole number, 0 or more", lambda value: value >= 0 and isinstance(value, Integral))
_ALLOWED = {
    # Beyond this, float64 loses the spectrum beside the penalty.
    "lam": ("a number above 0, at most 1e15", lambda value: 0 < value <= 1e15),
    "lam_1": _POSITIVE,
    "asymmetric_coef": _POSITIVE,
    "p": ("a number between 0 and 1", lambda value: 0 < value < 1),
    "eta": ("a number from 0 to 1", lambda value: 0 <= value <= 1),
    "tol": ("a number, 0 or more", lambda value: value >= 0),
    "max_iter": _COUNT,
    "poly_order": _COUNT,
}


@dataclass(frozen=True, eq=False)
class BaselineFit:
    """Baselines, and for each spectrum how many solves it took and whether it met `tol`."""

    baseline: Array
    iterations: NDArray[np.int64]
    converged: NDArray[np.bool_]


def estimate_baseline(
    intensity: ArrayLike,
    method: str = "arpls",
    *,
    lam: float | None = None,
    shift: ArrayLike | None = None,
    **options: float,
) -> Array:
    """The baseline of each spectrum, as float64 in the shape of `intensity`.

    Args:
        intensity: spectra along the last axis. One with a NaN or an infinity gets all NaN.
        method: asls, iasls, airpls, arpls, drpls, iarpls, aspls, poly, or tdcn, which needs the
            extra `aquaraman[learned]`.
        lam: the stiffness λ of the first seven; by default RamanSPy's, 1e5 or 1e6.
        shift: Raman shifts in cm⁻¹. poly, and the first guess of iasls, are polynomials in
            them. A Whittaker smoother takes only their order, and so counts in points.
        options: as in pybaselines: `max_iter` and `tol`, `p` (asls, iasls), `lam_1` (iasls),
            `eta` (drpls), `asymmetric_coef` (aspls), `poly_order` (poly).

    Returns:
        The baselines. A notice counts those that stopped before they met `tol`. The module's
        description cites each method's source.
    """
    fit = fit_baseline(intensity, method, lam=lam, shift=shift, **options)
    if unsettled := (~fit.converged & np.isfinite(fit.baseline[..., 0])).sum():
        log.warning(
            f"{method} did not converge on {unsettled} of {fit.converged.size} spectra; "
            "a higher `max_iter` or another `lam` may help"
        )
    return fit.baseline


def fit_baseline(
    intensity: ArrayLike, method: str = "arpls", *, shift: ArrayLike | None = None, **options: Any
) -> BaselineFit:
    """As `estimate_baseline`, with the record of convergence."""
    settings = _settings(method, options)
    spectra = _numbers("intensity", intensity)
    if spectra.ndim == 0 or spectra.shape[-1] < 3:
        raise InputError(
            f"intensity must have 3 or more points a spectrum, but its shape is {spectra.shape}"
        )
    axis = _axis(shift, spectra.shape[-1])
    rows = spectra.reshape(-1, axis.size)
    if (np.diff(axis) >= 0).all():
        fit = _fit(rows, axis, method, settings)
        baseline = fit.baseline
    else:
        order = np.argsort(axis, kind="stable")
        fit = _fit(rows.take(order, axis=1), axis[order], method, settings)
        baseline = fit.baseline.take(np.argsort(order), axis=1)
    each = spectra.shape[:-1]
    return BaselineFit(
        baseline.reshape(spectra.shape), fit.iterations.reshape(each), fit.converged.reshape(each)
    )


def _fit(rows: Array, axis: Array, method: str, settings: dict[str, Any]) -> BaselineFit:
    if method in WHITTAKER:
        from aquaraman.preprocess.kernels.whittaker import whittaker

        baseline = _polynomial(rows, axis, 2) if method == "iasls" else np.empty_like(rows)
        return BaselineFit(baseline, *whittaker(rows, baseline, method, **settings))
    if method == "tdcn":
        from aquaraman.preprocess.tdcn.baseline import network_baseline

        baseline = network_baseline(rows)
    else:
        baseline = _polynomial(rows, axis, **settings)
    return BaselineFit(baseline, np.ones(len(rows), np.int64), ~np.isnan(baseline[:, 0]))


def _polynomial(rows: Array, axis: Array, poly_order: int) -> Array:
    if poly_order >= (points := np.unique(axis).size):
        raise InputError(f"poly_order must be below the {points} points, but is {poly_order}")
    unit = np.interp(axis, axis[[0, -1]], [-1, 1])
    basis = np.linalg.qr(np.polynomial.legendre.legvander(unit, poly_order))[0].T.copy()
    # Unlike a matrix product, einsum rounds a row alike in every batch.
    with np.errstate(invalid="ignore"):
        terms = np.einsum("sp,kp->sk", rows, basis)
    terms[~np.isfinite(terms).all(axis=1)] = np.nan
    return np.einsum("sk,kp->sp", terms, basis)


def _settings(method: str, options: dict[str, Any]) -> dict[str, Any]:
    """The method's defaults, overridden by the options that are not None."""
    if not isinstance(method, str) or method not in _DEFAULTS:
        raise InputError(f"method must be one of {', '.join(_DEFAULTS)}, but is {method!r}")
    given = {name: value for name, value in options.items() if value is not None}
    for name, value in given.items():
        if name not in _DEFAULTS[method]:
            takes = ", ".join(_DEFAULTS[method]) or "no settings"
            raise InputError(f"{method} takes {takes}, but was given {name}")
        expected, holds = _ALLOWED[name]
        if isinstance(value, bool) or not isinstance(value, Real) or not holds(value):
            raise InputError(f"{name} must be {expected}, but is {value!r}")
    return _DEFAULTS[method] | given


def _numbers(name: str, values: ArrayLike) -> Array:
    try:
        if np.iscomplexobj(values):
            raise TypeError("it is complex")
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(float), np.nan)
        return np.asarray(values, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of real numbers, but is not: {error}") from None


def _axis(shift: ArrayLike | None, points: int) -> Array:
    axis = np.arange(float(points)) if shift is None else _numbers("shift", shift)
    if axis.shape != (points,):
        raise InputError(f"shift must have the shape ({points},), but has {axis.shape}")
    if not np.isfinite(axis).all():
        raise InputError("shift must be finite, but holds NaN or an infinity")
    return axis
