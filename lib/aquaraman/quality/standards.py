"""Standards that disagree with the rest, and a calibration that is not a straight line.

One model reads all standards. Whatever a bad one has done to its slope, the good ones still lie on
a line of reading against label. That line is found from the pair of standards that most others
agree with (RANSAC; Fischler and Bolles, 1981), and each standard is held against it.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from aquaraman.metrology.rounding import significant
from aquaraman.spectra import Array

FAR = 5.0
"""Standard errors at which a standard disagrees: chance all but never reaches it."""
NEAR = 3.0
"""Standard errors within which a standard counts towards the line."""
RELATIVE, OF_TOP = 0.02, 0.005
"""Shares of its level and of the top level by which a good standard may be off, beyond noise."""
STRAIGHT, BENT = 0.05, 0.12
"""The deviation up to which a response is straight, and that at the top from which it is named."""
FEWEST = 5
"""With fewer solutions there is no telling which one is wrong."""
_MOST_BENT = 0.6
"""A parabola that falls shorter than this has turned back, which no response does."""
_MOST_PAIRS = 300


class Review(NamedTuple):
    """One analyte's standards, one value a solution.

    Attributes:
        reads: on the line of the good standards.
        error: the standard error of `reads` less the label.
        off: whether it disagrees.
        bend: how far the top standard falls short of the line's start, as a share; 0 if straight.
        curve: the same, even where it is too small or too doubtful to be named.
    """

    reads: Array
    error: Array
    off: np.ndarray
    bend: float
    curve: float


def review(level: Array, found: Array, sd: Array) -> Review:
    """Hold what was `found` in each solution, with the noise `sd`, against its label, `level`."""
    known = np.isfinite(level + found + sd)
    reads, error = np.where(known, found, np.nan), np.where(known, sd, np.nan)
    off, bend, curve = np.zeros(level.size, bool), 0.0, 0.0
    if known.sum() >= FEWEST and (line := _consensus(level[known], found[known], sd[known])):
        x, y, noise = level[known], (found[known] - line[1]) / line[0], sd[known] / line[0]
        sigma = _sigma(x, noise)
        z = np.abs(y - x) / sigma
        good = z <= NEAR * max(1, np.quantile(z, 0.7))
        fitted, spread, _, scale = _polynomial(x, y, sigma, good, 1)
        reads[known], error[known] = x + y - fitted, spread
        off[known] = ~good & (np.abs(y - fitted) > FAR * spread)
        _, _, (shape, shape_sd), curved = _polynomial(x, y, sigma, np.ones(x.size, bool), 2)
        shortfall = -shape[2] / shape[1] if shape[1] > 0 else 0.0
        if np.unique(x).size > 3 and curved <= 1.5 * scale and abs(shortfall) < _MOST_BENT:
            curve = shortfall * (abs(shape[2]) > (NEAR - 1) * shape_sd[2])
        if abs(curve) > BENT and abs(shape[2]) > (FAR - 1) * shape_sd[2]:
            bend = curve
        off &= not bend
    return Review(reads, error, off, float(bend), float(curve))


def _sigma(level: Array, noise: Array) -> Array:
    return np.sqrt(noise**2 + (RELATIVE * level) ** 2 + (OF_TOP * np.quantile(level, 0.9)) ** 2)


def _consensus(level: Array, found: Array, sd: Array) -> tuple[float, float] | None:
    """The slope and intercept through the two standards that the others agree with best."""
    first, second = np.array(list(combinations(range(level.size), 2))).T
    with np.errstate(invalid="ignore", divide="ignore"):
        slope = (found[first] - found[second]) / (level[first] - level[second])
    usable = np.flatnonzero(np.isfinite(slope) & (slope > 0))
    if not usable.size:
        return None
    usable = usable[:: -(-usable.size // _MOST_PAIRS)]
    slope, anchor = slope[usable, None], first[usable, None]
    intercept = found[anchor] - slope * level[anchor]
    sigma = _sigma(level, sd / slope)
    # Student's t in the readings' own scale, so that a steep line earns nothing.
    z = ((found - intercept) / slope - level) / sigma
    best = (2 * np.log1p(z**2 / 3) + np.log(sigma * slope)).sum(axis=1).argmin()
    return slope[best, 0], intercept[best, 0]


def _polynomial(
    x: Array, y: Array, sigma: Array, used: np.ndarray, order: int
) -> tuple[Array, Array, tuple[Array, Array], float]:
    """The weighted fit, the sd of a new point about it, the coefficients with their sd, and the
    factor by which the points scatter more than `sigma` says."""
    terms = np.vander(x / np.abs(x).max(), order + 1, increasing=True)
    design = terms / sigma[:, None] * used[:, None]
    covariance = np.linalg.pinv(design.T @ design, hermitian=True)
    coefficients = covariance @ design.T @ (y / sigma)
    misfit = np.sum((used * (y - terms @ coefficients) / sigma) ** 2)
    scale = np.sqrt(max(misfit / max(used.sum() - order - 1, 1), 1))
    spread = scale * np.sqrt(sigma**2 + (terms @ covariance * terms).sum(axis=1))
    return terms @ coefficients, spread, (coefficients, scale * np.sqrt(np.diag(covariance))), scale


def verdicts(
    labels: pd.DataFrame, reviews: dict[str, Review], units: dict[str, str], spectra: dict[str, str]
) -> tuple[pd.DataFrame, list[str]]:
    """A verdict for each solution and analyte, shaped like `labels`, and the findings in words.

    `spectra` names each solution's spectra.
    """
    reads, error, off = (
        pd.DataFrame({name: one[field] for name, one in reviews.items()}, labels.index)
        for field in range(3)
    )
    labels, findings = labels[list(reviews)], []
    table = off.map(lambda wrong: "disagrees" if wrong else "agrees")
    suspects = list(labels.index[off.any(axis=1)])

    def reads_as(one: str, other: str) -> bool:
        gap = (reads.loc[one] - labels.loc[other]).abs()
        return not (gap > FAR * np.maximum(error.loc[one], error.loc[other])).any()

    for one, other in combinations(list(suspects), 2):
        if {one, other} <= set(suspects) and reads_as(one, other) and reads_as(other, one):
            suspects = [name for name in suspects if name not in (one, other)]
            table.loc[[one, other]] = table.loc[[one, other]].replace("disagrees", "swapped")
            findings.append(
                f"Standards {one} and {other} look swapped: each reads as the other's label."
            )
    for sample in suspects:
        who = f"Standard {sample} ({spectra[sample]})"
        for name in off.columns[off.loc[sample]]:
            label, value = (
                labels.at[sample, name],
                f"{significant(reads.at[sample, name])} {units[name]}",
            )
            if label == 0 and reads.at[sample, name] > 0:
                table.at[sample, name] = "holds the analyte"
                findings.append(f"{who} should hold no {name}, but reads {value}.")
            else:
                findings.append(
                    f"{who} is labelled {label:g} {units[name]} of {name}, but reads about {value}."
                )
    for name, one in reviews.items():
        if one.bend:
            findings.append(bend_in_words(name, one.bend, labels[name].max(), units[name]))
    return table, findings


def bend_in_words(analyte: str, bend: float, top: float, unit: str) -> str:
    """Where the line ends, for a response that falls short by the share `bend` at the `top`."""
    side, end = "below" if bend > 0 else "above", significant(top * STRAIGHT / abs(bend), 2)
    return (
        f"The response of {analyte} bends: at {top:g} {unit} it is {abs(bend):.0%} {side} the "
        f"line. The line holds within {STRAIGHT:.0%} up to about {end} {unit}; dilute stronger "
        "samples."
    )
