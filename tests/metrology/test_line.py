import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from aquaraman import InputError
from aquaraman.metrology import detection
from aquaraman.metrology.budget import inverse
from aquaraman.metrology.line import by_solution, fit_line, fit_solutions, lack_of_fit

LEVELS = np.array([0.0, 2, 5, 10, 20, 35, 50, 75, 100, 150])


def standards(rng, relative=0.0, replicates=4):
    """Signal = 3 + 2 × concentration. Each solution has an error that its replicates share."""
    sd = np.hypot(1, relative * 2 * LEVELS)
    shared = 3 + 2 * LEVELS + rng.normal(0, 0.8 * sd)
    signal = shared[:, None] + rng.normal(0, 1.2, (LEVELS.size, replicates)) * sd[:, None]
    return pd.DataFrame(
        {"concentration": LEVELS, "signal": signal.mean(1), "sd": signal.std(1, ddof=1)}
    ).assign(spectra=replicates)


def test_replicates_are_not_standards():
    signal = 2 * LEVELS + np.random.default_rng(0).normal(size=LEVELS.size)
    copies = [np.repeat(one, 10) for one in (LEVELS, signal, LEVELS.astype(str))]
    line, plain = fit_solutions(by_solution(*copies)), fit_line(LEVELS, signal)
    assert line.dof == 8
    assert detection.critical_value(line) == pytest.approx(detection.critical_value(plain))


@pytest.mark.parametrize(("relative", "weighted"), [(0.0, (0, 0.1)), (0.03, (0.95, 1))])
@pytest.mark.slow
def test_intervals_and_limits_keep_their_risks(relative, weighted):
    rng, hits = np.random.default_rng(1), []
    for _ in range(250):
        line = fit_solutions(standards(rng, relative))
        truth = np.array([0, detection.detection_limit_iso(line), 5, 120])
        noise = rng.normal(size=(100, 4)) * np.hypot(1, relative * 2 * truth)
        found = line.concentration(3 + 2 * truth + noise)
        detected = found[:, :2] > detection.critical_value(line)
        covered = np.abs(found - truth)[:, 2:] <= line.half_width(found[:, 2:])
        hits.append([line.growth > 0, *detected.mean(0), *covered.mean(0)])
    share, false_alarm, power, low, high = np.mean(hits, axis=0)
    assert weighted[0] <= share <= weighted[1]
    assert 0.03 < false_alarm < 0.075
    assert power > 0.9
    assert 0.92 < low < 0.98
    assert 0.92 < high < 0.98


def test_iso_11843_misses_with_risk_beta_when_sigma_is_known_to_the_judge():
    line, rng = fit_solutions(standards(np.random.default_rng(2))), np.random.default_rng(3)
    assert line.growth == 0
    delta = detection.detection_limit_iso(line) / line.uncertainty(0)
    t = (delta + rng.normal(size=400_000)) / np.sqrt(rng.chisquare(8, 400_000) / 8)
    assert (t < line.t(0.05)).mean() == pytest.approx(0.05, abs=0.001)


def test_gtc_and_the_closed_form_agree_on_a_weighted_line():
    line = fit_solutions(standards(np.random.default_rng(0), 0.05))
    read = inverse(line, 200, readings=3)
    assert line.growth > 0
    assert (read.u, read.df) == pytest.approx((line.uncertainty(read.x, 3), 8))
    assert "DIN 32645: α = β = 0.05" not in set(detection.line_limits(line).definition)
    assert detection.outside_din(line, top=0) == ["the line is weighted"]


def test_lack_of_fit_finds_a_bend_and_keeps_its_risk():
    rng, x = np.random.default_rng(0), np.repeat([0.0, 10, 20, 30, 40], 3)
    p = np.array([[one.p for one in lack_of_fit(x, x + rng.normal(size=15))] for _ in range(500)])
    assert stats.kstest(p[:, 0], "uniform").pvalue > 0.01
    assert stats.kstest(p[:, 1], "uniform").pvalue > 0.01
    assert all(one.p < 0.001 for one in lack_of_fit(x, x - 0.02 * x**2 + rng.normal(size=15)))


def test_lack_of_fit_runs_only_the_tests_that_the_standards_allow():
    assert lack_of_fit([1, 2, 3], [1, 2, 4]) == []
    assert [one.name[:6] for one in lack_of_fit([1, 2, 3, 4], [1, 2, 4, 4])] == ["Mandel"]


def test_a_flat_line_gives_no_number():
    flat = fit_line([1, 2, 3], [0.1, 0.1, 0.1])
    with pytest.raises(InputError, match="slope is zero"):
        flat.concentration(5)
    assert np.isinf(detection.line_limits(flat).value).all()
    assert detection.quantification_limit(fit_line([1, 2, 3, 4], [1, 3, 2, 4])) == math.inf


@pytest.mark.parametrize(
    ("x", "y"), [([1, 2], [1, 2]), ([1, 1, 1], [1, 2, 3]), ([1, 2, 3], [1, np.nan, 3])]
)
def test_too_few_standards_are_refused(x, y):
    with pytest.raises(InputError, match="standard"):
        fit_line(x, y)
