import numpy as np
import pytest

from aquaraman.metrology.scatter import COVERAGE, Conditions, fit_scatter


def fitted(seed=0, solutions=150, replicates=6):
    """Errors with a noise of 10, a background of 4, and relative parts of 2 % and 3 %."""
    rng = np.random.default_rng(seed)
    level = np.repeat(np.r_[0, np.geomspace(5, 5000, solutions - 1)], replicates)
    sample = np.repeat(np.arange(solutions), replicates)
    shared = rng.normal(size=solutions)[sample] * np.hypot(4, 0.03 * level)
    found = level + shared + rng.normal(0, np.hypot(10, 0.02 * level))
    return fit_scatter(found, level, sample, 0 * level + 10, 0 * level)


def test_the_terms_come_back():
    one = fitted()
    found = one.noise, one.repeatability, one.background, one.calibration, one.cross_talk
    assert found == pytest.approx([10, 0.02, 4, 0.03, 0], rel=0.25)


@pytest.mark.parametrize(("intercept", "centre"), [(0, 1), (8, 10), (8, 50), (30, 100), (30, 1e4)])
def test_the_limits_meet_their_definitions(intercept, centre):
    one, how = fitted().model_copy(update={"intercept": intercept, "centre": centre}), Conditions()
    critical, lod, loq = one.limits(how)
    assert critical == pytest.approx(1.645 * np.sqrt(one.variance(0, how)), rel=1e-3)
    assert lod - critical == pytest.approx(1.645 * np.sqrt(one.variance(lod, how)), rel=1e-3)
    assert loq == pytest.approx(3 * COVERAGE * np.sqrt(one.variance(loq, how)))
    assert one.model_copy(update={"calibration": 0.2}).limits(how)[2] == np.inf


def test_a_blank_far_from_the_standards_has_the_doubt_of_the_lines_intercept():
    level, sample = np.repeat(np.linspace(100, 200, 8), 3), np.repeat(np.arange(8), 3)
    error = np.tile([-10.0, 0, 10], 8)
    one = fit_scatter(level + error, level, sample, 0 * level + 10, 0 * level)
    lever = level.mean() / np.sqrt(np.sum((level - level.mean()) ** 2))
    assert 1 < one.intercept / (one.noise * lever) < 1.2  # a little more, for what solutions share
    assert one.terms(150, Conditions())["background"] == pytest.approx(one.background, rel=0.01)
    drawn_in = fit_scatter(15 + 0.9 * level + error, level, sample, 0 * level + 10, 0 * level)
    assert drawn_in.intercept > 15


def test_endless_averaging_leaves_what_the_spectra_share():
    one = fitted()
    left = one.variance(1000, Conditions(spectra=np.inf))
    assert left == pytest.approx(one.background**2 + (1000 * one.calibration) ** 2)


def test_without_replicates_averaging_earns_nothing():
    one = fitted(replicates=1)
    assert one.variance(0, Conditions(spectra=100)) == one.variance(0, Conditions())


def test_few_standards_still_give_honest_intervals():
    truth, held = np.sqrt(10**2 + 4**2 + (0.02**2 + 0.03**2) * np.array([0, 2000]) ** 2), []
    errors = np.abs(np.random.default_rng(1).normal(0, truth, (2000, 2)))
    for seed in range(30):
        half = COVERAGE * np.sqrt(fitted(seed, 9, 3).variance([0, 2000], Conditions()))
        held.append((errors <= half).mean(axis=0))
    assert (np.mean(held, axis=0) > [0.92, 0.85]).all()
