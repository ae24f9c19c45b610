"""Kauffmann and Fontana, Sensors and Actuators B 209 (2015) 154: their figures, and their steps."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from aquaraman import InputError
from aquaraman.analytes import Analyte
from aquaraman.metrology.budget import lacking
from aquaraman.metrology.line import Line
from aquaraman.papers.kauffmann import BandSurvey, budget_sources, gather, survey
from aquaraman.papers.kauffmann.budget import by_source, instrument_terms, kauffmann_budget
from aquaraman.papers.kauffmann.indicators import INDICATORS, quiet_range, snr_limits
from aquaraman.study import Preparation

GLASSWARE = Preparation(4.25, 0.01, 500, 0.5, 5, 0.03, pipettings=8)
NITRATE = Analyte.named("nitrate", "mM")


def paper_line(slope, s, mean_signal):
    """Section 3.6.2: eleven standards from 0 to 100 mM."""
    sxx = float(((np.arange(0, 101, 10) - 50) ** 2).sum())
    return Line(mean_signal - 50 * slope, slope, s, 9, 11, 50, sxx)


def test_kauffmann_section_3_3_limits():
    lod, loq = snr_limits(10, 1004 / 30)
    assert (round(lod, 1), round(loq)) == (0.9, 3)


def test_kauffmann_table_3_height_over_the_bend():
    terms = instrument_terms((1124, 30), (2715, 30))
    budget = kauffmann_budget(paper_line(3.11e-2, 3.42e-2, 1.63), 0.414, terms, GLASSWARE, 2)
    found = by_source(budget)
    assert [round(u, 1) for u in found.values()] == [0.1, 0.9, 0.4, 1.0, 2.0]
    assert (found["calibration"], found["instrument"]) == pytest.approx((0.939, 0.385), abs=5e-4)
    stock = budget.table().query("term in ('weighing', 'flask')").u / budget.result.x
    assert round(100 * math.hypot(*stock), 2) == 0.15


def test_kauffmann_table_3_area_after_snv():
    terms = instrument_terms((3.29e-2, 8.9e-4), widths={"band": 12}, pixel=2)
    budget = kauffmann_budget(paper_line(3.14e-2, 9.62e-2, 1.78), 0.584, terms, GLASSWARE, 2)
    assert [round(u, 1) for u in by_source(budget).values()] == [0.1, 2.6, 1.0, 2.8, 5.6]


def test_the_budget_names_what_it_lacks():
    assert lacking(GLASSWARE) == ""
    note = lacking(replace(GLASSWARE, flask_tolerance_ml=None))
    assert "flask_tolerance_ml" in note
    assert "weighing" not in note


def series(last=4000, slope=100.0, replicates=8):
    """The paper's design: a band of σ 5 cm⁻¹, noise 30, and a laser that drifts by 10 %."""
    rng, shift = np.random.default_rng(0), np.arange(400.0, last, 2)
    level = np.repeat(np.arange(0.0, 101, 10), replicates)

    def bell(centre, sigma):
        return np.exp(-0.5 * ((shift - centre) / sigma) ** 2)

    clean = slope * level[:, None] * bell(1046, 5) + 2700 * bell(1640, 35) + 9e4 * bell(3300, 120)
    laser = np.repeat(rng.normal(1, 0.1, 11), replicates)[:, None]
    intensity = laser * (clean + 0.2 * shift) + rng.normal(0, 30, clean.shape)
    return BandSurvey(NITRATE, shift, intensity, level, level.astype(str), (1200, 1300))


def test_table_1_recovers_the_true_sensitivities():
    table = series().merit().set_index(["measure", "normalisation"])
    assert list(table.index) == list(INDICATORS)
    slopes = table.sensitivity
    assert slopes["height", "OH bend"] == pytest.approx(100 / 2700, rel=0.01)
    assert slopes["height", "OH stretch"] == pytest.approx(100 / 9e4, rel=0.01)
    assert slopes["area", "OH bend"] == pytest.approx(100 * 5 / (2700 * 35), rel=0.02)
    assert slopes["area", "OH stretch"] == pytest.approx(100 * 5 / (9e4 * 120), rel=0.02)
    assert table.r2["height", "raw"] < 0.995 < table.r2["height", "OH bend"]
    assert table.cv_percent["height", "raw"] == pytest.approx(100 * 30 / 1e4, rel=0.5)


def test_leave_one_out_agrees_with_a_plain_loop():
    one = series().calibrations[0]
    x, y = one.solutions.concentration.to_numpy(), one.solutions.signal.to_numpy()
    lines = [np.polyfit(np.delete(x, i), np.delete(y, i), 1) for i in range(11)]
    errors = np.array([(y[i] - b) / a - x[i] for i, (a, b) in enumerate(lines)])
    assert one.merit["rmsev"] == pytest.approx(math.sqrt(errors @ errors / 9))
    assert one.merit["bias_loo"] == pytest.approx(errors.mean())
    assert one.merit["rmsec"] < one.merit["rmsev"]


def test_snr_width_and_ranking_come_from_the_spectra():
    one = series()
    snr = one.snr().iloc[0]
    assert (snr.standard, snr.noise, snr.lod) == pytest.approx((10, 30, 0.9), rel=0.1)
    assert one.band.width() == pytest.approx(2.3548 * 5, rel=0.02)
    assert one.best().indicator.normalisation != "raw"
    rescaled = replace(one, intensity=one.intensity * 1e-7)
    pd.testing.assert_frame_equal(
        budget_sources(one, GLASSWARE), budget_sources(rescaled, GLASSWARE)
    )


def test_without_water_bands_or_replicates():
    table = series(last=1500, replicates=1).merit()
    assert set(table.normalisation) == {"raw", "whole area", "SNV"}
    assert table.cv_percent.isna().all()


def test_a_band_that_falls_has_no_limits_and_no_budget():
    one = series(slope=-5.0)
    one = replace(one, analyte=Analyte.named("x", "mM", window=(1020, 1072)))
    assert np.isinf(one.merit().query("measure == 'area'").lod).all()
    assert all(indicator.measure != "area" for indicator in one.budgets(GLASSWARE))


def test_the_noise_range_avoids_bands_and_is_checked(small_study):
    shift = np.arange(400.0, 3900)
    assert quiet_range(shift, [NITRATE]) == (1200, 1300)
    assert quiet_range(shift, small_study.analytes) == (1380, 1480)
    with pytest.raises(InputError, match="5000 to 5100"):
        gather(survey(small_study, (5000, 5100)), BandSurvey.snr)


def test_the_papers_windows_are_read_unless_the_study_sets_its_own():
    one = series()
    assert one.windows().read.tolist() == one.windows().printed.tolist()
    assert one.windows().read.tolist()[:2] == ["1000 to 1100", "2600 to 3900"]
    own = replace(one, analyte=Analyte.named("nitrate", "mM", window=(1020, 1072)))
    assert own.windows().iloc[0].tolist() == ["band", "1020 to 1072", "1000 to 1100"]


def test_din_32645_is_marked_where_the_range_is_too_wide():
    wide, near = series().limits(), series(slope=0.5).limits()
    named = wide.definition.str.contains("DIN")
    assert wide.note[named].str.contains("times the critical value").all()
    assert named.any() and set(wide.note[~named]) == {""}
    assert near.value[0] > 10 and set(near.note) == {""}
