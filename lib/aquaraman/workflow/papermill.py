"""A DVC stage: `python -m aquaraman.workflow.papermill NOTEBOOK STUDY`.

It runs notebooks/NOTEBOOK.ipynb by papermill, with the block of params.yaml that bears the
notebook's name, and keeps the result under reports/STUDY/notebooks/. Unlike papermill's own
command it needs no shell quoting, always uses this Python, and stores no timings.
"""

import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import yaml

from aquaraman.files import writing
from aquaraman.process import tune
from aquaraman.workflow.aside import alongside

if TYPE_CHECKING:
    from nbformat import NotebookNode

_UNUSED = ("rfc3987_syntax", "isoduration", "rfc3339_validator", "rfc3986_validator")
"""Checks of formats that jsonschema loads, and that no notebook has. The first takes 2 s."""


def run(notebook: str, study: str, parameter_file: str = "params.yaml") -> None:
    """Execute one notebook on one study. A failed run is kept too, to show where it stopped."""
    blocks = yaml.safe_load(Path(parameter_file).read_text(encoding="utf-8"))
    parameters = {"study": study, "save": True, **blocks.get(Path(notebook).name[3:], {})}
    target = Path("reports", study, "notebooks", f"{notebook}.ipynb")
    with _hidden(*_UNUSED):
        import nbformat
        import papermill
        from papermill.engines import papermill_engines

        from aquaraman.workflow.engine import InProcess

    papermill_engines.register("in_process", InProcess)
    with tempfile.TemporaryDirectory() as scratch, alongside():
        executed = Path(scratch, "executed.ipynb")
        try:
            papermill.execute_notebook(
                f"notebooks/{notebook}.ipynb",
                executed,
                parameters,
                engine_name="in_process",
                kernel_name="python3",
                progress_bar=sys.stderr.isatty(),
                request_save_on_cell_execute=False,
            )
        except papermill.PapermillExecutionError as error:
            sys.exit(f"{target.as_posix()}, cell {error.exec_count}: {error.ename}: {error.evalue}")
        finally:
            if executed.exists():
                with writing(target) as stream:
                    nbformat.write(_timeless(nbformat.read(executed, as_version=4)), stream)


@contextmanager
def _hidden(*packages: str) -> Iterator[None]:
    """Let `packages` seem not to be installed."""
    hidden = [name for name in packages if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        yield
    finally:
        for name in hidden:
            del sys.modules[name]


def _timeless(notebook: "NotebookNode") -> "NotebookNode":
    notebook.metadata = {"kernelspec": notebook.metadata.kernelspec}
    for position, cell in enumerate(notebook.cells):
        cell.id = f"cell-{position}"
        cell.metadata = {"tags": cell.metadata.tags} if cell.metadata.get("tags") else {}
    return notebook


if __name__ == "__main__":
    tune()
    run(*sys.argv[1:])
