"""Each kind of bad standard is named, and a good one never is."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import aquaraman as aq
from aquaraman.analytes import Analyte
from aquaraman.datasets.simulator import Instrument, simulated_study
from aquaraman.quality.standards import review

pytestmark = pytest.mark.slow
IONS = ["nitrate", "nitrite", "sulfate"]
LEVELS = pd.DataFrame(np.random.default_rng(3).uniform(500, 10000, (8, 3)).round(-1), columns=IONS)
LEVELS.loc[0] = 0.0
AXIS = np.r_[np.arange(600.0, 1850, 4), np.arange(1850.0, 3850, 12)]


def study(held=LEVELS, labels=LEVELS, seed=0):
    """Standards that hold one thing and may be labelled another."""
    made = simulated_study(Instrument(axis=AXIS), seed, held, LEVELS[:1], replicates=3)
    labelled = labels.loc[labels.index.repeat(3)].reset_index(drop=True)
    return replace(made, calibration=replace(made.calibration, concentration=labelled))


def findings(study):
    model = aq.calibrate(study, "joint")
    accused = model.standards.query("verdict != 'agrees'")
    return " ".join(model.record.findings), set(accused["sample"]), model


def changed(row, **values):
    table = LEVELS.copy()
    table.loc[row, list(values)] = list(values.values())
    return table


def test_good_standards_agree():
    said, accused, model = findings(study())
    assert (said, accused, model.record.left_out) == ("", set(), ())
    table = model.standards
    assert (
        len(table) == 24
        and ((table.concentration - table.reference).abs() < 3 * table.uncertainty).all()
    )


@pytest.mark.parametrize("factor", [10, 0.1])
def test_a_tenfold_typo(factor, caplog):
    true = LEVELS.nitrate[3]
    said, accused, _ = findings(study(labels=changed(3, nitrate=factor * true)))
    assert accused == {"standard4"} and f"labelled {factor * true:g} mg/L of nitrate" in said
    assert float(said.split("reads about ")[1].split()[0].replace(",", "")) == pytest.approx(
        true, rel=0.15
    )
    assert "standard4" in caplog.text and "`exclude`" in caplog.text


@pytest.mark.parametrize("seed", [407, 412])
def test_a_typo_that_ruins_the_shape_learned_from_few_standards(seed):
    held = pd.DataFrame(np.random.default_rng(seed).uniform(0, 10000, (8, 3)), columns=IONS)
    held.loc[0] = 0.0
    labels = held.copy()
    labels.loc[3, "nitrate"] *= 10
    said, accused, _ = findings(study(held, labels, seed))
    assert accused == {"standard4"} and "blank" not in said
    read = float(said.split("reads about ")[1].split()[0].replace(",", ""))
    assert read == pytest.approx(held.nitrate[3], rel=0.2)


def test_two_standards_swapped():
    said, accused, _ = findings(
        study(labels=LEVELS.iloc[[0, 1, 5, 3, 4, 2, 6, 7]].reset_index(drop=True))
    )
    assert accused == {"standard3", "standard6"} and "standard3 and standard6 look swapped" in said


def test_two_columns_swapped():
    with pytest.raises(aq.InputError, match="columns of nitrate and sulfate look swapped"):
        aq.calibrate(study(labels=LEVELS.assign(nitrate=LEVELS.sulfate, sulfate=LEVELS.nitrate)))


def test_a_blank_that_holds_the_analyte():
    said, accused, _ = findings(study(held=changed(0, nitrate=1500)))
    assert accused == {"standard1"} and "should hold no nitrate" in said


def test_dilution_water_that_holds_the_analyte():
    said, accused, _ = findings(study(held=LEVELS.assign(nitrate=LEVELS.nitrate + 500)))
    assert "blank shows the band of nitrate" in said and not accused
    assert "can feign" not in said


def test_a_finding_on_all_standards_waits_for_the_doubtful_one():
    held = LEVELS.assign(nitrate=LEVELS.nitrate + 500)
    _, accused, model = findings(study(held, changed(3, sulfate=LEVELS.sulfate[3] / 10)))
    first, second = model.record.findings
    assert accused == {"standard4"} and "standard4" in first
    assert "blank shows the band of nitrate" in second and "put that right first" in second


def test_a_response_that_bends():
    bent = LEVELS.nitrate * (1 - 0.3 * LEVELS.nitrate / LEVELS.nitrate.max())
    said, accused, _ = findings(study(held=LEVELS.assign(nitrate=bent)))
    assert "nitrate bends" in said and "holds within 5% up to about" in said and not accused


def test_a_dark_frame_is_named_and_left_out():
    spoilt = study()
    spoilt.calibration.spectra.intensity[10] = np.random.default_rng(0).normal(500, 40, AXIS.size)
    said, _, model = findings(spoilt)
    (sentence,) = model.record.left_out
    assert "standard4-2" in sentence and "dark frame" in sentence and not said
    assert model.limits().lod[0] < 900


@pytest.mark.parametrize(
    ("spoil", "words"),
    [(lambda y: 2 * y, "the light is"), (lambda y: y.clip(max=0.6 * y.max()), "clipped")],
)
def test_a_standard_that_was_measured_otherwise(spoil, words):
    spoilt = study()
    intensity = spoilt.calibration.spectra.intensity
    intensity[9:12] = spoil(intensity[9:12])
    said, accused, model = findings(spoilt)
    assert accused == {"standard4"} and words in said and not model.record.left_out


def test_too_few_solutions_for_analytes_without_bands():
    few = replace(
        study(LEVELS[1:4], LEVELS[1:4]), analytes=tuple(Analyte(ion, "mg/L") for ion in IONS)
    )
    with pytest.raises(aq.InputError, match=r"3 solutions cannot.*at least 5"):
        aq.calibrate(few)


def test_chance_accuses_no_standard():
    rng, level = np.random.default_rng(0), np.linspace(0, 100, 8)
    for _ in range(300):
        found = review(level, rng.normal(level * rng.normal(1, 0.01, 8), 2), np.full(8, 2.0))
        assert not found.off.any() and not found.bend


def test_the_case_of_a_wrong_label_and_its_exclusion(shared, tmp_path):
    folder = shared / "cases" / "study_wrong_label"
    said, accused, _ = findings(aq.load_study(folder))
    assert (
        accused == {"nitrate 500"}
        and "s500_1" in said
        and "500 mg/L of nitrate, but reads about 1" in said
    )
    text = f"calibration: {folder / 'standards.csv'}\nunit: mg/L\nanalytes: [nitrate]\n"
    (tmp_path / "study.yaml").write_text(text + "exclude: [s500_1, s500_2]")
    said, accused, model = findings(aq.load_study(tmp_path))
    assert not said and model.limits().lod[0] < 80 and "s500" in model.record.left_out[0]
    (tmp_path / "study.yaml").write_text(text + "exclude: [s5000]")
    with pytest.raises(aq.InputError, match=r"study\.yaml: exclude: no standard is called 's5000'"):
        aq.load_study(tmp_path)


def relabelled(labels, intensity):
    labels.loc[18, "nitrate"] *= 10
    labels.loc[[5, 11]] = labels.loc[[11, 5]].to_numpy()
    intensity[0] = 0.8 * intensity[0] + 0.2 * intensity[11]


def bent(labels, intensity):
    labels["nitrate"] *= 1 + 0.3 * labels.nitrate


def twice_as_long(labels, intensity):
    intensity[22] *= 2


def tainted_water(labels, intensity):
    intensity += 0.1 * (intensity[11] - intensity[0])


@pytest.mark.parametrize(
    ("spoil", "named", "words"),
    [
        (lambda *_: None, set(), []),
        (
            relabelled,
            {"c01", "c06", "c12", "c19"},
            ["c06 and c12 look swapped", "should hold no nitrate", "but reads about 0.7"],
        ),
        (bent, set(), ["nitrate bends"]),
        (twice_as_long, {"c23"}, ["the light is 2 times"]),
        (tainted_water, set(), ["blank shows the band of nitrate"]),
    ],
)
def test_bad_standards_among_measured_mixtures(shared, spoil, named, words):
    whole = aq.load_study(shared / "data" / "kocevska")
    data = whole.calibration[:28]
    labels, intensity = data.concentration.copy(), data.spectra.intensity.copy()
    spoil(labels, intensity)
    data = replace(data, concentration=labels, spectra=replace(data.spectra, intensity=intensity))
    said, accused, model = findings(replace(whole, calibration=data))
    assert accused == named and len(model.record.findings) == len(words)
    assert all(one in said for one in words)


def test_a_typo_among_so_many_mixtures_that_the_shapes_are_free():
    held = pd.DataFrame(np.random.default_rng(0).uniform(500, 10000, (26, 3)), columns=IONS)
    labels = held.copy()
    labels.loc[7, "nitrate"] *= 10
    assert findings(study(held, labels))[1] == {"standard8"}


@pytest.mark.parametrize(
    ("method", "first", "asks"), [("pls", 1, 1), ("pls", 0, 0), ("auto", 1, 0)]
)
def test_a_method_that_needs_a_blank_asks_for_one(method, first, asks):
    levels = LEVELS[first:].reset_index(drop=True)
    model = aq.calibrate(study(levels, levels), method)
    assert sum("Add a blank" in finding for finding in model.record.findings) == asks
