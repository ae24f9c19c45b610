"""The joint fit's small steps, each against what it should compute."""

import numpy as np
import pytest

from aquaraman.analytes import Analyte
from aquaraman.models.joint import (
    axis,
    gaussian_model,
    profiles,
    response,
    shapes,
    solve,
    variation,
    water,
)
from aquaraman.models.joint.interferents import moved_rows
from aquaraman.units import grams_per_litre

RNG = np.random.default_rng
X = np.arange(400.0, 1800, 2)


def test_the_noise_is_measured_past_bands_and_outliers():
    noise = RNG(0).normal(0, 3, (20, 2000))
    assert profiles.roughness(noise).mean() == pytest.approx(3, rel=0.02)
    assert solve.noise_level(noise**2).mean() == pytest.approx(9, rel=0.02)
    noise[:, ::100] = 1e4
    assert solve.noise_level(noise**2).mean() == pytest.approx(9, rel=0.06)


def test_denoising_keeps_a_band_and_drops_the_noise():
    band = 30 * profiles.pseudo_voigt(X, 1000, 14, 0.4)
    clean, kept = profiles.denoise(band + RNG(0).normal(size=X.size), np.ones(X.size))
    assert clean.max() == pytest.approx(30, abs=2) and np.std(clean - band) < 0.4
    assert np.median(kept) < 0.1 < kept[X == 1000]


def test_the_background_varies_only_in_the_orders_that_did():
    basis, rng = profiles.legendre(X, 10), RNG(0)
    residual = rng.normal(0, 5, (200, 1)) * basis[4] + rng.normal(size=(200, X.size))
    variance = profiles.background_variance(residual, basis, np.ones(X.size))
    assert variance[:5] == pytest.approx(2 * 25, rel=0.2) and variance[5:].max() < 0.01


def test_normal_equations_are_solved_whatever_their_units():
    design, truth = RNG(0).normal(size=(50, 3)) * [1e-9, 1, 1e9], np.array([1e9, 2, 3e-9])
    found, root = gaussian_model.posterior(
        (design.T @ design)[None], (design.T @ design @ truth)[None]
    )
    np.testing.assert_allclose(found[0], truth, rtol=1e-6)
    assert (root @ root.mT)[0, 1, 1] == pytest.approx(1 / 50, rel=0.5)


def test_a_prior_widens_only_where_the_data_insist():
    data, prior = np.array([[2.0, 10.0]]), 0.5  # each measured with a variance of 1
    share = prior / (prior + 1)
    wanted = gaussian_model.evidence_update(
        share * data, np.full((1, 2), share), np.full((1, 2), prior)
    )
    np.testing.assert_allclose(wanted, data**2 - gaussian_model.INSISTS)


def test_rows_are_moved_each_by_its_own_offset():
    rows = np.tile(X == 1000, (2, 1))
    assert list(X[moved_rows(X, rows, np.array([10.0, -4.0])).argmax(axis=1)]) == [1010, 996]


@pytest.mark.parametrize("moved", [0, 12, -8])
def test_the_likeliest_move(bench, moved):
    library = bench.joint.state_.library
    spectrum = bench.record([5, 5], moved=moved)[:, : library.shift.size]
    assert axis.likeliest_move(library, spectrum)[0] == [moved]


def test_the_regression_finds_shapes_under_a_changing_light():
    rng = RNG(0)
    levels, gain, truth = rng.random((30, 2)), rng.uniform(0.5, 2, 30), rng.random((3, 40))
    spectra = gain[:, None] * (levels @ truth[:2] + truth[2])
    regression = shapes.regress(spectra, levels, gain, np.ones(30))
    np.testing.assert_allclose(regression.influence @ spectra, truth)
    assert (regression.spare, regression.trust) == (27, 1)


def test_a_pattern_is_found_and_holds_no_analyte_by_chance(bench):
    library, rng = bench.joint.state_.library, RNG(0)
    pattern = 200 * bench.band(1250, 20, library.shift)
    residual = rng.normal(size=(12, 1)) * pattern + rng.normal(size=(12, 1)) * library.shapes[0]
    residual += rng.normal(0, np.sqrt(library.noise), residual.shape)
    (found,), _ = variation.nuisances(library, residual, np.ones(12), 12)
    assert abs(np.corrcoef(found, pattern)[0, 1]) > 0.9 and abs(library.content(found)[0]) < 0.05


def test_the_oh_stretch_is_blind_to_solutes_salt_and_background():
    shift = np.arange(2400.0, 3900, 3)
    strong, weak, ch = (
        profiles.pseudo_voigt(shift, *b, 0) for b in ((3225, 220), (3440, 240), (2930, 70))
    )
    weights = water.stretch_weights(shift, strong + weak + 0.3 * ch + 2)
    assert weights @ (0.6 * (strong + weak) + 5 + shift / 1000) == pytest.approx(0.6, rel=0.01)
    assert weights @ (0.9 * strong + 1.1 * weak + 2 * ch) == pytest.approx(1, rel=0.02)


def test_one_bad_standard_does_not_tilt_the_line():
    level = np.arange(8.0)
    signal = 2 * level + 1 + RNG(0).normal(0, 0.05, 8) + 4 * (level == 6)
    assert response.fit_line(level, signal, np.full(8, 0.05))[:2] == pytest.approx((2, 1), abs=0.07)


@pytest.mark.parametrize("beta", [0, -0.02, 0.03])
def test_a_displacement_of_water_is_found_only_where_there_is_one(beta):
    level = np.linspace(0, 10, 12)[:, None]
    signal = level / (1 + beta * level) + RNG(0).normal(0, 0.02, level.shape)
    found = response.displacement(level, signal, np.full(level.shape, 0.02))
    assert found == pytest.approx([beta], rel=0.2, abs=1e-12)


def test_an_organic_solute_displaces_water_by_its_mass():
    units = ["g/L", "mg/dL", "%", "% w/v", "ppm", "mM", "a.u."]
    assert [grams_per_litre(one) for one in units] == pytest.approx([1, 0.01, 10, 10, 0.001, 0, 0])
    both = Analyte.named("peg", "%"), Analyte.named("nitrate", "g/L")
    assert response.usual_displacement(both) == pytest.approx([-0.007, 0])


def test_a_steady_laser_is_believed_until_water_says_otherwise():
    one = np.ones(1)
    steady = response.Response(
        standard="water_bend",
        displacement=0 * one,
        most_displaced=0,
        steady=(0, 0.02),
        slope=one,
        intercept=one,
    )
    signal, amplitude = np.array([1.03, 0.6, 0.925, -1]), np.ones((4, 1))
    np.testing.assert_allclose(steady.light(signal, amplitude), [1, 0.6, 0.97, np.nan], atol=0.01)
    assert list(steady.light_doubt(signal, amplitude) > 0.02) == [False, False, True, False]
