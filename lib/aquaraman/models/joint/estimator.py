"""`joint` as a method: the standards in folds, the choice of internal standard, and readings."""

from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from aquaraman.analytes import FINGERPRINT, WATER_BEND
from aquaraman.models.base import Method, State
from aquaraman.models.folds import assign_folds, compositions
from aquaraman.models.joint.axis import moved_back
from aquaraman.models.joint.fit import Fit, fit_spectra, fit_standards
from aquaraman.models.joint.interferents import SIGNIFICANT, Catalogue
from aquaraman.models.joint.learn import learn_library
from aquaraman.models.joint.library import Library
from aquaraman.models.joint.profiles import roughness
from aquaraman.models.joint.response import Response, best_response, responses, usual_displacement
from aquaraman.models.joint.solve import noise_level
from aquaraman.models.joint.water import bend_measures, stretch_weights, water_signals
from aquaraman.preprocess.despike import remove_strays
from aquaraman.preprocess.kernels.runtime import one_blas_thread
from aquaraman.saved import Numbers
from aquaraman.spectra import Array, Names

MARGIN = 50.0
"""cm⁻¹ that are fitted beyond a window and beyond the water bend, to give each its feet."""
_FEWEST_POINTS = 30
"""With fewer in the fingerprint, the whole axis is fitted."""
_USUAL_SHARE, _LEEWAY = 0.85, 1.2
"""A band is foreign above this quantile of the held-out standards' tallest, times this factor.

The quantile leaves out the worst of eight solutions.
"""
SIGNS = (
    "oh_stretch",
    "water_bend",
    "bend_curvature",
    "blank",
    "widening",
    "roughness",
    "misfit",
    "water",
    "peak",
)
"""Water's bands and the blank; the analytes' change in width; the noise from point to point, and
the residual over it; the internal standard without the solutes' part; and the clearest analyte's
amplitude over its sd."""
_WORDS = {
    "oh_stretch": "over the OH stretch",
    "water_bend": "over the water bend",
    "blank": "over the fitted blank",
    "none": "with no internal standard",
}


class JointState(State):
    """What a model file keeps of the joint fit.

    Attributes:
        stretch: weights that measure the OH stretch, where the axis has it.
        foreign_limit: raised where held-out standards leave bands unexplained themselves.
    """

    library: Library
    response: Response
    stretch: Numbers | None
    foreign_limit: float = SIGNIFICANT

    @cached_property
    def catalogue(self) -> Catalogue:
        return Catalogue(self.library)


class Reading(NamedTuple):
    """What the fit says of each spectrum.

    Attributes:
        concentration, sd: (spectra, analytes); `sd` is the part that the spectrum's noise causes.
        light: what the amplitudes were divided by, near 1 in the standards.
        foreign: the tallest unexplained band, in standard deviations of the noise.
        interferents: those that were fitted, in words.
        moved: the move of the whole axis in cm⁻¹, where one was found; otherwise 0.
        converged: whether the fit settled.
        signs, signs_sd: (spectra, `SIGNS`): what shows how a spectrum was measured; NaN if absent.
    """

    concentration: Array
    sd: Array
    light: Array
    foreign: Array
    interferents: Names
    moved: Array
    converged: np.ndarray
    signs: Array
    signs_sd: Array


class Joint(Method[JointState]):
    """One fit of the fingerprint region, with shapes learned from the standards.

    Attributes:
        held_out_reading_: the whole `Reading` behind `held_out_`.
    """

    state_type = JointState

    @property
    def joint(self) -> "Joint":
        return self

    def read(self, intensity: Array) -> Reading:
        """Concentrations, and what else the fit can tell."""
        clean = self._clean(intensity)
        fit = self._fit_region(self.state_, clean, intensity)
        return _reading(self.state_, fit, *self._signs(self.state_, clean, fit))

    def combine(self, intensity: Array, reading: Reading) -> Array:
        return reading.concentration

    def unexplained(self, reading: Reading) -> np.ndarray:
        """Which spectra hold a band that no standard did, or could not be fitted to the end."""
        return (reading.foreign > self.state_.foreign_limit) | ~reading.converged

    def decompose(self, intensity: Array) -> Fit:
        """The fit itself, on `state_.library.shift`."""
        return self._fit_region(self.state_, self._clean(intensity), intensity)

    def relearned(self, intensity: Array, concentration: Array, sample: Names) -> "Joint":
        """A fit to other standards that reads the light as this one does. It holds none out."""
        taught, own = remove_strays(self._despiked(intensity), sample), self.state_.response
        with one_blas_thread():
            states = self._learn(taught, concentration, sample)
        other = copy(self)
        other.state_ = next(one for one in states if one.response.standard == own.standard)
        return other

    def explain(self) -> dict[str, str]:
        response, (low, high) = self.state_.response, self.state_.library.shift[[0, -1]]
        words = f"joint fit of {low:.0f} to {high:.0f} cm⁻¹, {_WORDS[response.standard]}"
        if response.displacement.any():
            words += ", allowing for what the solutes do to that band"
        if response.steady:
            words += ", once it differs from the standards' by more than its scatter"
        return {analyte.name: words for analyte in self.analytes}

    def corrects_light(self, analyte: str) -> bool:
        return self.state_.response.standard != "none"

    def span(self) -> tuple[float, float]:
        state = self.state_
        used = self._region(state.library)
        if state.stretch is not None:
            used = used | (state.stretch != 0)
        return self.shift[used][0], self.shift[used][-1]

    def _predict(self, intensity: Array) -> Array:
        return self.read(intensity).concentration

    def _region(self, library: Library | None = None) -> np.ndarray:
        """The points that a library holds, or that a new one is to hold."""
        if library:
            return (self.shift >= library.shift[0]) & (self.shift <= library.shift[-1])
        windows = [one.window for one in self.analytes if one.window]
        low = min([FINGERPRINT[0], *(window[0] - MARGIN for window in windows)])
        high = max(window[1] + MARGIN for window in (WATER_BEND, *windows))
        inside = (self.shift >= low) & (self.shift <= high)
        return inside if inside.sum() >= _FEWEST_POINTS else np.ones_like(inside)

    def _fit_region(self, state: JointState, clean: Array, raw: Array) -> Fit:
        region = self._region(state.library)
        return fit_spectra(state.catalogue, clean[:, region], (clean == raw)[:, region])

    def _signs(self, state: JointState, clean: Array, fit: Fit) -> tuple[Array, Array]:
        """The first seven `SIGNS`, and their noise."""
        spectra, stretch = clean[:, self._region(state.library)], np.full((2, len(clean)), np.nan)
        if (weights := state.stretch) is not None:
            noise = roughness(clean[:, weights != 0]) * np.linalg.norm(weights)
            stretch = np.array([moved_back(self.shift, clean, fit.moved) @ weights, noise])
        bend, bend_sd = bend_measures(state.library, spectra, fit)
        rough, squares = roughness(spectra), (spectra - fit.components.sum(axis=1)) ** 2
        noises = [rough / state.library.roughness, np.sqrt(noise_level(squares))[:, 0] / rough]
        return (
            np.column_stack([stretch[0], bend, fit.amplitude[:, -1], fit.widening, *noises]),
            np.column_stack(
                [stretch[1], bend_sd, fit.sd[:, -1], fit.widening_sd, *np.zeros_like(noises)]
            ),
        )

    def _learn(self, clean: Array, concentration: Array, sample: Names) -> list[JointState]:
        """A state for each way to read the light that the spectra offer."""
        region, weights = self._region(), stretch_weights(self.shift, clean.mean(axis=0))
        spectra, stretch = clean[:, region], None if weights is None else clean @ weights
        library = learn_library(
            self.shift[region], spectra, concentration, sample, self.analytes, stretch
        )
        fit = fit_standards(library, spectra)
        signals, usual = (
            water_signals(library, spectra, fit, stretch),
            usual_displacement(self.analytes),
        )
        offered = responses(fit, signals, concentration, sample, usual)
        return [JointState(library=library, response=one, stretch=weights) for one in offered]

    def _fit(
        self, intensity: Array, concentration: Array, sample: Names
    ) -> tuple[JointState, Array]:
        clean, fold = self._despiked(intensity), assign_folds(concentration, sample)
        taught = remove_strays(clean, sample)
        outs = [fold == held for held in np.unique(fold)]
        seen = [~out for out in (fold < 0, *outs)]
        whole, *inners = (self._learn(taught[one], concentration[one], sample[one]) for one in seen)
        by_fold = []
        for out, states in zip(outs, inners, strict=True):
            fit = self._fit_region(states[0], clean[out], intensity[out])
            signs = self._signs(states[0], clean[out], fit)
            # An analyte with one level left was not calibrated, so it has no held-out result.
            unseen = np.where(pd.DataFrame(concentration[~out]).nunique() < 2, np.nan, 0)
            by_fold.append([_reading(state, fit, *signs, unseen) for state in states])
        back = np.argsort(np.argsort(fold, kind="stable"))
        readings = [
            Reading(*(np.concatenate(field)[back] for field in zip(*parts, strict=True)))
            for parts in zip(*by_fold, strict=True)
        ]
        best = best_response(
            [state.response for state in whole],
            [reading.concentration for reading in readings],
            concentration,
            compositions(concentration, sample),
        )
        self.held_out_reading_ = reading = readings[best]
        limit = max(SIGNIFICANT, _LEEWAY * np.quantile(reading.foreign, _USUAL_SHARE).item())
        return whole[best].model_copy(update={"foreign_limit": limit}), reading.concentration


def _reading(
    state: JointState, fit: Fit, signs: Array, signs_sd: Array, unseen: Array | float = 0.0
) -> Reading:
    response, amplitude = state.response, fit.amplitude[:, :-1]
    signal, signal_sd = np.ones(len(signs)), np.zeros(len(signs))
    if response.standard != "none":
        signal, signal_sd = (part[:, SIGNS.index(response.standard)] for part in (signs, signs_sd))
    clearest = (amplitude / fit.sd[:, :-1]).max(axis=1)
    light, names = response.light(signal, amplitude), np.full(len(amplitude), "", dtype=object)
    for row in np.flatnonzero(~np.isnan(fit.centre[:, 0])):
        names[row] = state.catalogue.names(fit.kind[row], fit.centre[row] + fit.moved[row])
    value = response.concentration(signal, amplitude) + unseen
    sd = fit.sd[:, :-1] / light[:, None] / np.abs(response.slope)
    return Reading(
        value,
        np.hypot(sd, value * response.light_doubt(signal, amplitude)[:, None]),
        light,
        fit.foreign,
        names,
        fit.moved,
        fit.converged,
        np.column_stack([signs, response.water(signal, amplitude), clearest]),
        np.column_stack([signs_sd, signal_sd, np.ones(len(signs))]),
    )
