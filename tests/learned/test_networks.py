"""The simulator, the networks and their training."""

import importlib.util
from dataclasses import asdict, replace

import numpy as np
import pytest

if importlib.util.find_spec("torch") is None:
    pytest.skip("the extra aquaraman[learned] is not installed", allow_module_level=True)

import torch

from aquaraman.errors import InputError
from aquaraman.papers.chen import comparison, plots, synthetic, train, training
from aquaraman.papers.chen.training import Schedule, Training
from aquaraman.preprocess.tdcn import weights
from aquaraman.preprocess.tdcn.networks import (
    CELLS,
    NETWORKS,
    BaselineNetwork,
    Cell,
    Design,
    Triangle,
)

TINY = Design(channels=(4, 4, 4))
BRIEF = Schedule(epochs=2, steps=3, batch=4, validation=4)


@pytest.mark.parametrize("name", synthetic.SIMULATORS)
def test_simulated_spectra_are_seeded_and_span_zero_to_one(name):
    first, again, other = (
        synthetic.SIMULATORS[name](30, np.random.default_rng(seed)) for seed in (1, 1, 2)
    )
    assert first.spectra.shape == first.baselines.shape == (30, 512)
    assert (first.spectra.min(axis=1) == 0).all() and (first.spectra.max(axis=1) == 1).all()
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_the_papers_simulator_is_as_hard_for_aspls_as_the_paper_says():
    scan = comparison.aspls_scan(comparison.fresh_spectra(200), range(2, 9))
    best = scan.loc[scan.mae.idxmin()]
    assert best.lam == 1e4  # Chen et al., Fig. 3c
    assert best.mae == pytest.approx(21.22, rel=0.3)  # Table 1


def test_equation_7_sets_the_noise():
    pure, noisy = (synthetic.three_peaks(db, np.random.default_rng(0)) for db in (np.inf, 18.7))
    assert pure[100] == pytest.approx(0.3)
    assert 10 * np.log10(np.mean(pure**2) / np.var(noisy - pure)) == pytest.approx(18.7, abs=0.6)


@pytest.mark.parametrize("name", NETWORKS)
def test_networks_have_about_the_parameters_of_table_1(name):
    count = sum(one.numel() for one in BaselineNetwork(Design(name)).parameters())
    assert count / 1e6 == pytest.approx(comparison.PRINTED.printed_parameters[name], rel=0.04)


@pytest.mark.parametrize("cell", CELLS)
def test_the_triangle_is_equation_3(cell):
    net, signal = Triangle(cell, (2, 3, 4)), torch.randn(1, 2, 1, 16)
    c, d, u = net.cells, net.down, net.up
    x00 = c["00"](signal)
    x10 = c["10"](d["10"](x00))
    x20 = c["20"](d["20"](x10))
    x01 = c["01"](x00, u["01"](x10))
    x11 = c["11"](x10, u["11"](x20), d["11"](x01))
    assert torch.equal(net(signal), c["02"](x01, u["02"](x11)))


@pytest.mark.parametrize(("kind", "passed"), list(zip(CELLS, (0, 3, 1), strict=True)))
def test_cells_differ_in_what_their_shortcut_carries(kind, passed):
    cell, one = Cell(kind, 1), torch.ones(1, 1, 1, 8)
    for parameter in cell.parameters():
        parameter.data.zero_()
    assert torch.equal(cell(one, 2 * one), passed * one)


def test_the_resunet_weighs_a_skip_apart_from_the_expanding_path():
    net, signal = BaselineNetwork(Design("ResUNet", (2, 3))).body, torch.randn(1, 2, 1, 16)
    net.join[0].weight.data[:, 2:] = 0
    torch.testing.assert_close(net(signal), net.expand[0](net.contract[0](signal)))


def test_a_resunet_that_added_its_skips_still_loads_and_adds_them(tmp_path):
    design = Design("ResUNet", (2, 3))
    saved = {k: v for k, v in BaselineNetwork(design).state_dict().items() if "join" not in k}
    weights.write(tmp_path / "old.npz", {"design": asdict(design)}, {"best": saved})
    net, signal = weights.load(tmp_path / "old.npz")[0].body, torch.randn(1, 2, 1, 16)
    top = net.contract[0](signal)
    added = net.expand[0](top, net.up[0](net.contract[1](net.down[0](top))))
    torch.testing.assert_close(net(signal), added)


def test_timings_are_for_one_spectrum(monkeypatch):
    clock = iter([0, 9, 9, 11, 11, 14])
    monkeypatch.setattr(comparison.time, "process_time", lambda: next(clock))
    assert comparison.timings({"none": np.zeros_like}, np.ones((4, 8))).cpu_ms.tolist() == [500]


def test_figure_4_shows_each_spectrum_less_its_baseline(small_study):
    spectra = small_study.calibration.spectra
    figure = plots.figure_4([spectra[[row]] for row in range(5)], {"half": lambda raw: raw / 2})
    assert sum(ax.axison for ax in figure.axes) == 10
    np.testing.assert_allclose(figure.axes[12].lines[0].get_ydata(), spectra.intensity[4] / 2)


def test_the_rate_falls_by_a_fifth_after_75_idle_epochs_and_ends_at_an_eighth(tmp_path):
    assert Schedule().decay([1.0] * 75) == 1
    assert Schedule().decay([1.0] * 76) == 0.8
    assert Schedule().decay([1.0] * 75 + [0.9] * 75) == 1
    run = Training(TINY, Schedule(), tmp_path / "run.npz")
    run.state.history = [1.0] * 750
    assert not run.finished
    run.state.history.append(1.0)
    assert run.finished


def test_epochs_reuse_the_training_set_unless_the_run_is_short():
    def seen(plan, epoch):
        return {plan.examples(3 * epoch + step).spectra.tobytes() for step in range(3)}

    short = replace(BRIEF, short=True)
    assert len(seen(BRIEF, 0)) == 3 and seen(BRIEF, 0) == seen(BRIEF, 1)
    assert not seen(short, 0) & seen(short, 1)


@pytest.mark.parametrize("output", ["direct", "spline"])
def test_a_run_that_the_clock_stopped_resumes_to_the_same_weights(tmp_path, monkeypatch, output):
    design = replace(TINY, output=output)
    whole = Training(design, BRIEF, tmp_path / "whole.npz")
    assert whole.run()
    with monkeypatch.context() as patch:
        part = Training(design, BRIEF, tmp_path / "part.npz")
        patch.setattr(training.time, "monotonic", lambda: 60.0 * part.state.step)
        assert not part.run(minutes=4)
    resumed = Training(design, BRIEF, tmp_path / "part.npz")
    assert resumed.state.step == 4 and resumed.run()
    assert resumed.state.history == pytest.approx(whole.state.history, rel=1e-5)
    torch.testing.assert_close(resumed.network.state_dict(), whole.network.state_dict())


def test_training_lowers_the_error_and_keeps_the_best_epoch(tmp_path):
    run = Training(TINY, replace(BRIEF, epochs=4, steps=10, rate=0.01), tmp_path / "run.npz")
    run.run()
    assert min(run.state.history) < 0.7 * run.state.history[0]
    best = run.best
    run.network.last.bias.data += 5
    run._validate()
    run.export(tmp_path / "best.npz")
    torch.testing.assert_close(weights.load(tmp_path / "best.npz")[0].state_dict(), best)


def test_the_command_trains_and_refuses_to_mix_two_runs(tmp_path, capsys):
    target = tmp_path / "net.npz"
    options = "--channels 4 4 --epochs 1 --steps 2 --batch 2 --validation 2"
    assert train.main([str(target), *options.split()]) == 0
    assert weights.load(target)[1]["state"]["step"] == 2
    before = target.read_bytes()
    assert train.main([str(target), *options.split(), "--seed", "1"]) == 2
    assert "started with seed 0" in capsys.readouterr().err
    assert train.main([str(target), "--batch", "0"]) == 2
    assert target.read_bytes() == before


def test_a_pickle_or_a_damaged_file_is_refused(tmp_path):
    np.savez(tmp_path / "pickle.npz", record=np.array([{}], dtype=object))
    (tmp_path / "cut.npz").write_bytes(weights.SHIPPED.read_bytes()[:5000])
    for name in ("pickle.npz", "cut.npz", "absent.npz"):
        with pytest.raises(InputError, match=name):
            weights.load(tmp_path / name)


def test_the_comparison_gives_every_network_the_same_budget(tmp_path, monkeypatch):
    small = {
        name: (replace(design, channels=(4, 4)), simulator)
        for name, (design, simulator) in comparison.CONTESTANTS.items()
    }
    monkeypatch.setattr(comparison, "CONTESTANTS", small)
    comparison.compare(tmp_path / comparison.FOLDER, 2, 3, 1e-3, 4, 0)
    table, networks = comparison.results(tmp_path)
    assert list(table.method) == list(networks) == list(small)
    assert (table.spectra_seen == 6).all() and table.mae.nunique() == len(small)
