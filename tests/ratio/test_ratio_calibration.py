"""RatioCalibration against the figures of Razzell Hollis, and against data that fix nothing."""

import logging

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import KFold, cross_val_predict, cross_val_score

from aquaraman.errors import InputError
from aquaraman.models.ratio.calibration import RatioCalibration
from aquaraman.models.ratio.curve import Curve
from aquaraman.models.ratio.fitting import fit_trimmed, newton, simplex
from aquaraman.papers.razzell_hollis import scenarios as ratio_scenarios
from aquaraman.papers.razzell_hollis.simulation import (
    FIGURE_5_NOISE,
    LEVELS,
    SCENARIOS,
    TABLE_1_NOISE,
    Noise,
    simulate_ratios,
)

TRUE = Curve(*SCENARIOS[1])


def rng(seed=0):
    return np.random.default_rng(seed)


def fit(ratio, level, **settings):
    return RatioCalibration(**settings).fit(np.reshape(ratio, (-1, 1)), level)


def scattered(level, sd=0.02, seed=0, curve=TRUE):
    return curve.forward(level) * np.exp(rng(seed).normal(0, sd, len(level)))


@pytest.fixture(scope="module")
def trained():
    return ratio_scenarios.train(1, FIGURE_5_NOISE, rng())


def test_equations_2_and_3():
    assert TRUE.forward([0, 1e-3]) == pytest.approx([0.05, 2.55 / 1.25])
    assert TRUE.inverse(TRUE.forward(LEVELS)) == pytest.approx(LEVELS)
    assert TRUE.swapped().forward(1 / LEVELS) == pytest.approx(1 / TRUE.forward(LEVELS))


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_table_1_without_noise(scenario):
    model = ratio_scenarios.train(scenario, Noise(), rng()).model
    np.testing.assert_allclose(model.curve_, SCENARIOS[scenario], rtol=1e-5)
    np.testing.assert_allclose(model.parameters_["median"], SCENARIOS[scenario], rtol=1e-5)
    assert list(model.parameters_.determined) == [value > 0 for value in SCENARIOS[scenario]]


def test_table_1_with_noise():
    recovery = ratio_scenarios.recovery(rng(1)).set_index(["scenario", "parameter"])
    assert len(recovery) == 8
    assert (recovery.bias.abs() < 5).all()
    assert (recovery.percent_within_10 >= 80).all()
    assert recovery.plain_bias[3, "JA"] < -10


def test_scenario_1_has_the_limits_and_the_error_of_the_paper():
    figures = ratio_scenarios.beside_paper(rng(1), 5)
    limits = figures[~figures.figure.str.startswith("error")]
    np.testing.assert_allclose(limits["median"], limits.paper, rtol=0.4)
    assert 0.015 < figures["median"].iloc[-1] < 0.07


@pytest.mark.parametrize("seed", range(16))
def test_both_solvers_reach_the_least_squares_minimum(seed):
    """Designs of 5 to 40 values, half of them with blanks, in units far from one."""
    draw = rng(seed)
    unit = 10 ** draw.uniform(-6, 6)
    level = unit * 10 ** draw.uniform(-3, 0, draw.integers(5, 40))
    level[: 2 * (seed % 2)] = 0
    curve = Curve(1 / unit, 10 ** draw.uniform(-4, -1), (seed % 4 > 1) * draw.uniform(0, 20) / unit)
    ratio = scattered(level, 0.1, seed, curve)

    def residuals(x):
        return np.log(ratio / Curve(x[0] / unit, x[1], x[2] / unit).forward(level))

    tight = {"xtol": 1e-14, "ftol": 1e-14, "gtol": 1e-14}
    best = least_squares(residuals, [1, 0.01, 1], bounds=(0, np.inf), x_scale="jac", **tight).x
    for solve in (simplex, newton):
        found = np.ravel(fit_trimmed(level, ratio[None], ratio[None] > 0, solve)[0])
        np.testing.assert_allclose(found * [unit, 1, unit], best, rtol=1e-4, atol=1e-7)


def test_trimmed_values_are_counted_and_reported(caplog):
    level = np.repeat(LEVELS, 20)
    ratio = scattered(level)
    ratio[[0, 25, 50]], ratio[[70, 90]] = [0, -1, -0.1], [1e3, 1e-3]
    with caplog.at_level(logging.WARNING):
        model = fit(ratio, level)
    assert model.trimmed_ == {"non_positive": 3, "in_noise": 0, "outliers": 2}
    assert list(np.flatnonzero(~model.kept_)) == [0, 25, 50, 70, 90]
    assert "3 not positive, 0 in the noise, 2 outlying" in caplog.text
    np.testing.assert_allclose(model.curve_, TRUE, rtol=0.03)


def test_a_level_in_the_noise_is_not_taken_for_a_blank_signal():
    model = ratio_scenarios.train(3, TABLE_1_NOISE, rng()).model
    assert not model.kept_[:200].any()
    assert not model.parameters_.determined["FXB"]
    assert any("lost in the noise" in note for note in model.notes_)


def test_blanks_fix_fxb():
    level = np.repeat([0, 1e-3, 3e-3, 1e-2], 10)
    assert fit(scattered(level), level).curve_.fxb == pytest.approx(0.05, rel=0.02)


def test_the_bootstrap_is_seeded_and_ignores_order_and_rounding(trained):
    data, model = trained.data, trained.model
    assert len(model.bootstrap_.fxj) == 1000
    mixed = data.sample(frac=1, random_state=0)
    again = fit(mixed.ratio * (1 + 1e-14 * rng().normal(size=len(data))), mixed.level)
    np.testing.assert_allclose(again.bootstrap_, model.bootstrap_, rtol=1e-5)
    np.testing.assert_allclose(again.limits(), model.limits(), rtol=1e-4)
    assert not np.allclose(fit(data.ratio, data.level, random_state=1).bootstrap_, model.bootstrap_)


@pytest.mark.parametrize("replicates", [1, 3, 20])
@pytest.mark.slow
def test_the_percentiles_hold_the_truth_two_times_in_three(replicates):
    level, held = np.repeat(LEVELS, replicates), []
    for seed in range(25):
        table = fit(scattered(level, 0.05, seed), level, n_bootstrap=200).parameters_
        held += list((table.p16 < list(TRUE)) & (table.p84 > list(TRUE)))
    assert 0.5 < np.mean(held) < 0.85


def test_predictions_of_figure_3(trained):
    test = simulate_ratios(1, FIGURE_5_NOISE, rng(1), [1e-3, 1e-6])
    found = trained.model.predict_interval(test[["ratio"]], test.level)
    good, weak = found.loc[1e-3], found.loc[1e-6]
    assert good["median"] == pytest.approx(1e-3, rel=0.06)
    assert good.p16 < 0.9e-3 and good.p84 > 1.1e-3 and good.outside == 0
    assert weak.p16 < 0 and 0.25 < weak.outside < 0.65


def test_a_ratio_above_the_plateau_is_never_taken_for_a_blank(trained):
    ratios = [[-1], [0.01], [2.04], [50]]
    found = trained.model.predict_interval(ratios)
    np.testing.assert_array_equal(found["median"], trained.model.predict(ratios))
    assert list(np.sign(found["median"])) == [-1, -1, 1, 1] and found["median"][3] == np.inf
    assert list(found.outside) == [1, 1, 0, 1]


def test_the_noise_driven_limits_keep_their_risk(trained):
    """Noisy signals are drawn afresh, and counted against the blank's 99th percentile."""
    fits, limits = trained.model.bootstrap_, trained.model.limits(snr=100)
    noise = rng().normal(0, 0.01, (200, 1000))
    for curves, levels in ((fits, limits[:2]), (fits.swapped(), 1 / np.array(limits[:1:-1]))):
        critical = np.percentile(curves.forward(0) + noise, 99)
        missed = [np.mean(curves.forward(level) + noise < critical) for level in levels]
        assert missed == pytest.approx([0.5, 0.01], rel=0.1)


def test_noise_narrows_the_limits(trained):
    model, noisy = trained.model.limits(), trained.model.limits(snr=500)
    assert list(model) == sorted(model) and list(noisy) == sorted(noisy)
    assert noisy.lower_detection > model.lower_detection
    assert noisy.upper_detection < model.upper_detection
    with pytest.raises(InputError, match="snr must be above zero"):
        trained.model.limits(snr=0)


FLAT = np.repeat([1.0, 2, 4, 8], 6)


@pytest.mark.parametrize(
    ("ratio", "level", "message"),
    [
        ([], [], "too few levels"),
        ([1, 1.1, 2, 2.1], [1, 1, 2, 2], "there are 4 at 2"),
        ([1, 2, 3], [1, 2, 3], "four values or more"),
        ([1, 1.1, 2, 2.1], [1, 1.01, 2, 2.01], "differ by over 5 %"),
        ([-1, 0, 2, 2.1, 3], [1, 2, 3, 3, 4], "without 2 that are not positive"),
        (np.ones(24), FLAT, "does not clearly rise"),
        (rng().normal(1, 0.05, 24), FLAT, "does not clearly rise"),
        (1 / FLAT, FLAT, "does not clearly rise"),
        (np.where(FLAT > 1, 5, 0.1) * rng().normal(1, 0.02, 24), FLAT - 1, "levelled off"),
        ([1, 2, np.nan, 4], [1, 2, 3, 4], "intensity_ratio holds 1 missing"),
        ([1, 2, 3, 4], [1, 2, 3], "4 intensity ratios for 3"),
        (np.ones((4, 2)), [1, 2, 3, 4], "one column"),
        (list("abcd"), [1, 2, 3, 4], "must hold numbers"),
    ],
)
def test_data_that_fix_no_curve_are_refused(ratio, level, message):
    with pytest.raises(InputError, match=message):
        RatioCalibration().fit(ratio, level)


def test_a_narrow_range_leaves_both_bends_open(caplog):
    level = np.repeat([2e-4, 2.5e-4, 3e-4], 5)
    with caplog.at_level(logging.WARNING):
        model = fit(scattered(level, 0.05), level)
    assert not model.parameters_.determined[["FXB", "JA"]].any()
    assert "do not determine FXB" in caplog.text and "do not determine JA" in caplog.text


def test_errors_between_solutions_are_noticed():
    level = np.repeat(LEVELS, 20)
    assert fit(scattered(level), level).notes_ == []
    misweighed = scattered(level) * np.repeat(rng().normal(1, 0.1, LEVELS.size), 20)
    assert "percentiles and limits are too narrow" in fit(misweighed, level).notes_[-1]


def test_it_is_a_scikit_learn_regressor():
    level = np.repeat(LEVELS[2:6], 8)
    ratios = pd.DataFrame({"ratio": scattered(level)})
    model, folds = RatioCalibration(n_bootstrap=50), KFold(2, shuffle=True, random_state=0)
    assert clone(model).get_params() == model.get_params()
    with pytest.raises(NotFittedError):
        model.predict(ratios)
    np.testing.assert_allclose(cross_val_predict(model, ratios, level, cv=folds), level, rtol=0.3)
    assert cross_val_score(model, ratios, level, cv=folds).min() > 0.999


def test_table_1s_third_scenario_comes_back_only_with_harder_trimming():
    table = ratio_scenarios.by_assumption(rng(1))
    holds = table.groupby(["scenario", "assumption"]).holds_paper.all()
    assert holds[1, "as described"] and not holds[1, "a tenth of the dark noise"]
    assert holds[3][holds[3]].index.tolist() == ["harder trimming"]


def test_the_nucleotides_limits_follow_from_table_3():
    table = ratio_scenarios.nucleotide_limits().set_index("nucleotide").drop("dGTP")
    np.testing.assert_allclose(table.from_table_3, table.paper, rtol=0.02)
