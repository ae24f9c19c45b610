import numpy as np
import pytest
import ramanspy as rp

from aquaraman import InputError
from aquaraman.preprocess.gaussian import Band, fit_gaussian
from aquaraman.preprocess.memo import Memo
from aquaraman.preprocess.normalise import water_area
from aquaraman.preprocess.search import PAPER_GRID, Search, wide_grid
from aquaraman.preprocess.steps import Recipe

WINDOW = (1000, 1080)
BAND = Band(WINDOW, 1044, 6.5, (1030, 1060), (4.5, 9))


@pytest.fixture(scope="module")
def nitrate(small_study):
    data = small_study.calibration[:9]
    return data.spectra.shift, data.spectra.intensity, data.sample


def test_the_papers_grid_is_whole(nitrate):
    assert len(set(PAPER_GRID.recipes)) == 8 * 11 * 4
    assert set(PAPER_GRID.recipes) < set(wide_grid(nitrate[0]).recipes)


@pytest.mark.parametrize("baseline", ["ARPLS", "ASLS", "Poly"])
@pytest.mark.parametrize("smooth", [(5, 2), (6, 3), (7, 5)])
@pytest.mark.parametrize("normalise", ["max", "vector", "area", "snv"])
def test_a_recipe_agrees_with_ramanspy(nitrate, baseline, smooth, normalise):
    shift, intensity = nitrate[0], nitrate[1][:2]
    steps = [
        getattr(rp.preprocessing.baseline, baseline)(),
        rp.preprocessing.denoise.SavGol(window_length=smooth[0], polyorder=smooth[1]),
    ]
    theirs = {
        "max": rp.preprocessing.normalise.MaxIntensity,
        "vector": rp.preprocessing.normalise.Vector,
    }
    steps += [theirs[normalise]()] if normalise in theirs else []
    expected = rp.preprocessing.Pipeline(steps).apply(rp.SpectralContainer(intensity, shift))
    expected = expected.spectral_data
    # RamanSPy has no SNV, and its area normalisation does not run on NumPy 2.4.
    if normalise == "area":
        expected = expected / np.trapezoid(expected, shift)[:, None]
    if normalise == "snv":
        expected = (expected - expected.mean(1, keepdims=True)) / expected.std(1, ddof=1)[:, None]
    ours = Recipe(False, baseline.lower(), None, smooth, normalise).apply(shift, intensity)
    np.testing.assert_allclose(ours, expected, atol=1e-6 * np.ptp(expected))


def test_the_search_gives_what_each_recipe_gives_alone(nitrate):
    shift, intensity, sample = nitrate
    grid = wide_grid(shift)
    search = Search(shift, grid, (WINDOW, (1280, 1420)), Memo())
    heights, (mrv, mrcv) = (
        search.heights(intensity, BAND),
        search.variation(intensity, sample, WINDOW),
    )
    steady = [
        i for i, recipe in enumerate(grid.recipes) if recipe.baseline in (None, "poly", "asls")
    ]
    for row in np.random.default_rng(0).choice(steady, 40):
        processed = grid.recipes[row].apply(shift, intensity)
        np.testing.assert_allclose(heights[row], fit_gaussian(shift, processed, BAND).height, 1e-4)
        first = processed[:3, (shift >= WINDOW[0]) & (shift <= WINDOW[1])]
        sd = first.std(axis=0, ddof=1)
        assert mrv[row, 0] == pytest.approx(sd.mean(), rel=1e-4)
        cv = np.minimum(sd / np.abs(first.mean(axis=0)), np.sqrt(3))
        assert mrcv[row, 0] == pytest.approx(cv.mean(), rel=1e-4)


def test_the_memo_works_on_each_spectrum_once():
    memo, seen = Memo(), []

    def double(rows):
        seen.append(len(rows))
        return 2 * rows

    spectra = np.arange(12.0).reshape(4, 3)
    memo.rows("double", spectra[:3], double)
    np.testing.assert_array_equal(memo.rows("double", spectra[::-1], double), 2 * spectra[::-1])
    assert seen == [3, 1]


def test_a_water_bands_area_uses_the_real_spacing():
    shift = 1400 + 500 * np.linspace(0, 1, 300) ** 1.5
    bend = 100 * np.exp(-0.5 * ((shift - 1640) / 30) ** 2) + 0.3 * shift
    area = water_area(shift, bend[None], "water_bend")
    assert area[0] == pytest.approx(100 * 30 * np.sqrt(2 * np.pi), rel=1e-3)


def test_a_water_band_outside_the_range_is_named():
    with pytest.raises(InputError, match=r"oh_stretch needs 2900 to 3400.*cover 500 to 1799"):
        water_area(np.arange(500.0, 1800), np.ones((1, 1300)), "oh_stretch")
