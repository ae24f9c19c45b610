"""How often a simulated blank is detected, and a sample at the LOD is missed. Both should be 5 %.

python benchmarks/detection.py
"""

import argparse
import logging

import pandas as pd
from joblib import Parallel, delayed
from studies import IONS, SIMULATED

import aquaraman as aq
from aquaraman.datasets.simulator import simulate

FIRST_SEED = 300
"""Seeds from here on played no part in the design of the limits."""
TRIALS = [
    ("single ions", "auto"),
    ("nine standards", "auto"),
    *(("eight mixtures", method) for method in ("auto", "joint", "pls", "peak")),
]


def rates(design, method, seed):
    """Per cents of 200 spectra each, over the three ions."""
    logging.disable(logging.WARNING)
    model = aq.calibrate(SIMULATED[design](seed), method)

    def not_detected(levels, seed):
        results = model.predict(simulate(levels, 2, seed=seed).measurements)
        return 100 * results["flags"].str.contains("not_detected").mean()

    water, lod = pd.DataFrame(0.0, range(100), IONS), model.limits().set_index("analyte").lod
    return {
        "design": design,
        "method": method,
        "blanks detected": 100 - not_detected(water, seed + 1000),
        "missed at the LOD": not_detected(water + lod[IONS], seed + 2000),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20, help="calibrations of each design")
    seeds = range(FIRST_SEED, FIRST_SEED + parser.parse_args().seeds)
    rows = Parallel(-1)(delayed(rates)(*trial, seed) for trial in TRIALS for seed in seeds)
    table = pd.DataFrame(rows).groupby(["design", "method"], sort=False).agg(["mean", "max"])
    print(table.to_string(float_format="{:.1f}".format))


if __name__ == "__main__":
    main()
