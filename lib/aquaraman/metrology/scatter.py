"""A method's uncertainty and limits, from its errors on standards that it had not seen.

The variance of a result is a sum of terms. Two differ from one spectrum to the next, and shrink
when spectra are averaged; the replicates show them. Three are shared by a solution's spectra; the
solutions' mean errors show them. Towards zero the line itself is less sure than at the standards'
centre, most of all where they hold no blank: the term x̄² / Sxx of DIN 32645's critical value.

Each standard deviation is the mean of its posterior, not its likeliest value. That widens it when
standards are few, much as Student's t would, and never sets a term to zero by luck.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import NonNegativeFloat, PositiveFloat
from scipy.special import chdtri, ndtri

from aquaraman.saved import Saved
from aquaraman.spectra import Array, Names

COVERAGE = 1.96
"""Standard uncertainties in the half-width of a 95 % interval."""
_ONE_SIDED = float(ndtri(0.95))
_QUANTIFIABLE = 3 * COVERAGE
# The scales of the half-Cauchy priors: a share of the noise, or of the concentration.
_BESIDE_NOISE, _RELATIVE = 0.1, 0.005
# With n solutions the second is at least this over n², as three can lie on a line by luck.
_FEW = 0.3
_LEEWAY = 1.05
"""By this factor the 95th percentile of normal errors may exceed its value by chance."""
_WILD, _FEWEST_TO_TAME = 1.5, 5
"""Among so many solutions or more, the worst counts as this many times the second worst at most."""
_ROUGHLY = 0.02
"""A usual relative error, by which errors at different levels are compared."""
_QUIETEST = 0.8
"""The least share of the usual noise that is believed of a standard: the rest may be hidden."""
_FACTORS = 8
"""Variances that are multiplied to share a logarithm, which is slow. Far more could underflow."""


class Conditions(NamedTuple):
    """How a result was measured.

    Attributes:
        spectra: how many were averaged.
        noise: their noise's variance over that of a weak standard's spectrum.
        others: the other analytes, each as a share of its highest standard, added up. None stands
            for what was usual in the standards.
    """

    spectra: ArrayLike = 1.0
    noise: ArrayLike = 1.0
    others: ArrayLike | None = None


class Scatter(Saved):
    """One analyte's terms, as standard deviations in its unit or relative to its concentration.

    Attributes:
        noise, repeatability: the constant and the relative part that differ between spectra.
        background, calibration: the constant and the relative part that a solution's spectra share.
        cross_talk: the shared part when the other analytes add up to 1.
        usual_others: what they added up to in the median standard.
        usual_sd: the joint fit's own estimate of the noise in a weak standard.
        quietest: the least share of that which is believed of a sample.
        replicated: whether replicates showed what averaging removes. If not, it earns nothing.
        intercept, centre: what the line's slope adds to `background` at zero, and the standards'
            weighted mean, at which that has fallen to nothing.
        widest_gap: the most that a standard's result differed from that of the joint fit.
    """

    noise: NonNegativeFloat
    repeatability: NonNegativeFloat
    background: NonNegativeFloat
    calibration: NonNegativeFloat
    cross_talk: NonNegativeFloat
    usual_others: NonNegativeFloat
    usual_sd: PositiveFloat
    quietest: PositiveFloat = _QUIETEST
    replicated: bool
    intercept: NonNegativeFloat = 0.0
    centre: PositiveFloat = 1.0
    widest_gap: NonNegativeFloat | None = None

    def terms(self, concentration: ArrayLike, how: Conditions) -> dict[str, Array]:
        """The standard uncertainties that add in squares."""
        level = np.maximum(concentration, 0)
        shrink = np.asarray(how.spectra, float) ** -0.5 if self.replicated else 1.0
        others = np.asarray(self.usual_others if how.others is None else how.others)
        below = np.maximum(1 - level / self.centre, 0)
        return {
            "noise": self.noise * np.sqrt(how.noise) * shrink,
            "repeatability": self.repeatability * level * shrink,
            "background": np.hypot(self.background, self.intercept * below),
            "cross_talk": self.cross_talk * others,
            "calibration": self.calibration * level,
        }

    def variance(self, concentration: ArrayLike, how: Conditions) -> Array:
        return np.asarray(sum(term**2 for term in self.terms(concentration, how).values()))

    def limits(self, how: Conditions) -> tuple[Array, Array, Array]:
        """Critical value, LOD and LOQ. A limit that no concentration reaches is infinite."""
        critical = _ONE_SIDED * np.sqrt(self.variance(0.0, how))
        at_one = self.terms(1.0, how)
        relative = at_one["repeatability"] ** 2 + at_one["calibration"] ** 2
        constant = self.model_copy(update={"intercept": 0.0}).variance(0.0, how)
        lod = self._level_above(critical, _ONE_SIDED, constant, relative)
        return critical, lod, self._level_above(0 * critical, _QUANTIFIABLE, constant, relative)

    def _level_above(
        self, start: Array, multiple: float, constant: Array, relative: Array
    ) -> Array:
        """The concentration that lies `multiple` of its own standard deviations above `start`.

        Without the intercept's part, the variance is `constant` + `relative` × concentration².
        """

        def root(intercept: float) -> Array:
            """Of a quadratic: the variance is one below the centre, and another above it."""
            slope = intercept / self.centre
            a = multiple**-2 - relative - slope**2
            b = start / multiple**2 - intercept * slope
            c = (start / multiple) ** 2 - constant - intercept**2
            with np.errstate(divide="ignore", invalid="ignore"):
                level = (b + np.sqrt(b**2 - a * c)) / a
            return np.where(level >= start, level, np.inf)

        low = root(self.intercept)
        return np.where(low <= self.centre, low, root(0.0))


def fit_scatters(
    found: Array, truth: Array, sample: Names, sd: Array, others: Array
) -> list[Scatter]:
    """`fit_scatter` for each column.

    The laser and the pipette are the same for all analytes, and the clearest one shows their effect
    best. Its relative terms are the others' priors.
    """
    columns = list(zip(found.T, truth.T, [sample] * truth.shape[1], sd.T, others.T, strict=True))
    clearest = int((pd.DataFrame(truth).max() / pd.DataFrame(sd).median()).fillna(0).argmax())
    first = fit_scatter(*columns[clearest])
    return [first if at == clearest else fit_scatter(*one, first) for at, one in enumerate(columns)]


def fit_scatter(
    found: Array, truth: Array, sample: Names, sd: Array, others: Array, like: Scatter | None = None
) -> Scatter:
    """Learn from held-out results. `sd` is the joint fit's estimate of each spectrum's noise."""
    relative = np.maximum([like.repeatability, like.calibration] if like else [0, 0], _RELATIVE)
    top = np.nanmax(np.abs(truth))
    weak = sd[truth <= np.nanquantile(truth, 0.25)]
    usual = max(np.median(np.nan_to_num(weak, nan=top)), 1e-9 * top)
    rows = pd.DataFrame({"error": found - truth, "level": truth, "others": others})
    rows = rows.assign(noise=noise_ratio(sd, usual))[np.isfinite(rows.error)]
    rows["error"] *= _taming(rows, sample[rows.index], usual)
    groups = rows.groupby(sample[rows.index])
    means, count = groups.mean(), groups.size().to_numpy(float)
    varied = np.column_stack([means.noise, means.level**2])
    several = count > 1
    replicated = bool((count - 1).sum() >= 4)
    if replicated:
        squares = groups.error.var().to_numpy()[several]
        within = _posterior(squares, count[several] - 1, varied[several], 0.0, [usual, relative[0]])
    else:
        # The fit's own estimate stands, unless the errors are clearly too small for it.
        most = (rows.error**2).sum() / chdtri(len(rows), 0.95) if len(rows) else top**2
        within = np.array([min(usual**2, most), 0])
    shared = np.column_stack([np.ones(len(means)), means.level**2, means.others**2])
    small = _BESIDE_NOISE * max(np.sqrt(within[0]), 1e-9 * top)
    between = _posterior(
        means.error.to_numpy() ** 2,
        np.ones(len(means)),
        shared,
        varied @ within / count,
        [small, max(relative[1], _FEW / max(len(means), 1) ** 2), small],
    )
    # Whatever the errors happened to be, noise leaves this much doubt about offset and slope.
    line = within[0] / np.array([truth.size, np.nansum(truth**2), np.inf])
    between = np.maximum(between, line)
    # Errors with heavier tails than a normal's must still lie inside their intervals.
    each = np.column_stack(
        [rows.noise, rows.level**2, rows.level * 0 + 1, rows.level**2, rows.others**2]
    )
    variances = np.r_[within, between]
    if len(rows):
        worst = np.quantile(rows.error**2 / (each @ variances), 0.95, method="higher")
        variances *= max(worst / (_LEEWAY * COVERAGE) ** 2, 1)
    names = "noise", "repeatability", "background", "calibration", "cross_talk"
    of_means = np.column_stack([varied / count[:, None], shared]) @ variances
    return Scatter(
        **dict(zip(names, np.sqrt(variances), strict=True)),
        **_lever(means.level.to_numpy(), means.error.to_numpy(), of_means),
        usual_others=np.median(others),
        usual_sd=usual,
        quietest=1.0,  # a blank's fit claims less noise than its results show
        replicated=replicated,
    )


def _lever(level: Array, error: Array, variance: Array) -> dict[str, float]:
    """`Scatter.intercept` and `centre`, from a weighted line through the solutions' mean errors.

    Its slope counts beside its doubt, as a regression on whole spectra draws results to the centre.
    """
    if np.unique(level).size < 2 or not (centre := np.average(level, weights=1 / variance)) > 0:
        return {}
    spread = np.sum((level - centre) ** 2 / variance)
    slope = np.sum((level - centre) * error / variance) / spread
    return {"intercept": centre * np.sqrt(1 / spread + slope**2), "centre": centre}


def _taming(rows: pd.DataFrame, sample: Names, usual: float) -> Array:
    """A factor on each error: 1, except in a solution that is far worse than every other.

    One wild result is a mishap or an extrapolation, and says little of the next sample.
    """
    squares = rows.error**2 / (usual**2 * rows.noise + (_ROUGHLY * rows.level) ** 2)
    by_solution = squares.groupby(sample).mean().sort_values(kind="stable")
    if len(by_solution) < _FEWEST_TO_TAME or not by_solution.iloc[-1] > 0:
        return np.ones(len(rows))
    factor = min(_WILD * np.sqrt(by_solution.iloc[-2] / by_solution.iloc[-1]), 1)
    return np.where(sample == by_solution.index[-1], factor, 1)


def noise_ratio(sd: Array, usual: float | Array, quietest: float | Array = _QUIETEST) -> Array:
    """`Conditions.noise`, from the joint fit's `sd` and the two fields of `Scatter`."""
    return np.maximum(np.nan_to_num(sd / usual, nan=1.0), quietest) ** 2


def _posterior(
    squares: Array, dof: Array, terms: Array, known: Array | float, scales: list[float]
) -> Array:
    """The variances v, where each of `squares` estimates `known` + `terms` @ v."""
    shown = terms.any(axis=0)
    if not shown.any():
        return np.square(scales)
    terms, scale = terms[:, shown], np.array(scales)[shown]
    most = np.maximum(3 * np.sqrt(squares.max() / terms.max(axis=0)), 3 * scale)
    axes = np.geomspace(
        np.minimum(scale, most / 30) / 10, most, round(1e5 ** (1 / max(scale.size, 2)))
    )
    grid = np.meshgrid(*axes.T, sparse=True)
    log = sum(np.log(sd / (1 + (sd / own) ** 2)) for sd, own in zip(grid, scale, strict=True))
    # Each variance is taken over its greatest on the grid, so that their product stays in range.
    shares = np.column_stack([terms, 0 * dof + known, squares])
    shares /= (terms @ most**2 + known)[:, None]
    for weight in np.unique(dof):
        alike = shares[dof == weight]
        for group in np.array_split(alike, -(-len(alike) // _FACTORS)):
            product, misfit = np.ones_like(log), np.zeros_like(log)
            for *row, rest, square in group:
                expected = sum((term * sd**2 for term, sd in zip(row, grid, strict=True)), rest)
                product *= expected
                misfit += np.divide(square, expected, out=expected)
            log -= weight / 2 * (np.log(product) + misfit)
    chance = np.exp(log - np.max(log))
    result = np.zeros(shown.size)
    result[shown] = [((sd * chance).sum() / chance.sum()) ** 2 for sd in grid]
    return result
