"""Tables A.9 and A.10 of Nocera et al.: their errors by experiment and concentration."""

import pandas as pd

from aquaraman.papers.nocera.published import has_papers_design
from aquaraman.study import Study

_SAME_LEVEL = 0.01
"""The tables round a level in two ways, as 766 and 767 mg/L."""
_HOLDS = {
    "D": ("nitrate", "sulfate"),
    "E/F/G": ("nitrate", "nitrite"),
    "H": ("nitrate", "nitrite", "sulfate"),
    "I/L/M": ("nitrate", "nitrite", "sulfate"),
}
# The level in mg/L, MAE and MAPE of single spectra, and both after summation. Experiment D's rows
# are printed under nitrate's levels; sulfate's own follow from its MAE over its MAPE.
# fmt: off
_PRINTED = {
    ("E/F/G", "nitrate"): [
        (383, 177, 46.1, 59, 15.5), (511, 250, 49.0, 139, 27.2), (767, 176, 23.0, 36, 4.7),
        (1022, 209, 20.5, 60, 5.9), (1533, 149, 9.7, 89, 5.8), (1916, 354, 18.5, 360, 18.8),
        (3066, 102, 3.3, 81, 2.6), (3067, 208, 6.8, 181, 5.9), (3833, 137, 3.6, 22, 0.6),
        (7655, 118, 1.5, 140, 1.8), (7666, 955, 12.5, 532, 6.9), (15333, 158, 1.0, 101, 0.7),
    ],
    ("E/F/G", "nitrite"): [
        (383, 1032, 269.4, 866, 226.1), (511, 1008, 197.2, 629, 123), (767, 677, 88.2, 604, 78.7),
        (1022, 1046, 102.4, 944, 92.3), (1533, 1621, 105.8, 904, 59), (1916, 214, 11.2, 153, 8),
        (3066, 244, 8.0, 204, 6.7), (3067, 754, 24.6, 692, 22.6), (3833, 344, 9.0, 304, 7.9),
        (7655, 271, 3.5, 257, 3.4), (7666, 274, 3.6, 142, 1.9), (15333, 579, 3.8, 566, 3.7),
    ],
    ("D", "nitrate"): [
        (422, 88, 20.9, 70, 16.6), (676, 75, 11.1, 2, 0.2), (845, 69, 8.2, 57, 6.7),
        (1690, 81, 4.8, 56, 3.3), (3381, 102, 3.0, 123, 3.6), (16907, 679, 4.0, 58, 0.3),
    ],
    ("D", "sulfate"): [
        (422, 66, 15.7, 77, 18.1), (845, 107, 12.7, 119, 14), (1690, 111, 6.6, 118, 7),
        (3381, 384, 11.4, 390, 11.5), (8453, 808, 9.6, 816, 9.7), (16907, 1321, 7.8, 1264, 7.5),
    ],
    ("H", "nitrate"): [
        (255, 193, 75.8, 94, 36.9), (511, 166, 32.4, 121, 23.7), (1022, 118, 11.5, 78, 7.6),
        (1533, 97, 6.4, 72, 4.7), (3066, 139, 4.5, 115, 3.8), (7665, 158, 2.1, 56, 0.7),
        (15333, 216, 1.4, 37, 0.2),
    ],
    ("H", "sulfate"): [
        (255, 171, 67.2, 73, 28.6), (511, 69, 13.5, 53, 10.3), (1022, 60, 5.9, 16, 1.5),
        (1533, 139, 9.1, 5, 0.3), (3066, 293, 9.6, 287, 9.4), (7665, 690, 9.0, 675, 8.8),
        (15333, 1403, 9.1, 1422, 9.3),
    ],
    ("H", "nitrite"): [
        (255, 290, 113.5, 53, 20.6), (511, 179, 35.0, 0, 0.1), (1022, 164, 16.1, 70, 6.9),
        (1533, 901, 58.8, 833, 54.3), (3066, 192, 6.3, 129, 4.2), (7665, 584, 7.6, 554, 7.2),
        (15333, 326, 2.1, 106, 0.7),
    ],
    ("I/L/M", "nitrate"): [
        (383, 155, 40.5, 89, 23.3), (767, 167, 21.7, 21, 2.7), (1533, 133, 8.7, 67, 4.4),
        (1916, 1242, 64.8, 227, 11.9), (3067, 87, 2.8, 35, 1.2), (3833, 372, 9.7, 82, 2.1),
        (7666, 805, 10.5, 616, 8), (15333, 754, 4.9, 727, 4.7),
    ],
    ("I/L/M", "sulfate"): [
        (383, 3337, 871.2, 3580, 934.6), (767, 2117, 276.4, 2159, 281.9),
        (1533, 2069, 134.9, 2008, 131), (1916, 308, 16.1, 177, 9.3), (3067, 339, 11.1, 236, 7.7),
        (3833, 919, 24.0, 141, 3.7), (7666, 257, 3.4, 127, 1.7), (15333, 928, 6.1, 960, 6.3),
    ],
    ("I/L/M", "nitrite"): [
        (383, 1676, 437.5, 1542, 402.7), (767, 1126, 147.0, 694, 90.6),
        (1533, 590, 38.5, 243, 15.8), (1916, 185, 9.6, 113, 5.9), (3067, 394, 12.8, 236, 7.7),
        (3833, 524, 13.7, 466, 12.2), (7666, 263, 3.4, 186, 2.4), (15333, 1125, 7.3, 1153, 7.5),
    ],
}
# fmt: on


def _table(first: int) -> pd.DataFrame:
    rows = [(*key, row[0], *row[first : first + 2]) for key in _PRINTED for row in _PRINTED[key]]
    return pd.DataFrame(rows, columns=["experiment", "ion", "level", "mae", "mape"])


TABLE_A9, TABLE_A10 = _table(1), _table(3)


def beside_levels(ours: pd.DataFrame, printed: pd.DataFrame, study: Study) -> pd.DataFrame:
    """The errors by level in `ours`, with the appendix's table `printed` in `printed_` columns.

    They stand beside `paper` alone. A `study` without the paper's design gets none.
    """
    if not has_papers_design(study):
        return ours
    assert study.test is not None
    ion = {analyte.name: analyte.ion for analyte in study.analytes}
    kinds = {
        experiment: " + ".join(name for name in study.test.concentration if ion[name] in held)
        + ", equal" * (experiment == "H")
        for experiment, held in _HOLDS.items()
    }
    theirs = printed.assign(mixture=printed.experiment.map(kinds), method="paper")
    keys = ours[["mixture", "method", "reference"]].assign(ion=ours.analyte.map(ion))
    pairs = keys.reset_index(names="row").merge(theirs)
    pairs["gap"] = (pairs.reference / pairs.level - 1).abs()
    nearest = pairs[pairs.gap <= _SAME_LEVEL].sort_values("gap").drop_duplicates("row")
    return ours.join(nearest.set_index("row")[["mae", "mape"]].astype(float).add_prefix("printed_"))
