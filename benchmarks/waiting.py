"""What a user waits for, beside the first release and beside a plain PLS.

Whole commands may use all cores. The two versions take turns, so that both meet the same load.
"""

import atexit
import io
import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from commands import AQUARAMAN, WORSE, mean_error, model, unknowns, write_table
from measure import Row, Skipped, Usage, run, seconds, timed
from peers import ROOT, default_study

import aquaraman as aq
from aquaraman.datasets import simulate
from aquaraman.models.pls.plain import PlainPLS

RELEASE = "06cc9e1"
BATCH = 10_000
WORKFLOW = ("lib", "notebooks", "dvc.yaml", "params.yaml", "constraints.txt", ".dvcignore")
"""What `dvc repro` reads of a checkout."""


@cache
def scratch() -> Path:
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


@cache
def checkouts() -> dict[str, Path]:
    """This checkout, and the release as Git's history has it."""
    try:
        command = ["git", "archive", "--format=zip", RELEASE]
        archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError) as error:
        raise Skipped(f"it needs Git, and a clone whose history holds {RELEASE}") from error
    zipfile.ZipFile(io.BytesIO(archive)).extractall(scratch() / RELEASE)
    return {"ours": ROOT, RELEASE: scratch() / RELEASE}


def aquaraman(side: str, *arguments: object) -> Usage:
    library = str(checkouts()[side] / "lib")
    return run(*AQUARAMAN, *arguments, all_cores=True, folder=scratch(), PYTHONPATH=library)


@cache
def study() -> Path:
    simulate.main([str(scratch() / "simulated")])
    return scratch() / "simulated" / "study.yaml"


def calibrated(side: str) -> Usage:
    return aquaraman(side, "calibrate", study(), "-o", f"{side}.json")


@cache
def model_file(side: str) -> str:
    """Each version's own model. Making it also compiles that version's kernels."""
    calibrated(side)
    return f"{side}.json"


def predicted(side: str, file: Path) -> Usage:
    return aquaraman(side, "predict", model_file(side), file, "-o", f"{side}.csv")


def in_turn(work: Callable[[str], Usage], repeats: int) -> list[Usage]:
    """Our least times, and the release's."""
    used = [[work(side) for side in checkouts()] for _ in range(repeats)]
    return [Usage(*least) for least in np.min(used, axis=0)]


def beside_release(work: str, used: list[Usage], most: float, *check) -> Row:
    ours, theirs = used
    ratio = ours.wall / theirs.wall
    against = f"{RELEASE}, {seconds(theirs.wall)} ({seconds(theirs.cpu)} of CPU)"
    result = (
        f"{ratio:.2f} of its time; {ours.cpu / theirs.cpu:.2f} of its CPU ({seconds(ours.cpu)})"
    )
    return Row(work, ours.wall, against, result, f"at most {most}", ratio <= most, *check)


def beside_plain(work: str, ours: float, theirs: float, goal: int, *errors: float) -> Row:
    ratio, against = ours / theirs, f"a plain PLS, {seconds(theirs)}"
    result, target = f"{ratio:.1f}× its CPU", f"a goal of {goal}×"
    return Row(work, ours, against, result, target, ratio <= goal, *as_good(*errors))


def as_good(ours: float, theirs: float) -> tuple[str, bool]:
    return f"mean errors of {ours:.0f} and {theirs:.0f} mg/L", ours < WORSE * theirs


def errors_written(truth: pd.DataFrame) -> list[float]:
    """The mean error in each version's last results, whose spectra held `truth`."""
    tables = (pd.read_csv(scratch() / f"{side}.csv") for side in checkouts())
    return [mean_error(table.assign(reference=truth.to_numpy().ravel())) for table in tables]


def plain_pls() -> PlainPLS:
    """The bare regression, which gives no interval and checks nothing."""
    data = default_study().calibration
    unfitted = PlainPLS(data.spectra.shift, default_study().analytes)
    return unfitted.fit(data.spectra.intensity, data.concentration.to_numpy(), data.sample)


def calibrate() -> Iterator[Row]:
    model(), plain_pls()  # these compile whatever is not cached yet
    test = default_study().test
    ours, fitted = timed(lambda: aq.calibrate(default_study()), 2)
    theirs, plain = timed(plain_pls, 3)
    missed = np.abs(plain.predict(test.spectra.intensity) - test.concentration.to_numpy()).mean()
    work = f"`calibrate` on {len(default_study().calibration)} simulated standards"
    yield beside_plain(work, ours, theirs, 5, mean_error(fitted.predict(test)), missed)

    write_table(file := scratch() / "hundred.csv", 100)
    for side in checkouts():
        predicted(side, file)
    check = as_good(*errors_written(unknowns(BATCH).concentration[:100]))
    work = "`aquaraman calibrate` on the simulated study"
    yield beside_release(work, in_turn(calibrated, 2), 0.6, *check)


def predict() -> Iterator[Row]:
    one, file = default_study().test[[0]], scratch() / "one.txt"
    np.savetxt(file, np.column_stack([one.spectra.shift, one.spectra.intensity[0]]), "%.2f")
    used = in_turn(lambda side: predicted(side, file), 6)
    ours, theirs = (pd.read_csv(scratch() / f"{side}.csv") for side in checkouts())
    gap = ((ours.concentration - theirs.concentration).abs() / theirs.uncertainty).max()
    check = f"to {gap:.1f} of its uncertainty", gap < 1
    yield beside_release("`aquaraman predict` on one file", used, 0.5, *check)


def batch() -> Iterator[Row]:
    many, plain = unknowns(BATCH), plain_pls()
    model().predict(many[np.arange(100)])
    ours, results = timed(lambda: model().predict(many), 2)
    theirs, found = timed(lambda: plain.predict(many.spectra.intensity), 2)
    errors = mean_error(results), np.abs(found - many.concentration.to_numpy()).mean()
    work = f"`Model.predict` on {BATCH:,} simulated spectra, with every check"
    yield beside_plain(work, ours, theirs, 2, *errors)

    write_table(file := scratch() / "batch.csv", BATCH)
    used = in_turn(lambda side: predicted(side, file), 2)
    work = f"`aquaraman predict` on a CSV of {BATCH:,} simulated spectra, with every check"
    yield beside_release(work, used, 0.5, *as_good(*errors_written(many.concentration)))


def repro() -> Iterator[Row]:
    """As in a new clone: no data, no report, and nothing compiled."""
    copies = {side: scratch() / f"clone of {side}" for side in checkouts()}

    def rebuilt(side: str) -> Usage:
        source, copy = checkouts()[side], copies[side]
        for name in (*WORKFLOW, ".dvc/config", ".gitignore"):
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            if (source / name).is_dir():
                compiled = shutil.ignore_patterns("__pycache__")
                shutil.copytree(source / name, copy / name, ignore=compiled)
            else:
                shutil.copy(source / name, copy / name)
        run("git", "init", folder=copy)
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        command = sys.executable, "-m", "dvc", "repro"
        return run(*command, all_cores=True, folder=copy, PATH=path, PYTHONPATH=str(copy / "lib"))

    used = in_turn(rebuilt, 1)
    reports = [copy / "reports" / "simulated" for copy in copies.values()]
    errors = [mean_error(pd.read_csv(folder / "results.csv")) for folder in reports]
    ours, theirs = (len(list(folder.glob("notebooks/*.ipynb"))) for folder in reports)
    work = f"`dvc repro` from nothing: {ours} notebooks, where {RELEASE} has {theirs}"
    yield beside_release(work, used, 0.7, *as_good(*errors))
