"""What a study holds: its solutions, and what it lacks."""

import numpy as np
import pandas as pd

from aquaraman.analytes import Analyte
from aquaraman.calibration.fitting import standards
from aquaraman.calibration.validation import folds_of
from aquaraman.preprocess.normalise import water_bands
from aquaraman.study import Measurements, Study

PAPER_THRESHOLD = 1000.0
"""mg/L. Nocera et al. score the concentrations below and above it apart."""


def solutions(study: Study) -> pd.DataFrame:
    """A table of a `study`'s solutions (Nocera et al., Tables 2 to 4).

    It gives each one's set and concentrations, and counts the analytes `present` and the `spectra`.
    """
    headings = {analyte.name: f"{analyte.name} ({analyte.unit})" for analyte in study.analytes}
    parts = []
    for name, data in (("calibration", study.calibration), ("test", study.test)):
        if data is not None:
            by = data.concentration.groupby(pd.Index(data.sample, name="sample"), sort=False)
            levels = by.first()
            present = (levels > 0).sum(axis=1).astype("Int64").where(levels.notna().any(axis=1))
            levels = levels.rename(columns=headings)
            table = levels.assign(present=present, spectra=by.size()).reset_index()
            parts.append(table.assign(set=name)[["set", *table]])
    return pd.concat(parts, ignore_index=True)


def folds(study: Study) -> pd.DataFrame:
    """A table of the folds that `validate` makes of a `study`: their sizes and highest levels."""
    data = study.calibration
    rows = data.concentration.add_prefix("highest ").assign(sample=data.sample)
    by = rows.groupby(pd.Index(folds_of(data), name="fold"))
    sizes = by["sample"].agg(solutions="nunique", spectra="size")
    return sizes.join(by.max(numeric_only=True)).reset_index()


def mixture_kinds(data: Measurements) -> pd.Series:
    """What each sample of `data` holds, by sample (Nocera et al., Table A.9).

    Three or more analytes in equal parts are a kind of their own.
    """

    def kind(levels: dict[str, float]) -> str:
        present = {name: level for name, level in levels.items() if level > 0}
        equal = len(present) > 2 and min(present.values()) >= 0.99 * max(present.values())
        names = " + ".join(present) or "blank"
        return f"{names}, equal" if equal else names

    first = data.concentration.groupby(data.sample, sort=False).first()
    return pd.Series([kind(row) for row in first.to_dict("records")], first.index)


def banded(study: Study) -> list[Analyte]:
    """The analytes of a `study` that have a known band, which `paper` and `peak` need."""
    return [analyte for analyte in study.analytes if analyte.band is not None]


def band_note(study: Study) -> str:
    """A sentence on which analytes of a `study` the Gaussian methods measure and leave out."""
    known = [analyte.name for analyte in banded(study)]
    others = [analyte.name for analyte in study.analytes if analyte.name not in known]
    note = f"A band is known for {', '.join(known)}. " if known else ""
    if others:
        note += (
            f"No band is known for {', '.join(others)}, which `paper` and `peak` cannot measure: "
            "give `band` in the study file, or see notebooks 09 and 10."
        )
    return note.strip()


def contents(study: Study) -> dict[str, bool]:
    """For each thing that some experiment needs, whether the `study` has it."""
    table, water = solutions(study), water_bands(standards(study).spectra.shift)
    return {
        "a known band": bool(banded(study)),
        "replicates": bool((table.spectra > 1).any()),
        "blanks": bool((table.present == 0).any()),
        "solutions of one analyte": bool((table.present == 1).any()),
        "mixtures": bool((table.present > 1).any()),
        "a test set with references": bool(table.present[table.set == "test"].notna().any()),
        "the water bend": "water_bend" in water,
        "the OH stretch": "oh_stretch" in water,
    }


def thresholds(study: Study, given: float | None = None) -> dict[str, float]:
    """Where low concentrations end, for each analyte of a `study` that has a band.

    Unless it is `given`, that is the 1000 mg/L of Nocera et al. (Table 6) if the standards in that
    unit lie on both sides of it, and else the median of their levels above zero, to two figures.
    """
    found = {}
    for analyte in banded(study):
        column = study.calibration.concentration[analyte.name]
        levels = column[column > 0].unique()
        papers = analyte.unit == "mg/L" and levels.min() < PAPER_THRESHOLD < levels.max()
        usual = PAPER_THRESHOLD if papers else float(f"{np.median(levels):.2g}")
        found[analyte.name] = usual if given is None else float(given)
    return found
