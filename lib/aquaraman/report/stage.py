"""The report's files: what it reads from a workspace, and what it writes there."""

from pathlib import Path

import pandas as pd
import yaml

from aquaraman.calibration.fitting import check_method, fit_model, input_hashes, standards
from aquaraman.calibration.model import Model, load_model
from aquaraman.calibration.results import COLUMNS, labelled
from aquaraman.calibration.validation import out_of_fold
from aquaraman.errors import InputError, quiet
from aquaraman.files import sha256, write_table, writing
from aquaraman.metrology.compliance import Limit, limit_table
from aquaraman.preprocess.memo import Memo
from aquaraman.readers.study.file import load_study
from aquaraman.report.page import render
from aquaraman.study import Study

VALIDATION = "tables/09_method_comparison/validation.csv"
_READ = COLUMNS[: COLUMNS.index("flags") + 1]
"""The columns that every release has saved."""
_NUMBERS = ["concentration", "reference", "uncertainty", "lod", "loq"]


def build(root: Path, name: str) -> None:
    """Write reports/STUDY/report.html and results.csv, from the study's model and validation."""
    folder = root / "reports" / name
    sources = {file: folder / file for file in ("model.json", VALIDATION)}
    study = load_study(root / "data" / name / "study.yaml")
    for path in sources.values():
        if not path.exists():
            raise InputError(f"{path}: missing; a notebook writes it when you run `dvc repro`")
    model = load_model(sources["model.json"])
    if model.record.inputs != input_hashes(study):
        raise InputError(
            f"{sources['model.json']}: made from other files than {study.path} now names, or "
            "they have changed; run `dvc repro`"
        )
    limit = _limit(root / "params.yaml", model)
    validation = read_validation(sources[VALIDATION], model)
    hashes = {file: sha256(path) for file, path in sources.items()}
    page, results = _assemble(study, model, validation, limit, hashes)
    with writing(folder / "report.html") as html, writing(folder / "results.csv") as csv:
        html.write(page)
        write_table(labelled(results, study.simulated), csv)


def study_report(study: Study, method: str = "auto", limit: Limit = "EU") -> str:
    """The page for a study that has no workspace: it is calibrated and validated here."""
    units = [(one.name, one.unit) for one in study.analytes]
    limit_table(pd.DataFrame(units, columns=["analyte", "unit"]), limit)  # before the long work
    check_method(study, method)
    memo = Memo()
    model = fit_model(study, standards(study), method, memo)
    with quiet():
        validation = out_of_fold(study, method, memo)
    return _assemble(study, model, validation, limit, {})[0]


def _assemble(
    study: Study, model: Model, validation: pd.DataFrame, limit: Limit, hashes: dict[str, str]
) -> tuple[str, pd.DataFrame]:
    """The page, and the results of the study's unknowns."""
    results = model.predict(study.test) if study.test else pd.DataFrame(columns=COLUMNS)
    repeated = results.duplicated(["sample", "analyte"]).any()
    with quiet():
        means = model.predict(study.test, average=True) if study.test and repeated else results
    return render(study, model, validation, results, means, limit, hashes), results


def read_validation(path: Path, model: Model) -> pd.DataFrame:
    """A saved results table of this model's analytes. Names such as 007 and NA stay text."""
    try:
        table = pd.read_csv(path, dtype=str, keep_default_na=False, encoding="utf-8-sig")[_READ]
        table[_NUMBERS] = table[_NUMBERS].replace("", "nan").astype(float)
    except (ValueError, KeyError) as error:
        raise InputError(f"{path}: not a results table ({error}); run `dvc repro`") from error
    units = {one.name: one.unit for one in model.analytes}
    # `write_csv` puts an apostrophe before text that a spreadsheet would run.
    names = table.analyte.where(table.analyte.isin(units), table.analyte.str.removeprefix("'"))
    if absent := ", ".join(name for name in units if name not in set(names)):
        raise InputError(f"{path}: it has no results for {absent}; run `dvc repro`")
    return table.assign(analyte=names, unit=names.map(units))[names.isin(units)]


def _limit(path: Path, model: Model) -> Limit:
    """`report.limit` of the parameter file; the EU's if there is none."""
    try:
        blocks = yaml.safe_load(path.read_text(encoding="utf-8-sig")) if path.exists() else {}
        block = (blocks or {}).get("report") or {}
        if not isinstance(block, dict) or set(block) - {"limit"}:
            raise InputError("`report` takes one key, `limit`")
        limit_table(model.limits(), limit := block.get("limit") or "EU")
    except (InputError, yaml.YAMLError) as error:
        raise InputError(f"{path}: {error}") from error
    return limit
