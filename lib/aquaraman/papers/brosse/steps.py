"""The preprocessing of Brosse (2026), "Analyzing Raman Spectra with Machine Learning"."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from aquaraman.calibration.comparison import richest
from aquaraman.errors import InputError, log
from aquaraman.papers.optional import missing
from aquaraman.preprocess.baseline import estimate_baseline
from aquaraman.preprocess.steps import Recipe
from aquaraman.spectra import Array, Spectra
from aquaraman.study import Measurements

Region = tuple[float, float]
REGION: Region = (300.0, 1942.0)
"""What the post keeps of a spectrum, in cm⁻¹."""
_FEWEST_POINTS = 20


def usable_region(spectra: Spectra, region: Region = REGION) -> Region:
    """The part of `region` (cm⁻¹) that `spectra` cover, or their axis if that is next to none."""
    if np.shape(region) != (2,) or not region[0] < region[1]:
        raise InputError(f"region must be a lower and an upper shift in cm⁻¹, not {region!r}")
    inside = spectra.shift[(spectra.shift >= region[0]) & (spectra.shift <= region[1])]
    kept = inside if inside.size >= _FEWEST_POINTS else spectra.shift
    return float(kept[0]), float(kept[-1])


def standard_steps(region: Region = REGION, *, portable: bool = False) -> dict[str, Any]:
    """Brosse's standard pipeline in a `region` (cm⁻¹): RamanSPy's steps, named for what they leave.

    asPLS magnifies rounding errors, so that RamanSPy's results differ between processors in their
    third figure. `portable` puts in our solver, which rounds alike on all. Where RamanSPy
    does not load, aquaraman's own steps stand in, with a warning.
    """
    if why := missing("ramanspy"):
        log.warning(
            f"{why} aquaraman's own steps stand in for it. Their despiker is not that of Whitaker "
            "and Hayes, so the figures differ from those of Brosse's pipeline."
        )
        return _own_steps(region)
    from ramanspy import preprocessing as rp

    return {
        "cropped": rp.misc.Cropper(region=region),
        "despiked": rp.despike.WhitakerHayes(),
        "smoothed": rp.denoise.SavGol(window_length=9, polyorder=3),
        "less an asPLS baseline": rp.PreprocessingStep(_aspls) if portable else rp.baseline.ASPLS(),
        "scaled from 0 to 1": rp.normalise.MinMax(),
    }


def _own_steps(region: Region) -> dict[str, Callable[[Spectra], Spectra]]:
    def step(work: Callable[[Array, Array], Array]) -> Callable[[Spectra], Spectra]:
        return lambda spectra: replace(spectra, intensity=work(spectra.shift, spectra.intensity))

    def scaled(_: Array, rows: Array) -> Array:
        span = np.ptp(rows, axis=1, keepdims=True)
        return (rows - rows.min(axis=1, keepdims=True)) / np.where(span > 0, span, 1)

    return {
        "cropped": lambda spectra: _cropped(spectra, region),
        "despiked": step(Recipe(despike=True).apply),
        "smoothed": step(Recipe(smooth=(9, 3)).apply),
        "less an asPLS baseline": step(Recipe(baseline="aspls").apply),
        "scaled from 0 to 1": step(scaled),
    }


def _cropped(spectra: Spectra, region: Region) -> Spectra:
    inside = (spectra.shift >= region[0]) & (spectra.shift <= region[1])
    return replace(spectra, shift=spectra.shift[inside], intensity=spectra.intensity[:, inside])


def _aspls(intensity: Array, shift: Array) -> tuple[Array, Array]:
    rounded = intensity.astype(np.float32)  # the last bits from the filter before it also vary
    return rounded - estimate_baseline(rounded, "aspls"), shift


def background_steps(background: Spectra, region: Region = REGION) -> dict[str, Any]:
    """Brosse's other pipeline: steps that crop to a `region` (cm⁻¹) and subtract a `background`."""
    if missing("ramanspy"):
        row = _cropped(background, region).intensity
        return {
            "cropped": lambda spectra: _cropped(spectra, region),
            "less the background": lambda one: replace(one, intensity=one.intensity - row),
        }
    from ramanspy import preprocessing as rp

    crop = rp.misc.Cropper(region=region)
    subtract = rp.misc.BackgroundSubtractor(background=crop.apply(background.to_ramanspy()))
    return {"cropped": crop, "less the background": subtract}


def apply_steps(steps: dict[str, Any], spectra: Spectra) -> dict[str, Spectra]:
    """The `spectra` after each of the `steps`. One that the steps leave flat is all zeros."""
    stages, container = {}, None
    for name, step in steps.items():
        if not hasattr(step, "apply"):
            stages[name] = spectra = step(spectra)
            continue
        # RamanSPy divides by zero on a flat stretch, and averages nothing inside a wide "spike".
        with warnings.catch_warnings(action="ignore"):
            container = step.apply(spectra.to_ramanspy() if container is None else container)
        intensity = np.nan_to_num(np.atleast_2d(container.spectral_data))
        stages[name] = replace(spectra, shift=container.spectral_axis, intensity=intensity)
    return stages


def background_row(data: Measurements) -> tuple[int, str]:
    """The row of `data` to subtract as the background, and a sentence on which it is."""
    blank = (data.concentration == 0).all(axis=1).to_numpy()
    if blank.any():
        return int(blank.argmax()), "The background is the study's first blank."
    return 0, "There is no blank, so the background is the first spectrum, as in the post."


richest_row = richest


def example_rows(data: Measurements, count: int = 5) -> dict[str, np.ndarray]:
    """Up to `count` rows of `data` from different solutions, and as many replicates of one."""
    _, first, sizes = np.unique(data.sample, return_index=True, return_counts=True)
    spread = np.unique(np.linspace(0, first.size - 1, count).astype(int))
    rows = {"different solutions": np.sort(first)[spread]}
    if sizes.max() > 1:
        most = data.sample[first[sizes == sizes.max()].min()]
        rows["replicates of one solution"] = np.flatnonzero(data.sample == most)[:count]
    return rows
