"""What is wrong with a set of standards before any model is fitted to them."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from aquaraman.analytes import WATER_BEND, Analyte
from aquaraman.errors import InputError
from aquaraman.models.folds import collinear, compositions, solution_means
from aquaraman.models.joint.profiles import legendre, roughness, smooth
from aquaraman.models.joint.water import band_weights, stretch_weights
from aquaraman.preprocess.despike import remove_spikes
from aquaraman.preprocess.gaussian import fit_gaussian
from aquaraman.preprocess.locate import loose_band
from aquaraman.preprocess.normalise import water_bands
from aquaraman.spectra import Array
from aquaraman.study import Measurements

DARK = 0.05
"""Under this share of the usual water signal, a frame is dark. Light may vary severalfold."""
CLEAR = 5.0
"""Standard deviations by which a signal must stand above the noise."""
FOLLOWS, MARGIN = 0.8, 0.15
"""A band follows a column at this correlation, and by this margin better than its own."""
_BLUR, _ORDERS = 3.0, 4
"""A spectrum's structure is what a blur of this σ in points leaves, beyond so many orders."""


def dark_frames(shift: Array, intensity: Array) -> np.ndarray:
    """Which of the standards' spectra are no spectrum of a solution: they show no water.

    Without a water band in range, those count that are bare noise among others that never are.
    """
    clean = remove_spikes(intensity)
    usual, noise = np.median(clean, axis=0), roughness(clean)
    weights = stretch_weights(shift, usual)
    if weights is None and "water_bend" in water_bands(shift):
        bend, weights = (shift >= WATER_BEND[0]) & (shift <= WATER_BEND[1]), np.zeros(shift.size)
        weights[bend] = band_weights(shift[bend], usual[bend])
    if weights is not None:
        water, sd = clean @ weights, noise * np.linalg.norm(weights)
        if np.median(water / sd) > 2 * CLEAR:
            return (water < DARK + CLEAR / 2 * sd) & (water < 4 * DARK)
    basis = np.linalg.qr(legendre(shift, _ORDERS).T)[0]
    structure = smooth(clean - clean @ basis @ basis.T, _BLUR).std(axis=1)
    structure /= noise / np.sqrt(2 * np.sqrt(np.pi) * _BLUR)
    bare = structure < CLEAR / 3
    return bare & (bare.mean() < 0.2) & (structure[~bare] > 2 * CLEAR).all()


def check_size(data: Measurements, analytes: Sequence[Analyte]) -> None:
    """Refuse standards that are too few to calibrate and to check the calibration."""
    for name, column in data.concentration.items():
        if column.nunique() < 3:
            raise InputError(
                f"{name} has {column.nunique()} usable concentration(s) among the standards; a "
                "calibration that can be checked needs three or more, counting zero"
            )
    solutions = compositions(data.concentration.to_numpy(float)).max() + 1
    unknown = [analyte.name for analyte in analytes if analyte.band is None]
    if solutions < len(unknown) + 2:
        raise InputError(
            f"{solutions} solutions cannot calibrate {', '.join(unknown)}, whose spectra must all "
            f"be learned: that needs at least {len(unknown) + 2} of different proportions, and "
            f"{3 * len(unknown) + 3} would be better. Or give each one's `band`"
        )


def band_heights(data: Measurements, analytes: Sequence[Analyte]) -> dict[int, Array]:
    """Each solution's height of each known band, by the analyte's place. No label plays a part."""
    spectra = solution_means(remove_spikes(data.spectra.intensity), data.sample)[0]
    return {
        at: fit_gaussian(data.spectra.shift, spectra, loose_band(analyte)).height
        for at, analyte in enumerate(analytes)
        if analyte.band
    }


def check_columns(data: Measurements, analytes: Sequence[Analyte]) -> None:
    """Refuse two analytes of which each one's band rises with the other's concentration."""
    levels = np.nan_to_num(solution_means(data.concentration.to_numpy(float), data.sample)[0])
    tied, follows = collinear(levels), {}
    for at, height in band_heights(data, analytes).items():
        if not tied[at]:
            with np.errstate(invalid="ignore", divide="ignore"):
                follows[at] = np.corrcoef(np.nan_to_num(height), levels.T)[0, 1:]
    for first, second in combinations(follows, 2):
        pairs = (follows[first][[second, first]], follows[second][[first, second]])
        if all(other > max(FOLLOWS, own + MARGIN) for other, own in pairs):
            a, b = analytes[first], analytes[second]
            raise InputError(
                f"the columns of {a.name} and {b.name} look swapped: the band at {a.band:.0f} cm⁻¹ "
                f"rises with {b.name}, and that at {b.band:.0f} cm⁻¹ with {a.name}"
            )
