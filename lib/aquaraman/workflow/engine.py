"""A papermill engine that runs the cells in this process, by IPython, as a kernel would.

A stage is a process of its own already. A kernel would be a second one, with seconds of start-up.
"""

import io
import os
from base64 import b64encode
from contextlib import redirect_stderr, redirect_stdout
from typing import Any

from IPython.core.displayhook import DisplayHook
from IPython.core.displaypub import DisplayPublisher
from IPython.core.interactiveshell import InteractiveShell
from nbformat import NotebookNode, from_dict
from papermill.engines import Engine, NotebookExecutionManager
from traitlets.config import Config


class InProcess(Engine):
    """Runs a notebook up to its first error, which papermill then reports."""

    @classmethod
    def execute_managed_notebook(
        cls, nb_man: NotebookExecutionManager, kernel_name: str, **_: Any
    ) -> None:
        os.environ.setdefault("MPLBACKEND", "module://matplotlib_inline.backend_inline")
        shell = _Shell.instance(
            config=Config(HistoryManager={"enabled": False}),
            displayhook_class=_Result,
            display_pub_class=_Displays,
        )
        for index, cell in enumerate(nb_man.nb.cells):
            nb_man.cell_start(cell, index)
            failed = cell.cell_type == "code" and cell.source.strip() and not shell.execute(cell)
            if failed:
                nb_man.cell_exception(cell, index)
            nb_man.cell_complete(cell, index)
            if failed:
                return


class _Shell(InteractiveShell):
    """Adds whatever a cell shows to its outputs."""

    cell: NotebookNode

    def execute(self, cell: NotebookNode) -> bool:
        self.cell, cell.execution_count = cell, self.execution_count
        with redirect_stdout(_Stream(self, "stdout")), redirect_stderr(_Stream(self, "stderr")):
            return self.run_cell(cell.source, store_history=True).success

    def add(self, kind: str, **fields: Any) -> None:
        self.cell.outputs.append(from_dict({"output_type": kind, **fields}))

    def show(self, kind: str, data: dict[str, Any], metadata: Any, **fields: Any) -> None:
        texts = {
            form: b64encode(content).decode() if isinstance(content, bytes) else content
            for form, content in data.items()
        }
        self.add(kind, data=texts, metadata=metadata or {}, **fields)

    def _showtraceback(self, etype: Any, evalue: Any, stb: list[str]) -> None:
        self.add("error", ename=etype.__name__, evalue=str(evalue), traceback=stb)

    def enable_gui(self, gui: str | None = None) -> None:
        """`%matplotlib inline` calls this, and needs no window."""

    def init_virtualenv(self) -> None:
        """Keep to this Python's packages, whichever environment is active."""


class _Result(DisplayHook):
    """The value of a cell's last line."""

    shell: Any

    def write_output_prompt(self) -> None:
        """The count goes with the value."""

    def write_format_data(self, format_dict: dict[str, Any], md_dict: Any = None) -> None:
        count = self.shell.cell.execution_count
        self.shell.show("execute_result", format_dict, md_dict, execution_count=count)


class _Displays(DisplayPublisher):
    shell: Any

    def publish(self, data: dict[str, Any], metadata: Any = None, *_: Any, **__: Any) -> None:
        self.shell.show("display_data", data, metadata)

    def clear_output(self, wait: bool = False) -> None:
        self.shell.cell.outputs.clear()


class _Stream(io.TextIOBase):
    encoding = "utf-8"

    def __init__(self, shell: _Shell, name: str) -> None:
        self._shell, self._name = shell, name

    def write(self, text: str) -> int:
        outputs = self._shell.cell.outputs
        if outputs and outputs[-1].get("name") == self._name:
            outputs[-1].text += text
        elif text:
            self._shell.add("stream", name=self._name, text=text)
        return len(text)
