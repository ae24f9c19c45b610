"""The figures of the two notebooks on learned models."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from aquaraman.plots.axes import legend_below
from aquaraman.plots.style import GREY, SHIFT, by_analyte, panels
from aquaraman.spectra import Array, Spectra

_INTENSITY = "Intensity (arbitrary units)"


def figure_3(
    signals: Mapping[str, Array],
    cases: Mapping[str, tuple[Array, Array]],
    methods: Mapping[str, Callable[[Array], Array]],
    scan: pd.DataFrame,
    network_mae: float,
) -> Figure:
    """Fig. 3 of Chen et al.: `signals`, the `cases` corrected by `methods`, and asPLS against λ.

    `scan` is from `aspls_scan`, and `network_mae` is drawn across it.
    """
    figure, axes = panels(2, 3, figsize=(11, 6))
    for step, (name, signal) in enumerate(signals.items()):
        axes[0, 0].plot(signal + 0.25 * step, color=f"C{step + 3}", linewidth=0.8)
        axes[0, 0].text(511, 0.25 * step + 0.07, name, ha="right")
    axes[0, 0].set(title="(a) signals, offset", xlabel="Point", ylabel=_INTENSITY)
    for ax, (name, (spectra, truth)) in zip(axes[:, 1:].flat, cases.items(), strict=True):
        ax.plot(spectra[0], color="#BBBBBB", linewidth=0.8, label="spectrum")
        for label, method in methods.items():
            ax.plot(method(spectra)[0], label=label)
        ax.plot(truth[0], "k:", label="true baseline")
        ax.set(title=f"(b) {name}", xlabel="Point", ylabel=_INTENSITY)
    axes[1, 0].loglog(scan.lam, scan.mae, "o-", color="C1")
    axes[1, 0].axhline(network_mae, color="C0")
    axes[1, 0].set(title="(c) error on fresh spectra", xlabel="λ of asPLS", ylabel="MAE (× 10⁻⁴)")
    legend_below(figure, axes[0, 1])
    return figure


def figure_4(spectra: Sequence[Spectra], methods: Mapping[str, Callable[[Array], Array]]) -> Figure:
    """Fig. 4 of Chen et al.: the first of each of the `spectra`, less the baselines of `methods`.

    Above each stands the spectrum as it was measured, with those baselines.
    """
    columns = min(len(spectra), 4)
    rows = -(-len(spectra) // columns)
    figure, axes = panels(2 * rows, columns)
    places = list(zip(axes[::2].flat, axes[1::2].flat, strict=True))
    for (above, below), one in zip(places, spectra, strict=False):
        raw = one.intensity[:1]
        above.plot(one.shift, raw[0], color=GREY, linewidth=0.7, label="spectrum")
        for name, method in methods.items():
            baseline = method(raw)[0]
            above.plot(one.shift, baseline, label=name)
            below.plot(one.shift, raw[0] - baseline, linewidth=0.7)
        above.set_title(str(one.names[0]), fontsize=8, parse_math=False)
        above.set(ylabel=_INTENSITY)
        below.set(xlabel=SHIFT, ylabel="Less the baseline")
    for unused in places[len(spectra) :]:
        for ax in unused:
            ax.set_axis_off()
    legend_below(figure, axes[0, 0])
    return figure


def baselines(shift: Array, spectrum: Array, found: Mapping[str, Array]) -> Figure:
    """A figure of one `spectrum` on `shift` with the baselines `found`, whole and enlarged."""
    figure, axes = panels(2, 1, figsize=(8, 6), sharex=True)
    for ax in axes.flat:
        ax.plot(shift, spectrum, color=GREY, linewidth=0.7, label="spectrum")
        for name, baseline in found.items():
            ax.plot(shift, baseline, label=name)
        ax.set(ylabel=_INTENSITY)
    low, high = spectrum.min(), np.percentile(spectrum, 75)
    axes[1, 0].set(xlabel=SHIFT, ylim=(low - 0.4 * (high - low), high + 0.6 * (high - low)))
    axes[1, 0].set_title("The lower part, enlarged")
    legend_below(figure, axes[0, 0], columns=3)
    return figure


def ratios(figures: pd.DataFrame, rival: str) -> Figure:
    """A figure of each method's MAE over that of the `rival`, from the `figures` of `against`."""
    figure, columns = by_analyte(figures[figures.method != rival], sharey=True, sharex=True)
    for (ax,), analyte, rows, _ in columns:
        ax.hlines(rows.method, rows.low, rows.high)
        ax.plot(rows.ratio, rows.method, "o")
        ax.axvline(1, color=GREY, linestyle="--")
        ax.set(title=analyte, xlabel=f"MAE / MAE of {rival}", xlim=(0, 1.05 * figures.high.max()))
        ax.set_ylim(len(rows) - 0.5, -0.5)
    return figure


def losses(runs: Mapping[str, Sequence[Mapping[str, Array]]]) -> Figure:
    """A figure of the training loss of each of the `runs`, averaged over its folds."""
    figure, axes = panels(1, 2, figsize=(8, 3.3))
    for ax, phase in zip(axes.flat, ("pretraining", "tuning"), strict=True):
        for name, folds in runs.items():
            ax.plot(np.mean([fold[phase] for fold in folds], axis=0), label=name, linewidth=0.8)
        ax.set(title=phase, xlabel="Step", ylabel="Mean squared error (standardised)")
    axes[0, 1].set_yscale("log")
    legend_below(figure, axes[0, 1])
    return figure
