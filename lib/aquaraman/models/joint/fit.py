"""A spectrum's way through the joint fit: its scale, its rays, its interferents and its axis."""

from typing import NamedTuple

import numpy as np

from aquaraman.models.joint import axis
from aquaraman.models.joint.interferents import SIGNIFICANT, UNKNOWN, Bands, Catalogue, moved_rows
from aquaraman.models.joint.library import Library
from aquaraman.models.joint.profiles import roughness
from aquaraman.models.joint.solve import Problem, Solution, covered, solve
from aquaraman.preprocess.despike import remove_spikes
from aquaraman.preprocess.locate import FWHM
from aquaraman.spectra import Array

MOST_INTERFERENTS = 6
"""More than a water sample is likely to show. Whatever is left still counts as unexplained."""
_RAY_PIXELS = 3.0
"""Pixels in the narrowest band that cannot be taken for a ray in a residual."""
_STRAIN = 2.0
"""A band beyond its reach counts as foreign at half the significance: only one place is tried."""


class Fit(NamedTuple):
    """One row a spectrum, in the spectrum's own counts. The first fields are a `Solution`'s.

    Attributes:
        moved: the move of the whole axis in cm⁻¹, where there is evidence for one; otherwise 0.
        foreign: the tallest band that the standards do not explain, in standard deviations.
        kind, centre: of the interferents, as in `Bands`, in the order in which they were found.
            `centre` is NaN beyond the last.
    """

    amplitude: Array
    sd: Array
    offset: Array
    widening: Array
    widening_sd: Array
    components: Array
    interferents: Array
    variance: Array
    water_move: Array
    water_precision: Array
    strain: Array
    converged: np.ndarray
    moved: Array
    foreign: Array
    kind: np.ndarray
    centre: Array


def fit_standards(library: Library, intensity: Array) -> Fit:
    """Fit spectra that set the library's scale and its axis, and hold nothing foreign to it."""
    zeros = np.zeros(len(intensity))
    problem = Problem(intensity, np.ones(intensity.shape, bool), zeros, zeros)
    return _as_fit(solve(Catalogue(library, searched=False), problem, Bands.none(len(intensity))))


def fit_spectra(catalogue: Catalogue, intensity: Array, measured: np.ndarray) -> Fit:
    """Fit unknowns on the library's axis.

    Args:
        catalogue: the library, with the interferents that are looked for.
        intensity: despiked spectra.
        measured: the points that count. One that was bridged, perhaps across a band, does not.
    """
    scale = (roughness(intensity) / catalogue.library.roughness)[:, None]
    zeros = np.zeros(len(intensity))
    problem = Problem(intensity / scale, measured, zeros, zeros)
    problem, solution = _without_rays(catalogue, problem)
    fit, plain = _with_interferents(catalogue, problem, solution)
    _follow_axis(catalogue, problem, fit, plain)
    return fit._replace(
        amplitude=fit.amplitude * scale,
        sd=fit.sd * scale,
        components=fit.components * scale[..., None],
        interferents=fit.interferents * scale,
        variance=fit.variance * scale**2,
    )


def _without_rays(catalogue: Catalogue, problem: Problem) -> tuple[Problem, Solution]:
    """The problem without the rays that a band's flanks hid from the despiker, and its solution.

    In the residual a ray has no such cover. Bands that are as narrow as rays rule this out.
    """
    library, solution = catalogue.library, solve(catalogue, problem, Bands.none(len(problem.start)))
    if FWHM * library.widths.min() < _RAY_PIXELS * library.step:
        return problem, solution
    residual = _residual(problem, solution)
    rays = (residual - remove_spikes(residual)) * np.sqrt(solution.weight) > SIGNIFICANT
    problem = problem._replace(measured=problem.measured & ~rays)
    if (rows := np.flatnonzero(rays.any(axis=1))).size:
        again = solve(catalogue, problem.rows(rows), Bands.none(rows.size))
        for kept, found in zip(solution, again, strict=True):
            kept[rows] = found
    return problem, solution


def _with_interferents(
    catalogue: Catalogue, problem: Problem, solution: Solution
) -> tuple[Fit, Array]:
    """The fit with each significant interferent added in turn, and the residual before any was."""
    rows, bands = np.arange(len(problem.intensity)), Bands.none(len(problem.intensity))
    fit, plain = _as_fit(solution), _residual(problem, solution)
    for slot in range(MOST_INTERFERENTS):
        own = problem.rows(rows)
        unmoved = (
            moved_rows(catalogue.shift, part, -own.start)
            for part in (_residual(own, solution), solution.weight)
        )
        best, significance, tallest = catalogue.best(solution.known, *unmoved)
        fit.foreign[rows] = np.max(
            [fit.foreign[rows], tallest, _STRAIN * solution.strain.max(axis=1)], axis=0
        )
        more = significance > SIGNIFICANT
        if not more.any():
            break
        rows, bands = rows[more], bands.plus(best).rows(more)
        solution = solve(catalogue, problem.rows(rows), bands)
        fit.kind[rows, slot], fit.centre[rows, slot] = best.kind[more], best.centre[more]
        for name in set(Fit._fields) & set(Solution._fields):
            getattr(fit, name)[rows] = getattr(solution, name)
    return fit, plain


def _follow_axis(catalogue: Catalogue, problem: Problem, fit: Fit, plain: Array) -> None:
    """Replace the fit of each spectrum whose axis has moved."""
    library = catalogue.library
    start, still = axis.likeliest_move(library, problem.intensity)
    if not (rows := np.flatnonzero(start)).size:
        return
    problem = problem._replace(start=start, still=still).rows(rows)
    solution = solve(catalogue, problem, Bands.none(rows.size))
    other, other_plain = _with_interferents(catalogue, problem, solution)
    variance = (fit.variance[rows] + other.variance) / 2
    both = covered(library, problem)
    louder = both * (plain[rows] ** 2 - other_plain**2) / library.noise
    stretch = axis.loudest_stretch(library, louder, problem.start)
    unmoved = problem.intensity - fit.components[rows].sum(axis=1)
    gains = both * axis.gain(library, unmoved, _residual(problem, other), variance)
    centres = fit.centre[rows], other.centre + problem.start[:, None]
    other.moved[:] = other.offset[:, -1]
    evidence = axis.evidence(library, gains, centres, fit.strain[rows], stretch)
    evidence += axis.of_water(library, problem.start, other.water_move, other.water_precision)
    better = evidence > axis.EVIDENCE
    for kept, found in zip(fit, other, strict=True):
        kept[rows[better]] = found[better]


def _residual(problem: Problem, fit: Solution | Fit) -> Array:
    return problem.intensity - fit.components.sum(axis=1)


def _as_fit(solution: Solution) -> Fit:
    shared = {k: v.copy() for k, v in solution._asdict().items() if k in Fit._fields}
    count = len(solution.amplitude)
    return Fit(
        **shared,
        moved=np.zeros(count),
        foreign=np.zeros(count),
        kind=np.full((count, MOST_INTERFERENTS), UNKNOWN),
        centre=np.full((count, MOST_INTERFERENTS), np.nan),
    )
