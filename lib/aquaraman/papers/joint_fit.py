"""The joint fit taken apart, and `auto` beside a plain PLS, for the notebook that explains them."""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from aquaraman.calibration.comparison import evaluate, joint_parts, scores, suited
from aquaraman.calibration.model import Model
from aquaraman.errors import InputError, quiet
from aquaraman.models.joint.profiles import spectrum_of
from aquaraman.models.registry import MEMBERS
from aquaraman.plots.axes import RAW, legend_below
from aquaraman.plots.style import GREY, SHIFT, by_analyte, colours, panels
from aquaraman.preprocess.memo import Memo
from aquaraman.spectra import Spectra
from aquaraman.study import Measurements, Study

_METHODS = ("auto", *MEMBERS, "plain")
_SCORES = ["set", "analyte", "method", "unit", "rmse", "coverage", "half_width"]


def middling(model: Model, data: Measurements) -> Measurements:
    """The spectrum of `data` that lies nearest the middle of each of a `model`'s ranges."""
    tops = pd.Series({name: high for name, (_, high) in model.record.calibrated_range.items()})
    share = (data.concentration / tops).fillna(0)
    return data[int(((share - 0.5) ** 2).sum(axis=1).round(9).argmin())]


def shapes(model: Model) -> Figure:
    """A figure of what a `model`'s joint fit has learned: each analyte's spectrum and the blank."""
    library, analytes = model.monitor.state_.library, model.record.analytes
    count = len(analytes) + 1
    figure, grid = panels(count, figsize=(8, 1.35 * count + 0.8), sharex=True)
    for (axes,), one, shape in zip(grid, analytes, library.shapes, strict=False):
        axes.plot(library.shift, shape, color=colours(analytes)[one.name])
        axes.set_title(f"{one.name}, for 1 {one.unit}", loc="left")
    grid[-1, 0].plot(library.shift, library.blank, color=GREY)
    grid[-1, 0].set_title("the blank", loc="left")
    grid[-1, 0].set_xlabel(SHIFT)
    figure.supylabel(RAW, fontsize=9)
    return figure


def reading(model: Model, spectrum: Spectra) -> pd.DataFrame:
    """A table of the way from amplitude to concentration, for a `spectrum` on a `model`'s axis."""
    fit, found = model.monitor.decompose(spectrum.intensity), model.monitor.read(spectrum.intensity)
    response, analytes = model.monitor.state_.response, model.record.analytes
    return pd.DataFrame(
        {
            "analyte": [one.name for one in analytes],
            "amplitude": fit.amplitude[0, :-1],
            "light": found.light[0],
            "intercept": response.intercept,
            "slope": response.slope,
            "concentration": found.concentration[0],
            "noise_sd": found.sd[0],
            "unit": [one.unit for one in analytes],
        }
    )


def with_interferent(model: Model, spectrum: Spectra, name: str) -> Spectra | None:
    """A `spectrum` plus the bands of the interferent `name`, as tall as its tallest analyte's.

    None if the `model` does not look for that substance, or its main band is out of range.
    """
    library = model.monitor.state_.library
    known = library.interferents.get(name)
    if known is None or not library.shift[0] < known.lines[0].centre < library.shift[-1]:
        return None
    height = np.ptp(joint_parts(model, spectrum)[2][:-2], axis=1).max()
    bands = height * spectrum_of(spectrum.shift, known.lines)
    return replace(spectrum, intensity=spectrum.intensity + bands)


def interference(model: Model, spectrum: Spectra, spoilt: Spectra) -> pd.DataFrame:
    """A table of what a `model`'s joint fit reads in a `spectrum`, and in its `spoilt` copy."""
    before, after = reading(model, spectrum), reading(model, spoilt)
    found = model.monitor.read(spoilt.intensity)
    return before[["analyte", "unit", "noise_sd"]].assign(
        before=before.concentration,
        after=after.concentration,
        named=found.interferents[0] or "nothing",
        flagged=bool(model.monitor.unexplained(found)[0]),
    )


def foreign_band(model: Model, spoilt: Spectra) -> Figure:
    """A figure of a `spoilt` spectrum above its blank, as a `model`'s joint fit shares it out."""
    shift, measured, parts = joint_parts(model, spoilt)
    foreign = model.monitor.decompose(spoilt.intensity).interferents[0]
    figure, ((axes,),) = panels(figsize=(8, 3.4))
    under = parts[-2:].sum(axis=0) - foreign
    axes.plot(shift, measured - under, color="0.75", linewidth=1.8, label="spectrum")
    for part, (name, colour) in zip(parts, colours(model.record.analytes).items(), strict=False):
        axes.plot(shift, part, color=colour, label=name)
    axes.plot(shift, foreign, "k--", linewidth=0.9, label="fitted as foreign")
    axes.set(xlabel=SHIFT, ylabel="Intensity above the blank")
    legend_below(figure, axes, columns=5)
    return figure


def additions(model: Model, spectrum: Spectra, times: list[float]) -> pd.DataFrame:
    """A table of what a `model`'s joint fit finds of an analyte that is added to a `spectrum`.

    The analyte's learned shape is added, at each of `times` its strongest standard. That displaces
    no water, as a real solute would, so the amplitude is read at the light that it had before.
    """
    state, before = model.monitor.state_, reading(model, spectrum)
    tables = []
    for index, one in enumerate(model.record.analytes):
        if one in model.analytes:
            added = np.array(times) * model.record.calibrated_range[one.name][1]
            shape = np.interp(spectrum.shift, state.library.shift, state.library.shapes[index])
            per_unit = before.light[index] * before.slope[index]
            more = spectrum.intensity + np.outer(added * per_unit, shape)
            amplitude = model.monitor.decompose(more).amplitude[:, index]
            found = (amplitude - before.amplitude[index]) / per_unit
            columns = {"analyte": one.name, "unit": one.unit, "added": added, "found": found}
            tables.append(pd.DataFrame(columns).assign(recovery=100 * found / added))
    return pd.concat(tables, ignore_index=True)


def found_against_added(model: Model, table: pd.DataFrame) -> Figure:
    """A figure of a `table` from `additions`, with the range of the `model`'s standards."""
    figure, columns = by_analyte(table)
    for (axes,), name, rows, unit in columns:
        ends = [0, rows.added.max()]
        axes.axvspan(
            *model.record.calibrated_range[name], color="0.9", label="the standards' range"
        )
        axes.plot(ends, ends, "k", linewidth=0.8, label="found = added")
        axes.plot(rows.added, rows.found, "o", color=colours(model.record.analytes)[name])
        axes.set(title=name, xlabel=f"Added ({unit})", ylabel=f"Found ({unit})")
        axes.locator_params(nbins=4)
    legend_below(figure, figure.axes[0])
    return figure


def benchmark(
    study: Study, saved: pd.DataFrame | None = None, memo: Memo | None = None
) -> pd.DataFrame:
    """A table of `auto`, its members and the plain PLS, on the same folds of a `study`.

    `over_plain` is a method's RMSE over the plain PLS's. A method that is in `saved`, a table from
    `comparison.scores`, is not run again. One that does not suit the study is left out.
    The `memo` of earlier fits saves repeating them.
    """
    memo, tables = Memo() if memo is None else memo, []
    for method in filter(suited(study).__contains__, _METHODS):
        if saved is not None and method in set(saved.method):
            tables.append(saved.loc[saved.method == method, _SCORES])
            continue
        try:
            with quiet():
                tables.append(scores(evaluate(study, method, memo)[1])[_SCORES])
        except InputError:
            if method == "auto":
                raise
    table = pd.concat(tables, ignore_index=True)
    place = {one.name: index for index, one in enumerate(study.analytes)}
    table = table.sort_values("analyte", key=lambda names: names.map(place), kind="stable")
    plain = table.rmse.where(table.method == "plain").groupby([table.set, table.analyte])
    table["over_plain"] = table.rmse / plain.transform("max")
    return table.sort_values("set", kind="stable", ignore_index=True)
