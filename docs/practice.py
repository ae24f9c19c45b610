"""Write simulated files on which to follow the manual: python docs/practice.py FOLDER

The sheets and the study file are taken from tutorial.md and daily.md.
"""

import argparse
import itertools
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd

from aquaraman.datasets.simulator import Instrument, simulate

DOCS = Path(__file__).parent
INSTRUMENT = Instrument(axis=np.arange(800.0, 1850, 4), noise=0.3)
REPLICATES = 3
IN_THE_CUVETTE = {
    "water": (0, 0),
    "river": (3000, 5000),
    "brine": (6000, 2500),
    "spiked river": (5000, 5000),
}
"""Nitrate and sulfate in mg/L, for the samples whose row does not say what they hold."""


def write_lab(lab: Path) -> None:
    """The study file, both sheets, and a text file for each spectrum that they list."""
    tutorial, daily = ((DOCS / name).read_text("utf-8") for name in ("tutorial.md", "daily.md"))
    lab.mkdir(parents=True)
    study = re.search(r"```yaml\n(.*?)```", tutorial, re.S)[1]
    (lab / "study.yaml").write_text(f"{study}simulated: true  # only for these practice files\n")
    seeds = itertools.count()
    for name, page in (("standards", tutorial), ("today", daily)):
        (lab / name).mkdir()
        head, *rows = sheet(page)
        book = openpyxl.Workbook()
        book.active.append(head)
        for cells in rows:
            book.active.append([float(cell) if cell.isdigit() else cell or None for cell in cells])
            levels = IN_THE_CUVETTE.get(cells[1]) or map(float, cells[-2:])
            truth = pd.DataFrame([list(levels)], columns=["nitrate", "sulfate"])
            spectra = simulate(truth, REPLICATES, INSTRUMENT, next(seeds)).measurements.spectra
            for number, counts in enumerate(spectra.intensity, 1):
                file = lab / name / cells[0].replace("*", f"{number}.txt")
                np.savetxt(file, np.c_[spectra.shift, counts][::-1], "%g", "\t")
        book.save(lab / f"{name}.xlsx")


def sheet(page: str) -> list[list[str]]:
    """The headings and rows of the page's table that starts with the column `file`."""
    head, _, *rows = re.search(r"(?m)^\| file \|.*\n(?:\|.*\n)+", page)[0].splitlines()
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in (head, *rows)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a new folder")
    folder = parser.parse_args().folder
    if folder.exists():
        parser.error(f"{folder} is already there; name a new folder")
    write_lab(folder)
