"""Draw the README's two pictures: python docs/img/draw.py data/kocevska/study.yaml docs/img

One shows a study's test set, found against known. The other is Chromium's view of the page that
docs/daily.md makes from the simulated practice files.
"""

import argparse
import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from matplotlib.figure import Figure
from PIL import Image

import aquaraman as aq
from aquaraman.calibration.results import warned
from aquaraman.plots.axes import legend_below
from aquaraman.plots.style import GREY, colours, panels, styled

PRACTICE = Path(__file__).parents[1] / "practice.py"
DAY = (
    "calibrate study.yaml -o model.json",
    "predict model.json today --sheet today.xlsx --average -o today.html",
)
BROWSER = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --hide-scrollbars"
)
WINDOW = "900,1215"
"""Pixels that show the page down to its first row of spectra."""


@styled
def found_against_known(study: aq.Study) -> Figure:
    """The test set's results by the default method, with their errors and intervals below."""
    results = aq.calibrate(study).predict(study.test, average=True)
    results = results.assign(warned=warned(results))
    figure, grid = panels(
        2, len(study.analytes), figsize=(9, 4), sharex="col", height_ratios=(3, 2)
    )
    for (top, bottom), (name, colour) in zip(grid.T, colours(study.analytes).items(), strict=True):
        own = results[results.analyte == name]
        ends, unit = [0, own.reference.max()], own.unit.iloc[0]
        top.plot(ends, ends, color=GREY, label="found = known")
        bottom.axhline(0, color=GREY)
        for doubted, rows in own.groupby("warned"):
            style = {"color": colour, "markerfacecolor": "white" if doubted else colour}
            label = "with a warning" if doubted else "without a warning"
            top.plot(rows.reference, rows.concentration, "o", label=label, **style)
            error = rows.concentration - rows.reference
            bottom.errorbar(rows.reference, error, rows.uncertainty, fmt="o", lw=0.7, **style)
        top.set_title(name + " (simulated)" * study.simulated)
        bottom.set_xlabel(f"Known ({unit})")
    grid[0, 0].set_ylabel(f"Found ({unit})")
    grid[1, 0].set_ylabel(f"Error and 95 %\ninterval ({unit})")
    legend_below(figure, grid[0, 0])
    return figure


def batch_page(picture: Path, browser: str) -> None:
    """Photograph the top of the practice files' batch page."""
    with TemporaryDirectory() as scratch:
        lab = Path(scratch, "lab")
        subprocess.run([sys.executable, PRACTICE, lab], check=True)
        for line in DAY:
            subprocess.run([sys.executable, "-m", "aquaraman", *line.split()], cwd=lab, check=True)
        options = [f"--user-data-dir={scratch}/profile", f"--window-size={WINDOW}"]
        if hasattr(os, "geteuid") and os.geteuid() == 0:
            options.append("--no-sandbox")  # Chromium does not start as root without it
        shot = f"--screenshot={picture.resolve()}", (lab / "today.html").as_uri()
        command = [browser, *BROWSER.split(), *options, *shot]
        subprocess.run(command, check=True, capture_output=True, timeout=120)


def shrink(picture: Path) -> None:
    """Keep 256 colours, which makes the file several times smaller."""
    with Image.open(picture) as image:
        small = image.convert("RGB").quantize(dither=Image.Dither.NONE)
    small.save(picture, optimize=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", help="a study file with a test set of known concentrations")
    parser.add_argument("folder", type=Path, help="where the pictures go")
    parser.add_argument("--no-page", action="store_true", help="leave out the batch page")
    parser.add_argument("--browser", default="chromium")
    given = parser.parse_args()
    if not (given.no_page or shutil.which(given.browser)):
        parser.error(f"{given.browser} is not on PATH; name it with --browser, or give --no-page")
    given.folder.mkdir(parents=True, exist_ok=True)
    study = aq.load_study(given.study)
    found_against_known(study).savefig(plot := given.folder / f"{study.name}.png", dpi=110)
    shrink(plot)
    if not given.no_page:
        batch_page(page := given.folder / "batch.png", given.browser)
        shrink(page)


if __name__ == "__main__":
    main()
