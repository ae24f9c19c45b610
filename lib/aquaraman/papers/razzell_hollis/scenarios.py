"""The experiments of Razzell Hollis on simulated ratios, beside the paper's figures."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from aquaraman.models.ratio.calibration import RatioCalibration
from aquaraman.models.ratio.curve import Curve, Limits, find_limits, percentile
from aquaraman.models.ratio.fitting import fit_trimmed, newton
from aquaraman.models.ratio.levels import usable
from aquaraman.papers.razzell_hollis.simulation import (
    FIGURE_5_NOISE,
    LEVELS,
    NOTEBOOK_NOISE,
    REFERENCE_COUNTS,
    SCENARIOS,
    TABLE_1_NOISE,
    Noise,
    simulate_ratios,
)
from aquaraman.spectra import Array

PARAMETERS = ("FXJ", "FXB", "JA")
FIGURE_4_SNR = 500
TEST_LEVELS = np.geomspace(LEVELS[0], LEVELS[-1], 31)
_TABLE_1 = {
    1: (2500, 5.39e-2, 236),
    2: (2630, 5.29e-2, 1.38e-12),
    3: (2480, 3.23e-3, 233),
    4: (2360, 2.22e-16, 1.37e-13),
}
_SCENARIO_1 = {  # Sections 3.1.4 and 3.1.5.
    "model-driven lower detection": 5.5e-7,
    "model-driven lower quantification": 1.1e-6,
    "model-driven upper quantification": 7.1e-2,
    "model-driven upper detection": 1.4e-1,
    "lower detection at SNR 500": 1.9e-6,
    "lower quantification at SNR 500": 3.8e-6,
    "noise-driven lower quantification": 1e-5,
    "noise-driven upper quantification": 6e-2,
    "error without noise, decades": 0.014,
    "error with noise, decades": 0.05,
}
_NUCLEOTIDES = {  # FXJ, FXB and JA of Table 3, and the detection limit of section 3.1.6.
    "dATP": (1.6e4, 0, 0, 2.9e-7),
    "dCTP": (6.5e3, 2.7e-3, 0, 7.2e-7),
    "dGTP": (2.6e4, 9.6e-4, 410, 2.6e-7),
    "dTTP": (4.2e3, 0, 51, 1.1e-6),
}


class Trained(NamedTuple):
    """The standards `data` of a `scenario`, simulated with `noise`, and their fitted `model`."""

    scenario: int
    noise: Noise
    data: pd.DataFrame
    model: RatioCalibration

    def noise_limits(self) -> Limits:
        """The limits under the dark noise: of a blank below, and of the top standard above."""
        fxj, fxb, _ = SCENARIOS[self.scenario]
        snr = REFERENCE_COUNTS / self.noise.dark
        lower, upper = self.model.limits(snr), self.model.limits(snr * (fxj * LEVELS[-1] + fxb))
        return Limits(*lower[:2], *upper[2:])


def train(scenario: int, noise: Noise, rng: np.random.Generator) -> Trained:
    """Seven standards of a `scenario`, with `noise` from `rng`, and their fit, as `Trained`."""
    data = simulate_ratios(scenario, noise, rng)
    model = RatioCalibration(warn=False).fit(data[["ratio"]], data.level)
    return Trained(scenario, noise, data, model)


def table_1(clean: list[Trained], noisy: list[Trained]) -> pd.DataFrame:
    """Table 1 of Razzell Hollis: the true parameters, and those of the fits `clean` and `noisy`.

    `paper_with_noise` is the paper's own draw of the noise.
    """
    parts = []
    for without, trained in zip(clean, noisy, strict=True):
        true, fit = np.array(SCENARIOS[trained.scenario]), np.array(trained.model.curve_)
        columns = {
            "scenario": trained.scenario,
            "parameter": PARAMETERS,
            "true": true,
            "no_noise": list(without.model.curve_),
            "within_0.1_percent": np.isclose(without.model.curve_, true, rtol=1e-3, atol=0),
            "with_noise": fit,
            "error_percent": 100 * (fit / np.where(true > 0, true, np.nan) - 1),
            "paper_with_noise": _TABLE_1[trained.scenario],
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def recovery(rng: np.random.Generator, draws: int = 200) -> pd.DataFrame:
    """A table of each non-zero parameter's error in %, over `draws` of Table 1's noise from `rng`.

    `plain` is the trimming of Razzell Hollis alone, which keeps the positive values of a level in
    the noise.
    """
    rows = []
    for scenario, true in SCENARIOS.items():
        level, ratios = _draws(scenario, TABLE_1_NOISE, rng, draws)
        masks = np.array([usable(level, ratio) for ratio in ratios]), ratios > 0
        ours, plain = (fit_trimmed(level, ratios, kept, newton)[0] for kept in masks)
        for position in np.flatnonzero(true):
            error, other = (100 * (curve[position] / true[position] - 1) for curve in (ours, plain))
            rows.append(
                {
                    "scenario": scenario,
                    "parameter": PARAMETERS[position],
                    "bias": error.mean(),
                    "sd": error.std(),
                    "percent_within_10": 100 * np.mean(np.abs(error) <= 10),
                    "plain_bias": other.mean(),
                    "plain_percent_within_10": 100 * np.mean(np.abs(other) <= 10),
                }
            )
    return pd.DataFrame(rows)


def by_assumption(rng: np.random.Generator, draws: int = 200) -> pd.DataFrame:
    """Table 1 of Razzell Hollis beside the fits of three readings of his method.

    One follows his text. One has the dark noise of his notebook. One trims every value that lies a
    decade from the true curve, which no real calibration could. `low` and `high` hold 95 % of so
    many `draws` from `rng`. A JA that is truly zero is left out.
    """
    rows = []
    for scenario, true in SCENARIOS.items():
        level, ratios = _draws(scenario, TABLE_1_NOISE, rng, draws)
        _, quiet = _draws(scenario, NOTEBOOK_NOISE, rng, draws)
        off = ratios / Curve(*true).forward(level)
        readings = {
            "as described": (ratios, ratios > 0),
            "a tenth of the dark noise": (quiet, quiet > 0),
            "harder trimming": (ratios, (off >= 0.1) & (off <= 10)),
        }
        for name, values in readings.items():
            fits = np.array(fit_trimmed(level, *values, newton)[0])
            for at in range(3 if true[2] else 2):
                spread = percentile(fits[at], [50, 2.5, 97.5])
                rows.append((scenario, name, PARAMETERS[at], _TABLE_1[scenario][at], *spread))
    columns = ["scenario", "assumption", "parameter", "paper", "median", "low", "high"]
    table = pd.DataFrame(rows, columns=columns)
    return table.assign(holds_paper=table.paper.between(table.low, table.high))


def nucleotide_limits() -> pd.DataFrame:
    """The nucleotides' detection limits at an SNR of 500, from Table 3 of Razzell Hollis.

    The table gives each curve's median, so the spread of his bootstrap is not in them.
    """
    rows = [
        (name, find_limits(Curve(*np.array([curve]).T), 1 / FIGURE_4_SNR).lower_detection, printed)
        for name, (*curve, printed) in _NUCLEOTIDES.items()
    ]
    return pd.DataFrame(rows, columns=["nucleotide", "from_table_3", "paper"])


def predictions(trained: Trained, test: pd.DataFrame) -> pd.DataFrame:
    """A `trained` model's pooled prediction at each level of `test` (Razzell Hollis, Fig. 3).

    `missed` is the share of the measurements whose result is below the limit of detection.
    """
    found = trained.model.predict_interval(test.ratio, test.level)
    limit = trained.model.limits(REFERENCE_COUNTS / trained.noise.dark).lower_detection
    below = trained.model.predict(test.ratio) < limit
    missed = pd.Series(below).groupby(test.level.to_numpy()).mean()
    return found.assign(missed=missed).rename_axis("level").reset_index()


def accuracy(trained: Trained, noise: Noise, rng: np.random.Generator) -> pd.DataFrame:
    """A `trained` model's `predictions` of five solutions a decade, with `noise` from `rng`."""
    return predictions(trained, _test_set(trained, noise, rng))


def error_in_decades(model: RatioCalibration, test: pd.DataFrame, limits: Limits) -> float:
    """The root mean square of log₁₀(median / truth) between the limits of quantification.

    It is infinite if a solution's median there falls outside the model's range.
    """
    inside = test[test.level.between(limits.lower_quantification, limits.upper_quantification)]
    median = model.predict_interval(inside.ratio, inside.level)["median"]
    if (median <= 0).any():
        return np.inf
    return float(np.sqrt(np.mean(np.log10(median / median.index) ** 2)))


def beside_paper(rng: np.random.Generator, repeats: int) -> pd.DataFrame:
    """A table of scenario 1's limits and errors over `repeats` draws of the noise from `rng`.

    Beside them stand those of sections 3.1.4 and 3.1.5 of Razzell Hollis.
    """
    rows = []
    for _ in range(repeats):
        trained = train(1, FIGURE_5_NOISE, rng)
        model, noisy = trained.model.limits(), trained.noise_limits()
        errors = [
            error_in_decades(trained.model, _test_set(trained, noise, rng), limits)
            for noise, limits in ((Noise(), model), (FIGURE_5_NOISE, noisy))
        ]
        rows.append([*model, *trained.model.limits(FIGURE_4_SNR)[:2], *noisy[1:3], *errors])
    median, low, high = percentile(rows, [50, 16, 84], axis=0)
    columns = {"paper": list(_SCENARIO_1.values()), "median": median, "p16": low, "p84": high}
    return pd.DataFrame({"figure": list(_SCENARIO_1), **columns})


def _draws(
    scenario: int, noise: Noise, rng: np.random.Generator, draws: int
) -> tuple[Array, Array]:
    """The standards' levels, and their ratios with a row for each draw."""
    data = simulate_ratios(scenario, noise, rng, np.tile(LEVELS, draws))
    level, ratios = (data[name].to_numpy().reshape(draws, -1) for name in ("level", "ratio"))
    return level[0], ratios


def _test_set(trained: Trained, noise: Noise, rng: np.random.Generator) -> pd.DataFrame:
    return simulate_ratios(trained.scenario, noise, rng, TEST_LEVELS, 100 if any(noise) else 1)
