"""Tables as an Excel workbook, in which text stays text."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from aquaraman.calibration.results import labelled
from aquaraman.errors import InputError
from aquaraman.files import drafting
from aquaraman.quality.batch import allowed
from aquaraman.report.batch import Batch

_ROWS, _COLUMNS = 1_048_576, 16_384
"""The size of Excel's worksheet."""
_NARROWEST, _WIDEST = 11, 66
"""A column's width, in characters."""


def batch_tables(batch: Batch, hashes: Mapping[str, str]) -> dict[str, pd.DataFrame]:
    """The worksheets of a batch, by title."""
    qc = batch.qc
    if qc.empty:
        qc = pd.DataFrame({"verdict": ["No blank, check or spike was measured."]})
    else:
        qc = qc.drop(columns="score")
        qc.insert(list(qc).index("verdict"), "allowed", allowed(qc).where(qc.role != "spike"))
        qc = qc.rename(columns={"tolerance": "tolerance (%)", "recovery": "recovery (%)"})
        qc = labelled(qc, batch.reporting.model.record.simulated)
    return {
        "Results": batch.results,
        "QC": qc,
        "Model": pd.DataFrame(batch.reporting.identity().items(), columns=["item", "value"]),
        "Files": pd.DataFrame(hashes.items(), columns=["file", "SHA-256"]),
        **({"Notices": pd.DataFrame({"notice": batch.notices})} if batch.notices else {}),
    }


def write_workbook(tables: Mapping[str, pd.DataFrame], path: Path) -> None:
    """Write each table to a worksheet of its title, whole or not at all."""
    for table in tables.values():
        if len(table) >= _ROWS or table.shape[1] > _COLUMNS:
            raise InputError(
                f"{path}: {len(table)} rows of {table.shape[1]} columns do not fit a worksheet; "
                "write a .csv"
            )
    with drafting(path) as draft, draft.open("wb") as stream:
        book = Workbook(write_only=True)
        for title, table in tables.items():
            _fill(book.create_sheet(title), table)
        book.save(stream)


def _fill(sheet: Any, table: pd.DataFrame) -> None:
    sheet.freeze_panes = "A2"
    for number, (heading, column) in enumerate(table.head(200).items(), 1):
        longest = max(len(cell) for cell in (str(heading), *column) if isinstance(cell, str))
        width = min(max(longest + 2, _NARROWEST), _WIDEST)
        sheet.column_dimensions[get_column_letter(number)].width = width
    headings = [_cell(sheet, str(heading) or " ") for heading in table]
    for heading in headings:
        heading.font = Font(bold=True)
    sheet.append(headings)
    for row in table.itertuples(index=False):
        sheet.append([_cell(sheet, value) for value in row])


def _cell(sheet: Any, value: Any) -> Any:
    if isinstance(value, float) and math.isinf(value):
        value = str(value)  # a worksheet has no such number
    if not isinstance(value, str):
        return None if pd.isna(value) else value
    if not value:
        return None
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
    cell.data_type = "s"  # openpyxl takes =A1 for a formula, and #N/A for an error
    return cell
