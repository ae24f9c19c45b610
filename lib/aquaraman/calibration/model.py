"""A calibration, ready for unknowns."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from aquaraman.analytes import Analyte
from aquaraman.calibration.batch import prepared
from aquaraman.calibration.model_file import Record, Standard, damaged, read_record, write_record
from aquaraman.calibration.results import OF_SPECTRUM, results_table
from aquaraman.calibration.worklist import Unknowns, Worklist, read_sheet
from aquaraman.cluster import in_parallel
from aquaraman.errors import InputError, log
from aquaraman.files import PathLike
from aquaraman.metrology.rounding import significant
from aquaraman.metrology.scatter import Conditions, noise_ratio
from aquaraman.models.base import Method
from aquaraman.models.joint.estimator import Joint
from aquaraman.models.registry import TRANSFER, method_class
from aquaraman.preprocess.conform import Conformed
from aquaraman.preprocess.kernels.runtime import one_blas_thread
from aquaraman.progress import progress
from aquaraman.quality.notes import DARK, SATURATED, UNCORRECTED, UNUSABLE, spectrum_notes
from aquaraman.spectra import Array, Spectra
from aquaraman.summaries import summary_html

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Model:
    """What `calibrate` and `load_model` return.

    With every method, a joint fit watches each spectrum for noise, foreign bands and a moved axis.
    """

    def __init__(self, record: Record) -> None:
        self.record = record
        kind = method_class(TRANSFER if record.transfer_from else record.method)
        self.estimator: Method[Any] = kind(record.shift, record.analytes)
        self.estimator.restore(record.state)
        own = self.estimator.joint
        self.monitor = own or Joint(record.shift, record.analytes).restore(record.monitor)

    @property
    def method(self) -> str:
        return self.record.method

    @property
    def analytes(self) -> tuple[Analyte, ...]:
        """The analytes that the model measures."""
        return tuple(one for one in self.record.analytes if one.name in self.record.choices)

    @property
    def standards(self) -> pd.DataFrame:
        """A row for each standard and analyte: `reference`, the held-out `concentration` with its
        `uncertainty`, and a `verdict`. A model of format 1 has none."""
        table = pd.DataFrame(
            [one.model_dump() for one in self.record.standards], columns=list(Standard.model_fields)
        )
        table = table.astype(dict.fromkeys(["reference", "concentration", "uncertainty"], float))
        table.insert(5, "unit", table.analyte.map({one.name: one.unit for one in self.analytes}))
        return self._noted(table)

    @property
    def span(self) -> tuple[float, float]:
        """The range in cm⁻¹ that a spectrum must cover."""
        edges = *self.estimator.span(), *self.monitor.span()
        return min(edges), max(edges)

    def predict(
        self, spectra: Unknowns | Worklist, *, average: bool = False, sheet: PathLike | None = None
    ) -> pd.DataFrame:
        """Measure spectra.

        The work runs through joblib, on all cores unless `joblib.parallel_config` names another
        backend.

        Args:
            spectra: what `read` returns, or a study's `test`. They may come in chunks, of which
                only a few are held at a time.
            average: give one result for each sample, from all its spectra.
            sheet: a sample sheet, which names the samples and may give `dilution`, `role`,
                `tolerance` and `spike_of`. A failed blank or check flags its analyte's results.

        Returns:
            The results table: a row for each spectrum, or sample, and analyte.
        """
        if not isinstance(spectra, Worklist):
            listed = None if sheet is None else read_sheet(sheet, self.record)
            spectra = Worklist(spectra, self.record, listed)
        batches = prepared(spectra, self.record, self.span)
        with one_blas_thread():
            parts = in_parallel(
                self._measure,
                batches,
                n_jobs=-1,
                prefer="threads",
                return_as="generator",
                batch_size=1,
            )
            measured = pd.concat(iter(progress(parts, "chunks")))
        return self._noted(spectra.finish(results_table(measured, self.record, average), average))

    def limits(self, replicates: float = 1) -> pd.DataFrame:
        """The limits of detection and quantification, after ISO 11843, at risks of 5 %.

        They hold for spectra like the standards'. A result's own limits follow its own noise.

        Args:
            replicates: how many spectra are averaged.

        Returns:
            A row for each analyte, with `critical_value`, `lod` and `loq` in its `unit`.
        """
        if not replicates >= 1:
            raise InputError(f"replicates must be 1 or more, not {replicates!r}")
        how = Conditions(spectra=replicates)
        rows = [
            (one.name, one.unit, *map(float, self.record.scatter[one.name].limits(how)))
            for one in self.analytes
        ]
        columns = ["analyte", "unit", "critical_value", "lod", "loq"]
        return self._noted(pd.DataFrame(rows, columns=columns))

    def budget(self, analyte: str, concentration: float) -> dict[str, float]:
        """What the uncertainty of one spectrum's result is made of, after the GUM.

        Args:
            analyte: as the study names it.
            concentration: the result, in the analyte's unit.

        Returns:
            The standard uncertainties by name, which add in squares.
        """
        if analyte not in self.record.scatter:
            raise InputError(f"the model measures {', '.join(self.record.scatter)}, not {analyte}")
        terms = self.record.scatter[analyte].terms(concentration, Conditions())
        return {name: float(term) for name, term in terms.items()}

    def save(self, path: PathLike) -> None:
        """Write the model as JSON, whole or not at all.

        Args:
            path: the file, which `load_model` opens.
        """
        write_record(self.record, path)

    def summary(self) -> str:
        """For each analyte its range and limits, what was chosen, and why."""
        record = self.record
        lines = [f"{record.method} on {record.study}" + " (simulated spectra)" * record.simulated]
        if record.transfer_from:
            lines[0] += f", transferred from {record.transfer_from}"
        for row in self.limits().itertuples():
            low, high = record.calibrated_range[row.analyte]
            lines += [
                f"  {row.analyte}, {low:g} to {high:g} {row.unit}: "
                f"LOD {significant(row.lod)}, LOQ {significant(row.loq)}",
                f"    {record.choices[row.analyte]}",
            ]
        return "\n".join(lines)

    def plot_calibration(self) -> "Figure":
        """A matplotlib figure of `standards`: found against reference, and the errors."""
        from aquaraman.plots.standards import calibration

        return calibration(self)

    def plot_fit(self, spectrum: Spectra) -> "Figure":
        """A matplotlib figure of a spectrum, the joint fit that watches it, and the residual.

        Args:
            spectrum: such as `spectra[0]`. Several are taken as replicates: their mean is drawn.
        """
        from aquaraman.plots.fit import fit

        return fit(self, spectrum)

    def _repr_html_(self) -> str:
        record = self.record
        rows = [
            (
                row.analyte,
                "{:g} to {:g} {}".format(*record.calibrated_range[row.analyte], row.unit),
                *map(significant, (row.lod, row.loq)),
                record.choices[row.analyte],
            )
            for row in self.limits().itertuples()
        ]
        title = f"Model: {self.summary().splitlines()[0]}"
        return summary_html(title, rows, ("Analyte", "Range", "LOD", "LOQ", "Method"))

    def __repr__(self) -> str:
        return f"<Model: {self.method} for {', '.join(self.record.choices)}>"

    def _noted(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table that knows the study's columns, so that a salt is never converted as its ion."""
        table.attrs["columns"] = self.record.columns
        return table

    def _measure(self, labels: pd.DataFrame, ready: Conformed) -> pd.DataFrame:
        """What each spectrum says by itself, added to its `labels`."""
        record, usable = self.record, ready.usable
        names = [one.name for one in record.analytes]
        value, joint, sd = np.full((3, usable.size, len(names)), np.nan)
        notes = {flag: np.full(usable.size, "", dtype=object) for flag in OF_SPECTRUM}
        notes["saturated"][ready.saturated] = SATURATED
        notes["failed"] = np.where(usable, "", UNUSABLE).astype(object)
        if usable.any():
            reading = self.monitor.read(ready.intensity[usable])
            value[usable] = self.estimator.combine(ready.intensity[usable], reading)
            joint[usable], sd[usable] = reading.concentration, reading.sd
            foreign = self.monitor.unexplained(reading)
            for flag, sentences in spectrum_notes(reading, foreign, record.likeness).items():
                notes[flag][usable] = sentences
            if record.likeness:
                dark = np.flatnonzero(usable)[record.likeness.dark(reading)]
                for sentences in notes.values():
                    sentences[dark] = ""
                value[dark], notes["failed"][dark] = np.nan, DARK
        if not self.estimator.joint:
            moved = (notes["axis_shifted"] != "") & (notes["unexplained_signal"] == "")
            notes["unexplained_signal"][moved] = UNCORRECTED
        value[np.isinf(value)] = np.nan
        scatters = map(record.scatter.get, names)
        usual = np.array([(one.usual_sd, one.quietest) if one else (1, 1) for one in scatters])
        may_fall_back = [
            name in record.choices and self.estimator.falls_back(name) for name in names
        ]
        table = labels.assign(
            concentration=value.ravel(),
            joint=joint.ravel(),
            fallen_back=((value == joint) & may_fall_back).ravel(),
            noise=noise_ratio(sd, *usual.T).ravel(),
            others=other_analytes(value, names, record.calibrated_range).ravel(),
            **{flag: np.repeat(sentences, len(names)) for flag, sentences in notes.items()},
        )
        corrected = [name for name in record.choices if self.estimator.corrects_light(name)]
        table.loc[table.analyte.isin(corrected), "signal_level"] = ""
        return table[table.analyte.isin(record.choices)]


def other_analytes(
    concentration: Array, names: list[str], ranges: Mapping[str, tuple[float, float]]
) -> Array:
    """`Conditions.others` for each result, (spectra, analytes)."""
    highest = [ranges[name][1] if name in ranges else np.inf for name in names]
    share = np.maximum(np.nan_to_num(concentration), 0) / highest
    return share @ (1 - np.eye(len(names)))


def load_model(path: PathLike) -> Model:
    """Open a model file. It is plain data: loading one runs no code.

    Args:
        path: a file from `Model.save` or `aquaraman calibrate`, of this release or an earlier one.

    Returns:
        The model.
    """
    record = read_record(path)
    if record.likeness is None:
        log.warning(
            f"{path}: this model cannot check the light or water's bands; "
            "calibrate again to have that"
        )
    try:
        return Model(record)
    except (ValueError, LookupError) as error:
        raise damaged(path, error) from error
