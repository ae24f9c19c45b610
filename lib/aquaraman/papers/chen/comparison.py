"""Table 1 of Chen et al. at a small, equal budget.

As a DVC stage: `python -m aquaraman.papers.chen.comparison`, from the project's root.
"""

import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from aquaraman.errors import InputError
from aquaraman.files import write_csv, writing
from aquaraman.papers.chen.synthetic import Examples, paper, three_peaks
from aquaraman.papers.chen.training import Schedule, Training
from aquaraman.preprocess.baseline import estimate_baseline
from aquaraman.preprocess.tdcn import weights
from aquaraman.preprocess.tdcn.baseline import network_baseline
from aquaraman.preprocess.tdcn.networks import NETWORKS, BaselineNetwork, Design
from aquaraman.spectra import Array

FOLDER = Path("reports", "_networks")
PARAMETERS = Path("notebooks", "learned", "params.yaml")
NARROW, WIDE = "spline output", "spline output, wide training"
CONTESTANTS = {
    **{name: (Design(name), "paper") for name in NETWORKS},
    NARROW: (Design(output="spline"), "paper"),
    WIDE: (Design(output="spline"), "wide"),
}
PRINTED = pd.DataFrame(
    {
        "printed_mae": [5.145, 4.876, 5.347, 5.062, 21.22, 4.876],
        "printed_rmse": [6.719, 6.342, 7.033, 6.609, 63.86, 6.342],
        "printed_variance": [1.004, 1.029, 1.196, 1.097, 22.542, 1.029],
        "printed_parameters": [0.877, 0.877, 1.274, 0.898, np.nan, 0.877],
    },
    [*NETWORKS, "asPLS", "tdcn"],
)
"""Table 1, in the units of `score`. The shipped network stands beside the paper's best."""
_POWERS = tuple(half / 2 for half in range(4, 17))


def fresh_spectra(count: int, seed: int = 0) -> Examples:
    """`count` examples after section 2 of Chen et al., from a `seed` that no training draws on."""
    return paper(count, np.random.default_rng([seed, 1000]))


def score(found: Array, truth: Array) -> dict[str, float]:
    """The scores of Table 1 of Chen et al., for the baselines `found` against their `truth`.

    They are MAE and RMSE over all points (× 10⁻⁴), and the variance of the spectra's MAE (× 10⁻⁷).
    """
    each = np.abs(found - truth).mean(axis=1)
    rmse = np.sqrt(np.mean((found - truth) ** 2))
    return {"mae": 1e4 * each.mean(), "rmse": 1e4 * rmse, "variance": 1e7 * each.var()}


def aspls_scan(test: Examples, powers: Sequence[float] = _POWERS) -> pd.DataFrame:
    """A table of asPLS's `score` on `test` at λ = 10 to the `powers` (Chen et al., Fig. 3c)."""
    found = {10.0**p: estimate_baseline(test.spectra, "aspls", lam=10.0**p) for p in powers}
    return pd.DataFrame([{"lam": lam, **score(found[lam], test.baselines)} for lam in found])


def network_row(path: Path, test: Examples) -> dict[str, float]:
    """The `score` on `test` of the network at `path`, its size in millions, and its training."""
    network, record = weights.load(path)
    return score(network_baseline(test.spectra, network), test.baselines) | {
        "parameters": sum(tensor.numel() for tensor in network.parameters()) / 1e6,
        "spectra_seen": record["state"]["step"] * record["schedule"]["batch"],
        "cpu_seconds": record["state"]["cpu_seconds"],
    }


def timings(methods: Mapping[str, Callable[[Array], Array]], spectra: Array) -> pd.DataFrame:
    """A table of the CPU time in ms that each of the `methods` takes for one of the `spectra`.

    It is the least of three runs, since the first also loads and compiles.
    """

    def seconds(method: Callable[[Array], Array]) -> float:
        start = time.process_time()
        method(spectra)
        return time.process_time() - start

    least = {name: min(seconds(method) for _ in range(3)) for name, method in methods.items()}
    each = 1000 * pd.Series(least) / len(spectra)
    return each.rename_axis("method").reset_index(name="cpu_ms")


def compare(
    folder: Path, steps: int, batch: int, rate: float, test_spectra: int, seed: int
) -> pd.DataFrame:
    """Train every contestant for the same steps, keep it in `folder`, and score it."""
    test, rows = fresh_spectra(test_spectra, seed), []
    for name, (design, simulator) in CONTESTANTS.items():
        schedule = Schedule(
            simulator, 1, steps, batch, batch, rate, short=True, bfloat16=True, seed=seed
        )
        checkpoint = _file(folder, name).with_suffix(".checkpoint.npz")
        training = Training(design, schedule, checkpoint)
        training.run()
        training.export(_file(folder, name))
        rows.append({"method": name, **network_row(_file(folder, name), test)})
    table = pd.DataFrame(rows).assign(test_spectra=test_spectra, seed=seed, data="simulated")
    with writing(folder / "table_1.csv") as stream:
        write_csv(table, stream, digits=6)
    for name in CONTESTANTS:
        _file(folder, name).with_suffix(".checkpoint.npz").unlink()
    return table


def run(root: Path) -> pd.DataFrame:
    """`compare`, with the block `networks` of the project's parameters."""
    if not (root / PARAMETERS).exists():
        raise InputError(f"{root / PARAMETERS} is missing; work in a clone of aquaraman")
    settings = yaml.safe_load((root / PARAMETERS).read_text(encoding="utf-8"))["networks"]
    return compare(root / FOLDER, **settings)


def results(root: Path) -> tuple[pd.DataFrame, dict[str, BaselineNetwork]]:
    """Table 1 and the networks that the stage left in the workspace `root`, run if need be."""
    folder = root / FOLDER
    table = pd.read_csv(folder / "table_1.csv") if (folder / "table_1.csv").exists() else run(root)
    return table, {name: weights.load(_file(folder, name))[0] for name in CONTESTANTS}


def figure_3_cases(seed: int = 0) -> tuple[dict[str, Array], dict[str, Examples]]:
    """The signals of Fig. 3a of Chen et al. and the four spectra of 3b, with noise from `seed`.

    The paper prints no coefficients of the baselines.
    """
    rng = np.random.default_rng(seed)
    signals = {"no noise": three_peaks(np.inf, rng)}
    signals |= {f"{snr} dB": three_peaks(snr, rng) for snr in (30.7, 18.7)}
    x = np.linspace(0, 1, len(signals["no noise"]))
    curves = {"quadratic": (4 * x * (1 - x), 0.3), "cubic": (0.5 + 4 * (x - 0.5) ** 3, 0.7)}
    cases = {
        f"{name}, β {share}, {noise}": Examples(
            ((1 - share) * signals[noise] + share * curve)[None], share * curve[None]
        )
        for noise in list(signals)[1:]
        for name, (curve, share) in curves.items()
    }
    return signals, cases


def _file(folder: Path, name: str) -> Path:
    return folder / f"{name.replace(',', '').replace(' ', '_')}.npz"


if __name__ == "__main__":
    try:
        run(Path())
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
