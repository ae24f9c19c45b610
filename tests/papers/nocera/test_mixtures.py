from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import PredefinedSplit, cross_val_predict

import aquaraman as aq
from aquaraman.calibration.fitting import standards
from aquaraman.datasets.nocera import ANALYTES, solutions
from aquaraman.datasets.simulator import simulated_study
from aquaraman.metrology.accuracy import with_errors
from aquaraman.models.folds import assign_folds
from aquaraman.papers import design as layout
from aquaraman.papers.nocera import appendix, mixtures, published, readings, recipes, summation
from aquaraman.preprocess.memo import Memo


@pytest.fixture(scope="module")
def trials(small_study, small_model):
    return summation.usable_trials(mixtures.make_trials(small_study, small_model))


@pytest.fixture(scope="module")
def papers_study():
    return simulated_study(replicates=1)


def test_ranges_split_at_the_threshold_and_count_failures():
    results = pd.DataFrame(
        {"reference": [0, 500, 1000, 2000, 2000], "concentration": [30, 600, 900, 2400, np.nan]}
    ).assign(analyte="nitrate", method="paper", unit="mg/L", uncertainty=np.nan)
    table = mixtures.errors_by_range(with_errors(results), {"nitrate": 1000}).set_index("range")
    assert table.mae.to_dict() == {"all": 200, "high": 250, "low": 100, "absent": 30}
    assert table.mape.tolist()[:3] == pytest.approx([50 / 3, 15, 20])
    assert table.failed.tolist() == [1, 1, 0, 0]


def test_the_threshold_is_the_papers_only_where_it_fits(papers_study, small_study):
    assert set(layout.thresholds(papers_study).values()) == {1000}
    assert set(layout.thresholds(small_study).values()) == {6500}
    grams = tuple(replace(one, unit="g/L") for one in papers_study.analytes)
    assert layout.thresholds(replace(papers_study, analytes=grams))["nitrate"] == 2300
    assert set(layout.thresholds(small_study, 50).values()) == {50}


def test_the_papers_design_is_known_by_its_solutions(papers_study, small_study):
    assert published.has_papers_design(papers_study)
    assert not published.has_papers_design(small_study)
    assert not published.has_papers_design(replace(papers_study, test=None))
    table = solutions()[list(ANALYTES)]
    roughly = pd.concat([table.iloc[2:] * 1.01, table.iloc[::6] * 0.7])
    single = (roughly > 0).sum(axis=1) == 1
    other = simulated_study(calibration=roughly[single], test=roughly[~single], replicates=1)
    assert published.has_papers_design(other)
    assert "has 60 of the 62 in their Tables 2 to 4, and 11" in published.comparison_note(other)
    assert "differ" not in published.comparison_note(papers_study)


def test_printed_figures_stand_only_beside_the_papers_method_and_threshold(
    papers_study, small_study
):
    keys = ("method", "range", "threshold")
    rows = [("paper", "low", 1000.0), ("peak", "low", 1000.0), ("paper", "low", 500.0)]
    ours = pd.DataFrame(rows, columns=keys).assign(analyte="nitrite")
    printed = published.beside(ours, published.TABLE_6, papers_study, *keys).printed_mae
    np.testing.assert_array_equal(printed, [977, np.nan, np.nan])
    assert "printed_mae" not in published.beside(ours, published.TABLE_6, small_study, *keys)


@pytest.mark.parametrize("table", [appendix.TABLE_A9, appendix.TABLE_A10])
def test_each_printed_error_of_the_appendix_fits_its_level(table):
    assert len(table) == 81
    np.testing.assert_allclose(100 * table.mae / table.level, table.mape, rtol=0.003, atol=0.15)


def test_the_appendix_stands_beside_the_same_mixture_and_level(papers_study, small_study):
    rows = [
        ("sulfate", "paper", "nitrate + sulfate", 8453.0),
        ("nitrite", "paper", "nitrate + nitrite", 3067.0),
        ("nitrate", "paper", "nitrate + nitrite + sulfate", 766.0),
        ("nitrate", "paper", "nitrate + nitrite + sulfate, equal", 255.0),
        ("nitrate", "peak", "nitrate + nitrite + sulfate, equal", 255.0),
        ("sulfate", "paper", "nitrate + sulfate", 16097.0),
    ]
    ours = pd.DataFrame(rows, columns=["analyte", "method", "mixture", "reference"])
    printed = appendix.beside_levels(ours, appendix.TABLE_A9, papers_study).printed_mae
    np.testing.assert_array_equal(printed, [808, 754, 167, 193, np.nan, np.nan])
    assert "printed_mae" not in appendix.beside_levels(ours, appendix.TABLE_A9, small_study)


def test_mixtures_are_grouped_as_in_table_a9(papers_study):
    assert layout.mixture_kinds(papers_study.test).value_counts().to_dict() == {
        "nitrate + nitrite": 13,
        "nitrate + nitrite + sulfate": 12,
        "nitrate + sulfate": 8,
        "nitrate + nitrite + sulfate, equal": 7,
    }


def test_the_marked_recipe_has_the_least_mrcv(small_study, small_model):
    scores = recipes.score_recipes(small_model("paper"), standards(small_study), Memo())
    least = scores.groupby("analyte", sort=False).mrcv.min()
    np.testing.assert_allclose(scores[scores.chosen].mrcv, least, rtol=1e-6)


def test_the_papers_grid_is_scored_by_the_papers_line(small_study, small_model):
    model, usable = small_model("paper"), standards(small_study)
    scores = recipes.score_recipes(model, usable, Memo()).query("chosen")
    band = readings.read_standards(model, usable)[1]
    fold = assign_folds(usable.concentration.to_numpy(float), usable.sample)
    fold = fold[readings.own_rows(usable, band.analyte)]
    height = band.feature("height")
    found = cross_val_predict(LinearRegression(), height, band.truth, cv=PredefinedSplit(fold))
    assert scores.mae.iloc[1] == pytest.approx(np.abs(found - band.truth).mean(), rel=1e-3)


@pytest.mark.slow
def test_without_test_references_the_results_are_out_of_fold():
    levels = pd.DataFrame({"nitrate": [2000.0, 5000, 9000, 15000]})
    study = simulated_study(calibration=levels, test=levels, replicates=2)
    unknown = replace(study.test, concentration=study.test.concentration * np.nan)
    study = replace(study, test=unknown)
    results = mixtures.run_trials(mixtures.make_trials(study, pytest.fail))
    assert "out-of-fold" in mixtures.trial_note(study)
    expected = aq.validate(study, "paper").concentration
    found = results[results.method == "paper"].concentration
    np.testing.assert_allclose(sorted(found), sorted(expected))


def test_the_worst_case_is_the_solution_with_the_largest_error(trials):
    results = mixtures.run_trials(trials)
    sample = results["sample"].iloc[-1]
    results.loc[results["sample"] == sample, "ae"] = 1e6
    for reading, mae in mixtures.worst_cases(trials, results, "peak"):
        assert (list(reading.data.sample), mae) == ([sample] * 3, 1e6)


def test_sums_stay_within_a_solution(small_study):
    data = small_study.test[np.random.default_rng(0).permutation(18)]
    for count, used in ((None, 3), (2, 2)):
        total = summation.summed(data, count)
        assert len(total) == 6
        for sample, mean in zip(total.sample, total.spectra.intensity, strict=True):
            own = data.spectra.intensity[data.sample == sample][:used]
            np.testing.assert_allclose(mean, own.mean(axis=0))


def test_summing_raises_the_snr_and_lowers_the_error(trials):
    assert summation.snr_gain(trials).gain_db.median() > 2
    errors = summation.error_against_count(trials)
    assert errors.groupby("summed").n.max().to_dict() == {1: 18, 2: 6, 3: 6}
    uneven = [mixtures.Trial(model, data[1:]) for model, data in trials]
    shared = summation.error_against_count(uneven, mixtures.run_trials(uneven))
    pd.testing.assert_frame_equal(shared, summation.error_against_count(uneven))
    mae = errors.groupby("summed").mae.sum()
    assert mae[3] < mae[1]
    assert summation.has_replicates(trials)
    assert not summation.has_replicates(summation.summed_trials(trials))


def test_table_8_keeps_the_least_noisy_spectra(trials):
    rated = summation.with_snr(trials, mixtures.run_trials(trials))
    assert set(summation.least_noisy(rated, 0.5, {}).n) == {9}
    assert "nitrate" not in set(summation.least_noisy(rated, 0.5, {"nitrate": 1.0}).analyte)
    noise = np.random.default_rng(0).normal(size=2000)
    quiet, loud = summation.spectrum_snr(100 + np.outer([1, 2], noise))
    assert quiet / loud == pytest.approx(4, rel=0.01)
