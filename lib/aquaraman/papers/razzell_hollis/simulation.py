"""Simulated intensity ratios for the four scenarios of Razzell Hollis (section 2.4, Table 1)."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

SCENARIOS = {
    1: (2500.0, 0.05, 250.0),
    2: (2500.0, 0.05, 0.0),
    3: (2500.0, 0.0, 250.0),
    4: (2500.0, 0.0, 0.0),
}
"""The true FXJ, FXB and JA."""
LEVELS = 10.0 ** np.arange(-7, 0)
"""One standard a decade, as in section 3.1.5."""
REFERENCE_COUNTS = 2e4
"""The reference band's height in a blank. The paper's main text does not give it; the author's
notebook prints it (GitHub, Jobium/Quantitative-Raman, QuantModel_Synthetic_v01)."""


class Noise(NamedTuple):
    """Standard deviations of each band: `dark` in counts, `shot` as a share of the signal."""

    dark: float = 0.0
    shot: float = 0.0


TABLE_1_NOISE = Noise(1000, 0.2)
NOTEBOOK_NOISE = Noise(100, 0.2)
"""What that notebook is set to: a tenth of the dark noise that Table 1 names."""
FIGURE_5_NOISE = Noise(100, 0.1)


def simulate_ratios(
    scenario: int,
    noise: Noise,
    rng: np.random.Generator,
    levels: ArrayLike = LEVELS,
    replicates: int = 100,
) -> pd.DataFrame:
    """A table of `replicates` intensity ratios at each of the `levels` of a `scenario`.

    Both bands follow equation 1 of Razzell Hollis, with `noise` drawn from `rng`.
    """
    fxj, fxb, ja = SCENARIOS[scenario]
    level = np.repeat(np.asarray(levels, dtype=float), replicates)
    bands = REFERENCE_COUNTS * np.array([fxj * level + fxb, ja * level + 1])
    bands = rng.normal(bands, noise.dark) * rng.normal(1, noise.shot, bands.shape)
    return pd.DataFrame({"level": level, "ratio": bands[0] / bands[1]})
