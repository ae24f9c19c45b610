"""The three regressors that Nocera et al. compare, each at its library's defaults."""

import numpy as np
from sklearn import config_context
from sklearn.linear_model import LinearRegression

from aquaraman.papers.nocera.forest import forest
from aquaraman.papers.optional import missing
from aquaraman.spectra import Array

REGRESSORS = ("LR", "RF", "XGBoost")
_ROUNDS = 100
"""The default of `XGBRegressor`."""


def regressors_at_hand() -> tuple[str, ...]:
    """The `REGRESSORS` that can run here: XGBoost is optional."""
    return REGRESSORS[:-1] if missing("xgboost") else REGRESSORS


def regress(name: str, known: Array, truth: Array, unknown: Array, seed: int = 0) -> Array:
    """Predictions for the rows `unknown`, by the regressor `name` fitted to `known` and `truth`.

    It is one of `REGRESSORS` (Nocera et al., Fig. 11), with this `seed`. A row with a failed
    feature is not fitted, and its prediction is NaN.
    """
    fitted, asked = np.isfinite(known).all(axis=1), np.isfinite(unknown).all(axis=1)
    result = np.full(len(unknown), np.nan)
    if fitted.sum() < 2 or not asked.any():
        return result
    # Trees take features closer than 1e-7 as equal, so the unit of intensity would matter.
    scale = np.abs(known[fitted]).max() or 1.0
    known, truth, unknown = known[fitted] / scale, truth[fitted], unknown[asked] / scale
    with config_context(skip_parameter_validation=True, assume_finite=True):
        predict = {"RF": forest, "XGBoost": _boosted}.get(name, _line)
        result[asked] = predict(known, truth, unknown, seed)
    return result


def _line(known: Array, truth: Array, unknown: Array, seed: int) -> Array:
    return LinearRegression().fit(known, truth).predict(unknown)


def _boosted(known: Array, truth: Array, unknown: Array, seed: int) -> Array:
    """`XGBRegressor`'s predictions. Its checks and callbacks take as long as these small trees."""
    from xgboost import Booster, DMatrix

    data = DMatrix(known, truth, nthread=1)
    booster = Booster({"nthread": 1, "seed": seed}, [data])
    for number in range(_ROUNDS):
        booster.update(data, number)
    return booster.inplace_predict(unknown)
