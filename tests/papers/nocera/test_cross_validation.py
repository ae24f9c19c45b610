from dataclasses import replace

import numpy as np
import pytest
from sklearn.ensemble import RandomForestRegressor

from aquaraman.calibration.fitting import standards
from aquaraman.errors import InputError
from aquaraman.papers.nocera import cross_validation as cv
from aquaraman.papers.nocera.readings import correlations, read_standards
from aquaraman.papers.nocera.regressors import regress, regressors_at_hand

REGRESSORS = regressors_at_hand()


@pytest.fixture(scope="module")
def usable(small_study):
    return standards(small_study)


@pytest.fixture(scope="module")
def splits(small_model, usable):
    return cv.make_splits(small_model("paper"), usable, repeats=2, folds=3, seed=0)


def noisy_levels(columns):
    truth = np.repeat([1.0, 2, 4, 8, 16], 6)
    known, unknown = truth[:, None] + np.random.default_rng(0).normal(size=(2, truth.size, columns))
    return known, truth, unknown


@pytest.mark.parametrize("columns", [1, 12])
def test_the_forest_is_scikit_learns_default_one(columns):
    known, truth, unknown = noisy_levels(columns)
    expected = RandomForestRegressor(random_state=3).fit(known, truth).predict(unknown)
    np.testing.assert_allclose(regress("RF", known, truth, unknown, 3), expected, rtol=1e-12)


def test_the_forest_treats_equal_features_as_scikit_learn_does():
    known, truth, unknown = noisy_levels(1)
    known = (known / np.abs(known).max()).round(1)
    expected = RandomForestRegressor(random_state=0).fit(known, truth).predict(unknown / 16)
    np.testing.assert_allclose(regress("RF", known, truth, unknown / 16), expected, rtol=1e-12)


@pytest.mark.skipif("XGBoost" not in REGRESSORS, reason="xgboost does not load here")
@pytest.mark.parametrize("columns", [1, 12])
def test_the_boosted_trees_are_xgboosts_default_ones(columns):
    from xgboost import XGBRegressor

    known, truth, unknown = noisy_levels(columns)
    expected = XGBRegressor(n_jobs=1).fit(known, truth).predict(unknown)
    np.testing.assert_array_equal(regress("XGBoost", known, truth, unknown), expected)


@pytest.mark.parametrize("name", REGRESSORS)
def test_the_unit_of_intensity_does_not_matter(name):
    known, truth, unknown = noisy_levels(1)
    small = regress(name, known * 2.0**-30, truth, unknown * 2.0**-30)
    np.testing.assert_allclose(small, regress(name, known, truth, unknown))
    assert np.abs(small - truth).mean() < 1.5


@pytest.mark.parametrize("name", REGRESSORS)
def test_a_failed_fit_spoils_only_its_own_row(name):
    known, truth, unknown = noisy_levels(1)
    known[0] = unknown[3] = np.nan
    assert np.flatnonzero(np.isnan(regress(name, known, truth, unknown))).tolist() == [3]


def test_repeated_weighings_are_one_level():
    truth = np.array([0, 0.748, 0.742, 1.49, 1.47, 0.75])
    assert cv.levels(truth, np.arange(6)).tolist() == [0, 1, 1, 2, 2, 1]
    assert cv.levels(np.array([100.0, 101, 102, 101]), np.arange(4)).tolist() == [0, 1, 2, 1]


@pytest.mark.parametrize(("count", "folds"), [(8, 3), (3, 2), (4, 9)])
def test_each_repeat_holds_out_each_level_once(count, folds):
    drawn = cv.draw_folds(np.arange(count), 25, folds, seed=0)
    held = [level for out in drawn.elements() for level in out]
    assert np.bincount(held).tolist() == [25] * count
    assert max(map(len, drawn)) <= count - 2


def test_too_few_folds_are_refused():
    with pytest.raises(InputError, match="folds 2 or more"):
        cv.draw_folds(np.arange(5), 25, 1, seed=0)


def test_folds_share_no_concentration_or_sample(splits):
    assert cv.split_counts(splits).folds.tolist() == [6, 6, 6]
    for reading, held, _ in splits:
        assert not set(reading.truth[held]) & set(reading.truth[~held])
        assert not set(reading.data.sample[held]) & set(reading.data.sample[~held])


def test_held_out_spectra_choose_neither_recipe_nor_band(small_model, usable, splits):
    reading, held, _ = splits[0]
    rows = np.isin(usable.sample, reading.data.sample[held])
    intensity = usable.spectra.intensity.copy()
    intensity[rows] = np.random.default_rng(0).uniform(0, 1e7, intensity[rows].shape)
    spoilt = replace(usable, spectra=replace(usable.spectra, intensity=intensity))
    again = cv.make_splits(small_model("paper"), spoilt, repeats=2, folds=3, seed=0)
    assert (again[0].reading.recipe, again[0].reading.band) == (reading.recipe, reading.band)
    assert any(a.reading.recipe != b.reading.recipe for a, b in zip(again, splits, strict=True))


def test_a_line_beats_trees_on_unseen_levels_and_repeats_are_counted(splits):
    nitrate = [one for one in splits if one.reading.name == "nitrate"]
    errors = cv.spread(cv.compare_regressors(nitrate), "feature", "regressor")
    assert set(errors.n) == {2 * 12}
    mae = errors[errors.feature == "height"].set_index("regressor").mae
    assert 0.2 * mae.drop("LR").min() > mae.LR


def test_a_shift_moves_the_band_and_spoils_only_the_raw_model(small_model, usable):
    nitrate = read_standards(small_model("paper"), usable)[0]
    moved = np.median(nitrate.shifted(2).fit.centre - nitrate.fit.centre)
    assert moved == pytest.approx(2 * np.diff(nitrate.fit.shift).mean(), abs=0.3)
    errors = cv.spread(cv.shift_test(cv.unsplit([nitrate]), 2), "feature", "points")
    worst = errors.groupby("feature").mae.max()
    assert worst.height < 400 and worst.raw > 4 * worst.height


def test_height_follows_concentration(small_model, usable):
    reading = read_standards(small_model("paper"), usable)[0]
    r = correlations([reading]).set_index("feature").concentration
    assert r.height == pytest.approx(np.corrcoef(reading.fit.height, reading.truth)[0, 1], abs=1e-4)
    assert r.height > 0.99 > abs(r.sigma)
