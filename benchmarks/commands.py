"""Large batches and the command line, on the simulated default study and the default method."""

import sys
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from measure import Row, run, seconds, timed
from peers import default_study, search

import aquaraman as aq
from aquaraman.datasets.simulator import simulate, simulated_study
from aquaraman.study import Measurements

AQUARAMAN = (sys.executable, "-m", "aquaraman")
WORSE = 1.25
"""A mean error over this many times another's is a loss of accuracy, and no longer chance."""


@cache
def model() -> aq.Model:
    return aq.calibrate(default_study())


@cache
def unknowns(count: int) -> Measurements:
    """Simulated mixtures of 500 to 15,000 mg/L, in replicates of ten."""
    ions = default_study().calibration.concentration.columns
    levels = np.random.default_rng(0).uniform(500, 15_000, (count // 10, len(ions)))
    return simulate(pd.DataFrame(levels, columns=ions), 10, seed=1).measurements


def tenfold(work: str, small: float, large: float, *check, most: int = 12) -> Row:
    ratio, against = large / small, f"a tenth of them, {seconds(small)}"
    result, target = f"{ratio:.1f}× the time", f"at most {most}×"
    return Row(work, large, against, result, target, ratio <= most, *check)


def scaling() -> Iterator[Row]:
    many = unknowns(10_000)

    def both(work, count: int) -> tuple[float, float, object, object]:
        few, more = many[np.arange(count // 10)], many[np.arange(count)]
        work(few)
        (small, first), (large, second) = timed(lambda: work(few), 3), timed(lambda: work(more), 2)
        return small, large, first, second

    yield tenfold("the paper's grid on 2,200 simulated spectra", *both(search, 2200)[:2])
    small, large, first, second = both(lambda data: model().predict(data.spectra), 10_000)
    yield tenfold("`Model.predict` on 10,000 simulated spectra", small, large, *same(first, second))


def same(few: pd.DataFrame, many: pd.DataFrame) -> tuple[str, bool]:
    """Whether the spectra that two results tables share have the same concentrations."""
    ours, theirs = few.concentration.to_numpy(), many.concentration.to_numpy()[: len(few)]
    gap = np.abs(ours - theirs).max()
    return f"shared spectra to {gap:.0e} mg/L", gap < 0.01


def write_table(path: Path, count: int) -> None:
    """`count` spectra as a CSV: the same 10,000 again and again, each time one count higher."""
    spectra = unknowns(10_000).spectra
    counts = spectra.intensity.round().astype(np.int32).clip(0)
    # Looking each number's text up is many times as fast as formatting it.
    cells = np.array([f",{value}" for value in range(counts.max() + count)], dtype=bytes)
    with path.open("wb") as stream:
        stream.write(",".join(["name", *map(str, spectra.shift)]).encode() + b"\n")
        for row in range(count):
            lap, source = divmod(row, len(counts))
            stream.write(
                b"s%d%s\n" % (row, cells[counts[source] + lap].tobytes().replace(b"\0", b""))
            )


def memory() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        saved, table, output = (Path(name, file) for file in ("model.json", "in.csv", "out.csv"))
        model().save(saved)
        usage, results = [], []
        for count in (10_000, 100_000):
            write_table(table, count)
            usage.append(run(*AQUARAMAN, "predict", saved, table, "-o", output, weigh=True))
            results.append(pd.read_csv(output, usecols=["concentration"]))
        size = table.stat().st_size
    (small, large), (check, agrees) = usage, same(*results)
    yield Row(
        f"`aquaraman predict` on 100,000 simulated spectra, a CSV of {size / 1e6:.0f} MB",
        large.cpu,
        f"a tenth of them, {seconds(small.cpu)} in {small.memory / 1e6:.0f} MB",
        f"{large.cpu / small.cpu:.1f}× the time, in {large.memory / 1e6:.0f} MB",
        "at most 12×, under 1 GB",
        large.cpu <= 12 * small.cpu and large.memory < 1e9,
        check,
        agrees and len(results[1]) == 100_000 * len(model().analytes),
    )


def start() -> Iterator[Row]:
    pairs = [
        (run(*AQUARAMAN, "--help").wall, run(sys.executable, "-c", "import pandas").wall)
        for _ in range(7)
    ]
    ours, theirs = np.min(pairs, axis=0)
    against, result = f"`import pandas`, {seconds(theirs)}", f"{theirs / ours:.1f}× as fast"
    yield Row("`aquaraman --help`", ours, against, result, "no slower", ours <= theirs)


def standards() -> Iterator[Row]:
    """Ten times the solutions, at levels of their own, with as many replicates each."""
    few = default_study()
    levels = few.calibration.concentration.drop_duplicates()
    factors = np.random.default_rng(0).uniform(0.7, 1, (10 * len(levels), 1))
    many = simulated_study(calibration=pd.concat([levels] * 10, ignore_index=True) * factors)
    model()  # compiles whatever is not cached yet
    small, first = timed(lambda: aq.calibrate(few), 2)
    large, second = timed(lambda: aq.calibrate(many))
    errors = [mean_error(one.predict(few.test)) for one in (second, first)]
    check = "mean errors of {:.0f} and {:.0f} mg/L".format(*errors)
    work = f"`calibrate` on {len(many.calibration):,} simulated standards"
    yield tenfold(work, small, large, check, errors[0] < WORSE * errors[1], most=15)


def mean_error(results: pd.DataFrame) -> float:
    return (results.concentration - results.reference).abs().mean()
