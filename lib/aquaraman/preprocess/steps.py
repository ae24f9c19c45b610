"""A recipe: one choice of each preprocessing step."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from aquaraman.preprocess.baseline import fit_baseline
from aquaraman.preprocess.despike import remove_spikes
from aquaraman.preprocess.normalise import WATER, normalise
from aquaraman.preprocess.smoothing import savitzky_golay
from aquaraman.spectra import Array


@dataclass(frozen=True)
class Recipe:
    """One choice of each step. `smooth` is a Savitzky–Golay window and order."""

    despike: bool = False
    baseline: str | None = None
    lam: float | None = None
    smooth: tuple[int, int] | None = None
    normalise: str | None = None

    def apply(self, shift: Array, intensity: Array) -> Array:
        """The processed spectra; NaN where a spectrum has nothing to be divided by.

        Water is measured before a baseline can climb into its bands.
        """
        result, by_water = np.array(intensity, dtype=float), self.normalise in WATER
        if self.despike:
            result = _on_whole(remove_spikes, result)
        if by_water:
            result = _on_whole(lambda rows: normalise(shift, rows, self.normalise), result)
        if self.baseline:
            result -= fit_baseline(result, self.baseline, lam=self.lam, shift=shift).baseline
        if smooth := self.smooth:
            result = _on_whole(lambda rows: savitzky_golay(rows, *smooth), result)
        if self.normalise and not by_water:
            result = _on_whole(lambda rows: normalise(shift, rows, self.normalise), result)
        return result

    def __str__(self) -> str:
        parts = [
            "despiked" if self.despike else "",
            f"{self.baseline or 'no'} baseline" + (f" (λ {self.lam:.0e})" if self.lam else ""),
            "Savitzky–Golay {}/{}".format(*self.smooth) if self.smooth else "",
            f"{(self.normalise or 'no').replace('_', ' ')} normalisation",
        ]
        return ", ".join(part for part in parts if part)


def _on_whole(step: Callable[[Array], Array], intensity: Array) -> Array:
    """A step's result, all NaN for a spectrum that has any."""
    unusable = np.isnan(intensity).any(axis=1, keepdims=True)
    if not unusable.any():
        return step(intensity)
    return np.where(unusable, np.nan, step(np.nan_to_num(intensity)))
