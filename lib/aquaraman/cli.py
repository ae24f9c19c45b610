"""The command line. Each command imports what it needs, which keeps `--help` quick."""

import sys
from collections.abc import Iterable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from aquaraman.cluster import cluster
from aquaraman.errors import InputError
from aquaraman.files import check_output, write_csv, writing
from aquaraman.models.registry import METHODS
from aquaraman.process import tune

if TYPE_CHECKING:
    import pandas as pd


app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


MethodName = StrEnum("MethodName", list(METHODS))  # type: ignore[misc]


class AxisUnit(StrEnum):
    shift = "cm-1"
    nm = "nm"
    pixel = "pixel"


class PublicSet(StrEnum):
    luciani = "luciani"
    kocevska = "kocevska"
    dig4bio = "dig4bio"


StudyFile = Annotated[Path, typer.Argument(metavar="STUDY.yaml", help="The study file.")]
Files = Annotated[list[str], typer.Argument(metavar="FILE...", help="Files, folders or globs.")]
Output = Annotated[
    Path | None, typer.Option("--output", "-o", help="A .csv or .xlsx; default: standard output.")
]
ModelFile = Annotated[Path, typer.Argument(metavar="MODEL.json", help="From `calibrate`.")]
Sheet = Annotated[
    Path | None, typer.Option(help="A sample sheet: samples, dilutions, blanks, checks and spikes.")
]
Unit = Annotated[str | None, typer.Option(help="Convert, to such as mmol/L or 'mg/L as N'.")]
Limit = Annotated[
    str | None, typer.Option(help="Add a verdict: EU, EPA, WHO or 'nitrate=50 mg/L'.")
]
MethodOption = Annotated[MethodName, typer.Option(help="How concentrations are computed.")]
Laser = Annotated[float | None, typer.Option(help="The laser's wavelength, for an axis in nm.")]
AxisUnitOption = Annotated[
    AxisUnit | None, typer.Option(help="The unit of the files' axes, whatever they say.")
]
AxisFile = Annotated[
    Path | None, typer.Option(metavar="AXIS.json", help="From `align`: the shift of each point.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Send the work to this Dask scheduler.")
]


def _version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"aquaraman {version('aquaraman')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Concentrations of ions in water from Raman spectra."""


@app.command()
def calibrate(
    study: StudyFile,
    output: Annotated[Path, typer.Option("--output", "-o", help="The model file to write.")],
    method: MethodOption = MethodName["auto"],
    scheduler: Scheduler = None,
) -> None:
    """Fit a model to a study's standards."""
    import aquaraman as aq

    loaded = aq.load_study(study)
    check_output(output, loaded.inputs)
    with cluster(scheduler):
        model = aq.calibrate(loaded, method.value)
    model.save(output)
    _tell(model.summary())


@app.command()
def predict(
    model: ModelFile,
    files: Files,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="A .csv, .xlsx or .html; default: standard output."),
    ] = None,
    sheet: Sheet = None,
    average: Annotated[bool, typer.Option("--average", help="One result a sample.")] = False,
    unit: Unit = None,
    limit: Limit = None,
    laser_nm: Laser = None,
    axis_unit: AxisUnitOption = None,
    axis: AxisFile = None,
    scheduler: Scheduler = None,
) -> None:
    """Compute the concentrations in spectra."""
    import aquaraman as aq
    from aquaraman.calibration.results import count_in_words
    from aquaraman.readers import expand, read_chunks
    from aquaraman.report.batch import Reporting, hashes, measure

    loaded = aq.load_model(model)
    inputs = [model, *filter(None, [sheet, axis]), *expand(files)]
    _check(output, inputs)
    reporting = Reporting(loaded, unit, limit)
    chunks = read_chunks(
        files, laser_nm=laser_nm or loaded.record.laser_nm, axis_unit=axis_unit, axis=axis
    )
    with cluster(scheduler):
        batch = measure(reporting, chunks, sheet, average, keep=_ending(output) == ".html")
    if output and _ending(output) == ".html":
        from aquaraman.report.batch_page import render

        with writing(output) as stream:
            stream.write(render(batch, hashes(inputs)))
    elif output and _ending(output) == ".xlsx":
        from aquaraman.report.workbook import batch_tables, write_workbook

        write_workbook(batch_tables(batch, hashes(inputs)), output)
    else:
        _write(batch.results, output)
    if loaded.record.simulated:
        _tell(f"{model} was calibrated on simulated spectra.")
    _tell(count_in_words(batch.results))


@app.command()
def watch(
    model: ModelFile,
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where the spectra arrive.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The folder for results.csv and status.html.")
    ],
    once: Annotated[bool, typer.Option("--once", help="Work off what is there, and stop.")] = False,
    poll: Annotated[bool, typer.Option("--poll", help="For a folder on a network share.")] = False,
    sheet: Sheet = None,
    unit: Unit = None,
    limit: Limit = None,
    laser_nm: Laser = None,
    axis_unit: AxisUnitOption = None,
    axis: AxisFile = None,
) -> None:
    """Measure each spectrum that arrives in a folder."""
    from aquaraman.watch import loop

    reading = {"laser_nm": laser_nm, "axis_unit": axis_unit, "axis": axis}
    loop.watch(loop.Job(model, folder, output, sheet, unit, limit, reading), once=once, poll=poll)


@app.command()
def validate(
    study: StudyFile,
    method: MethodOption = MethodName["auto"],
    output: Output = None,
    scheduler: Scheduler = None,
) -> None:
    """Give out-of-fold results for a study's standards."""
    import aquaraman as aq
    from aquaraman.calibration.results import labelled
    from aquaraman.metrology.accuracy import error_figures

    loaded = aq.load_study(study)
    _check(output, loaded.inputs)
    with cluster(scheduler):
        results = aq.validate(loaded, method.value)
    _write(labelled(results, loaded.simulated), output)
    _tell(f"{method} on {loaded.name}, out of fold" + " (simulated spectra)" * loaded.simulated)
    _tell(error_figures(results).to_string(index=False, float_format="{:.4g}".format))


@app.command()
def report(
    study: StudyFile,
    output: Annotated[Path, typer.Option("--output", "-o", help="The HTML page to write.")],
    limit: Annotated[
        str, typer.Option(help="What to judge by: EU, EPA, WHO or 'nitrate=50 mg/L'.")
    ] = "EU",
    method: MethodOption = MethodName["auto"],
    scheduler: Scheduler = None,
) -> None:
    """Calibrate and validate a study, and write its validation report."""
    import aquaraman as aq
    from aquaraman.report.stage import study_report

    loaded = aq.load_study(study)
    check_output(output, loaded.inputs)
    with cluster(scheduler):
        page = study_report(loaded, method.value, limit)
    with writing(output) as stream:
        stream.write(page)


@app.command()
def convert(
    files: Files,
    output: Output = None,
    laser_nm: Laser = None,
    axis_unit: AxisUnitOption = None,
    axis: AxisFile = None,
) -> None:
    """Write what was read from files as one spectra table."""
    from aquaraman.readers import as_table, expand, read

    _check(output, [*filter(None, [axis]), *expand(files)])
    spectra = read(files, laser_nm=laser_nm, axis_unit=axis_unit, axis=axis)
    _write(as_table(spectra), output, "Spectra")


@app.command()
def align(
    references: Annotated[
        list[str],
        typer.Argument(
            metavar="REFERENCE=FILE...",
            help="neon, argon, polystyrene, silicon, acetonitrile, cyclohexane or paracetamol.",
        ),
    ],
    output: Annotated[Path, typer.Option("--output", "-o", help="The axis file to write.")],
    laser_nm: Annotated[float | None, typer.Option(help="The laser's wavelength.")] = None,
    axis_unit: AxisUnitOption = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the fit, as .png, .pdf or .svg.")] = None,
) -> None:
    """Find the instrument's axis from a lamp or a shift standard."""
    import aquaraman as aq
    from aquaraman.instrument.command import check_figure, named_files, save_figure

    files = named_files(references)
    check_output(output, files.values())
    check_figure(plot, output, files.values())
    axis = aq.align(laser_nm=laser_nm, axis_unit=axis_unit, **files)
    axis.save(output)
    if plot:
        save_figure(axis.plot(), plot)
    _tell(axis.lines.to_string(index=False, float_format="{:.2f}".format, na_rep="–"))
    _tell(axis.summary())


@app.command()
def fetch(
    name: Annotated[PublicSet, typer.Argument(help="Which set.")],
    source: Annotated[
        Path | None, typer.Option("--from", help="Files that are already downloaded.")
    ] = None,
) -> None:
    """Turn a public set of spectra into a study under data/."""
    from aquaraman.datasets.fetch import fetch

    studies = fetch(name.value, source=source)
    _tell("\n".join(f"Wrote {path.as_posix()}" for path in studies))
    _tell("To build the reports, add to `studies` in params.yaml, then run `dvc repro`:")
    _tell("\n".join(f"  - {path.parent.name}" for path in studies))


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The workspace to make.")],
    study: Annotated[
        Path | None, typer.Option(metavar="STUDY.yaml", help="Default: the simulated study.")
    ] = None,
) -> None:
    """Make a workspace in which `dvc repro` builds the notebooks and the report."""
    from aquaraman.workflow.workspace import make_workspace

    name = make_workspace(folder, study)
    if study:
        _tell(f"The study and its files were copied to {folder / 'data' / name}; edit them there.")
    _tell(f"Run `dvc repro` in {folder}, then open reports/{name}/report.html.")


def main() -> None:
    """Run a command. A user's mistake ends with one message and status 2."""
    tune(lasting=sys.argv[1:2] == ["watch"])
    try:
        app()
    except InputError as error:
        _tell(f"Error: {error}")
        sys.exit(2)


def _check(output: Path | None, inputs: Iterable[Path]) -> None:
    if output:
        check_output(output, inputs)


def _ending(output: Path | None) -> str:
    return output.suffix.lower() if output else ""


def _write(table: "pd.DataFrame", output: Path | None, title: str = "Results") -> None:
    if output and _ending(output) == ".xlsx":
        from aquaraman.report.workbook import write_workbook

        write_workbook({title: table}, output)
    elif output:
        with writing(output) as stream:
            write_csv(table, stream)
    else:
        if hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(encoding="utf-8", newline="\n")
        write_csv(table, sys.stdout)


def _tell(message: str) -> None:
    print(message, file=sys.stderr)
