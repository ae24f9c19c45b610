"""A day's batch: measured once, for whichever output is asked for."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from aquaraman.calibration.model import Model
from aquaraman.calibration.model_file import versions
from aquaraman.calibration.results import labelled
from aquaraman.calibration.worklist import Worklist, read_sheet
from aquaraman.errors import noting, quiet
from aquaraman.files import sha256
from aquaraman.metrology.compliance import compare_with_limit, limit_title
from aquaraman.metrology.units import convert_units
from aquaraman.spectra import Spectra
from aquaraman.study import Measurements

_KEPT_VALUES = 20_000_000
"""Intensities that are kept for the page's figures: 160 MB."""


@dataclass(frozen=True)
class Reporting:
    """The unit and the limit in which a model's results are given."""

    model: Model
    unit: str | None = None
    limit: str | None = None

    def __post_init__(self) -> None:
        # A wrong unit or limit is found before the work, and its notices are given once, after it.
        with quiet():
            self.apply(self.model.limits().assign(concentration=0.0, uncertainty=0.0, flags=""))

    def converted(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table in the unit. It may lack some analytes, as one of checks does."""
        if not self.unit or table.empty:
            return table
        names, columns = set(table.analyte), self.model.record.columns
        if len(names) == len(self.model.analytes):
            return convert_units(table, self.unit, columns)
        units = self.converted(self.model.limits()).set_index("analyte").unit
        return convert_units(table, {name: units[name] for name in names}, columns)

    def apply(self, results: pd.DataFrame) -> pd.DataFrame:
        """Results of all analytes in the unit, with their verdicts, as they are written."""
        table, record = self.converted(results), self.model.record
        if self.limit:
            table = compare_with_limit(table, self.limit, record.columns)
        return labelled(table, record.simulated)

    def identity(self) -> dict[str, str]:
        """What a reader must know of the model and the software, by heading."""
        record = self.model.record
        found = {
            "Study": record.study + " (simulated spectra)" * record.simulated,
            "Method": record.method,
        }
        for one in self.model.analytes:
            low, high = record.calibrated_range[one.name]
            found[f"Calibration of {one.name}"] = (
                f"{low:g} to {high:g} {one.unit}; {record.choices[one.name]}"
            )
        if self.limit:
            found["Limit"] = f"{limit_title(self.limit)} ({self.limit})"
        for heading, used in (("Calibrated with", record.versions), ("Computed with", versions())):
            found[heading] = ", ".join(f"{name} {version}" for name, version in used.items())
        return found


@dataclass(frozen=True)
class Batch:
    """All that is known of a batch.

    Attributes:
        roles: each result's role on the sheet.
        qc: the table of `quality.batch.judge`; empty without blanks, checks and spikes.
        absent: the blanks and checks of the sheet that have no spectrum.
        spectra: the first of them, if they were to be kept.
        notices: what the user was told meanwhile.
    """

    reporting: Reporting
    results: pd.DataFrame
    roles: pd.Series
    qc: pd.DataFrame
    absent: list[str]
    spectra: list[Measurements]
    notices: list[str]


class _Keeping(Worklist):
    kept: list[Measurements]

    def __iter__(self) -> Iterator[Measurements]:
        self.kept, values = [], 0
        for chunk in super().__iter__():
            if values < _KEPT_VALUES:
                self.kept.append(chunk)
                values += chunk.spectra.intensity.size
            yield chunk


def measure(
    reporting: Reporting, chunks: Iterable[Spectra], sheet: Path | None, average: bool, keep: bool
) -> Batch:
    """Measure a batch, and `keep` its spectra if they are to be drawn."""
    model = reporting.model
    with noting() as notices:
        listed = read_sheet(sheet, model.record) if sheet else None
        work = (_Keeping if keep else Worklist)(chunks, model.record, listed)
        results = reporting.apply(model.predict(work, average=average))
    with quiet():
        qc = reporting.converted(work.qc)
    absent = listed.absent_controls() if listed else []
    kept = work.kept if isinstance(work, _Keeping) else []
    return Batch(reporting, results, work.roles, qc, absent, kept, list(dict.fromkeys(notices)))


def hashes(inputs: Iterable[Path]) -> dict[str, str]:
    """The SHA-256 of each file, by the name that it was given under."""
    return {path.as_posix().encode(errors="replace").decode(): sha256(path) for path in inputs}
