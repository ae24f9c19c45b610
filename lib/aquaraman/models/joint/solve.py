"""The model's most probable parameters, for a given axis and given interferents.

It is linear but for the bands' moves and the variances. Each round solves the linear model by
weighted least squares with its priors, then updates those: Gauss–Newton with evidence updates.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from aquaraman.models.joint.gaussian_model import evidence_update, posterior
from aquaraman.models.joint.interferents import COLUMNS, Bands, Catalogue, moved_rows
from aquaraman.models.joint.library import FREE_ORDERS, Library
from aquaraman.models.joint.profiles import roughness, smooth
from aquaraman.spectra import Array

AXIS_SD, IONS_SD, ONE_ION_SD = 1.0, 1.5, 1.2
"""Priors in cm⁻¹: of the axis's jitter, of a move of all ions with ionic strength, and of one's."""
ION_REACH, BLANK_REACH = 5.0, 3.0
"""cm⁻¹ beyond which a band does not follow: it would be on its way to a neighbour's place."""
_SLACK = 1.0
"""cm⁻¹ beyond its reach that a band's slope still makes up for."""
WIDENING_SD = 0.05
"""The prior of a band's relative change in width."""
_SMOOTHED = 0.5
"""The share of a band's σ over which its curvature is smoothed. More would overstate a change."""
ROUNDS, TOLERANCE = 30, 0.1
"""A fit has converged when no amplitude changes by more than this share of its sd in a round."""
NEGLIGIBLE = 0.001
"""Or by more than this share of itself, which no calibration could tell."""
VARIANCE_ROUNDS = 8
"""Rounds after which the variances are held. Their last digits settle slowly, and matter little."""
SHAPE_CHANGE = 0.02
"""The share of its height by which a band's shape may differ before a neighbour is blamed."""
INTERFERENT_MISFIT = 0.02
"""The relative error of a pseudo-Voigt band that stands for a real one."""
_POOLED = 2.0
"""The σ, in orders, over which the background's evidence is pooled."""
_KEPT, _KEPT_MEAN = 0.8, 0.4377
"""The share of squared residuals that sets the noise's level, and the mean of that share of χ²₁."""
_LEAST_LEVEL = 0.1
"""The least share of its point-to-point variance that is taken as a spectrum's noise."""
_BLOCK = 100_000
"""Points solved at once: fewer cost more calls, for which threads queue, and more cost memory."""


class Problem(NamedTuple):
    """Spectra in the library's counts, one a row.

    Attributes:
        measured: the points that count.
        start: the move of the whole axis in cm⁻¹.
        still: 1 where the blank's fine pattern belongs to the detector and has stayed, else 0.
    """

    intensity: Array
    measured: np.ndarray
    start: Array
    still: Array

    def rows(self, rows: slice | np.ndarray) -> "Problem":
        return Problem(*(field[rows] for field in self))


class Solution(NamedTuple):
    """One row a spectrum.

    Attributes:
        amplitude, sd: of each analyte's shape, then of the blank.
        offset: how far each of these has moved, in cm⁻¹.
        widening, widening_sd: the analytes' relative change in width, by the data alone.
        components: (spectra, analytes + 2, points): analytes, blank, and all else.
        interferents: the part of "all else" that interferents make up.
        variance: of the noise and the shapes' error at each point.
        weight: one over the variance against which a further band must stand out.
        known: the height that each known interferent would be given, in standard deviations.
        water_move, water_precision: the blank's move from `start` by its own evidence alone, in
            cm⁻¹, and one over the variance of that.
        strain: by how many standard deviations each analyte lies beyond its reach, or 0.
        converged: whether the amplitudes settled.
    """

    amplitude: Array
    sd: Array
    offset: Array
    widening: Array
    widening_sd: Array
    components: Array
    interferents: Array
    variance: Array
    weight: Array
    known: Array
    water_move: Array
    water_precision: Array
    strain: Array
    converged: np.ndarray


def solve(catalogue: Catalogue, problem: Problem, bands: Bands) -> Solution:
    """Fit each spectrum. Its result does not depend on the others'."""
    edges = np.linspace(0, len(problem.start), 2 + problem.intensity.size // _BLOCK).astype(int)
    blocks = (slice(*pair) for pair in pairwise(np.unique(edges)))
    parts = [_Solver(catalogue, problem.rows(rows), bands.rows(rows)).run() for rows in blocks]
    return Solution(*map(np.concatenate, zip(*parts, strict=True)))


def covered(library: Library, problem: Problem) -> np.ndarray:
    """The points that are fitted. A move of the axis leaves one end without shapes."""
    source = library.shift - problem.start[:, None]
    return problem.measured & (source >= library.shift[0]) & (source <= library.shift[-1])


def noise_level(squares: Array) -> Array:
    """The variance that each row of squared residuals shows, if a fifth of them may be anything."""
    kept = np.sort(squares, axis=1)[:, : int(squares.shape[1] * _KEPT)]
    return kept.mean(axis=1, keepdims=True) / _KEPT_MEAN


def move_precision(analytes: int) -> Array:
    """The inverse of the prior covariance of the analytes' moves and the blank's."""
    ions = np.r_[np.ones(analytes), 0]
    return np.linalg.inv(
        AXIS_SD**2 + IONS_SD**2 * np.outer(ions, ions) + np.diag(ONE_ION_SD**2 * ions)
    )


class _Fits(NamedTuple):
    """What the rounds change, one row a spectrum.

    Attributes:
        row: its place in the problem.
        found, root: the coefficients, and a root of their covariance.
        prior: their prior variances for the next round.
        offset, wanted: the moves from `Problem.start`, within their bounds and without them.
        last_step, pace: of the moves.
        form: of each interferent, as in `Catalogue.columns`.
        tall: the height of the bands at each point.
    """

    row: np.ndarray
    found: Array
    root: Array
    prior: Array
    offset: Array
    wanted: Array
    last_step: Array
    pace: Array
    form: Array
    variance: Array
    least_level: Array
    tall: Array

    def rows(self, rows: np.ndarray) -> "_Fits":
        return _Fits(*(field[rows] for field in self))

    def variances(self) -> Array:
        return np.vecdot(self.root, self.root)


class _Solver:
    """A block of fits. Each round works on those that have not converged.

    A design is (columns, spectra, points). It lacks the background's columns, which come last and
    are the same for all spectra.
    """

    def __init__(self, catalogue: Catalogue, problem: Problem, bands: Bands) -> None:
        self.catalogue, self.problem, self.bands = catalogue, problem, bands
        self.library: Library = catalogue.library
        library, self.count = self.library, len(self.library.shapes)
        count, foreign = self.count, COLUMNS * bands.kind.shape[1]
        sizes = count + 1, count + 1, count, len(library.nuisances), foreign, len(library.legendre)
        edges = np.cumsum([0, *sizes])
        blocks = map(slice, edges[:-1], edges[1:])
        self.amplitudes, self.moves, self.widenings, self.nuisances, *rest = blocks
        self.foreign, self.background = rest
        self.covered, self.precision = covered(library, problem), move_precision(count)
        self.least_prior = np.full(edges[-1], np.inf)
        self.least_prior[self.widenings], self.least_prior[self.nuisances] = WIDENING_SD**2, 1
        self.least_prior[self.background][FREE_ORDERS:] = library.background[FREE_ORDERS:]

    def run(self) -> Solution:
        fits, solutions, order = self._first(), [], []
        for done in range(ROUNDS):
            problem, bands = self.problem.rows(fits.row), self.bands.rows(fits.row)
            before = fits.found[:, self.amplitudes].copy()
            design = self._design(fits, problem, bands)
            self._solve(fits, design, problem)
            self._step(fits, bands, done)
            if done < VARIANCE_ROUNDS:
                self._update_priors(fits)
                self._update_variance(fits, design, problem)
            sd = np.linalg.norm(fits.root[:, self.amplitudes], axis=2)
            change = np.abs(fits.found[:, self.amplitudes] - before)
            settled: np.ndarray = ~np.any(change > TOLERANCE * sd + NEGLIGIBLE * np.abs(before), 1)
            # The first round has no moves yet, and the second no variances that allow for them.
            settled &= done >= 2
            if (ended := settled | (done == ROUNDS - 1)).any():
                solutions.append(self._solution(fits.rows(ended), design[:, ended], settled[ended]))
                order.append(fits.row[ended])
                fits = fits.rows(~ended)
            if not fits.row.size:
                break
        back = np.argsort(np.concatenate(order))
        return Solution(*(np.concatenate(parts)[back] for parts in zip(*solutions, strict=True)))

    def _first(self) -> _Fits:
        noise, intensity = self.library.noise, self.problem.intensity
        spectra, unknowns = len(intensity), self.least_prior.size
        level = roughness(intensity / np.sqrt(noise))[:, None] ** 2
        moves = spectra, self.count + 1
        return _Fits(
            row=np.arange(spectra),
            found=np.zeros((spectra, unknowns)),
            root=np.zeros((spectra, unknowns, unknowns)),
            prior=np.tile(self.least_prior, (spectra, 1)),
            offset=np.zeros(moves),
            wanted=np.zeros(moves),
            last_step=np.zeros(moves),
            pace=np.ones((spectra, 1)),
            form=np.zeros((*self.bands.kind.shape, 3)),
            variance=level * noise,
            least_level=_LEAST_LEVEL * level,
            tall=np.zeros_like(intensity),
        )

    def _foreign(self, fits: _Fits) -> Array:
        return fits.found[:, self.foreign].reshape(len(fits.row), -1, COLUMNS)

    def _design(self, fits: _Fits, problem: Problem, bands: Bands) -> Array:
        """The columns at the moves so far, with their derivatives."""
        library, count, start = self.library, self.count, problem.start
        design = np.empty((self.background.start, *problem.intensity.shape))
        offset, amplitude = fits.offset + start[:, None], fits.found[:, : count + 1]
        ones, follows = np.ones_like(start), 1 - problem.still
        for at, (own, width) in enumerate(zip(amplitude.T, library.widths, strict=False)):
            columns = design[at : self.widenings.stop : count + 1]
            library.moved(at, offset[:, at], [ones, -own, own * width**2], columns)
        blank, own = design[count : self.moves.stop : count + 1], amplitude[:, -1]
        if problem.still.any():
            library.moved(count, offset[:, -1], [ones, -own], blank)
            blank += library.moved(count + 1, follows * offset[:, -1], [ones, -follows * own])
        else:
            library.moved(slice(count, count + 2), offset[:, -1], [ones, -own], blank)
        design[self.nuisances] = library.moved_nuisances(follows * start)
        if fits.form.size:
            columns = self.catalogue.columns(bands, fits.form, start)
            design[self.foreign] = columns.reshape(len(start), -1, library.shift.size).swapaxes(
                0, 1
            )
        return design

    def _weight(self, fits: _Fits) -> Array:
        """Each point's weight in the least squares, allowing for correlated noise."""
        return self.covered[fits.row] / (fits.variance * self.library.correlation[0] ** 2)

    def _solve(self, fits: _Fits, design: Array, problem: Problem) -> None:
        library, (columns, spectra, points) = self.library, design.shape
        weight = self._weight(fits)
        weighted, signal = design * weight, problem.intensity * weight
        cross = (weighted.reshape(-1, points) @ library.legendre.T).reshape(columns, spectra, -1)
        normal = np.empty_like(fits.root)
        normal[:, :columns, :columns] = weighted.swapaxes(0, 1) @ design.transpose(1, 2, 0)
        normal[:, :columns, columns:] = cross.swapaxes(0, 1)
        normal[:, columns:, :columns] = cross.transpose(1, 2, 0)
        normal[:, columns:, columns:] = library.background_normal(weight)
        target = np.hstack([np.vecdot(design, signal).T, signal @ library.legendre.T])
        if fits.form.size:
            priors = self.catalogue.priors(self._foreign(fits)[..., 0], fits.form)
            mean, fits.prior[:, self.foreign] = (part.reshape(spectra, -1) for part in priors)
            target[:, self.foreign] += mean / fits.prior[:, self.foreign]
        diagonal = np.arange(target.shape[1])
        normal[:, diagonal, diagonal] += 1 / fits.prior + 1e-200
        normal[:, self.moves, self.moves] += self.precision
        target[:, self.moves] -= fits.offset @ self.precision
        fits.found[:], fits.root[:] = posterior(normal, target)

    def _step(self, fits: _Fits, bands: Bands, done: int) -> None:
        """Move the bands as the last solution asks, within their bounds."""
        step, reach = fits.found[:, self.moves], np.array([*[ION_REACH] * self.count, BLANK_REACH])
        # Gauss–Newton overshoots on a weak band, so steps are halved each time that they turn back.
        fits.pace[:] /= 1 + ((step * fits.last_step).sum(axis=1, keepdims=True) < 0)
        fits.last_step[:], fits.wanted[:] = step, fits.offset + step
        fits.offset[:] = np.clip(fits.offset + fits.pace * step, -reach, reach)
        if fits.form.size:
            wanted = self.catalogue.stepped(bands, fits.form, self._foreign(fits))
            fits.form[:] += min(1, 2 ** (VARIANCE_ROUNDS - done)) * (wanted - fits.form)

    def _update_priors(self, fits: _Fits) -> None:
        """Widen each prior as far as this spectrum insists."""
        found, variance, prior = fits.found, fits.variances(), fits.prior
        orders = slice(self.background.start + FREE_ORDERS, self.background.stop)
        for block, pooled in ((orders, _POOLED), (slice(self.moves.stop, self.foreign.start), 0)):
            wanted = evidence_update(found[:, block], variance[:, block], prior[:, block], pooled)
            prior[:, block] = np.maximum(wanted, self.least_prior[block])

    def _update_variance(self, fits: _Fits, design: Array, problem: Problem) -> None:
        """Noise at this spectrum's level, and the shapes' errors at its amplitudes."""
        library, found, start = self.library, fits.found, problem.start
        amplitude = found[:, : self.count]
        residual = problem.intensity - _part(found, design, slice(len(design)))
        residual -= found[:, self.background] @ library.legendre
        signal = np.maximum(_part(found, design, slice(self.count)), 0)
        foreign = np.abs(_part(found, design, self.foreign)) if fits.form.size else 0.0
        noise = library.noise + library.shot * (signal + foreign)
        level = noise_level(self.covered[fits.row] * residual**2 / noise)
        in_blank = library.usual * np.abs(found[:, self.count, None]).clip(max=1)
        tall = np.maximum(np.abs(amplitude), in_blank) @ library.envelopes
        tall = moved_rows(library.shift, tall, start)
        learned = moved_rows(library.shift, amplitude**2 @ library.shape_variance, start)
        fits.tall[:] = tall + foreign
        fits.variance[:] = (
            np.maximum(level, fits.least_level) * noise
            + learned
            + (library.misfit * tall) ** 2
            + (INTERFERENT_MISFIT * foreign) ** 2
        )

    def _solution(self, fits: _Fits, design: Array, converged: np.ndarray) -> Solution:
        found, count, problem = fits.found, self.count, self.problem.rows(fits.row)
        used, sd = self.covered[fits.row], np.sqrt(fits.variances())
        components = np.empty((len(found), count + 2, design.shape[2]))
        for at in range(count + 1):
            components[:, at] = _part(found, design, slice(at, self.widenings.stop, count + 1))
        components[:, -1] = _part(found, design, slice(self.nuisances.start, len(design)))
        components[:, -1] += found[:, self.background] @ self.library.legendre
        residual = problem.intensity - components.sum(axis=1)
        components[:, -1] += residual * ~used
        return Solution(
            found[:, self.amplitudes],
            sd[:, self.amplitudes],
            fits.offset + problem.start[:, None],
            *self._widening(fits, design, residual),
            components,
            _part(found, design, self.foreign),
            fits.variance,
            used / (fits.variance + (SHAPE_CHANGE * fits.tall) ** 2),
            self._known(fits, design, problem.start, residual),
            *self._water_move(fits, sd),
            self._strain(fits, sd),
            converged,
        )

    def _widening(self, fits: _Fits, design: Array, residual: Array) -> tuple[Array, Array]:
        """The analytes' common change in width and its sd, without a prior.

        It is the coefficient that one smoothed column would get in place of the fit's own. Those
        are curvatures of learned shapes, whose noise swamps them where a band has many points.
        """
        library, own = self.library, self.widenings
        sigmas = _SMOOTHED * library.widths / library.step
        column = np.sum([*map(smooth, design[own], sigmas)], axis=0)
        weighted = column * self._weight(fits)
        overlap = np.hstack([np.vecdot(design, weighted).T, weighted @ library.legendre.T])
        taken, root = np.vecmat(overlap, fits.root), fits.root[:, own]
        shared = np.matvec(root, taken)
        freed = np.linalg.solve(root @ root.mT, shared[..., None])[..., 0]
        precision = np.vecdot(weighted, column) - np.vecdot(taken, taken) + np.vecdot(freed, shared)
        precision = np.maximum(precision, 0) + 1e-6
        score = np.vecdot(weighted, residual) + np.vecdot(freed, fits.found[:, own])
        return score / precision, precision**-0.5

    def _water_move(self, fits: _Fits, sd: Array) -> tuple[Array, Array]:
        """The posterior of the blank's move, with its prior taken out again."""
        total = sd[:, self.moves.stop - 1] ** -2
        own = np.maximum(total - self.precision[-1, -1], 0)
        return fits.wanted[:, -1] * total / np.maximum(own, 1e-6), own

    def _strain(self, fits: _Fits, sd: Array) -> Array:
        beyond = (np.abs(fits.wanted) - ION_REACH - _SLACK)[:, :-1]
        return np.maximum(beyond / sd[:, self.moves][:, :-1], 0)

    def _known(self, fits: _Fits, design: Array, start: Array, residual: Array) -> Array:
        """The score test of each known interferent: only what the fit cannot imitate counts."""
        library, known, design = self.library, self.catalogue.known, design.swapaxes(0, 1)
        if not known.size:
            return np.zeros((len(start), 0))
        known = moved_rows(library.shift, np.broadcast_to(known, (len(start), *known.shape)), start)
        weight = self.covered[fits.row] / fits.variance
        weighted = known * weight[:, None]
        # As one matrix, the rows of all spectra meet the background in a single product.
        rows, orders = weighted.reshape(-1, weight.shape[1]), len(library.legendre)
        broad = (rows @ library.legendre.T).reshape(len(start), -1, orders)
        overlap = np.concatenate([weighted @ design.mT, broad], axis=2)
        taken = overlap / library.correlation[0] ** 2 @ fits.root @ fits.root.mT
        own = (taken[..., self.background].reshape(-1, orders) @ library.legendre).reshape(
            known.shape
        )
        own += taken[..., : self.background.start] @ design
        np.subtract(known, own, out=own)
        variance = np.maximum(np.vecdot(weighted, own), 0)
        variance += np.matvec(own**2, (SHAPE_CHANGE * fits.tall * weight) ** 2)
        present = (self.bands.kind[fits.row, :, None] == np.arange(known.shape[1])).any(axis=1)
        return np.where(present, 0, np.matvec(weighted, residual) / np.sqrt(variance + 1e-200))


def _part(found: Array, design: Array, columns: slice) -> Array:
    """What these columns of the design add to each spectrum."""
    return (found[:, None, columns] @ design[columns].swapaxes(0, 1))[:, 0]
