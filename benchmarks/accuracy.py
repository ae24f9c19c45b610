"""Every method beside a plain PLS, on the same folds: the tables of docs/accuracy.md.

python benchmarks/accuracy.py --data FOLDER
"""

import argparse
import logging
import re
from functools import partial

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from studies import SIMULATED, measured

from aquaraman.calibration.fitting import check_method, fit_model, standards
from aquaraman.calibration.results import warned
from aquaraman.calibration.validation import out_of_fold
from aquaraman.datasets.oracle import oracle
from aquaraman.errors import InputError
from aquaraman.metrology.accuracy import error_figures, with_errors
from aquaraman.models.registry import METHODS
from aquaraman.preprocess.memo import Memo

FIRST_SEED = 200
"""Seeds from here on play no part in the design."""


def figures(results):
    """For each analyte: errors, the median half-width, and per cents of results.

    `spoilt` counts the warnings other than `above_range`.
    """
    rows = with_errors(results)
    flags, by = rows["flags"].str, rows.analyte
    flagged = warned(rows)
    return (
        error_figures(rows)
        .set_index("analyte")[["rmse", "mae", "mape", "coverage", "failed"]]
        .assign(
            half_width=rows.uncertainty.groupby(by).median(),
            unflagged_coverage=100 * (rows.ae <= rows.uncertainty)[~flagged].groupby(by).mean(),
            flagged=100 * flagged.groupby(by).mean(),
            spoilt=100
            * warned(rows.assign(flags=flags.replace("above_range", ""))).groupby(by).mean(),
            unexplained=100 * flags.contains("unexplained").groupby(by).mean(),
            shifted=100 * flags.contains("axis_shifted").groupby(by).mean(),
        )
    )


def score(name, study, methods, seed=0):
    """A row for each trial, method and analyte. A simulation is scored on its test set only."""
    logging.disable(logging.WARNING)
    study = study() if callable(study) else study
    memo, usable, found, accused, said = Memo(), standards(study), {}, np.nan, np.nan
    for method in methods:
        try:
            check_method(study, method)
            model = fit_model(study, usable, method, memo, review=method == methods[-1])
            if study.test:
                found["test", method] = model.predict(study.test)
            if method == methods[-1]:
                accused = model.standards.query("verdict != 'agrees'")["sample"].nunique()
                said = len(model.record.findings)
            if not (study.simulated or "eight standards" in name):
                found["out of fold", method] = out_of_fold(study, method, memo)
        except InputError:
            continue
    table = pd.concat(
        {key: figures(rows) for key, rows in found.items()}, names=["trial", "method"]
    )
    table = table.reset_index().assign(study=name, simulated=study.simulated, seed=seed)
    table = table.assign(accused=accused, findings=said)
    if study.simulated:
        truth = study.test.concentration
        floor = (oracle(study.test_truth)[list(truth)] - truth).abs().mean()
        table["over_floor"] = table.mae / table.analyte.map(floor)
    return table


def over_plain(table):
    """RMSE over the plain PLS's: the geometric mean over a study's analytes."""
    rmse = table.pivot_table("rmse", ["study", "trial", "analyte"], "method", sort=False)
    ratios = np.log(rmse.div(rmse["plain"], axis=0)).groupby(["study", "trial"], sort=False)
    return np.exp(ratios.mean(skipna=False)).drop(columns="plain")


def show(title, table):
    print(f"\n{title}\n{table.to_string(float_format='{:.3g}'.format, na_rep='')}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", default="data", help="a folder of folders with study files")
    parser.add_argument("--only", default="", help="a regular expression for the studies' names")
    parser.add_argument("--methods", nargs="+", default=METHODS)
    parser.add_argument("--seeds", type=int, default=4, help="for each simulated design")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--output", help="a CSV file for every figure")
    given = parser.parse_args()
    jobs = [(name, study, 0) for name, study in measured(given.data).items()]
    seeds = range(given.first_seed, given.first_seed + given.seeds)
    jobs += [
        (name, partial(make, seed), seed) for name, make in SIMULATED.items() for seed in seeds
    ]
    table = pd.concat(
        Parallel(given.jobs)(
            delayed(score)(name, study, ["plain", *given.methods], seed)
            for name, study, seed in jobs
            if re.search(given.only, name)
        )
    )
    if given.output:
        table.to_csv(given.output, index=False, float_format="%.6g")
    for simulated, rows in table.groupby("simulated"):
        kind = "Simulated, mean over seeds" if simulated else "Measured"
        own = rows.drop(columns=["simulated", "seed", "mae"]).dropna(axis=1, how="all")
        own = own[own.method == given.methods[-1]].drop(columns="method")
        keys = ["study", "trial", "analyte"]
        show(f"{kind}: {given.methods[-1]}", own.groupby(keys, sort=False).mean())
        show(f"{kind}: RMSE over the plain PLS's", over_plain(rows))


if __name__ == "__main__":
    main()
