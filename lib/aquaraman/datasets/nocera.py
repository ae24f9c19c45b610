"""The design of Nocera et al.'s study: its solutions and its instrument's axis."""

import numpy as np
import pandas as pd

from aquaraman.spectra import Array

ANALYTES = ("nitrate", "nitrite", "sulfate")
LABEL_TOLERANCE = 0.1
"""How far a label may lie from a printed concentration. Table 3 has both 16097 and 16907 mg/L, 5 %
apart and probably one stock; the nearest two levels of Table 2 are 17 % apart."""

# Tables 2 to 4 in mg/L, as printed.
_H = (15333, 7665, 3066, 1533, 1022, 511, 255)
_SINGLE = (5072, 2536, 1692, 1014, 845, 507, 253)
_MAJOR = (15333, 7666, 3833, 1916)
_MINOR_OF_TWO = (3067, 1533, 767, 383)
_MINOR_OF_THREE = (3067, 1533, 766, 383)
_SERIES: dict[str, dict[str, tuple[int, ...]]] = {
    "A": {"nitrate": (30667, 15333, 6133, 3066, 1533, 613, 306, 122)},
    "B": {"sulfate": _SINGLE},
    "C": {"nitrite": _SINGLE},
    "D": {
        "sulfate": (16907, 3381, 1690, 845, 422, 3381, 8453, 16097),
        "nitrate": (16907, 3381, 1690, 845, 422, 676, 1690, 3381),
    },
    "E": {"nitrite": (15333, 7655, 3066, 511, 511), "nitrate": (15333, 7655, 3066, 1533, 511)},
    "F": {"nitrite": _MINOR_OF_TWO, "nitrate": _MAJOR},
    "G": {"nitrite": _MAJOR, "nitrate": _MINOR_OF_TWO},
    "H": {"sulfate": _H, "nitrate": _H, "nitrite": _H},
    "I": {"sulfate": _MAJOR, "nitrate": _MINOR_OF_THREE, "nitrite": _MINOR_OF_THREE},
    "L": {"sulfate": _MINOR_OF_THREE, "nitrate": _MAJOR, "nitrite": _MINOR_OF_THREE},
    "M": {"sulfate": _MINOR_OF_THREE, "nitrate": _MINOR_OF_THREE, "nitrite": _MAJOR},
}


def solutions() -> pd.DataFrame:
    """The 62 solutions of Tables 2 to 4: sample, series, and each ion in mg/L (0 if absent)."""
    tables = []
    for series, ions in _SERIES.items():
        table = pd.DataFrame(ions, dtype=float).reindex(columns=ANALYTES, fill_value=0.0)
        table.insert(0, "sample", [f"{series}{row + 1}" for row in table.index])
        table.insert(1, "series", series)
        tables.append(table)
    return pd.concat(tables, ignore_index=True)


def printed_rows(labels: Array) -> np.ndarray:
    """For each row of `labels`, the row of `solutions` that it is; -1 if the paper has none.

    `labels` holds the `ANALYTES` in mg/L. Equal rows are one solution. A printed solution is given
    to the nearest of them alone, and only if every ion is within `LABEL_TOLERANCE`.
    """
    distinct, inverse = np.unique(labels, axis=0, return_inverse=True)
    printed = solutions()[list(ANALYTES)].to_numpy()
    gap = np.abs(distinct[:, None] - printed)
    near = (gap <= LABEL_TOLERANCE * printed).all(axis=2)
    distance = (gap / np.maximum(printed, 1)).sum(axis=2)
    found = np.full(len(distinct), -1)
    for ours, theirs in np.argwhere(near)[np.argsort(distance[near], kind="stable")]:
        if found[ours] < 0 and theirs not in found:
            found[ours] = theirs
    return found[inverse.ravel()]


def published_axis() -> Array:
    """1,019 shifts from 401 to 3899 cm⁻¹ whose step falls from 4.3 to 2.7.

    This follows the description of the authors' file; it is not a copy of its axis.
    """
    travelled = np.r_[0, np.cumsum(np.geomspace(4.3, 2.7, 1018))]
    return np.round(401 + (3899 - 401) * travelled / travelled[-1], 2)
