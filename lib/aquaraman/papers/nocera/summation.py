"""What is gained by summing a solution's replicate spectra."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from aquaraman.calibration.comparison import on_axis
from aquaraman.errors import InputError
from aquaraman.metrology.accuracy import error_figures
from aquaraman.papers.nocera.mixtures import Trial, errors_by_level, in_order, run_trials
from aquaraman.papers.nocera.readings import read_band
from aquaraman.preprocess.smoothing import savitzky_golay
from aquaraman.spectra import Array
from aquaraman.study import Measurements


def summed(data: Measurements, count: int | None = None) -> Measurements:
    """The mean spectrum of each run of `count` replicates in `data`, or of all of a solution's.

    It is the summation of Nocera et al. on the scale of one spectrum, which a recipe without
    normalisation needs. Spectra left over at the end of a solution are not used.
    """
    groups = []
    for sample in pd.unique(data.sample):
        rows = np.flatnonzero(data.sample == sample)
        size = count or rows.size
        groups += list(rows[: rows.size // size * size].reshape(-1, size))
    first = data[np.array([rows[0] for rows in groups], dtype=int)]
    means = np.reshape(
        [data.spectra.intensity[rows].mean(axis=0) for rows in groups],
        first.spectra.intensity.shape,
    )
    return replace(first, spectra=replace(first.spectra, intensity=means))


def usable_trials(trials: Sequence[Trial]) -> list[Trial]:
    """The `trials` on their models' axes, without the spectra that would spoil a sum."""
    ready = [Trial(model, on_axis(model, data)) for model, data in trials]
    return [trial for trial in ready if len(trial.data)]


def has_replicates(trials: Sequence[Trial]) -> bool:
    """Whether any solution of the `trials` that holds one of their analytes has spectra to sum."""
    for model, data in trials:
        known = data.concentration.reindex(columns=[analyte.name for analyte in model.analytes])
        if pd.Index(data.sample[(known > 0).any(axis=1)]).has_duplicates:
            return True
    return False


def summed_trials(trials: Sequence[Trial]) -> list[Trial]:
    """The trials with one spectrum for each solution."""
    return [Trial(model, summed(data)) for model, data in trials]


def snr_gain(trials: Sequence[Trial]) -> pd.DataFrame:
    """A table of each solution's median SNR in the `trials` of `paper`, and its sum's, in dB.

    The SNR is that of equations 16 to 19 of Nocera et al., for their Fig. 14.
    """
    parts = []
    for model, data in (trial for trial in trials if trial.model.method == "paper"):
        total = summed(data)
        for analyte in model.analytes:
            single, joined = (read_band(model, analyte, part) for part in (data, total))
            median = pd.Series(single.fit.snr_db).groupby(data.sample, sort=False).median()
            columns = {
                "analyte": analyte.name,
                "sample": total.sample,
                "reference": joined.truth,
                "unit": analyte.unit,
                "single_db": median.to_numpy(),
                "summed_db": joined.fit.snr_db,
            }
            parts.append(pd.DataFrame(columns).query("reference > 0"))
    table = in_order(pd.concat(parts), _analytes(trials))
    table = table.assign(gain_db=table.summed_db - table.single_db)
    return table.round({"single_db": 1, "summed_db": 1, "gain_db": 1})


def change_by_level(single: pd.DataFrame, total: pd.DataFrame) -> pd.DataFrame:
    """Table A.10 of Nocera et al.: errors of the results `total` of summed spectra.

    `change` is their MAPE less that of the results `single`, in percentage points.
    """
    before, after = errors_by_level(single), errors_by_level(total)
    keys = ["analyte", "method", "mixture", "reference"]
    was = after[keys].merge(before, on=keys, how="left").mape
    return after.assign(change=(after.mape - was).round(1) + 0.0)


def error_against_count(
    trials: Sequence[Trial], single: pd.DataFrame | None = None
) -> pd.DataFrame:
    """A table of the errors of `trials` by the number of spectra summed, without blanks.

    Every count is scored on the same solutions: those with at least the median number of
    replicates, among the ones that have any. `single` is `run_trials` of them, if it is at hand.
    """
    sizes = pd.concat([pd.Series(data.sample).value_counts() for _, data in trials])
    most = int(sizes[sizes > 1].median())
    full = []
    for model, data in trials:
        replicates = pd.Series(data.sample).groupby(data.sample).transform("size")
        if (replicates >= most).any():
            full.append(Trial(model, data[replicates.to_numpy() >= most]))
    parts, by = [], ["trial", "analyte", "sample"]
    for count in [*(size for size in (1, 2, 3, 5, 10, 20, 50) if size < most), most]:
        if count == 1 and single is not None:
            results = single[single.groupby(by).row.transform("size") >= most]
        else:
            results = run_trials([Trial(model, summed(data, count)) for model, data in full])
        parts.append(results[results.reference > 0].assign(summed=count))
    keys = ["analyte", "method", "summed"]
    table = error_figures(pd.concat(parts), keys)[[*keys, "unit", "n", "failed", "mae", "mape"]]
    return in_order(table, _analytes(trials), "method", "summed")


def spectrum_snr(intensity: Array) -> Array:
    """Each raw spectrum's power over that of its noise, as a ratio.

    The noise is what a Savitzky–Golay filter (11 points, third order) takes away.
    """
    smooth = savitzky_golay(intensity, 11, 3)
    return (smooth**2).sum(axis=1) / ((intensity - smooth) ** 2).sum(axis=1)


def with_snr(trials: Sequence[Trial], results: pd.DataFrame) -> pd.DataFrame:
    """The `results` of the `trials` where the analyte is present, with each spectrum's `snr`."""
    ratios = [spectrum_snr(data.spectra.intensity) for _, data in trials]
    snr = [ratios[trial][row] for trial, row in zip(results.trial, results.row, strict=True)]
    return in_order(results.assign(snr=snr).query("reference > 0"), results.analyte.unique())


def least_noisy(results: pd.DataFrame, quantile: float, below: dict[str, float]) -> pd.DataFrame:
    """Table 8 of Nocera et al.: errors of the `results` above a `quantile` of SNR.

    An analyte that has a limit in `below` is scored only under it.
    """
    if not 0 <= quantile < 1:
        raise InputError(f"snr_quantile must be from 0 to below 1, not {quantile}")
    least = results.groupby("analyte").snr.transform("quantile", quantile)
    rows = results.assign(least_snr=least, below=results.analyte.map(below).astype(float))
    rows = rows[(rows.snr >= least) & ~(rows.reference >= rows.below)]
    table = error_figures(rows, ["analyte", "method", "least_snr"])
    table = table.assign(below=table.analyte.map(below).astype(float))
    columns = ["analyte", "method", "least_snr", "below", "unit", "n", "failed", "mae", "mape"]
    if not below:
        columns.remove("below")
    return in_order(table[columns], results.analyte.unique(), "method")


def _analytes(trials: Sequence[Trial]) -> list[str]:
    return [analyte.name for analyte in trials[0].model.analytes]
