"""A band's height and area under each normalisation of Kauffmann and Fontana (their Table 1)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from aquaraman.analytes import IONS, OH_STRETCH, WATER_BEND, Analyte
from aquaraman.errors import InputError
from aquaraman.preprocess.normalise import divisor, water_bands
from aquaraman.spectra import Array

if TYPE_CHECKING:
    from lmfit import Model
    from lmfit.model import ModelResult

Window = tuple[float, float]
PAPER_WINDOWS = {
    "nitrate": (1000.0, 1100.0),
    "OH stretch": (2600.0, 3900.0),
    "OH bend": (1500.0, 1800.0),
    "noise": (1200.0, 1300.0),
}
"""The ranges of Kauffmann and Fontana, in cm⁻¹."""
WATER = {"OH stretch": "oh_stretch", "OH bend": "water_bend"}


class Indicator(NamedTuple):
    """What is plotted against concentration: a "height" or an "area", and what it is divided by."""

    measure: str
    normalisation: str

    def __str__(self) -> str:
        return f"{self.measure}, {self.normalisation}"


INDICATORS = (
    *(Indicator("height", name) for name in ("raw", *WATER, "SNV")),
    *(Indicator("area", name) for name in ("raw", "whole area", *WATER, "SNV")),
)


@dataclass(frozen=True, eq=False)
class Profile:
    """A window of each spectrum above a straight baseline, and the point where its band peaks.

    Heights are read at that one point. Each spectrum's own maximum would raise a blank's.
    """

    shift: Array
    above: Array
    top: int

    @classmethod
    def of_water(cls, shift: Array, intensity: Array, window: Window) -> Self:
        cut_short = window == PAPER_WINDOWS["OH stretch"] and shift[-1] < 3700
        x, above = above_line(shift, intensity, window, level=cut_short)
        return cls(x, above, int(above.mean(axis=0).argmax()))

    @classmethod
    def of_analyte(
        cls, shift: Array, intensity: Array, analyte: Analyte, concentration: Array
    ) -> Self:
        """The top is where the signal rises most with concentration, near the expected band."""
        assert analyte.band is not None
        x, above = above_line(shift, intensity, band_window(analyte))
        rise = (concentration - concentration.mean()) @ above
        distance = np.abs(x - analyte.band)
        return cls(x, above, int(np.where(distance <= distance.min() + 15, rise, -np.inf).argmax()))

    @property
    def height(self) -> Array:
        return self.above[:, self.top]

    @property
    def area(self) -> Array:
        return np.asarray(np.trapezoid(self.above, self.shift, axis=1))

    def width(self) -> float:
        """The FWHM in cm⁻¹ of a Gaussian fitted to the mean band."""
        mean = self.above.mean(axis=0)
        start = (1.0, self.shift[self.top], np.ptp(self.shift) / 12)
        fit = fit_bands(self.shift, mean / (mean[self.top] or 1), [start])
        return float(min(2.3548 * fit.params["band0_sigma"].value, np.ptp(self.shift)))


def band_window(analyte: Analyte) -> Window:
    """The paper's window, unless it has none for this `analyte` or the study sets its own."""
    assert analyte.window
    if analyte.ion in PAPER_WINDOWS and analyte.window == IONS[analyte.ion].window:
        return PAPER_WINDOWS[analyte.ion]
    return analyte.window


def above_line(
    shift: Array, intensity: Array, window: Window, *, level: bool = False
) -> tuple[Array, Array]:
    """A window's shifts, and its intensities less the line through its two feet.

    With `level` the lower shifts' foot stands for both, for a band that the axis cuts short.
    """
    inside = (shift >= window[0]) & (shift <= window[1])
    x, y = shift[inside], intensity[:, inside]
    foot = max(2, x.size // 8)
    first, last = y[:, :foot].mean(axis=1, keepdims=True), y[:, -foot:].mean(axis=1, keepdims=True)
    along = (x - x[:foot].mean()) / (x[-foot:].mean() - x[:foot].mean())
    return x, y - first - (0 if level else (last - first) * along)


def water_profiles(shift: Array, intensity: Array) -> dict[str, Profile]:
    """The water bands that the axis covers."""
    return {
        name: Profile.of_water(shift, intensity, PAPER_WINDOWS[name])
        for name, key in WATER.items()
        if key in water_bands(shift)
    }


def indicators(
    shift: Array, intensity: Array, band: Profile, water: dict[str, Profile]
) -> dict[Indicator, Array]:
    """Each spectrum's value of each indicator that the axis allows; NaN if its divisor is not > 0.

    SNV also takes a spectrum's mean away, but the baseline under the band undoes that.
    """
    whole = {
        "raw": np.ones(len(intensity)),
        "whole area": divisor(shift, intensity, "area"),
        "SNV": divisor(shift, intensity, "snv"),
    }
    found = {}
    for indicator in INDICATORS:
        divisors = whole | {name: getattr(water[name], indicator.measure) for name in water}
        if (by := divisors.get(indicator.normalisation)) is not None:
            found[indicator] = getattr(band, indicator.measure) / np.where(by > 0, by, np.nan)
    return found


def quiet_range(shift: Array, analytes: Sequence[Analyte]) -> Window:
    """The 100 cm⁻¹ nearest to the paper's range that hold no known band of analytes or water.

    If there are none, those that hold the least of them.
    """
    busy = [WATER_BEND, OH_STRETCH] + [
        (line.centre - line.fwhm, line.centre + line.fwhm)
        for analyte in analytes
        for line in analyte.lines
        if line.height >= 0.05
    ]
    starts = np.arange(np.ceil(shift[0] / 10) * 10, shift[-1] - 100, 10)
    if not starts.size:
        return float(shift[0]), float(shift[-1])
    low, high = np.clip(np.array(busy).T[:, :, None] - starts, 0, 100)
    overlap = (high - low).sum(axis=0)
    start = float(starts[np.lexsort((np.abs(starts - PAPER_WINDOWS["noise"][0]), overlap))[0]])
    return start, start + 100


def noise(shift: Array, intensity: Array, window: Window) -> Array:
    """Each spectrum's standard deviation about a straight line, in a range without bands."""
    inside = (shift >= window[0]) & (shift <= window[1])
    if inside.sum() < 5:
        raise InputError(
            f"the noise range, {window[0]:g} to {window[1]:g} cm⁻¹, holds fewer than five points "
            f"of the measured range, {shift[0]:.0f} to {shift[-1]:.0f} cm⁻¹"
        )
    design, y = np.vander(shift[inside] - shift[inside].mean(), 2), intensity[:, inside].T
    return (y - design @ np.linalg.lstsq(design, y)[0]).std(axis=0, ddof=2)


def snr_limits(concentration: float, snr: float) -> tuple[float, float]:
    """LOD and LOQ of Kauffmann and Fontana: the concentrations with an SNR of 3 and of 10."""
    return (3 * concentration / snr, 10 * concentration / snr) if snr > 0 else (math.inf,) * 2


def fit_bands(
    shift: Array,
    intensity: Array,
    starts: Sequence[tuple[float, float, float]],
    background: "Model | None" = None,
) -> "ModelResult":
    """lmfit's fit of Gaussians `band0_`, `band1_`… from each one's height, centre and σ.

    A `background` model carries its start values as parameter hints.
    """
    from lmfit import Model

    model = background
    for number, (height, centre, sigma) in enumerate(starts):
        band = Model(_gaussian, prefix=f"band{number}_")
        band.set_param_hint("height", value=height)
        band.set_param_hint("centre", value=centre)
        band.set_param_hint("sigma", value=sigma, min=1e-3 * sigma)
        model = band if model is None else model + band
    assert model is not None
    return model.fit(intensity, x=shift, fit_kws={"xtol": 1e-12, "ftol": 1e-12})


def _gaussian(x: Array, height: float, centre: float, sigma: float) -> Array:
    return height * np.exp(-0.5 * ((x - centre) / sigma) ** 2)
