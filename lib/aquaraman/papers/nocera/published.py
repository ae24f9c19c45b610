"""What Nocera et al. printed, to stand beside the results of a study of their design."""

import numpy as np
import pandas as pd

from aquaraman.datasets.nocera import ANALYTES, LABEL_TOLERANCE, printed_rows, solutions
from aquaraman.study import Measurements, Study

_ORDER = ("nitrate", "sulfate", "nitrite")


def _by_ion(key: str, keys: tuple[str, ...], **columns: tuple[float, ...]) -> pd.DataFrame:
    index = pd.MultiIndex.from_product([_ORDER, keys], names=["ion", key])
    return pd.DataFrame(columns, index, dtype=float).reset_index()


TABLE_5 = _by_ion(
    "feature",
    ("height", "area", "sigma", "mean"),
    concentration=(1, 1, -0.07, 1, 0.9981, 1, -0.14, 1, 0.99, 0.95, 0.02, 0.97),
)
"""Each feature's correlation with concentration."""

LINES = pd.DataFrame(
    {"ion": _ORDER, "slope": (31334.40, 44490.18, 135884.43), "intercept": (130.40, 23.20, -96.15)}
).assign(method="paper")
"""Equations 13 to 15, in mg/L."""

LOD = pd.DataFrame({"ion": ["nitrate"], "method": "paper", "lod": 578.85})
"""The one detection limit that section 3 gives, in mg/L. It does not say how it was found."""

TABLE_6 = _by_ion(
    "range",
    ("all", "high", "low"),
    mae=(244, 281, 154, 951, 746, 1432, 684, 574, 977),
    mape=(15.7, 8.6, 32.8, 107.1, 23.4, 304.2, 75.2, 25.4, 208.1),
).assign(method="paper", threshold=1000.0)
"""Errors on single spectra of the mixtures."""

TABLE_7 = _by_ion(
    "range",
    ("all", "high", "low"),
    mae=(126, 151, 67, 902, 660, 1475, 510, 425, 736),
    mape=(7.5, 4.3, 15.3, 106.9, 20.1, 313.0, 56.1, 17.3, 159.5),
).assign(method="paper", threshold=1000.0)
"""Errors after summation."""

TABLE_8 = pd.DataFrame(
    {
        "ion": ("nitrate", "sulfate"),
        "mae": (96.0, 160.0),
        "lange_best_mae": (10.0, 190.0),
        "lange_worst_mae": (50.0, 410.0),
    }
).assign(method="paper")
"""MAE on the least noisy spectra, with that of Lange et al. as Nocera et al. quote it."""


def has_papers_design(study: Study) -> bool:
    """Whether the study calibrates on the paper's single ions and is tested on its mixtures.

    The published file departs from Tables 2 to 4, so it is enough that half of the printed
    solutions are there, each ion within 10 %, and that they make up half of the study's.
    """
    if sorted((analyte.ion or "", analyte.unit) for analyte in study.analytes) != [
        (ion, "mg/L") for ion in ANALYTES
    ]:
        return False
    printed = solutions()[list(ANALYTES)].to_numpy()
    single = (printed > 0).sum(axis=1) == 1
    for data, expected in ((study.calibration, printed[single]), (study.test, printed[~single])):
        if data is None:
            return False
        ours = np.unique(_by_ions(study, data), axis=0)
        same = _same(ours, expected)
        if min(same.any(axis=0).mean(), same.any(axis=1).mean()) < 0.5:
            return False
    return True


def beside(ours: pd.DataFrame, printed: pd.DataFrame, study: Study, *keys: str) -> pd.DataFrame:
    """The table `ours` with the figures `printed` by Nocera et al., in `printed_` columns.

    Rows are matched by analyte and by `keys`. A `study` without the paper's design gets none.
    """
    if not has_papers_design(study):
        return ours
    names = {analyte.ion: analyte.name for analyte in study.analytes}
    theirs = printed.set_index([printed.ion.map(names).rename("analyte"), *keys]).drop(
        columns="ion"
    )
    return ours.join(theirs.add_prefix("printed_"), on=["analyte", *keys])


def table_8_limits(study: Study) -> dict[str, float]:
    """The mg/L below which Table 8 of Nocera et al. scores each ion, if the `study` is theirs."""
    limits = {"nitrate": 1000.0, "sulfate": 6000.0} if has_papers_design(study) else {}
    return {
        analyte.name: limits[analyte.ion] for analyte in study.analytes if analyte.ion in limits
    }


def comparison_note(study: Study) -> str:
    """A sentence on what a `study`'s `printed_` columns show, or why it has none."""
    if not has_papers_design(study):
        return "The solutions are not those of Nocera et al., so their figures are not shown."
    note = "The `printed_` columns are the figures of Nocera et al., on their measured spectra."
    assert study.test is not None
    labels = np.vstack([_by_ions(study, data) for data in (study.calibration, study.test)])
    listed, printed = printed_rows(np.unique(labels, axis=0)) >= 0, len(solutions())
    if not listed.all() or listed.sum() < printed:
        note += (
            f" The solutions differ: this study has {listed.sum()} of the {printed} in their"
            f" Tables 2 to 4, and {(~listed).sum()} others."
        )
    return f"{note} Ours are simulated, and do not reproduce them." if study.simulated else note


def _by_ions(study: Study, data: Measurements) -> np.ndarray:
    names = {analyte.ion: analyte.name for analyte in study.analytes}
    return data.concentration.reindex(columns=[names[ion] for ion in ANALYTES]).to_numpy(float)


def _same(ours: np.ndarray, printed: np.ndarray) -> np.ndarray:
    return np.isclose(ours[:, None], printed[None], rtol=LABEL_TOLERANCE, atol=0).all(axis=2)
