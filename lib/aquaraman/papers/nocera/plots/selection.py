"""The choice of recipe, regressor and feature (with Figs. 11 and 12 of Nocera et al.)."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cbook import boxplot_stats
from matplotlib.figure import Figure

from aquaraman.plots.axes import legend_below, log_scale
from aquaraman.plots.style import GREY, by_analyte

_NORMALISATIONS = {
    "max": ("#CC79A7", "v"),
    "vector": ("#56B4E9", "s"),
    "area": ("#E69F00", "^"),
    "snv": ("#332288", "o"),
}
_REGRESSORS = {"LR": "#56B4E9", "RF": "#E69F00", "XGBoost": "#CC79A7"}


def variation_against_error(scores: pd.DataFrame) -> Figure:
    """A figure of MRCV and MRV against validation error, one point a recipe of `scores`."""
    figure, columns = by_analyte(scores.dropna(subset="mrcv"), 2)
    for column, name, rows, unit in columns:
        for ax, key, label in zip(column, ("mrcv", "mrv"), ("MRCV", "MRV (a.u.)"), strict=True):
            for normalisation, part in rows.groupby("normalisation", sort=False):
                shade, marker = _NORMALISATIONS[normalisation]
                ax.plot(
                    part[key], part.mae, marker, color=shade, alpha=0.6, mew=0, label=normalisation
                )
            _ring(ax, rows[rows.chosen][key], rows[rows.chosen].mae)
            ax.set(title=name, xlabel=label, ylabel=f"Validation MAE ({unit})")
            log_scale(ax, "x")
            log_scale(ax, "y")
    legend_below(figure, figure.axes[0], columns=5)
    return figure


def error_by_step(scores: pd.DataFrame, colour: dict[str, str]) -> Figure:
    """A figure of each recipe's error in `scores`, by normalisation and baseline, in `colour`."""
    figure, columns = by_analyte(scores, 2)
    for column, name, rows, unit in columns:
        for ax, step in zip(column, ("normalisation", "baseline"), strict=True):
            place, labels = pd.factorize(rows[step])
            jitter = np.random.default_rng(0).uniform(-0.3, 0.3, len(rows))
            style = {"color": colour[name], "ms": 2, "alpha": 0.3, "mew": 0, "rasterized": True}
            ax.plot(rows.mae, place + jitter, "o", **style)
            _ring(ax, rows.mae[rows.chosen], (place + jitter)[rows.chosen])
            ax.set_yticks(range(len(labels)), [label.replace("_", " ") for label in labels])
            ax.set(title=f"{name}, by {step}", xlabel=f"Validation MAE ({unit})")
            ax.invert_yaxis()
            log_scale(ax, "x")
    legend_below(figure, figure.axes[0])
    return figure


def error_boxes(results: pd.DataFrame) -> Figure:
    """Fig. 11 of Nocera et al.: quartiles of the errors of `results`, and the 5 and 95 % points."""
    features, regressors = list(results.feature.unique()), results.regressor.unique()
    figure, columns = by_analyte(results, 2)
    for column, name, rows, unit in columns:
        labels = {"ae": f"AE ({unit})", "ape": "APE (%)"}
        for ax, (key, label) in zip(column, labels.items(), strict=True):
            for place, regressor in enumerate(regressors):
                by = rows[rows.regressor == regressor].groupby("feature")[key]
                values = [by.get_group(feature).dropna().to_numpy() for feature in features]
                ax.bxp(
                    boxplot_stats(values, whis=(5, 95)),
                    np.arange(len(features)) + 0.27 * (place - (len(regressors) - 1) / 2),
                    widths=0.22,
                    patch_artist=True,
                    showfliers=False,
                    showcaps=False,
                    manage_ticks=False,
                    boxprops={"facecolor": _REGRESSORS[regressor], "linewidth": 0.6},
                    medianprops={"color": "k"},
                    label=regressor,
                )
            ax.set_xticks(range(len(features)), features)
            ax.set(title=name, xlabel="Feature", ylabel=label)
            log_scale(ax, "y")
            # A tree can hit a level almost exactly, which would stretch the axis without end.
            ax.set_ylim(bottom=max(ax.get_ylim()[0], rows[key].median() / 1000))
    legend_below(figure, figure.axes[0])
    return figure


def error_against_shift(errors: pd.DataFrame, colour: dict[str, str]) -> Figure:
    """Fig. 12 of Nocera et al.: the `errors` of `shift_test` against the shift, in `colour`."""
    figure, columns = by_analyte(errors, 2)
    for column, name, rows, unit in columns:
        styles = {
            "raw": {"color": GREY, "marker": "s", "ls": "--", "label": "raw intensity"},
            "height": {"color": colour[name], "marker": "o", "label": f"{name} height"},
        }
        for ax, scored_on in zip(column, ("training", "held out"), strict=True):
            for feature, style in styles.items():
                part = rows[(rows.scored_on == scored_on) & (rows.feature == feature)]
                ax.plot(part.points, part.mae, **style)
            ax.set(title=f"{name}, {scored_on} spectra", xlabel="Shift (points)")
            ax.set(ylabel=f"MAE ({unit})", ylim=(0, None))
            ax.locator_params("x", integer=True)
    legend_below(figure, *figure.axes, columns=1 + len(columns))
    return figure


def _ring(axes: Axes, x: object, y: object) -> None:
    axes.plot(np.asarray(x), np.asarray(y), "o", ms=10, mfc="none", mec="k", label="chosen")
