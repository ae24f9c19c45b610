"""The results table: each concentration with its uncertainty, limits and flags."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from aquaraman.calibration.model_file import Record
from aquaraman.metrology.scatter import COVERAGE, Conditions, Scatter
from aquaraman.quality.notes import NO_RESULT

COLUMNS = [
    "spectrum", "sample", "analyte", "concentration", "unit", "reference",
    "uncertainty", "lod", "loq", "flags",
    "critical_value", "replicates", "dilution", "time", "note",
]  # fmt: skip
FLAGS = {
    "below_lod": "Under the detection limit, at which the analyte is found 95 times in 100.",
    "below_loq": "Under the quantification limit: the interval is wider than ± a third of it.",
    "not_detected": "Under the critical value: a blank could have given this result.",
    "above_range": "Above the strongest standard. Dilute the sample and measure it again.",
    "unexplained_signal": (
        "The spectrum has a band that no standard had. It may bias the result by more than the "
        "interval allows for."
    ),
    "axis_shifted": (
        "The bands lie more than 3 cm⁻¹ from where the standards had them. The methods auto and "
        "joint correct for this; still, check the instrument's axis."
    ),
    "saturated": "The detector reached its ceiling. Measure again with less light.",
    "signal_level": "The light differs from the standards', and nothing corrects for it.",
    "water_mismatch": "Water's own bands do not stand to each other as they did in the standards.",
    "band_shape": "The analytes' bands are clearly wider or narrower than in the standards.",
    "replicates_disagree": "The spectra of this average differ beyond chance.",
    "qc_failed": "A check or a blank of this batch failed for this analyte.",
    "failed": "The spectrum could not be used, so there is no result.",
}
WARNINGS = tuple(FLAGS)[3:]
"""The flags that warn. The others say how small a result is."""
OF_SPECTRUM = [
    "unexplained_signal", "axis_shifted", "saturated",
    "signal_level", "water_mismatch", "band_shape",
]  # fmt: skip
"""The flags that one spectrum raises. As it is measured, each is a column that holds its note."""
WIDENED, DISAGREE = 0.01, 0.002
"""The chances at which the replicates' spread widens an interval, and at which it is flagged."""
NEW_GAP = 2.0
"""Times the standards' widest gap to the joint fit, at which a method has met something new."""
IMPOSSIBLE = 2.5
"""Half-widths below zero at which a result is wrong: chance takes no blank five sd down."""
LONE_ALARM = 0.2
"""The share of an average's spectra up to which a flag is taken for a false alarm."""
_ABOVE = (
    "The result is {:.3g} times the strongest standard. Dilute the sample and measure it again."
)
_DISAGREE = (
    "The replicates scatter {:.2g} times as much as they should. Look at each one's result: one "
    "may be of another sample."
)
_NEGATIVE = (
    "The result is {:.2g} times its uncertainty below zero, so the spectrum is unlike the "
    "standards'. Look for fluorescence or a baseline correction, and at the standards' blank."
)
_LOST = "Spectra that failed were left out of this average: {:.0f}."
_MEANS = ("concentration", "joint", "fallen_back", "noise", "others")


def results_table(measured: pd.DataFrame, record: Record, average: bool) -> pd.DataFrame:
    """From what a model measured in each spectrum."""
    rows = _averaged(measured) if average else measured.assign(spread=0.0, lost=0)
    rows = rows.reset_index(drop=True)
    value = rows.concentration.to_numpy(float)
    if not average:
        rows["replicates"] = 1 - np.isnan(value)
    figures = np.full((6, len(rows)), np.nan)
    for name, own in rows[~np.isnan(value)].groupby("analyte", sort=False):
        figures[:, own.index] = _figures(own, record.scatter[name], record.monitor_scatter[name])
    half, critical, lod, loq, chance, excess = figures
    top = rows.analyte.map({name: high for name, (_, high) in record.calibrated_range.items()})
    times = value / top.to_numpy(float)
    notes = {
        "above_range": _said(times > 1, times, _ABOVE),
        **{flag: rows[flag].to_numpy(object) for flag in OF_SPECTRUM},
        "replicates_disagree": _said(chance < DISAGREE, excess, _DISAGREE),
        "failed": np.where(np.isnan(value), rows.failed.replace("", NO_RESULT), ""),
    }
    foreign, negative = notes["unexplained_signal"], -value / half
    notes["unexplained_signal"] = np.where(
        foreign == "", _said(negative > IMPOSSIBLE, negative, _NEGATIVE), foreign
    )
    raised = {
        "below_lod": value < lod,
        "below_loq": value < loq,
        "not_detected": value < critical,
        **{flag: words != "" for flag, words in notes.items()},
    }
    patterns = np.column_stack([*raised.values()])
    _, first, which = np.unique(patterns @ 2 ** np.arange(len(raised)), True, True)
    flags = np.array([";".join(np.array([*raised])[one]) for one in patterns[first]], object)
    lost = rows.lost.to_numpy(float)
    sentences = np.column_stack(
        [*notes.values(), _said((lost > 0) & ~np.isnan(value), lost, _LOST)]
    )
    note = np.full(len(rows), "", dtype=object)
    for row in np.flatnonzero((sentences != "").any(axis=1)):
        note[row] = " ".join(filter(None, sentences[row]))
    return rows.assign(
        uncertainty=half,
        lod=lod,
        loq=loq,
        flags=flags[which],
        critical_value=critical,
        dilution=1.0,
        time="",
        note=note,
    )[COLUMNS]


def labelled(table: pd.DataFrame, simulated: bool) -> pd.DataFrame:
    """A table as it is written: if it rests on simulated spectra, a last column says so."""
    return table.assign(data="simulated") if simulated else table


def warned(results: pd.DataFrame) -> pd.Series:
    """Which results carry a warning."""
    return results["flags"].fillna("").astype(str).str.contains("|".join(WARNINGS))


def count_in_words(results: pd.DataFrame) -> str:
    """How many results carry a warning, and which."""
    flags = results["flags"].str.split(";").explode().value_counts()
    counts = ", ".join(f"{flags[flag]} {flag}" for flag in WARNINGS if flag in flags)
    text = f"{warned(results).sum()} of {len(results)} results are flagged with a warning"
    return f"{text} ({counts}); see `note`." if counts else f"{text}."


def _said(raised: np.ndarray, figure: np.ndarray, sentence: str) -> np.ndarray:
    said = np.full(len(raised), "", dtype=object)
    said[raised] = [sentence.format(value) for value in figure[raised]]
    return said


def _figures(rows: pd.DataFrame, scatter: Scatter, monitor: Scatter) -> list[np.ndarray]:
    """Half-width, critical value, LOD and LOQ; the spread's chance, and its size over the usual.

    The interval widens where replicates disagree beyond chance, or the method and the joint fit do:
    something has then happened that the standards did not show. Where `auto` has fallen back on the
    joint fit, no figure is better than that fit's own.
    """
    value, joint, count, spread, noise, others = (
        rows[name].to_numpy(float)
        for name in ("concentration", "joint", "replicates", "spread", "noise", "others")
    )
    how = Conditions(count, noise, others)
    single = scatter.terms(value, how._replace(spectra=1))
    expected = single["noise"] ** 2 + single["repeatability"] ** 2 + 1e-300
    chance = chdtrc(np.maximum(count - 1, 1), (count - 1) * spread / expected)
    variance = scatter.variance(value, how) + (chance < WIDENED) * (spread - expected) / count
    gap = np.nan_to_num(value - joint) ** 2
    usual = 3**2 * (variance + monitor.variance(joint, how))
    if scatter.widest_gap is not None:
        usual = np.minimum(usual, (NEW_GAP * scatter.widest_gap) ** 2)
    variance += gap / COVERAGE**2 * (gap > usual)
    figures = np.array([COVERAGE * np.sqrt(variance), *scatter.limits(how)])
    if (fallen := rows.fallen_back.to_numpy(float) > 0).any():
        joints = [COVERAGE * np.sqrt(monitor.variance(value, how)), *monitor.limits(how)]
        figures = np.where(fallen, np.maximum(figures, joints), figures)
    return [*figures, chance, np.sqrt(spread / expected)]


def _averaged(measured: pd.DataFrame) -> pd.DataFrame:
    """One row a sample and analyte, from those of its spectra that gave a result."""
    failed = measured.concentration.isna()
    notes = {flag: measured[flag].mask((measured[flag] == "") | failed) for flag in OF_SPECTRUM}
    rows = measured.assign(
        **{name: measured[name].mask(failed) for name in _MEANS}, **notes, lost=failed
    )
    groups = rows.groupby(["sample", "analyte"], sort=False)
    means = groups.agg(
        **{name: (name, "mean") for name in _MEANS},
        **{name: (name, "first") for name in (*OF_SPECTRUM, "unit", "failed")},
        reference=("reference", "min"),
        most=("reference", "max"),
        replicates=("concentration", "count"),
        spread=("concentration", "var"),
        lost=("lost", "sum"),
    )
    # Among many replicates, one false alarm is to be expected. Saturation is never one.
    for flag, count in groups[OF_SPECTRUM].count().items():
        least = 0 if flag == "saturated" else LONE_ALARM * means.replicates
        means[flag] = means[flag].astype(object).where(count > least, "")
    agreed = means.reference.where(means.reference == means.most)
    return means.assign(spectrum="", reference=agreed, spread=means.spread.fillna(0)).reset_index()
