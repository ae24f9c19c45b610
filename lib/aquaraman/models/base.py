"""What every method has in common."""

from inspect import signature
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Self, TypeVar

import numpy as np
import pandas as pd

from aquaraman.analytes import Analyte
from aquaraman.errors import InputError
from aquaraman.models.folds import compositions
from aquaraman.preprocess.despike import remove_spikes
from aquaraman.preprocess.kernels.runtime import one_blas_thread
from aquaraman.preprocess.locate import narrow_bands, near_bands
from aquaraman.preprocess.memo import Memo
from aquaraman.saved import Saved
from aquaraman.spectra import Array, Names
from aquaraman.study import Study

if TYPE_CHECKING:
    from aquaraman.models.joint.estimator import Joint, Reading


class State(Saved):
    """What a method saves. `spared` holds the centres of bands that look like rays."""

    spared: tuple[float, ...] = ()


Own = TypeVar("Own", bound=State)
_SHARED = ("shift", "memo")
_WHOLE = slice(None)


class Method(Generic[Own]):
    """A regressor from spectra on `shift` to one column for each of `analytes`.

    Spectra must be finite. A concentration that is unknown, or that a method cannot give, is NaN.
    It follows scikit-learn's protocol without inheriting it, as that package is slow to load.

    Attributes:
        state_: all that `predict` needs, as a model file keeps it.
        held_out_: each standard's result from a fit that did not see its solution. Uncertainties,
            and the choice between methods, rest on these.
    """

    state_type: ClassVar[type[State]]
    needs_band: ClassVar[bool] = False
    spared_: tuple[float, ...] = ()
    state_: Own
    held_out_: Array

    def __init__(
        self, shift: Array, analytes: tuple[Analyte, ...], memo: Memo | None = None
    ) -> None:
        self.shift, self.analytes, self.memo = shift, analytes, memo

    @classmethod
    def for_study(cls, study: Study, shift: Array, memo: Memo) -> Self:
        """The method with what it needs to know of a study."""
        return cls(shift, study.analytes, memo)

    @classmethod
    def suits(cls, solutions: int, spectra: int) -> bool:
        """Whether `auto` should try the method on such standards."""
        return True

    @classmethod
    def parameters(cls) -> list[str]:
        """The names of the constructor's arguments."""
        return list(signature(cls).parameters)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.parameters()}

    def set_params(self, **changes: Any) -> Self:
        if unknown := set(changes) - set(self.parameters()):
            raise InputError(f"{type(self).__name__} has no parameter {min(unknown)}")
        vars(self).update(changes)
        return self

    def score(self, X: Array, y: Array) -> float:
        """R², as a mean over the analytes."""
        from sklearn.metrics import r2_score

        return r2_score(y, self.predict(X))

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import RegressorTags, Tags, TargetTags

        return Tags("regressor", TargetTags(required=True), regressor_tags=RegressorTags())

    def fit(self, X: Array, y: Array, groups: Names | None = None) -> Self:
        """Learn from standards. `groups` names their solutions; by default, equal rows of `y`."""
        intensity = np.asarray(X, dtype=float)
        concentration = np.asarray(y, dtype=float).reshape(len(intensity), len(self.analytes))
        if intensity.shape[1:] != self.shift.shape or not np.isfinite(intensity).all():
            raise InputError(f"spectra must be finite, with the axis's {self.shift.size} points")
        for analyte, column in zip(self.analytes, concentration.T, strict=True):
            if np.unique(column[~np.isnan(column)]).size < 2:
                raise InputError(f"{analyte.name} has one concentration in all the standards")
        sample = compositions(concentration) if groups is None else np.asarray(groups)
        with one_blas_thread():
            bridged = (self.memo or Memo()).rows("despike", intensity, remove_spikes) != intensity
            self.spared_ = narrow_bands(
                self.shift, intensity, bridged, concentration, self.analytes
            )
            state, self.held_out_ = self._fit(intensity, concentration, sample)
        self.state_ = state.model_copy(update={"spared": self.spared_})
        return self

    def fitted(self, intensity: Array, concentration: Array, sample: Names) -> Self:
        """As `fit`, but the memo's estimator if one like this has seen exactly these standards."""
        settings = sorted((k, v) for k, v in self.get_params().items() if k not in _SHARED)
        data = intensity, concentration, pd.factorize(sample)[0]
        return (self.memo or Memo()).once(
            (type(self), *settings), data, lambda: self.fit(intensity, concentration, sample)
        )

    def predict(self, X: Array) -> Array:
        """Concentrations, (spectra, analytes)."""
        if not hasattr(self, "state_"):
            from sklearn.exceptions import NotFittedError

            raise NotFittedError(f"this {type(self).__name__} has not been fitted")
        return self._predict(np.asarray(X, dtype=float))

    @property
    def joint(self) -> "Joint | None":
        """The joint fit that the method holds, if it has one."""
        return None

    def combine(self, intensity: Array, reading: "Reading") -> Array:
        """`predict`, for spectra that a joint fit has read already."""
        return self.predict(intensity)

    def explain(self) -> dict[str, str]:
        """For each analyte that the method measures, what was chosen and why."""
        raise NotImplementedError

    def corrects_light(self, analyte: str) -> bool:
        """Whether the analyte's result rests on an internal standard."""
        return False

    def falls_back(self, analyte: str) -> bool:
        """Whether the joint fit's result may stand in for one that the standards showed better."""
        return False

    def span(self) -> tuple[float, float]:
        """The range in cm⁻¹ that `predict` reads."""
        return self.shift[0], self.shift[-1]

    def restore(self, state: dict[str, Any]) -> Self:
        """Take a saved state in place of a fit."""
        self.state_ = self.state_type.model_validate(state)  # type: ignore[assignment]
        self.spared_ = self.state_.spared
        return self

    def _fit(self, intensity: Array, concentration: Array, sample: Names) -> tuple[Own, Array]:
        """The state and the held-out results."""
        raise NotImplementedError

    def _predict(self, intensity: Array) -> Array:
        raise NotImplementedError

    def _despiked(self, intensity: Array) -> Array:
        """Standards without cosmic rays, shared between methods and folds."""
        clean = (self.memo or Memo()).rows("despike", intensity, remove_spikes)
        return np.where(near_bands(self.shift, self.spared_), intensity, clean)

    def _clean(self, intensity: Array, read: slice | np.ndarray = _WHOLE) -> Array:
        """Unknowns without cosmic rays in the points that are `read`."""
        clean = intensity.copy()
        clean[:, read] = remove_spikes(intensity[:, read])
        return np.where(near_bands(self.shift, self.spared_), intensity, clean)


class Searching(Method[Own]):
    """A method that searches baselines, among them any that the study asks for."""

    def __init__(
        self,
        shift: Array,
        analytes: tuple[Analyte, ...],
        memo: Memo | None = None,
        extra_baselines: tuple[str, ...] = (),
    ) -> None:
        super().__init__(shift, analytes, memo)
        self.extra_baselines = extra_baselines

    @classmethod
    def for_study(cls, study: Study, shift: Array, memo: Memo) -> Self:
        return cls(shift, study.analytes, memo, study.extra_baselines)
