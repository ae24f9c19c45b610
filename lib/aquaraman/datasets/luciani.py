"""The spectra that Luciani et al. published with the Nocera paper, as a study.

This follows a description of their file. It has not been run on the file itself.
"""

import csv
import json
import math
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

from aquaraman.datasets.nocera import printed_rows, solutions
from aquaraman.datasets.sources import download, locate, write_notes
from aquaraman.errors import InputError, log
from aquaraman.files import write_csv, writing

URL = "https://data.mendeley.com/api/datasets/cxf3zxsc3k/files?version=3"
FILE = "all_spectra_dataset_CSV.csv"
OTHERS = "other_solutions.csv"
SHAPE = (694, 1019)  # spectra and points
ID_COLUMN = "Spectra ID"
COLUMNS = {"nitrate": "Nitrate", "nitrite": "Nitrite", "sulfate": "Sulphate"}

STUDY = """\
calibration: calibration.csv
test: test.csv
unit: mg/L
analytes:
  nitrate: {column: Nitrate}
  nitrite: {column: Nitrite}
  sulfate: {column: Sulphate}
"""
_CREDIT = """\
# Nitrate, nitrite and sulfate in water

Measured and labelled by Luciani, Nocera, Raimondi, Sbrollini, Morettini and Galassi (2026).
Source: Mendeley Data, doi:10.17632/cxf3zxsc3k.3.
Licence: CC BY 4.0 (https://creativecommons.org/licenses/by/4.0/).

Changes: the solutions of one ion are in calibration.csv and the mixtures in test.csv. Any that
Tables 2 to 4 of Nocera et al. do not list are in other_solutions.csv, which the study does not
read. Spaces around the columns' names are gone. The numbers are unchanged.
"""


def build(source: Path | None, scratch: Path) -> list[Path]:
    """Make the study's folder in `scratch`, from `source` or else from a download."""
    if source is None:
        url, known_hash = _listed(download(URL, scratch / "listing.json"))
        path, origin = download(url, scratch / FILE, known_hash), url
    else:
        path = locate(source, {FILE: None})[FILE]
        origin = str(path)
    table = _read(path, origin)
    folder = scratch / "luciani"
    listed = _in_paper(table, origin)
    write_sets(table[listed], folder, origin)
    if not listed.all():
        with writing(folder / OTHERS) as stream:
            write_csv(table[~listed], stream)
    write_notes(folder, STUDY, _CREDIT, {FILE: path})
    if (shape := (len(table), sum(map(_is_number, table.columns)))) != SHAPE:
        message = "%s: holds %d spectra of %d points, but the published file has %d of %d"
        log.warning(message, origin, *shape, *SHAPE)
    return [folder]


def write_sets(table: pd.DataFrame, folder: Path, origin: str) -> None:
    """Write a table in the published layout as calibration.csv (single ions) and test.csv."""
    mixture = (table[list(COLUMNS.values())].astype(float) > 0).sum(axis=1) > 1
    if mixture.all() or not mixture.any():
        raise InputError(f"{origin}: must hold both solutions of one ion and mixtures")
    for name, rows in (("calibration.csv", ~mixture), ("test.csv", mixture)):
        with writing(folder / name) as stream:
            write_csv(table[rows], stream)


def _in_paper(table: pd.DataFrame, origin: str) -> np.ndarray:
    """A mask of the spectra of the paper's Tables 2 to 4; of all, if those make no study."""
    labels = table[list(COLUMNS.values())].to_numpy(float)
    rows = printed_rows(labels)
    listed, mixture = rows >= 0, (labels > 0).sum(axis=1) > 1
    if mixture[listed].all() or not mixture[listed].any():
        log.warning("%s: these are not the solutions of Nocera et al., so all are kept", origin)
        return np.ones(len(table), dtype=bool)
    if not listed.all():
        message = "%s: %d spectra are of solutions that the paper does not list; they are in %s"
        log.warning(message, origin, (~listed).sum(), OTHERS)
    if missing := solutions()["sample"].drop(rows[listed]).tolist():
        log.warning("%s: lacks the paper's solutions %s", origin, ", ".join(missing))
    return listed


def _listed(listing: Path) -> tuple[str, str | None]:
    """The file's address in Mendeley's list of files, and its hash if the list gives one."""
    try:
        for entry in json.loads(listing.read_bytes()):
            details = entry.get("content_details") or {}
            url = entry.get("download_url") or details.get("download_url")
            if url and FILE in (entry.get("filename"), entry.get("name")):
                return str(url), (details.get("sha256_hash") or "").lower() or None
    except (ValueError, TypeError, AttributeError):
        pass  # whatever came is not a list of files, which the message below covers
    raise InputError(
        f"{URL}: the answer does not list {FILE}; download that file from "
        "https://doi.org/10.17632/cxf3zxsc3k.3 and pass it with --from"
    )


def _read(path: Path, origin: str) -> pd.DataFrame:
    """The table with its cells as text, so that no number is changed on its way through."""
    if zipfile.is_zipfile(path):
        raise InputError(f"{origin}: this is an archive or a workbook; give {FILE} itself")
    try:
        with path.open(encoding="utf-8-sig", newline="") as stream:
            lines = list(csv.reader(stream, strict=True)) or [[]]
    except (UnicodeDecodeError, csv.Error) as error:
        raise InputError(f"{origin}: this is not a comma-separated table in UTF-8") from error
    header = [name.strip() for name in lines[0]]
    for name in COLUMNS.values():
        if header.count(name) != 1:
            raise InputError(f"{origin}: must have one column named {name}, as {FILE} has")
    shifts = [float(name) for name in header if _is_number(name)]
    if not shifts or len(set(shifts)) < len(shifts):
        raise InputError(f"{origin}: must have one column for each Raman shift, named by it")
    rows = {number: row for number, row in enumerate(lines[1:], 2) if any(row)}
    for number, row in rows.items():
        _check_row(row, header, f"{origin}, line {number}")
    return pd.DataFrame(list(rows.values()), columns=header, dtype=object)


def _check_row(row: list[str], header: list[str], where: str) -> None:
    if len(row) != len(header):
        raise InputError(f"{where}: has {len(row)} cells, but the header has {len(header)}")
    for name, cell in zip(header, row, strict=True):
        if name in COLUMNS.values() and not (_is_number(cell) and float(cell) >= 0):
            raise InputError(f"{where}: {name} is {cell!r}, not a concentration")
        gap = cell.strip().lower() in ("", "nan")
        if not _is_number(cell) and not gap and _is_number(name):
            raise InputError(f"{where}: the intensity at {name} cm⁻¹ is {cell!r}, not a number")


def _is_number(text: str) -> bool:
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False
