"""The standards, read by a joint fit that the bad ones among them have not spoilt.

A gross error in one label bends the learned shapes until they fit it, and the good standards then
read wrong instead. So the suspects are set aside, the shapes are learned from the rest, and all are
read again. Those that turn out to agree are taken back.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api.typing import DataFrameGroupBy

from aquaraman.models.folds import collinear
from aquaraman.models.joint.estimator import Joint, Reading
from aquaraman.models.joint.shapes import FEW
from aquaraman.quality.design import band_heights
from aquaraman.quality.standards import Review, review
from aquaraman.spectra import Array
from aquaraman.study import Measurements

GROSS = 0.15
"""The held-out error, as a share of the upper standards' level, that makes a solution a suspect."""
MOST_SUSPECTS = 0.25
"""The share of the solutions that may be set aside for that: the rest must still calibrate."""
ROUGHLY = 0.02
"""The sd of a band's bare height, as a share of the tallest."""
LEAST_SPARE = 2
"""Solutions beyond the unknowns that must remain when a band's height has named a suspect."""
_ROUNDS = 3


class Hearing(NamedTuple):
    """What one joint fit makes of the standards. The tables have a row a solution."""

    reader: Joint
    labels: pd.DataFrame
    found: pd.DataFrame
    sd: pd.DataFrame
    reviews: dict[str, Review]

    @property
    def accused(self) -> np.ndarray:
        return np.any([one.off for one in self.reviews.values()], axis=0)


def by_solution(data: Measurements, values: Array) -> DataFrameGroupBy:
    """Values of the shape (spectra, analytes), grouped by the spectra's solutions."""
    return pd.DataFrame(values, columns=list(data.concentration)).groupby(data.sample, sort=False)


def hear(data: Measurements, monitor: Joint, reading: Reading, analytes: list[str]) -> Hearing:
    """Hold the `analytes` in each standard against their labels, starting from the `monitor`'s
    own `reading`."""
    truth = data.concentration.to_numpy(float)
    hearing = of_all = _heard(data, monitor, reading, analytes)
    aside = of_all.accused | _grossly_off(of_all.labels, by_solution(data, monitor.held_out_))
    # Few solutions could not read a standard that they lack, so it takes other evidence to try.
    spare = FEW
    if not _can_teach(of_all.labels[~aside], of_all.labels, FEW):
        by_height = _off_by_height(data, monitor, of_all.labels)
        if (by_height & ~of_all.accused).any() and by_height.mean() <= MOST_SUSPECTS:
            aside, spare = by_height, LEAST_SPARE
    for _ in range(_ROUNDS):
        if not aside.any() or not _can_teach(of_all.labels[~aside], of_all.labels, spare):
            return of_all
        kept = np.isin(data.sample, of_all.labels.index[~aside])
        reader = monitor.relearned(data.spectra.intensity[kept], truth[kept], data.sample[kept])
        hearing = _heard(data, reader, reader.read(data.spectra.intensity), analytes)
        if (hearing.accused == aside).all():
            break
        aside = hearing.accused
    return hearing


def _heard(data: Measurements, reader: Joint, reading: Reading, analytes: list[str]) -> Hearing:
    labels = by_solution(data, data.concentration.to_numpy(float)).first()
    found = by_solution(data, reading.concentration)
    # One spoilt replicate must not accuse a solution, so the median is taken, and a spread excuses.
    sd = np.hypot(by_solution(data, reading.sd).median(), found.std().fillna(0))
    tables = labels, found.median(), sd / np.sqrt(found.count().clip(1))
    reviews = {name: review(*(one[name].to_numpy() for one in tables)) for name in analytes}
    return Hearing(reader, *tables, reviews)


def _grossly_off(labels: pd.DataFrame, held_out: DataFrameGroupBy) -> np.ndarray:
    upper = labels.where(labels > 0).quantile(0.75)
    error = ((held_out.median() - labels).abs() / upper).max(axis=1).fillna(0)
    worst = error.rank(ascending=False, method="first") <= MOST_SUSPECTS * len(error)
    return (worst & (error > GROSS)).to_numpy()


def _off_by_height(data: Measurements, monitor: Joint, labels: pd.DataFrame) -> np.ndarray:
    """The solutions whose bands' heights disagree with their labels. No learned shape is needed."""
    off = np.zeros(len(labels), bool)
    for at, height in band_heights(data, monitor.analytes).items():
        sd = np.full(height.size, ROUGHLY * np.nan_to_num(np.abs(height)).max())
        off |= review(labels.iloc[:, at].to_numpy(), height, sd).off
    return off


def _can_teach(some: pd.DataFrame, every: pd.DataFrame, spare: int) -> bool:
    """Whether some of the solutions tell the analytes apart as well as all do."""
    tied = collinear(some.to_numpy()) & ~collinear(every.to_numpy())
    enough = some.shape[1] + 1 + spare
    return len(some) >= enough and (some.nunique() > 1).all() and not tied.any()
