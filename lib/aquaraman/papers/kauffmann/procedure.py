"""The procedure of Kauffmann and Fontana, and the standards' limits, on a study's own standards."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from aquaraman.analytes import Analyte
from aquaraman.calibration.fitting import standards
from aquaraman.metrology import detection
from aquaraman.metrology.budget import Budget
from aquaraman.metrology.line import Line, by_solution, fit_line, fit_solutions, lack_of_fit
from aquaraman.models.peak import own_standards
from aquaraman.papers.kauffmann.budget import by_source, instrument_terms, kauffmann_budget
from aquaraman.papers.kauffmann.indicators import (
    PAPER_WINDOWS,
    Indicator,
    Profile,
    Window,
    indicators,
    noise,
    quiet_range,
    snr_limits,
    water_profiles,
)
from aquaraman.preprocess.despike import remove_spikes
from aquaraman.spectra import Array, Names
from aquaraman.study import Preparation, Study

_ENOUGH_ALONE = 6
"""Solutions without another analyte that make a line of their own."""


@dataclass(frozen=True, eq=False)
class Calibration:
    """One indicator of one analyte. `solutions` has a row for each solution, not each spectrum."""

    indicator: Indicator
    solutions: pd.DataFrame
    risk: float

    @cached_property
    def line(self) -> Line:
        """The standards' line: weighted where the scatter grows with concentration."""
        return fit_solutions(self.solutions, self.risk)

    @property
    def rises(self) -> bool:
        return detection.rises(self.line, self.risk)

    @cached_property
    def lod(self) -> float:
        """After ISO 11843-2."""
        rises, risk = self.rises, self.risk
        return detection.detection_limit_iso(self.line, risk, risk) if rises else math.inf

    @cached_property
    def merit(self) -> dict[str, float]:
        """Tables 1 and 2, from the unweighted line.

        Both RMSEs divide by n − 2, as in the paper. The CV is that of the replicates' results in
        the strongest standard that has any.
        """
        x, y = self.solutions.concentration.to_numpy(), self.solutions.signal.to_numpy()
        line = fit_line(x, y)
        slope = line.slope or math.nan
        fitted, held_out = (y - line.intercept) / slope - x, _left_out(x, y) - x
        repeated = self.solutions[self.solutions.spectra > 1]
        strongest = repeated[repeated.concentration > 0].nlargest(1, "concentration")
        cv = strongest.sd / (strongest.signal - line.intercept).abs()
        return {
            "sensitivity": line.slope,
            "r2": line.r_squared,
            "rmsec": math.sqrt(fitted @ fitted / line.dof),
            # Least squares makes this zero; what is left is rounding.
            "bias": round(float(fitted.mean() / np.abs(x).max()), 9) * np.abs(x).max() + 0.0,
            "r2_loo": 1 - held_out @ held_out / line.sxx,
            "rmsev": math.sqrt(held_out @ held_out / line.dof),
            "bias_loo": float(held_out.mean()),
            "cv_percent": 100 * cv.mean(),
        }


@dataclass(frozen=True, eq=False)
class BandSurvey:
    """The procedure of Kauffmann and Fontana on one `analyte`'s band.

    `intensity` holds spectra on `shift`, each with its `concentration` and `sample`. Noise is read
    in `noise_range` (cm⁻¹), and `risk` is that of each kind of error in the limits and tests.
    """

    analyte: Analyte
    shift: Array
    intensity: Array
    concentration: Array
    sample: Names
    noise_range: Window
    risk: float = 0.05

    @cached_property
    def band(self) -> Profile:
        return Profile.of_analyte(self.shift, self.intensity, self.analyte, self.concentration)

    @cached_property
    def water(self) -> dict[str, Profile]:
        return water_profiles(self.shift, self.intensity)

    @cached_property
    def calibrations(self) -> list[Calibration]:
        """One for each indicator that can be read in three levels or more."""
        signals = indicators(self.shift, self.intensity, self.band, self.water)
        means = {k: by_solution(self.concentration, v, self.sample) for k, v in signals.items()}
        usable = {k: v for k, v in means.items() if v.concentration.nunique() >= 3}
        return [Calibration(*pair, self.risk) for pair in usable.items()]

    def best(self, measure: str | None = None) -> Calibration:
        """The calibration with the least sum of ranks by LOD and RMSEV, of one `measure` or any."""
        among = [fit for fit in self.calibrations if measure in (None, fit.indicator.measure)]
        scores = pd.DataFrame([(fit.lod, fit.merit["rmsev"]) for fit in among])
        ranks = scores.map(lambda value: float(f"{value:.6g}")).rank(na_option="bottom")
        return among[int(np.lexsort((ranks[1], ranks.sum(axis=1)))[0])]

    @cached_property
    def example(self) -> np.ndarray:
        """A mask of the weakest standard that the best line quantifies, else the strongest."""
        best = self.best()
        limit = detection.quantification_limit(best.line, self.risk) if best.rises else math.inf
        levels = best.solutions.sort_values("concentration", kind="stable")
        enough = levels[(levels.concentration >= limit) & (levels.concentration > 0)]
        return self.sample == (enough.iloc[0] if len(enough) else levels.iloc[-1])["sample"]

    @property
    def level(self) -> float:
        """The concentration of the `example`."""
        return float(self.concentration[self.example][0])

    @cached_property
    def noise(self) -> float:
        """Of one spectrum of the `example`."""
        each = noise(self.shift, self.intensity[self.example], self.noise_range)
        return math.sqrt(np.mean(each**2))

    def windows(self) -> pd.DataFrame:
        """The ranges in cm⁻¹ that are read, as far as the axis goes, beside the paper's."""
        profiles = {"band": self.band, **self.water}
        read = {name: (one.shift[0], one.shift[-1]) for name, one in profiles.items()}
        printed = {**PAPER_WINDOWS, "band": PAPER_WINDOWS.get(self.analyte.ion or "")}
        rows = [
            (name, _span(window), _span(printed[name]))
            for name, window in {**read, "noise": self.noise_range}.items()
        ]
        return pd.DataFrame(rows, columns=["range", "read", "printed"])

    def snr(self) -> pd.DataFrame:
        """Section 3.3: the `example`'s signal, noise and SNR in one spectrum, and their limits."""
        signal = float(self.band.height[self.example].mean())
        snr = signal / (self.noise or math.nan)
        lod, loq = snr_limits(self.level, snr) if self.noise else (math.nan,) * 2
        cells = {"standard": self.level, "signal": signal, "noise": self.noise, "snr": snr}
        where = "{:g} to {:g}".format(*self.noise_range)
        return pd.DataFrame([{"noise_range": where, **cells, "lod": lod, "loq": loq}])

    def merit(self) -> pd.DataFrame:
        """Tables 1 and 2: a row for each indicator."""
        rows = [
            {**calibration.indicator._asdict(), **calibration.merit, "lod": calibration.lod}
            for calibration in self.calibrations
        ]
        return pd.DataFrame(rows)

    def line(self) -> pd.DataFrame:
        """The best indicator's line, and the `example` read back from it with a 95 % interval."""
        best = self.best()
        line, found = best.line, math.nan
        if best.rises:
            found = float(line.concentration(self._signal(best)))
        cells = {
            "indicator": str(best.indicator),
            "solutions": len(best.solutions),
            "weighted": "yes" if line.growth else "no",
            "intercept": line.intercept,
            "slope": line.slope,
            "standard": self.level,
            "found": found,
            "half_width": float(line.half_width(found)) if best.rises else math.nan,
        }
        return pd.DataFrame([cells])

    def straightness(self) -> pd.DataFrame:
        """The tests of the best indicator's line that the standards allow."""
        best = self.best()
        tests = lack_of_fit(best.solutions.concentration, best.solutions.signal, best.line.growth)
        table = pd.DataFrame(tests, columns=["test", "f", "p"])
        return table.assign(line=np.where(table.p < self.risk, "rejected", "not rejected"))

    def limits(self) -> pd.DataFrame:
        """The best indicator's limits. `note` marks those where DIN 32645 does not apply."""
        best = self.best()
        table = detection.line_limits(best.line, self.risk)
        faults = detection.outside_din(best.line, best.solutions.concentration.max(), self.risk)
        note = f"DIN 32645 does not apply: {', and '.join(faults)}" if faults else ""
        return table.assign(note=np.where(table.definition.str.contains("DIN"), note, ""))

    def budgets(self, preparation: Preparation) -> dict[Indicator, Budget]:
        """Section 3.6 at the `example`, for the best height and the best area that rise.

        `preparation` holds the tolerances of making the standards.
        """
        budgets = {}
        for best in map(self.best, ("height", "area")):
            signal = self._signal(best)
            if best.rises and np.isfinite(signal) and self.band.height[self.example].any():
                terms = self._instrument(best.indicator)
                budgets[best.indicator] = kauffmann_budget(best.line, signal, terms, preparation)
        return budgets

    def _signal(self, calibration: Calibration) -> float:
        solutions = calibration.solutions
        return float(solutions.signal[solutions["sample"] == self.sample[self.example][0]].mean())

    def _instrument(self, indicator: Indicator) -> dict[str, float]:
        profiles = {"band": self.band}
        if indicator.normalisation in self.water:
            profiles["reference"] = self.water[indicator.normalisation]
        of_mean = self.noise / math.sqrt(self.example.sum())
        band, *reference = ((p.height[self.example].mean(), of_mean) for p in profiles.values())
        widths = {name: p.width() for name, p in profiles.items() if indicator.measure == "area"}
        pixel = float(np.diff(self.band.shift).mean())
        return instrument_terms(band, reference[0] if reference else None, widths, pixel)


def survey(
    study: Study, noise_range: Sequence[float] | None = None, risk: float = 0.05
) -> list[BandSurvey]:
    """A `BandSurvey` of each analyte of a `study` that has a band, with `noise_range` and `risk`.

    It takes the standards that hold the analyte alone, if there are enough, without cosmic rays.
    """
    data = standards(study)
    shift, intensity = data.spectra.shift, remove_spikes(data.spectra.intensity)
    window = (noise_range[0], noise_range[1]) if noise_range else quiet_range(shift, study.analytes)
    truth, found = data.concentration.to_numpy(float), []
    for column, analyte in enumerate(study.analytes):
        if analyte.band is not None:
            rows = own_standards(truth, column)
            if len(set(data.sample[rows])) < _ENOUGH_ALONE:
                rows = ~np.isnan(truth[:, column])
            own = intensity[rows], truth[rows, column], data.sample[rows]
            found.append(BandSurvey(analyte, shift, *own, window, risk))
    return found


def gather(
    surveys: Sequence[BandSurvey], table: Callable[[BandSurvey], pd.DataFrame]
) -> pd.DataFrame:
    """The `table` of each of the `surveys`, joined under analyte and unit. Infinity is empty."""
    parts = {(own.analyte.name, own.analyte.unit): table(own) for own in surveys}
    if not (filled := {key: part for key, part in parts.items() if len(part)}):
        return pd.DataFrame(columns=["analyte", "unit"])
    joined = pd.concat(filled, names=["analyte", "unit"]).replace(math.inf, math.nan)
    return joined.reset_index(["analyte", "unit"]).reset_index(drop=True)


def budget_terms(band_survey: BandSurvey, preparation: Preparation) -> pd.DataFrame:
    """A table of every term in the budgets of a `band_survey`, given the `preparation`."""
    parts = [
        budget.table().assign(indicator=str(indicator))[
            ["indicator", "source", "term", "u", "share"]
        ]
        for indicator, budget in band_survey.budgets(preparation).items()
    ]
    return pd.concat(parts) if parts else pd.DataFrame()


def budget_sources(band_survey: BandSurvey, preparation: Preparation) -> pd.DataFrame:
    """Table 3 of Kauffmann and Fontana for a `band_survey`: its uncertainties by source.

    The first is empty where the `preparation` gives none of its terms.
    """
    head = {"standard": band_survey.level, "solution preparation": math.nan}
    return pd.DataFrame(
        {"indicator": str(indicator), **head, **by_source(budget)}
        for indicator, budget in band_survey.budgets(preparation).items()
    )


def _span(window: Window | None) -> str:
    return "none" if window is None else f"{window[0]:.0f} to {window[1]:.0f}"


def _left_out(x: Array, y: Array) -> Array:
    """Each solution's concentration, from the line through those of all other levels."""
    found = np.full(x.size, np.nan)
    for level in np.unique(x):
        out = x == level
        centred = x[~out] - x[~out].mean()
        if slope := centred @ (y[~out] - y[0]) / (centred @ centred):
            found[out] = x[~out].mean() + (y[out] - y[~out].mean()) / slope
    return found
