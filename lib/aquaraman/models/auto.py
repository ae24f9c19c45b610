"""`auto`: for each analyte, a weighted mean of the registry's members.

A member that has learned from data alone is good only among spectra like the standards'. Any other
spectrum is left to the joint fit, which is a model of what a spectrum is.
"""

from typing import Any, Self

import numpy as np
from pydantic import Field, PositiveFloat

from aquaraman.analytes import Analyte
from aquaraman.cluster import in_parallel
from aquaraman.errors import InputError, log
from aquaraman.models.base import Method, Searching, State
from aquaraman.models.folds import assign_folds, compositions
from aquaraman.models.joint.axis import moved_back
from aquaraman.models.joint.estimator import Joint, Reading
from aquaraman.models.registry import MEMBERS, method_class
from aquaraman.models.weighting import Design, designs, weigh
from aquaraman.preprocess.memo import Memo
from aquaraman.saved import Saved
from aquaraman.spectra import Array, Names

BEYOND, FAR_BEYOND = 1.1, 1.5
"""Times the top standard above which `joint` alone measures, if it is near the best and if not.

If it is, it also measures what is `FAR_BEYOND` times weaker than the weakest standard.
"""
LIGHT_REACH, LEAST_LIGHT_SD = 4.0, 0.005
"""Standard deviations of the standards' light beyond which a spectrum is unlike them, and the least
relative sd that is assumed."""
FALLBACK = 1.6
"""Up to this factor on its error, `joint` is the safer choice beside a foreign band."""
FALLBACK_WITHOUT_BANDS = 1.25
"""The same for an analyte of which `joint` knows no more than the other members do."""
_WHY = {
    "mixtures": "weighted by their errors on held-out standards",
    "single_ions": "with joint preferred, as it models the cross-talk that single ions cannot show",
    "one_mixture": "with joint preferred, as it models the cross-talk that one mixture cannot show",
    "few_standards": "as there are too few standards to choose by",
}


class Choice(Saved):
    """How one analyte's result is made.

    Attributes:
        weights: of the members, adding up to 1.
        fallback: whether `joint` alone measures a spectrum that holds a foreign band.
        by_light: whether it measures one whose light is unlike the standards'. It equals
            `fallback`, except in a model of format 1, which knows nothing of their light.
        highest, lowest: the concentrations beyond which `joint` alone measures.
    """

    weights: dict[str, PositiveFloat] = Field(min_length=1)
    fallback: bool
    by_light: bool
    highest: float | None
    lowest: float | None = None
    reason: str

    def result(
        self, found: dict[str, Array], foreign: np.ndarray, other_light: np.ndarray
    ) -> Array:
        """From each member's results for this analyte."""
        mean = sum(weight * found[name] for name, weight in self.weights.items())
        beyond = found["joint"] > (np.inf if self.highest is None else self.highest)
        beyond |= found["joint"] < (-np.inf if self.lowest is None else self.lowest)
        alone = (foreign & self.fallback) | (other_light & self.by_light) | beyond | np.isnan(mean)
        return np.where(alone, found["joint"], mean)


class AutoState(State):
    """The members that are used, `joint` always among them, and the light of the standards."""

    members: dict[str, dict[str, Any]]
    analytes: dict[str, Choice]
    light: tuple[float, float] | None


class Auto(Searching[AutoState]):
    """The members, weighted by their errors on solutions that they had not seen.

    Attributes:
        members_: the fitted estimators by name.
    """

    state_type = AutoState
    members_: dict[str, Method[Any]]

    @property
    def joint(self) -> Joint:
        joint = self.members_["joint"]
        assert isinstance(joint, Joint)
        return joint

    def explain(self) -> dict[str, str]:
        words = {name: member.explain() for name, member in self.members_.items()}
        return {
            analyte: ". ".join([one.reason, *(f"{m}: {words[m][analyte]}" for m in one.weights)])
            for analyte, one in self.state_.analytes.items()
        }

    def corrects_light(self, analyte: str) -> bool:
        choice = self.state_.analytes[analyte]
        names = ["joint"] if choice.by_light else choice.weights
        return all(self.members_[name].corrects_light(analyte) for name in names)

    def falls_back(self, analyte: str) -> bool:
        return set(self.state_.analytes[analyte].weights) != {"joint"}

    def span(self) -> tuple[float, float]:
        lows, highs = zip(*(member.span() for member in self.members_.values()), strict=True)
        return min(lows), max(highs)

    def restore(self, state: dict[str, Any]) -> Self:
        super().restore(state)
        if set(self.state_.members) != _used(self.state_.analytes):
            raise ValueError("the saved methods are not those that were chosen")
        self.members_ = {
            name: method_class(name)(self.shift, self.analytes).restore(own)
            for name, own in self.state_.members.items()
        }
        return self

    def combine(self, intensity: Array, reading: Reading) -> Array:
        """`predict`, given the joint fit. The other members see a moved axis put back."""
        aligned = moved_back(self.shift, intensity, reading.moved)
        found = {name: member.combine(aligned, reading) for name, member in self.members_.items()}
        unlike = self.joint.unexplained(reading), _outside(reading.light, self.state_.light)
        return np.column_stack(
            [
                self.state_.analytes[analyte.name].result(_column(found, at), *unlike)
                for at, analyte in enumerate(self.analytes)
            ]
        )

    def _predict(self, intensity: Array) -> Array:
        return self.combine(intensity, self.joint.read(intensity))

    def _fit(
        self, intensity: Array, concentration: Array, sample: Names
    ) -> tuple[AutoState, Array]:
        fold, solution = assign_folds(concentration, sample), compositions(concentration, sample)
        kinds = designs(concentration, solution)
        self.members_ = members = self._fit_members(kinds, intensity, concentration, sample)
        reading = self.joint.held_out_reading_
        light = _usual_light(reading.light)
        unlike = self.joint.unexplained(reading), _outside(reading.light, light)
        choices, held_out = {}, np.empty(concentration.shape)
        for at, (analyte, truth) in enumerate(zip(self.analytes, concentration.T, strict=True)):
            able = {name: m.held_out_ for name, m in members.items() if analyte.name in m.explain()}
            found = _column(able, at)
            rest = solution, kinds[at], analyte
            for held in np.unique(fold):
                out = fold == held
                choice = choose(found, np.where(out, np.nan, truth), *rest)
                held_out[out, at] = choice.result(found, *unlike)[out]
            choices[analyte.name] = choose(found, truth, *rest)
        self.members_ = {name: one for name, one in members.items() if name in _used(choices)}
        states = {name: one.state_.model_dump(mode="json") for name, one in self.members_.items()}
        return AutoState(members=states, analytes=choices, light=light), held_out

    def _fit_members(
        self, kinds: list[Design], intensity: Array, concentration: Array, sample: Names
    ) -> dict[str, Method[Any]]:
        settings: dict[str, Any] = self.get_params() | {"memo": self.memo or Memo()}
        solutions, unfitted = compositions(concentration, sample).max() + 1, {}
        for name, handicap in MEMBERS.items():
            kind = method_class(name)
            if all(getattr(handicap, design) == np.inf for design in kinds):
                continue
            if kind.needs_band and not any(one.band for one in self.analytes):
                continue
            if kind.suits(solutions, len(intensity)):
                unfitted[name] = kind(**{key: settings[key] for key in kind.parameters()})

        def fitted(name: str) -> Method[Any] | None:
            try:
                return unfitted[name].fitted(intensity, concentration, sample)
            except InputError as error:
                if name == "joint":
                    raise
                log.warning(f"`auto` leaves `{name}` out, as {error}")
                return None

        members = in_parallel(fitted, zip(unfitted), n_jobs=-1, require="sharedmem")
        return {name: one for name, one in zip(unfitted, members, strict=True) if one}


def choose(
    found: dict[str, Array],
    truth: Array,
    solution: np.ndarray,
    design: Design,
    analyte: Analyte,
) -> Choice:
    """The choice that the members' held-out results lead to, on the standards with a `truth`."""
    known = ~np.isnan(truth)
    if not known.any():
        return Choice(weights={"joint": 1}, fallback=False, by_light=False, highest=None, reason="")
    top = np.abs(truth[known]).max()
    errors = {name: np.nan_to_num((value - truth)[known], nan=top) for name, value in found.items()}
    weights, behind = weigh(errors, truth[known], solution[known], design)
    fallback = behind < (FALLBACK if analyte.band else FALLBACK_WITHOUT_BANDS)
    shares = (f"{name} {weight:.0%}" if weight < 1 else name for name, weight in weights.items())
    rmse = {name: np.sqrt(np.mean(missed**2)) for name, missed in errors.items()}
    scores = ", ".join(f"{name} {value:.3g}" for name, value in rmse.items())
    reason = f"{', '.join(shares)}, {_WHY[design]} (RMSE in {analyte.unit}: {scores})"
    if set(weights) != {"joint"}:
        reason += "; joint alone measures what is unlike the standards"
    highest = top * (BEYOND if fallback else FAR_BEYOND)
    # A regression that has seen nothing near zero draws a blank up towards its standards.
    bottom = truth[known].min()
    return Choice(
        weights=weights,
        fallback=fallback,
        by_light=fallback,
        highest=highest,
        lowest=bottom / FAR_BEYOND if fallback and bottom > rmse["joint"] else None,
        reason=reason,
    )


def _used(choices: dict[str, Choice]) -> set[str]:
    return {"joint", *(name for one in choices.values() for name in one.weights)}


def _column(found: dict[str, Array], at: int) -> dict[str, Array]:
    return {name: results[:, at] for name, results in found.items()}


def _usual_light(light: Array) -> tuple[float, float]:
    logs = np.log(np.nan_to_num(light, nan=1.0))
    reach = LIGHT_REACH * max(logs.std(), LEAST_LIGHT_SD)
    return np.exp(logs.mean() - reach), np.exp(logs.mean() + reach)


def _outside(light: Array, usual: tuple[float, float] | None) -> np.ndarray:
    low, high = usual or (0, np.inf)
    return (light < low) | (light > high)
