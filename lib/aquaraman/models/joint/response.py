"""From amplitudes to concentrations: amplitude / light = slope × concentration + intercept.

The light is read from an internal standard, with two corrections that the standards must earn.

- Solutes displace water, or strengthen its bend. With a signal w = g (1 + Σ βₖ cₖ) and amplitudes
  aₖ = g cₖ, the light is g = w − Σ βₖ aₖ.
- A weak water band scatters more than a steady laser does. The light is then taken as the
  standards' while water's signal is within its scatter in them, and as water's signal beyond that.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit, stdtrit

from aquaraman.analytes import Analyte
from aquaraman.models.folds import first_least, robust_rms, solution_means, solution_medians
from aquaraman.models.joint.fit import Fit
from aquaraman.models.joint.water import Standard
from aquaraman.preprocess.noise import MAD_TO_SD
from aquaraman.preprocess.normalise import WATER
from aquaraman.saved import Numbers, Saved
from aquaraman.spectra import Array, Names
from aquaraman.units import grams_per_litre

HANDICAP = {"oh_stretch": 1.0, "water_bend": 1.15, "blank": 1.3, "none": 2.0}
"""Factors on an internal standard's error. The blank need not be water: it may be the optics."""
WITHOUT_WATER = 1.05
"""The factor for none where no water band is in range."""
STEADY = 1.15
"""The further factor for taking the laser as steady: standards may be equally bright by chance."""
DIVIDED = 1.2
"""While shapes are learned, the factor by which dividing the standards by their light must help."""
UNSTEADY = 4.0
"""Standard deviations of water's signal at which a change in the light is as likely as not."""
MOST_SCATTER = 0.04
"""The greatest relative sd of water's signal that is put down to its measurement."""
SPECIFIC_VOLUME = 0.7e-3
"""Litres of water that a gram of an organic solute displaces: 0.6 to 0.85 mL for sugars, proteins
and polyethers. An ion displaces less, and makes up for it by strengthening water's bands."""
DISPLACEMENT_RISK = 0.01
"""The chance that noise passes for a displacement."""
MOST_DISPLACED = 0.5
"""The greatest share of water's signal that is put down to solutes."""
TAILS, _REWEIGHTINGS = 4.0, 6
"""Degrees of freedom of the Student's t by which standards scatter about a line."""
STRAY = 2.5
"""Standard deviations from its replicates' median at which a value is held."""
PREPARATION = 0.005
"""The relative error of a carefully made standard: no line is trusted to better than this."""
_FLOORS, _RELATIVES = (
    one.ravel() for one in np.meshgrid(2.0 ** np.arange(9), PREPARATION * 2.0 ** np.arange(7))
)
"""From the fit's own noise and a careful preparation, each sd doubles up to far beyond any use."""


class Response(Saved):
    """The internal standard, and each analyte's line.

    Attributes:
        displacement: βₖ.
        most_displaced: the greatest |Σ βₖ aₖ| / w that is believed, from the standards' greatest.
        steady: the mean and sd of the light's logarithm in the standards, if it is taken as steady.
    """

    standard: Standard
    displacement: Numbers
    most_displaced: float
    steady: tuple[float, float] | None
    slope: Numbers
    intercept: Numbers

    def water(self, signal: Array, amplitude: Array) -> Array:
        """The internal standard's signal as it would be without solutes; NaN if there is none."""
        reach = self.most_displaced * np.abs(signal)
        return np.where(
            signal > 0, signal - np.clip(amplitude @ self.displacement, -reach, reach), np.nan
        )

    def light(self, signal: Array, amplitude: Array) -> Array:
        """What the amplitudes, (spectra, analytes), are divided by."""
        water = self.water(signal, amplitude)
        change, real = self._change(water)
        return water * np.exp(-change * (1 - real))

    def light_doubt(self, signal: Array, amplitude: Array) -> Array:
        """The light's relative sd, where a change in water's signal may or may not be real."""
        water = self.water(signal, amplitude)
        change, real = self._change(water)
        # The interval is warier than the result: it doubts a change one sd sooner.
        possible = self._change(water, UNSTEADY - 1)[1]
        return np.abs(change) * np.sqrt(possible * (1 - real))

    def _change(self, water: Array, even: float = UNSTEADY) -> tuple[Array, Array]:
        """The logarithm of water's signal over a steady laser's, and the chance that it is real."""
        if self.steady is None:
            return np.zeros_like(water), np.ones_like(water)
        mean, sd = self.steady
        change = np.log(water) - mean
        return change, expit(((change / sd) ** 2 - even**2) / 2)

    def concentration(self, signal: Array, amplitude: Array) -> Array:
        return (amplitude / self.light(signal, amplitude)[:, None] - self.intercept) / self.slope


class Line(NamedTuple):
    """A line whose signal has the variance `floor` + `relative` × signal²."""

    slope: float
    intercept: float
    floor: float
    relative: float


def fit_line(level: Array, signal: Array, sd: Array) -> Line:
    """The line with the greatest restricted likelihood, and its variance.

    The scatter is Student's t, so that one badly made standard does not tilt every result.
    """
    good = np.isfinite(level + signal + sd)
    level, signal, sd = level[good], signal[good], sd[good]
    if np.unique(level).size < 2:
        return Line(1.0, 0.0, np.inf, 0.0)
    top = np.abs(level).max()
    x = level / top
    centred = x - x.mean()
    size = abs(centred @ signal / (centred @ centred)) * x
    floor, relative = (np.median(sd) * _FLOORS) ** 2, _RELATIVES**2
    precision = 1 / (floor[:, None] + np.outer(relative, size**2))
    weight, terms = precision, np.array([np.ones_like(x), x, x * x, signal, x * signal])
    for _ in range(_REWEIGHTINGS):
        count, sx, sxx, sy, sxy = terms @ weight.T
        determinant = count * sxx - sx**2
        slope, intercept = (
            (count * sxy - sx * sy) / determinant,
            (sxx * sy - sx * sxy) / determinant,
        )
        squares = precision * (signal - slope[:, None] * x - intercept[:, None]) ** 2
        weight = precision * (TAILS + 1) / (TAILS + squares)
    misfit = ((TAILS + 1) * np.log1p(squares / TAILS) - np.log(precision)).sum(axis=1)
    # Relative scatter has a price, as a few standards can feign it.
    best = np.argmin(misfit + np.log(np.abs(determinant)) + 1.5 * np.log(relative))
    return Line(slope[best] / top, intercept[best], floor[best], relative[best])


def fit_lines(levels: Array, signal: Array, sd: Array) -> Array:
    """The fields of each analyte's `Line`, (fields, analytes), from (solutions, analytes)."""
    return np.array([fit_line(*each) for each in zip(levels.T, signal.T, sd.T, strict=True)]).T


def displacement(levels: Array, signal: Array, sd: Array) -> Array:
    """The βₖ that straighten the lines significantly, and 0 for the others.

    With rₖ = aₖ / w, the model is rₖ = (slope × cₖ + intercept) (1 − Σ βⱼ rⱼ). It is linearised
    about the straight lines, and the least significant β is dropped until all that remain are.
    """
    slope, intercept, floor, relative = fit_lines(levels, signal, sd)
    count, line = levels.shape[1], slope * levels + intercept
    weight = (floor + relative * line**2) ** -0.5
    each = np.eye(count)
    columns = [levels[..., None] * each, each + np.zeros_like(levels)[..., None]]
    design = np.concatenate([-line[..., None] * np.nan_to_num(line)[:, None], *columns], axis=2)
    design, target = (design * weight[..., None]).reshape(-1, 3 * count), (signal * weight).ravel()
    good = np.isfinite(target + design.sum(axis=1))
    design, target, used = design[good], target[good], np.ones(3 * count, bool)
    size, found = np.linalg.norm(design, axis=0) + 1e-200, np.zeros(3 * count)
    while used[:count].any() and (spare := target.size - used.sum()) > 1:
        own = design / size * used
        covariance = np.linalg.pinv(own.T @ own, 1e-8, hermitian=True)
        found = covariance @ own.T @ target
        error = np.sqrt(np.diag(covariance) * np.sum((target - own @ found) ** 2) / spare)
        t = np.where(used, np.abs(found) / (error + 1e-200), np.inf)[:count]
        if t.min() > stdtrit(spare, 1 - DISPLACEMENT_RISK / count / 2):
            # The slopes at zero are steeper or flatter than the straight lines' by this much.
            return (
                (found / size)[:count]
                * used[:count]
                * np.nan_to_num(slope / (found / size)[count : 2 * count])
            )
        used[t.argmin()] = False
    return np.zeros(count)


def usual_displacement(analytes: Sequence[Analyte]) -> Array:
    """The βₖ that are known beforehand: of solutes that are no ions, and are given by mass."""
    return np.array([0 if a.ion else -SPECIFIC_VOLUME * grams_per_litre(a.unit) for a in analytes])


def responses(
    fit: Fit, signals: dict[Standard, Array], concentration: Array, sample: Names, usual: Array
) -> list[Response]:
    """A candidate for each way to read the light, from the standards' fit and `water_signals`.

    `usual` is the displacement that holds unless the standards show another.
    """
    amplitude, found = fit.amplitude[:, :-1], []
    levels, replicates = solution_means(concentration, sample)

    def per_light(light: Array) -> tuple[Array, Array, Array]:
        """What a line is fitted to: each solution's level, signal and its sd."""
        light = np.where(light > 0, light, np.nan)[:, None]
        ratio, sd = amplitude / light, fit.sd[:, :-1] / light
        ratio, sd = (
            solution_means(part, sample)[0] for part in (_winsorised(ratio, sd, sample), sd)
        )
        return levels, ratio, sd / np.sqrt(replicates)[:, None]

    for standard, signal in signals.items():
        zeros, is_water = np.zeros(levels.shape[1]), standard in WATER
        beta = zeros
        if is_water:
            beta = usual + displacement(*per_light(signal - amplitude @ usual))
        most = 2 * np.nan_to_num(np.abs(per_light(signal)[1] @ beta)).max()
        bare = Response(
            standard=standard,
            displacement=beta,
            most_displaced=min(most, MOST_DISPLACED),
            steady=None,
            slope=zeros,
            intercept=zeros,
        )
        variants = [bare]
        if is_water:
            logs = np.nan_to_num(np.log(bare.water(signal, amplitude)))
            # More scatter than that is the light's own, and the variant is then no different.
            steady = (
                (logs.mean(), max(logs.std(), PREPARATION)) if logs.std() < MOST_SCATTER else None
            )
            variants.append(bare.model_copy(update={"steady": steady}))
        for variant in variants:
            slope, intercept, _, _ = fit_lines(*per_light(variant.light(signal, amplitude)))
            found.append(variant.model_copy(update={"slope": slope, "intercept": intercept}))
    return found


def _winsorised(values: Array, sd: Array, sample: Names) -> Array:
    """Values with a stray replicate drawn in, so that one spoilt spectrum cannot tilt a line."""
    if len(set(sample)) == len(sample):
        return values
    middle = solution_medians(values, sample)
    usual, spread = (solution_medians(part, sample) for part in (sd, np.abs(values - middle)))
    reach = STRAY * np.maximum(usual, MAD_TO_SD * spread)
    return np.clip(values, middle - reach, middle + reach)


def best_response(
    candidates: list[Response], results: list[Array], truth: Array, solution: np.ndarray
) -> int:
    """The candidate whose results, (spectra, analytes), lie nearest the truth for its handicap.

    One serves all analytes: a weak one alone cannot tell which is steadier.
    """
    has_water = any(one.standard in WATER for one in candidates)
    handicaps = HANDICAP if has_water else HANDICAP | {"none": WITHOUT_WATER}
    scores = [
        _error(found, truth, solution) * handicaps[one.standard] * (STEADY if one.steady else 1)
        for one, found in zip(candidates, results, strict=True)
    ]
    return first_least(np.array(scores))


def _error(found: Array, truth: Array, solution: np.ndarray) -> float:
    """The geometric mean of the analytes' errors. A failure counts as the whole range."""
    spans = np.nanmax(truth, axis=0) - np.nanmin(truth, axis=0)
    missed = np.where(np.isnan(found) & ~np.isnan(truth), spans, found - truth)
    errors = np.array([robust_rms(column, solution) for column in missed.T])
    return float(np.exp(np.log(errors + 1e-6 * spans + 1e-200).mean()))


def gains(levels: Array, fit: Fit, signals: dict[Standard, Array], usual: Array) -> Array:
    """Each solution's light: by the best internal standard, and by its analytes."""
    amplitude, sd = fit.amplitude[:, :-1], fit.sd[:, :-1]
    solution = np.arange(len(levels))
    candidates = responses(fit, signals, levels, solution.astype(object), usual)
    results = [one.concentration(signals[one.standard], amplitude) for one in candidates]
    errors = np.array([_error(found, levels, solution) for found in results])
    best = candidates[
        first_least(errors * [1 if c.standard == "none" else DIVIDED for c in candidates])
    ]
    light = np.nan_to_num(best.light(signals[best.standard], amplitude), nan=1.0)[:, None]
    slope, intercept, floor, relative = fit_lines(levels, amplitude / light, sd / light)
    expected = np.nan_to_num(slope * levels)
    weight = 1 / (floor + (PREPARATION * expected) ** 2)
    excess = amplitude / light - intercept - expected
    precision = (weight * expected**2).sum(axis=1) + 1 / max(relative.min(), PREPARATION**2)
    gain = light[:, 0] * np.maximum(1 + (weight * expected * excess).sum(axis=1) / precision, 0.1)
    return gain / gain.mean()
