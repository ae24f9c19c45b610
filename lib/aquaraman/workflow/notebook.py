"""A notebook's link to its study and to reports/<study>/."""

import io
import os
import textwrap
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import Image, Markdown, display
from matplotlib.figure import Figure
from PIL import Image as Bitmap

from aquaraman.calibration.fitting import check_method, fit_model, input_hashes, standards
from aquaraman.calibration.model import Model, load_model
from aquaraman.calibration.results import labelled
from aquaraman.errors import InputError, log
from aquaraman.files import write_metrics, write_table, writing
from aquaraman.models.registry import public
from aquaraman.plots.output import drawn, save_pdf
from aquaraman.plots.style import RC
from aquaraman.preprocess.memo import Memo
from aquaraman.readers.study.file import load_study
from aquaraman.workflow.aside import aside

_DPI = 130
"""Sharp on a screen. The PDF is for print."""


class Notebook:
    """Shows the results of the notebook `name` and, with `save`, also writes them for DVC.

    `study` is a folder's name under data/, or the path of a study file. Numbers are shown to three
    figures; the files have those of `files.write_table`.
    """

    def __init__(self, name: str, study: str, save: bool = False) -> None:
        root = workspace()
        given = Path(study).suffix.lower() in (".yaml", ".yml")
        path = root / study if given else root / "data" / study / "study.yaml"
        if not path.exists() and not given:
            raise InputError(f"data/{study}/study.yaml is missing; run `dvc repro`, or fetch it")
        self.name, self.save = name, save
        self.study = load_study(os.path.relpath(path) if path.drive == Path.cwd().drive else path)
        self._fitted, self._memo = self.study, Memo()
        self.folder = root / "reports" / self.study.name
        kind = "simulated" if self.study.simulated else "measured"
        self.origin = f"{self.study.name}: " * (self.study.name != kind) + f"{kind} spectra"
        plt.rcParams.update(RC)
        if self.save:
            for kind in ("tables", "figures"):
                (self.folder / kind / name).mkdir(parents=True, exist_ok=True)

    def say(self, text: str) -> None:
        """Show `text` as Markdown. The plain text goes with it, for nbval to compare."""
        display({"text/markdown": text, "text/plain": text}, raw=True)

    def table(self, name: str, table: pd.DataFrame, caption: str, rows: int = 40) -> None:
        """`show` a `table` with its `caption` and first `rows`, and save it whole as `name`.csv."""
        if self.save:
            with writing(self.folder / "tables" / self.name / f"{name}.csv") as stream:
                write_table(labelled(table, self.study.simulated), stream)
        self.show(table, caption, rows)

    def show(self, table: pd.DataFrame, caption: str, rows: int = 40) -> None:
        """Show the first `rows` of a `table` under its `caption`, without saving it."""
        part = f" The first {rows} of {len(table)} rows." if len(table) > rows else ""
        display(Markdown(f"**{caption}** ({self.origin}).{part}"))
        shown = table.head(rows).astype(object).map(number)
        page = "".join(line.strip() for line in shown.to_html(index=False, border=0).splitlines())
        display({"text/html": page, "text/plain": shown.to_string(index=False)}, raw=True)

    def figure(self, name: str, figure: Figure, title: str) -> None:
        """Show a `figure` with its `title` and study, and save it as `name`.png and .pdf."""
        width = int(figure.get_figwidth() * 12)
        figure.suptitle(textwrap.fill(f"{title} ({self.origin})", width), fontsize=10)
        bitmap = drawn(figure, _DPI)
        if self.save:
            stem = self.folder / "figures" / self.name / name
            bitmap.save(f"{stem}.png", compress_level=3)
            aside(lambda: save_pdf(figure, Path(f"{stem}.pdf")))
        plt.close(figure)
        small = io.BytesIO()
        bitmap.thumbnail((900, 1400), Bitmap.Resampling.LANCZOS)
        bitmap.quantize(64, Bitmap.Quantize.FASTOCTREE).save(small, format="png")
        display(Image(small.getvalue(), alt=title))

    def metrics(self, file: str, values: dict[str, object]) -> None:
        """Save `values` for `dvc metrics`, as the `file` of that name in reports/<study>/."""
        if self.save:
            with writing(self.folder / file) as stream:
                write_metrics({"simulated": self.study.simulated, **values}, stream)

    def keep(self, model: Model) -> None:
        """Save a `model` for later notebooks."""
        if self.save:
            model.save(self._model_path(model.method))

    def model(self, method: str) -> Model:
        """The `method`'s model that an earlier notebook kept for this study, or else a new one."""
        if self._model_path(method).exists():
            model = load_model(self._model_path(method))
            if model.record.inputs == input_hashes(self.study):
                return model
        return self.calibrate(method)

    def calibrate(self, method: str) -> Model:
        """`aq.calibrate` on the study. Work that its methods have in common is done once."""
        if self._fitted is not self.study:
            self._fitted, self._memo = self.study, Memo()
        check_method(self.study, public(method))
        model = fit_model(self.study, standards(self.study), method, self._memo)
        for finding in model.record.findings:
            log.warning(f"{self.study.path}: {finding}")
        return model

    def saved(self, notebook: str, name: str) -> pd.DataFrame | None:
        """The table `name` of an earlier `notebook`, if it was made from the study as it is now."""
        path, kept = self.folder / "tables" / notebook / f"{name}.csv", self._model_path("auto")
        if not (path.exists() and kept.exists()) or path.stat().st_mtime < kept.stat().st_mtime:
            return None
        if load_model(kept).record.inputs != input_hashes(self.study):
            return None
        table = pd.read_csv(path, dtype={"analyte": str}, keep_default_na=False, na_values="")
        names = {one.name for one in self.study.analytes}
        return table if set(table.get("analyte", ())) <= names else None

    def _model_path(self, method: str) -> Path:
        return self.folder / ("model.json" if method == "auto" else f"models/{method}.json")


def workspace() -> Path:
    """The nearest folder, from here upwards, that holds notebooks/ and params.yaml."""
    here = Path.cwd()
    found = (f for f in (here, *here.parents) if (f / "params.yaml").exists())
    return next((folder for folder in found if (folder / "notebooks").is_dir()), here)


def number(value: object) -> str:
    """A `value` as it is shown: a float to three significant figures, a missing one as a dash."""
    if pd.isna(value):
        return "–"
    if not isinstance(value, float):
        return str(value)
    if value.is_integer() and abs(value) < 1e7:
        return str(int(value))
    return f"{float(f'{value:.3g}'):g}"
