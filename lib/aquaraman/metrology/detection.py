"""The limits of a calibration line.

`alpha` is the risk of finding the analyte in a blank, `beta` that of missing it at the detection
limit. A limit that no concentration reaches is infinite.
"""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize, stats

from aquaraman.metrology.line import Line
from aquaraman.spectra import Array

DIN_RANGE = 10
"""The most times the critical value that DIN 32645's top standard may be (a secondary source)."""


def critical_value(line: Line, alpha: float = 0.05, readings: float = 1) -> float:
    """The result that a blank exceeds with risk `alpha` (DIN 32645: Nachweisgrenze)."""
    return line.t(alpha) * float(line.uncertainty(0, readings))


def detection_limit_din(
    line: Line, alpha: float = 0.05, beta: float = 0.05, readings: float = 1
) -> float:
    """(t_α + t_β) × a blank's uncertainty (DIN 32645: Erfassungsgrenze). For constant scatter."""
    return critical_value(line, alpha, readings) + critical_value(line, beta, readings)


def detection_limit_iso(
    line: Line, alpha: float = 0.05, beta: float = 0.05, readings: float = 1
) -> float:
    """The minimum detectable value of ISO 11843-2, by the non-central t distribution.

    The reading's scatter is taken at the limit and the line's uncertainty at zero.
    """
    t, near = line.t(alpha), line.t(alpha) + line.t(beta)
    delta = optimize.brentq(lambda d: stats.nct.cdf(t, line.dof, d) - beta, 0, 1.5 * near)
    blank = float(line.uncertainty(0, readings))
    rise = (line.growth * line.s / line.slope) ** 2 / readings
    return delta * blank / math.sqrt(1 - delta**2 * rise) if delta**2 * rise < 1 else math.inf


def detection_limit_iterative(
    line: Line, alpha: float = 0.05, beta: float = 0.05, readings: float = 1
) -> float:
    """The concentration whose lower one-sided prediction bound is the critical value."""
    critical, t = critical_value(line, alpha, readings), line.t(beta)
    return _first_root(lambda x: critical + t * line.uncertainty(x, readings))


def quantification_limit(
    line: Line, alpha: float = 0.05, k: float = 3, readings: float = 1
) -> float:
    """The concentration that is `k` times its half-width (DIN 32645: Bestimmungsgrenze)."""
    return _first_root(lambda x: k * line.half_width(x, readings, risk=alpha))


def rises(line: Line, risk: float = 0.05) -> bool:
    """Whether the slope is above zero by more than its own uncertainty explains."""
    return line.slope > line.t(risk) * line.u_slope


def outside_din(line: Line, top: float, alpha: float = 0.05) -> list[str]:
    """In words, each condition of DIN 32645 that a `line` through standards up to `top` breaks.

    The standard assumes a constant scatter, and standards near the limit.
    """
    faults = ["the line is weighted"] if line.growth else []
    critical = critical_value(line, alpha) if rises(line, alpha) else math.inf
    if top > DIN_RANGE * critical > 0:
        times = max(round(top / critical), DIN_RANGE + 1)
        faults.append(f"the top standard is {times} times the critical value (at most {DIN_RANGE})")
    return faults


def line_limits(line: Line, risk: float = 0.05) -> pd.DataFrame:
    """A table of the limits of a `line` after DIN 32645 and ISO 11843-2, each at this `risk`.

    They are infinite unless the line rises.
    """
    both = f"α = β = {risk:g}"
    rows: list[tuple[str, str, Callable[[], float]]] = [
        (
            "critical value",
            f"DIN 32645, ISO 11843: α = {risk:g}",
            lambda: critical_value(line, risk),
        ),
        ("detection limit", f"DIN 32645: {both}", lambda: detection_limit_din(line, risk, risk)),
        ("detection limit", f"ISO 11843-2: {both}", lambda: detection_limit_iso(line, risk, risk)),
        (
            "detection limit",
            f"prediction band: {both}",
            lambda: detection_limit_iterative(line, risk, risk),
        ),
        (
            "quantification limit",
            f"DIN 32645: k = 3, α = {risk:g}",
            lambda: quantification_limit(line, risk),
        ),
    ]
    if line.growth:
        del rows[1]
    found = [(*label, limit() if rises(line, risk) else math.inf) for *label, limit in rows]
    return pd.DataFrame(found, columns=["limit", "definition", "value"])


def _first_root(needed: Callable[[ArrayLike], Array]) -> float:
    """The least concentration that is as large as `needed` says that it must be."""
    start = float(needed(0))
    if start == 0:
        return 0.0
    grid = np.r_[0, start * np.geomspace(1e-3, 1e4, 700)]
    (enough,) = np.nonzero(grid >= needed(grid))
    if not enough.size:
        return math.inf
    low, high = grid[enough[0] - 1], grid[enough[0]]
    return float(optimize.brentq(lambda x: x - needed(x), low, high, xtol=1e-12 * high))
