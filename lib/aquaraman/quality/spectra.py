"""Whether a spectrum was measured as the standards were.

Each check is one figure that the joint fit reads, held against a prediction interval from the
held-out standards. A spectrum that is noisier than they were gets a wider one.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import exprel, ndtri, stdtrit

from aquaraman.models.joint.estimator import SIGNS, Reading
from aquaraman.preprocess.noise import MAD_TO_SD
from aquaraman.saved import Saved
from aquaraman.spectra import Array

RISK = 0.001
"""The chance that one check flags a spectrum that is like the standards."""
STRAY = 6.0
"""Robust standard deviations beyond which a standard is a mishap itself, and sets no limit."""
VISIBLE = 5.0
"""Standard deviations at which a band is there. The standards' water must reach twice that."""
BLANK_SEEN, MISSING = 7.0, 0.4
"""A fainter blank can still show a dark frame: under this share, it is four sd from the usual."""
FAINT = 0.02
"""Under this share of the standards' signal-to-noise ratio, what looks like water is not."""
WATCHED = 0.3
"""The widest limit on the light's logarithm that still counts as watching it."""


class Check(NamedTuple):
    """A figure's flag, its least believed sd, and what it is in words; the chance of a false alarm
    in a spectrum like the standards, and in one where noise hides the figure more."""

    flag: str
    least_sd: float
    words: str
    risk: float = RISK
    risk_in_noise: float = RISK


CHECKS = {
    "light": Check("signal_level", 0.007, "The light"),
    # Where nothing shows the light, the noise still shows a change of scale.
    "roughness": Check("signal_level", 0.3, "The noise"),
    "bend_over_stretch": Check("water_mismatch", 0.02, "Water's bend over its OH stretch"),
    "blank_over_stretch": Check("water_mismatch", 0.02, "The blank over water's OH stretch"),
    "bend_over_blank": Check("water_mismatch", 0.03, "Water's bend over the rest of the blank"),
    "bend_width": Check("water_mismatch", 0.02, "The width of water's bend"),
    # A weak band hides a change in width that matters, so more false alarms are accepted.
    "widening": Check("band_shape", 0.025, "The width of the analytes' bands", 5 * RISK, 20 * RISK),
    "misfit": Check("unexplained_signal", 0.12, "What the fit leaves"),
}
"""Each figure is the logarithm of a ratio to the standards, or near enough."""


class Limit(Saved):
    """A figure in the standards: its centre, its sd, the part of that which is noise, the multiple
    of the sd at which it fails, and the `risk` that further noise makes it fail."""

    centre: float
    sd: float
    noise: float
    multiple: float
    risk: float

    def exceeded(self, value: Array, noise: Array) -> np.ndarray:
        # The spectrum's further noise is known, and needs no allowance for few standards.
        further = ndtri(self.risk / 2) ** 2 * np.maximum(noise**2 - self.noise**2, 0)
        return np.abs(value - self.centre) > np.sqrt((self.multiple * self.sd) ** 2 + further)


class Likeness(Saved):
    """What the standards were like.

    Attributes:
        limits: for each of `CHECKS` that their spectra offer.
        light: the sign that shows the light best.
        water: the sign of water's clearest band, or of the blank; None if even that is too faint
            to tell a dark frame by.
        water_ratio: its median signal-to-noise ratio.
    """

    limits: dict[str, Limit]
    light: str
    water: str | None
    water_ratio: float

    @property
    def watches_light(self) -> bool:
        return "light" in self.limits

    def dark(self, reading: Reading) -> np.ndarray:
        """Which spectra show neither water nor an analyte."""
        return self.dry(reading) & (_sign(reading, "peak")[0] < VISIBLE)

    def dry(self, reading: Reading) -> np.ndarray:
        """Which spectra lack the water that every standard showed."""
        if self.water is None:
            return np.zeros(len(reading.light), bool)
        least = max(min(VISIBLE, MISSING * self.water_ratio), FAINT * self.water_ratio)
        return ~(_ratio(reading, self.water) > least)

    def departures(self, reading: Reading) -> dict[str, Array]:
        """For each check, each spectrum's figure over the standards' if it fails, and else NaN."""
        found = figures(reading, self.light)
        if misfit := self.limits.get("misfit"):  # to fit better than the standards did is no fault
            found["misfit"] = np.maximum(found["misfit"][0], misfit.centre), found["misfit"][1]
        return {
            name: np.where(
                limit.exceeded(*found[name]), np.exp(found[name][0] - limit.centre), np.nan
            )
            for name, limit in self.limits.items()
        }


def figures(reading: Reading, light: str) -> dict[str, tuple[Array, Array]]:
    """Each check's figure and its noise; NaN where the axis does not offer it."""

    def log(name: str, over: str | None = None) -> tuple[Array, Array]:
        value, sd = _sign(reading, name)
        below, below_sd = _sign(reading, over) if over else (np.ones_like(value), 0.0)
        # A band that is missing counts as a tenth, so that its noise cannot excuse it.
        below = np.maximum(below, 1e-200)
        ratio = np.maximum(value / below, 0.1 if over else 1e-200)
        # The noise is the ratio's own, so it shrinks as the logarithm shrinks an excess.
        per_log = exprel(np.log(ratio).clip(0, 100)) if over else ratio
        return np.log(ratio), (np.hypot(sd / per_log, below_sd) / below).clip(max=1e3)

    (curvature, curvature_sd), bend = (
        _sign(reading, "bend_curvature"),
        _sign(reading, "water_bend")[0],
    )
    bend, has_stretch = (
        np.maximum(bend, 1e-9 * np.abs(curvature) + 1e-200),
        ~np.isnan(reading.signs[:, 0]),
    )
    widening, widening_sd = _sign(reading, "widening")
    over_blank = log("water_bend", "blank")
    return {
        "light": log(light),
        "roughness": log("roughness"),
        "misfit": log("misfit"),
        "bend_over_stretch": log("water_bend", "oh_stretch"),
        "blank_over_stretch": log("blank", "oh_stretch"),
        "bend_over_blank": (np.where(has_stretch, np.nan, over_blank[0]), over_blank[1]),
        "bend_width": ((curvature / bend).clip(-3, 3), curvature_sd / bend),
        "widening": (
            widening.clip(-3, 3),
            np.where(_sign(reading, "peak")[0] > VISIBLE / 2, widening_sd, 1e3),
        ),
    }


def learn_likeness(reading: Reading, solution: np.ndarray, has_blank: bool) -> Likeness:
    """From the joint fit of each standard by a model that never saw its solution.

    Unless a study `has_blank`, its fitted blank may be little but the shapes' errors.
    """
    # Replicates show the noise, but not what differs between solutions.
    freedom = max(min(len(solution) - 1, 2 * np.unique(solution).size), 1)
    offered = [name for name in SIGNS[:2] if not np.isnan(_sign(reading, name)[0]).all()]
    water = (offered or ["blank"])[0]
    ratios = np.nan_to_num(_ratio(reading, water))
    seen = (
        np.quantile(ratios, 0.05) > 2 * VISIBLE
        if offered
        else has_blank and np.median(ratios) > BLANK_SEEN
    )
    light = "water"
    if not _sign(reading, "water")[1].any():  # the fit has no internal standard
        light = min(
            [*offered, "blank"], key=lambda name: _spread(figures(reading, name)["light"][0])
        )
    limits = {}
    for name, (value, noise) in figures(reading, light).items():
        known = ~np.isnan(value)
        if known.mean() > 0.5:
            limits[name] = _limit(value[known], noise[known], CHECKS[name], freedom)
    if "light" in limits and limits["light"].multiple * limits["light"].sd <= WATCHED:
        del limits["roughness"]
    else:
        limits.pop("light", None)
    return Likeness(
        limits=limits,
        light=light,
        water=water if seen else None,
        water_ratio=np.median(ratios),
    )


def _limit(value: Array, noise: Array, check: Check, freedom: int) -> Limit:
    """A figure's limit. Its weakest standards do not set it: their noise is allowed for anyway."""
    usual, least = np.quantile(noise, 0.25), check.least_sd
    extra = np.maximum(noise**2 - usual**2, 0)
    centre, rough = np.median(value), max(_spread(value), least)
    kept = np.abs(value - centre) < STRAY * np.sqrt(rough**2 + extra)
    weight = kept / (rough**2 + extra) ** 2
    centre = np.average(value, weights=np.sqrt(weight))
    variance = np.average((value - centre) ** 2 - extra, weights=weight)
    return Limit(
        centre=centre,
        sd=np.sqrt(max(variance, least**2, usual**2 / 2)),
        noise=usual,
        multiple=stdtrit(freedom, 1 - check.risk / 2) * np.sqrt(1 + 1 / freedom),
        risk=check.risk_in_noise,
    )


def _spread(value: Array) -> float:
    return float(MAD_TO_SD * np.nanmedian(np.abs(value - np.nanmedian(value))))


def _sign(reading: Reading, name: str) -> tuple[Array, Array]:
    return reading.signs[:, SIGNS.index(name)], reading.signs_sd[:, SIGNS.index(name)]


def _ratio(reading: Reading, name: str) -> Array:
    value, sd = _sign(reading, name)
    return value / sd
