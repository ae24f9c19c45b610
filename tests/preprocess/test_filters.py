"""Filters that stand in for SciPy's, for speed, give what SciPy's give."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.ndimage import median_filter
from scipy.signal import savgol_filter

from aquaraman.models.joint.gaussian_model import posterior
from aquaraman.models.joint.spline import Spline
from aquaraman.preprocess.noise import MAD_TO_SD, noise_sd
from aquaraman.preprocess.search import SMOOTHERS
from aquaraman.preprocess.smoothing import running_median, savitzky_golay

ROWS = np.random.default_rng(0).normal(size=(4, 41))


@pytest.mark.parametrize("smoother", [*SMOOTHERS, (15, 2), (1, 0)])
def test_savitzky_golay(smoother):
    expected = savgol_filter(ROWS, *smoother)
    np.testing.assert_allclose(savitzky_golay(ROWS, *smoother), expected, atol=1e-10)


@pytest.mark.parametrize("reach", [1, 2, 3])
def test_running_median(reach):
    assert (running_median(ROWS, reach) == median_filter(ROWS, (1, 2 * reach + 1))).all()


@pytest.mark.parametrize("points", [40, 41])
def test_noise_is_a_median_and_a_gap_spoils_it(points):
    rows = ROWS[:, :points].copy()
    rows[1, 7] = np.nan
    expected = MAD_TO_SD / np.sqrt(6) * np.median(np.abs(np.diff(rows, 2)), axis=1)
    np.testing.assert_allclose(noise_sd(rows), expected)


def test_spline_on_an_uneven_axis():
    knots = np.cumsum(np.random.default_rng(1).uniform(1, 4, 41))
    at, theirs = np.linspace(knots[0], knots[-1], 200), CubicSpline(knots, ROWS, axis=1)
    expected = np.stack([theirs(at, order) for order in range(3)], axis=1)
    np.testing.assert_allclose(Spline(knots, ROWS).with_derivatives(at), expected, atol=1e-10)


def test_posterior_in_any_units_and_beside_an_overflow():
    units = 10.0 ** np.array([-30, 0, 8, 40])
    normal = np.stack([ROWS @ ROWS.T * np.outer(units, units)] * 2)
    normal[1, 0, 1] = normal[1, 1, 0] = np.inf
    found, root = posterior(normal, np.stack([units] * 2))
    inverse = np.linalg.inv(ROWS @ ROWS.T)
    np.testing.assert_allclose(found[0] * units, inverse.sum(axis=1), rtol=1e-7)
    np.testing.assert_allclose(root[0] @ root[0].T * np.outer(units, units), inverse, rtol=1e-7)
    assert np.isnan(found[1]).all()
