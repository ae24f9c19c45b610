"""Outputs that are written whole or not at all, and the hashes of inputs."""

import hashlib
import json
import math
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from aquaraman.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]

DIGITS = 6
"""Significant digits in the tables and metrics of a report."""
_ERROR_DIGITS = 3
"""One more than the GUM (7.2.6) asks for, so that sums over a table lose nothing."""


def sha256(path: PathLike) -> str:
    """The file's SHA-256, in hexadecimal."""
    with Path(path).open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def check_output(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse an output that is a folder or one of the inputs, before any work is done."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{target}: this is a folder; give the name of a file to write")
    if target.exists() and any(Path(one).exists() and target.samefile(one) for one in inputs):
        raise InputError(f"{target}: this is one of the inputs; choose another name for the output")


@contextmanager
def writing(path: PathLike) -> Iterator[TextIO]:
    """A UTF-8, LF stream whose text replaces `path` only once the block has succeeded."""
    with drafting(path) as draft, draft.open("w", encoding="utf-8", newline="\n") as stream:
        yield stream


@contextmanager
def drafting(path: PathLike) -> Iterator[Path]:
    """A file to write in any way, which replaces `path` only once the block has succeeded."""
    check_output(path)
    target = Path(path)
    # A device or a pipe cannot be replaced, only written to.
    direct = target.exists() and not target.is_file()
    final = target if direct else target.resolve()
    draft = final if direct else final.with_name(f".{final.name}.{os.getpid()}.part")
    try:
        final.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        if not direct:
            draft.replace(final)
    except OSError as error:
        raise InputError(f"{target}: cannot be written ({error.strerror})") from error
    finally:
        if not direct and draft.exists():
            draft.unlink()


def write_csv(
    table: "pd.DataFrame", stream: TextIO, *, header: bool = True, digits: int | None = None
) -> None:
    """Write a table whose text a spreadsheet will not run as a formula."""
    safe = table.rename(columns=_inert)
    for position, dtype in enumerate(safe.dtypes):
        if dtype.kind not in "fiub":
            cells = safe.iloc[:, position].astype(object)
            texts = {cell for cell in cells.tolist() if isinstance(cell, str)}
            if any(_inert(text) != text for text in texts):
                cells = cells.map(_inert)
            safe.isetitem(position, cells)
        elif dtype == "float64" and digits is None:  # Python writes the same digits, but faster
            safe.isetitem(position, safe.iloc[:, position].astype(object))
    float_format = None if digits is None else f"%.{digits}g"
    safe.to_csv(stream, index=False, header=header, lineterminator="\n", float_format=float_format)


def write_table(table: "pd.DataFrame", stream: TextIO) -> None:
    """Write a table of a report as CSV, to `DIGITS` significant digits at most.

    Results of single spectra get fewer. A blank's result is a small difference of large numbers,
    and its sixth digit tells only of the processor. So each result ends at the place of the third
    digit of its error: its `uncertainty`, or else the mean error at its `reference`.
    """
    written = table.copy()
    if {"spectrum", "analyte", "reference"} <= set(table):
        given = ["reference", "dilution", "limit"]
        for column in table.select_dtypes("float").columns.drop(given, errors="ignore"):
            written[column] = list(map(_to_place, table[column], _error(table, column)))
    write_csv(written, stream, digits=DIGITS)


def _error(table: "pd.DataFrame", column: str) -> "pd.Series":
    if column in ("uncertainty", "lod", "loq"):
        return table[column]
    if "uncertainty" in table:
        return table["uncertainty"]
    errors = (table[column] - table["reference"]).abs()
    return errors.groupby([table["analyte"], table["reference"]]).transform("mean")


def _to_place(value: float, error: float) -> float:
    if not 0 < error < math.inf:
        return value
    return round(value, _ERROR_DIGITS - 1 - math.floor(math.log10(error))) + 0.0  # never -0


def write_metrics(values: Mapping[str, object], stream: TextIO) -> None:
    """Write nested figures as JSON, to `DIGITS` significant digits. A missing one is null."""
    stream.write(json.dumps(_rounded(values), indent=2, ensure_ascii=False) + "\n")


def _rounded(value: object) -> object:
    if isinstance(value, Mapping):
        return {str(key): _rounded(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_rounded(inner) for inner in value]
    if isinstance(value, bool) or not isinstance(value, Real):
        return value
    if isinstance(value, Integral):
        return int(value)
    return float(f"{value:.{DIGITS}g}") if math.isfinite(value) else None


def _inert(cell: object) -> object:
    if not isinstance(cell, str) or not cell.lstrip(" ").startswith(tuple("=+-@\t\r")):
        return cell
    try:
        float(cell)
    except ValueError:
        return "'" + cell
    return cell
