"""What `calibrate` has to say about a study's standards, once a model has read them."""

import numpy as np
import pandas as pd

from aquaraman.analytes import Analyte
from aquaraman.calibration.model_file import Record, Standard
from aquaraman.calibration.suspects import by_solution, hear
from aquaraman.metrology.rounding import significant
from aquaraman.metrology.scatter import COVERAGE, Conditions
from aquaraman.models.joint.estimator import SIGNS, Joint, Reading
from aquaraman.models.joint.response import usual_displacement
from aquaraman.preprocess.conform import clipped, describe, flat_topped
from aquaraman.preprocess.noise import MAD_TO_SD
from aquaraman.quality.spectra import CHECKS, Likeness
from aquaraman.quality.standards import BENT, FAR, RELATIVE, STRAIGHT, bend_in_words, verdicts
from aquaraman.readers.gather import listed
from aquaraman.spectra import Array
from aquaraman.study import Measurements

OTHER_EXPOSURE = 1.4
"""The factor by which a standard's light must differ from the rest to be named."""
SEEN = 3.5
"""Standard errors at which a band in the blank is named."""
TAINTED = 0.03
"""The share of the top standard from which a band in the blank is named. Less may be the line's."""
_BESIDE = np.r_[-150:-29:6, 30:151:6].astype(float)
"""Distances in cm⁻¹ from a band at which the blank's own unevenness is measured."""
_FOLLOWS = " A doubtful standard can feign this, so put that right first and calibrate again."


def reviewed(
    record: Record, data: Measurements, monitor: Joint, held_out: Array, blind: list[str]
) -> Record:
    """The record with its `standards` and `findings`.

    Args:
        held_out: each spectrum's result by the record's method.
        blind: the analytes whose results rest on no internal standard.
    """
    units = {one.name: one.unit for one in record.analytes}
    reading = monitor.read(data.spectra.intensity)
    reader, labels, found, sd, reviews = hear(data, monitor, reading, list(record.choices))
    spectra = (
        pd.Series(data.spectra.names).groupby(data.sample).agg(lambda own: listed(list(own), 3))
    )
    table, findings = verdicts(labels, reviews, units, spectra.to_dict())
    of_all = []
    for at, analyte in enumerate(record.analytes):
        if analyte.name in record.choices and not reviews[analyte.name].bend:
            agreed = (table[analyte.name] == "agrees").to_numpy()
            own = (part[analyte.name].to_numpy()[agreed] for part in (labels, found, sd))
            of_all += _in_every_standard(reader, at, analyte, *own)
            of_all += _displaced(reader, at, record, reviews[analyte.name].curve)
    assert record.likeness
    for rows, words in _odd_spectra(data, reading, record.likeness):
        findings.append(f"{describe(data.spectra, rows)}: {words}.")
        odd = table.index.isin(data.sample[rows])
        table[odd] = table[odd].replace("agrees", "odd spectrum")
    caution = _FOLLOWS if (table != "agrees").any(axis=None) else ""
    findings += [finding + caution for finding in of_all]
    if blind and not record.likeness.watches_light:
        findings.append(
            f"Nothing in these spectra shows the light well enough to correct or check "
            f"{', '.join(blind)}: a weaker laser, a shorter exposure or a closed shutter "
            "may read as less, with no warning. "
            "Record a water band, or measure a check standard in every batch."
        )
    if record.monitor:  # the method has no joint fit of its own
        findings += _without_blank(record)
    means, count = by_solution(data, held_out).mean(), by_solution(data, held_out).count().clip(1)
    standards = [
        Standard(
            sample=sample,
            analyte=name,
            reference=_number(labels.at[sample, name]),
            concentration=_number(value := means.at[sample, name]),
            uncertainty=_number(
                COVERAGE
                * np.sqrt(record.scatter[name].variance(value, Conditions(count.at[sample, name])))
            ),
            verdict=table.at[sample, name],
        )
        for sample in labels.index
        for name in record.choices
    ]
    return record.model_copy(update={"standards": tuple(standards), "findings": tuple(findings)})


def _without_blank(record: Record) -> list[str]:
    """A finding if an analyte has no standard near zero."""
    names = [
        name
        for name, (weakest, _) in record.calibrated_range.items()
        if weakest > record.scatter[name].limits(Conditions())[1]
    ]
    if not names:
        return []
    return [
        f"No standard is under the detection limit of {', '.join(names)}, so `{record.method}` may "
        "detect it in a blank too often. Add a blank to the standards, or use `auto`."
    ]


def _odd_spectra(
    data: Measurements, reading: Reading, likeness: Likeness
) -> list[tuple[np.ndarray, str]]:
    """The standards' spectra that were not measured as the rest were, with each cause."""
    intensity = data.spectra.intensity
    cut = clipped(intensity).any(axis=1) | flat_topped(intensity)
    found, named = [(cut, "clipped at the detector's ceiling")], cut
    # A standard is accused on stronger evidence than an unknown is flagged on.
    wide = {
        k: v.model_copy(update={"multiple": 1.5 * v.multiple, "risk": CHECKS[k].risk ** 2})
        for k, v in likeness.limits.items()
    }
    departures = likeness.model_copy(update={"limits": wide}).departures(reading)
    light = np.log(
        np.maximum(np.nan_to_num(reading.signs[:, SIGNS.index(likeness.light)], nan=1.0), 1e-9)
    )
    change = light - np.median(light)
    reach = max(np.log(OTHER_EXPOSURE), 1.5 * FAR * MAD_TO_SD * np.median(np.abs(change)))
    departures["light"] = np.where(
        (np.abs(change) > reach) & (likeness.water not in (None, "blank")), np.exp(change), np.nan
    )
    if "widening" in departures:  # a blank has no band to be wider
        departures["widening"][(data.concentration == 0).all(axis=1)] = np.nan
    for name, ratios in departures.items():
        rows = ~np.isnan(ratios) & ~named
        if rows.any() and name not in ("roughness", "misfit"):
            words, size = CHECKS[name].words, f"{np.median(ratios[rows]):.2g} times the others'"
            found.append((rows, f"{words[0].lower()}{words[1:]} is {size}"))
            named = named | rows
    return [(np.flatnonzero(rows), words) for rows, words in found if rows.any()]


def _in_every_standard(
    monitor: Joint, at: int, analyte: Analyte, level: Array, found: Array, sd: Array
) -> list[str]:
    """A finding if the analyte's band is there at a level of zero, as in tainted dilution water."""
    library, response = monitor.state_.library, monitor.state_.response
    known = np.isfinite(level + found + sd)
    if analyte.band is None or np.unique(level[known]).size < 2:
        return []
    level, signal = level[known], found[known] + response.intercept[at] / response.slope[at]
    weight = 1 / np.hypot(sd[known], RELATIVE * level)
    (_, at_zero), covariance = np.polyfit(level, signal, 1, w=weight, cov="unscaled")
    # A ripple or a probe's bands make the blank as tall at other places too.
    (shapes,) = library.moved(at, _BESIDE)
    sharp = library.detail(shapes)
    beside = sharp @ library.detail(library.blank) / np.maximum((sharp**2).sum(axis=1), 1e-200)
    uneven = MAD_TO_SD * np.median(np.abs(beside)) / abs(response.slope[at])
    if at_zero < max(SEEN * np.hypot(np.sqrt(covariance[1, 1]), uneven), TAINTED * level.max()):
        return []
    return [
        f"The blank shows the band of {analyte.name}, as much as {significant(at_zero, 2)} "
        f"{analyte.unit}. If the standards' water holds it, all results are low by that much."
    ]


def _displaced(monitor: Joint, at: int, record: Record, curve: float) -> list[str]:
    """A finding if a line bends by much: by what the joint fit has straightened, which other
    methods cannot, and the `curve` that is left."""
    analyte, response = record.analytes[at], monitor.state_.response
    top = record.calibrated_range[analyte.name][1]
    share = (
        (response.displacement - usual_displacement(record.analytes))[at] * response.slope[at] * top
    )
    bend = share / (1 + share) if share > -1 else 0.0
    bend += curve * (abs(bend) > STRAIGHT)
    return [bend_in_words(analyte.name, bend, top, analyte.unit)] if abs(bend) > BENT else []


def _number(value: float | Array) -> float | None:
    return float(value) if np.isfinite(value) else None
