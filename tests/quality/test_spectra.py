"""A spoilt spectrum is corrected or flagged: it is never far off in silence."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import aquaraman as aq
from aquaraman.calibration.results import count_in_words, warned
from aquaraman.datasets.simulator import Instrument, simulate, simulated_study
from aquaraman.preprocess.conform import flat_topped
from aquaraman.quality.mishaps import MISHAPS

pytestmark = pytest.mark.slow
IONS = ["nitrate", "nitrite", "sulfate"]


def unknowns(levels, replicates=20, seed=5, **instrument):
    table = pd.DataFrame([levels], columns=IONS, dtype=float)
    return simulate(table, replicates, Instrument(**instrument), seed).measurements.spectra


def eight_mixtures(seed, method="auto"):
    levels = pd.DataFrame(np.random.default_rng(seed).uniform(0, 10000, (8, 3)), columns=IONS)
    return aq.calibrate(simulated_study(seed=seed, calibration=levels, replicates=3), method)


@pytest.fixture(scope="module")
def model():
    return eight_mixtures(0)


@pytest.fixture(scope="module", params=["simulated", "measured"])
def trial(request):
    if request.param == "simulated":
        return request.getfixturevalue("model"), unknowns([3000] * 3)
    study = aq.load_study(request.getfixturevalue("shared") / "data" / "kocevska")
    model = aq.calibrate(replace(study, calibration=study.calibration[:28]))
    return model, study.calibration.spectra[28:]


def silent(results):
    far = (results.concentration - results.reference).abs() > 2 * results.uncertainty
    return (far & ~warned(results)).mean()


def share(results, flag):
    return results["flags"].str.contains(flag).mean()


@pytest.mark.parametrize("name", MISHAPS)
def test_a_mishap_is_corrected_or_flagged(trial, name):
    model, spectra = trial
    for strength in MISHAPS[name].strengths:
        spoilt = MISHAPS[name].apply(spectra, strength, np.random.default_rng(0))
        if spoilt is None:
            pytest.skip("the axis has no OH stretch")
        results = model.predict(spoilt)
        if name == "carbonate":  # which the measured study has among its analytes
            results = results[results.analyte != "carbonate"]
        assert silent(results) <= 0.05, strength
        assert (results.note[warned(results)] != "").all()
        assert "below" not in set(
            aq.compare_with_limit(
                results[warned(results) & ~results["flags"].str.contains("axis")], {"nitrate": 1e6}
            ).verdict
        )


@pytest.mark.parametrize(
    ("name", "strength", "flag"),
    [
        ("shutter closed", 1, "failed"),
        ("clipped, then dark subtracted", 0.7, "saturated"),
        ("baseline removed", 1e4, "water_mismatch"),
    ],
)
def test_the_flag_names_the_cause(trial, name, strength, flag):
    model, spectra = trial
    spoilt = MISHAPS[name].apply(spectra, strength, np.random.default_rng(0))
    assert share(model.predict(spoilt), flag) >= 0.95


def test_clean_spectra_and_dim_ones_carry_no_warning(trial):
    model, spectra = trial
    for factor in (1, 0.5):
        results = model.predict(replace(spectra, intensity=factor * spectra.intensity))
        assert warned(results).mean() <= 0.05 and silent(results) == 0
        assert (results.note[~warned(results)] == "").all()


@pytest.mark.parametrize("seed", [401, 404])
def test_the_interval_allows_for_a_fluorescence_that_misleads_a_member(seed):
    glowing = MISHAPS["fluorescence"].apply(unknowns([3000] * 3), 5, np.random.default_rng(0))
    assert silent(eight_mixtures(seed).predict(glowing)) <= 0.05


def test_bands_twice_as_wide(model):
    assert silent(model.predict(unknowns([3000] * 3, band_width=2))) <= 0.05


@pytest.mark.parametrize("width", [0.8, 1.2])
def test_another_slit_is_seen_on_finely_sampled_bands(width):
    fine = {"axis": np.arange(700.0, 1850, 0.5), "noise": 0.1}
    levels = pd.DataFrame(np.random.default_rng(0).uniform(0, 10000, (8, 3)), columns=IONS)
    model = aq.calibrate(simulated_study(Instrument(**fine), 0, levels, levels, 3), "joint")
    assert share(model.predict(unknowns([5000] * 3, **fine)), "band_shape") == 0
    assert share(model.predict(unknowns([5000] * 3, band_width=width, **fine)), "band_shape") == 1


@pytest.mark.parametrize("name", ["carbonate", "urea"])
def test_a_neighbours_band_alone_neither_moves_the_axis_nor_is_the_analyte(model, name):
    results = model.predict(MISHAPS[name].apply(unknowns([0] * 3), 15, np.random.default_rng(0)))
    assert share(results, "axis_shifted") == 0 and share(results, "not_detected") > 0.85
    assert share(results, "unexplained") == 1 and results.note.str.contains(name).mean() > 0.6


def test_a_dark_replicate_is_left_out_and_a_wrong_vial_is_flagged(model):
    spectra = unknowns([3000] * 3, 3)
    spectra.intensity[0] = np.random.default_rng(0).normal(0, 40, spectra.shift.size)
    mean = model.predict(spectra, average=True)
    assert list(mean.replicates) == [2] * 3 and silent(mean) == 0 and "left out" in mean.note[0]
    spectra.intensity[0] = unknowns([7000, 3000, 3000], 1).intensity
    mean = model.predict(spectra, average=True)
    assert list(mean["flags"].str.contains("replicates_disagree")) == [True, False, False]
    assert count_in_words(mean).startswith("1 of 3 results are flagged")


def test_detection_keeps_its_risks_though_no_standard_is_a_blank():
    detected, missed = [], []
    for seed in range(10):
        model, water = eight_mixtures(seed), pd.DataFrame(0.0, range(100), IONS)
        blanks = model.predict(simulate(water, 1, seed=100 + seed).measurements)
        at_lod = simulate(water + blanks.groupby("analyte").lod.median()[IONS], 1, seed=200 + seed)
        detected.append(1 - share(blanks, "not_detected"))
        missed.append(share(model.predict(at_lod.measurements), "not_detected"))
    assert np.mean(detected) <= 0.08 and np.mean(missed) <= 0.08


def test_a_study_that_cannot_watch_the_light_says_so(caplog):
    instrument = Instrument(axis=np.arange(900.0, 1450, 3), laser_drift=0.003)
    levels = pd.DataFrame({"nitrate": [0.0, 2000, 4000, 8000, 16000]})
    aq.calibrate(simulated_study(instrument, 0, levels, levels, 3), "joint")
    assert "Nothing in these spectra shows the light" in caplog.text


@pytest.mark.parametrize("sigma", [1.0, 2.5, 8, 60])
@pytest.mark.parametrize("height", [30, 300, 1e5])
def test_a_rounded_band_is_not_taken_for_a_clipped_one(sigma, height):
    rng = np.random.default_rng(0)
    band = height * np.exp(-0.5 * ((np.arange(600) - rng.uniform(280, 320, (200, 1))) / sigma) ** 2)
    assert not flat_topped(rng.normal(band)).any()


@pytest.mark.parametrize("method", ["auto", "peak", "pls"])
def test_the_case_of_other_exposures(shared, method):
    folder = shared / "cases" / "study_exposure"
    model = aq.calibrate(aq.load_study(folder), method)
    results = model.predict(aq.read(folder / "unknowns.csv"))
    assert ((abs(results.concentration - 1200) <= results.uncertainty) | warned(results)).all()
    assert share(model.predict(aq.read(folder / "clipped_minus_dark.csv")), "saturated") == 1


@pytest.mark.parametrize("method", ["auto", "pls"])
def test_a_regression_that_divides_by_more_than_water_warns_of_other_light(shared, method):
    study = aq.load_study(shared / "data" / "dig4bio" / "anton_785.yaml")
    model, spectra = aq.calibrate(study, method), study.calibration.spectra[::9]
    assert "of its mean" in model.record.choices["glucose"]
    results = model.predict(replace(spectra, intensity=spectra.intensity / 2))
    assert share(results.query("analyte == 'glucose'"), "signal_level") == 1


def test_a_collapsed_oh_stretch_is_not_excused_as_noise(shared):
    study = aq.load_study(shared / "data" / "peg")
    spoilt = MISHAPS["baseline removed"].apply(study.test.spectra, 1e5, np.random.default_rng(0))
    assert share(aq.calibrate(study).predict(spoilt), "water_mismatch") == 1


def test_a_result_that_falls_back_on_the_joint_fit_takes_its_interval():
    strong = unknowns([16000] * 3)
    auto, joint = (eight_mixtures(2, method).predict(strong) for method in ("auto", "joint"))
    assert (auto.concentration == joint.concentration).all()
    assert (auto.uncertainty >= joint.uncertainty).all() and (auto.lod >= joint.lod).all()


def test_a_result_far_below_zero_is_no_clean_water(model):
    water, strong = unknowns([0] * 3), unknowns([3000, 0, 0], 200)
    band = (strong.intensity - unknowns([0] * 3, 200).intensity).mean(axis=0)
    results = model.predict(replace(water, intensity=water.intensity - band / 2))
    nitrate = results.analyte == "nitrate"
    assert warned(results[nitrate]).all() and warned(results[~nitrate]).mean() <= 0.1
    assert results.note[nitrate].str.contains("below zero").mean() >= 0.9


def test_a_closed_shutter_fails_even_without_a_water_band(shared):
    study = aq.load_study(shared / "data" / "crouse")
    model = aq.calibrate(study, "joint")
    dark = MISHAPS["shutter closed"].apply(study.test.spectra, 1, np.random.default_rng(0))
    assert share(model.predict(dark), "failed") >= 0.95
    assert share(model.predict(study.calibration), "failed") == 0
