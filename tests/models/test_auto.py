"""How `auto` weighs its members, and when it leaves a spectrum to the joint fit."""

import numpy as np
import pytest

from aquaraman.analytes import Analyte
from aquaraman.models.auto import Choice, choose
from aquaraman.models.folds import robust_rms
from aquaraman.models.weighting import designs

TRUTH, SOLUTION = np.repeat(np.linspace(0, 100, 10), 3), np.repeat(np.arange(10), 3)
ERROR = np.random.default_rng(0).normal(size=30)


def weights(joint, pls, design="mixtures"):
    found = {"joint": TRUTH + joint * ERROR, "pls": TRUTH + pls * ERROR}
    return choose(found, TRUTH, SOLUTION, design, Analyte("x", "mg/L")).weights


def test_equals_are_blended_and_a_poor_member_is_dropped():
    assert 0.5 < weights(1, 1)["joint"] < 0.65
    assert weights(3, 1) == {"pls": 1} and weights(1, 3) == {"joint": 1}


@pytest.mark.parametrize("design", ["single_ions", "one_mixture", "few_standards"])
def test_thin_evidence_goes_to_the_physical_model(design):
    assert weights(1, 1, design) == {"joint": 1}


def test_one_failed_fold_does_not_turn_the_choice():
    assert weights(np.where(SOLUTION == 4, 100, 1), 1.6)["joint"] > 0.75


@pytest.mark.parametrize("end", [TRUTH < 30, TRUTH > 70])
def test_either_end_of_the_range_counts(end):
    grows = 1 + TRUTH / 20
    assert weights(grows, grows * np.where(end, 4, 0.9))["joint"] > 0.6


def test_a_spectrum_unlike_the_standards_is_left_to_the_joint_fit():
    choice = Choice(weights={"pls": 1}, fallback=True, by_light=True, highest=110, reason="")
    found = {"joint": np.array([50.0, 51, 52, 300, 54]), "pls": np.array([1.0, 1, 1, 1, np.nan])}
    foreign, dim = np.arange(5) == 1, np.arange(5) == 2
    assert list(choice.result(found, foreign, dim)) == [1, 51, 52, 300, 54]


def test_designs():
    singles, mixtures = np.kron(np.eye(2), [[1], [2], [3]]), np.random.default_rng(0).random((6, 2))
    named = [designs(one, np.arange(len(one)))[0] for one in (singles, mixtures, mixtures[:4])]
    assert named == ["single_ions", "mixtures", "few_standards"]
    assert designs(np.outer(np.arange(6), [1, 2]), np.arange(6)) == ["one_mixture"] * 2


def test_the_worst_solution_counts_as_the_second_worst():
    assert robust_rms(
        np.array([1, -1, 3, 99, np.nan]), np.array([0, 0, 1, 2, 3])
    ) ** 2 == pytest.approx(19 / 3)


@pytest.mark.parametrize(("weakest", "alone"), [(30, True), (0, False)])
def test_a_blank_is_left_to_the_joint_fit_if_no_standard_is_near_it(weakest, alone):
    truth = TRUTH + weakest
    found = {"joint": truth + ERROR, "pls": truth - ERROR}
    choice, no = choose(found, truth, SOLUTION, "mixtures", Analyte("x", "mg/L")), np.zeros(1, bool)
    result = choice.result({"joint": np.array([-1.0]), "pls": np.array([5.0])}, no, no)
    assert (result[0] == -1) == alone
