"""The notebooks, dvc.yaml and params.yaml agree, and stay portable."""

import copy
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
import pytest
import yaml

ROOT = Path(__file__).parents[2]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
STAGES = yaml.safe_load((ROOT / "dvc.yaml").read_text(encoding="utf-8"))["stages"]
PARAMETERS = yaml.safe_load((ROOT / "params.yaml").read_text(encoding="utf-8"))


def execute(folder, name="01_probe", **variables):
    command = [sys.executable, "-m", "aquaraman.workflow.papermill", name, "a"]
    return subprocess.run(
        command, cwd=folder, env=os.environ | variables, capture_output=True, text=True
    )


@pytest.fixture
def probe(tmp_path):
    """A workspace with one notebook, which names a kernel that only its author has."""
    cells = [
        nbformat.v4.new_code_cell("study = save = size = None", metadata={"tags": ["parameters"]}),
        nbformat.v4.new_code_cell("import sys; print(sys.prefix); print(f'{6 / size} µg')"),
    ]
    kernel = {"name": "authors-own", "display_name": "Mine", "language": "python"}
    (tmp_path / "notebooks").mkdir()
    notebook = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
    nbformat.write(notebook, tmp_path / "notebooks" / "01_probe.ipynb")
    (tmp_path / "params.yaml").write_text("probe: {size: 2}")
    return tmp_path


def code(path):
    """A notebook's own code cells, and the values that papermill gave it."""
    cells, given = [], {}
    for cell in nbformat.read(path, 4).cells:
        if "injected-parameters" in cell.metadata.get("tags", []):
            exec(cell.source, {}, given)
        elif cell.cell_type == "code":
            cells.append(cell)
    return cells, given


def paths(stage, *kinds):
    return {path for kind in kinds for entry in stage.get(kind, []) for path in entry}


each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


@each_notebook
def test_a_notebook_has_no_outputs_and_takes_its_block_of_parameters(path):
    cells, defaults = code(path)[0], {}
    assert not any(cell.outputs for cell in cells)
    assert cells[0].metadata.tags == ["parameters"]
    exec(cells[0].source, {}, defaults)
    assert (defaults["study"], defaults["save"]) == ("simulated", False)
    assert set(PARAMETERS.get(path.stem[3:], {})) <= set(defaults)


@each_notebook
def test_a_notebooks_stage_depends_on_all_that_it_may_read(path):
    stage, block = STAGES[path.stem], path.stem[3:]
    assert stage["vars"] == [{"name": path.stem}]
    assert stage.get("params", []) == ([block] if block in PARAMETERS else [])
    earlier = [STAGES[notebook.stem] for notebook in NOTEBOOKS if notebook < path]
    models = {out for other in earlier for out in paths(other, "outs") if "${name}" not in out}
    own = {"notebooks/${name}.ipynb", "data/${item.study}", "${library}", "constraints.txt"}
    read = re.findall(r'nb\.saved\("(\w+)", "(\w+)"', "".join(c.source for c in code(path)[0]))
    tables = {f"reports/${{item.study}}/tables/{notebook}/{name}.csv" for notebook, name in read}
    assert set(stage["deps"]) == own | models | tables
    if any('nb.model("auto")' in cell.source for cell in code(path)[0]):
        assert "reports/${item.study}/model.json" in models


@each_notebook
def test_the_committed_notebook_ran_todays_code_with_todays_parameters(path):
    cells, given = code(ROOT / "reports/simulated/notebooks" / path.name)
    advice = "run `make`, and commit reports/ and dvc.lock"
    assert [cell.source for cell in cells] == [cell.source for cell in code(path)[0]], advice
    block = PARAMETERS.get(path.stem[3:], {})
    assert given == {"study": "simulated", "save": True, **block}, advice


@pytest.mark.slow
def test_the_learned_pipeline_runs_only_when_it_is_asked_for(tmp_path):
    shutil.copytree(ROOT / "notebooks", tmp_path / "notebooks")
    for file in (".gitignore", ".dvc/config", "dvc.yaml", "params.yaml", "constraints.txt"):
        (tmp_path / file).parent.mkdir(exist_ok=True)
        shutil.copy(ROOT / file, tmp_path / file)
    for folder in ("lib/aquaraman", "reports/_networks", "data/mine"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "params.yaml").write_text(yaml.safe_dump(PARAMETERS | {"studies": ["mine"]}))
    (tmp_path / "notebooks/learned/dvc.lock").unlink(missing_ok=True)

    def output(*command):
        return subprocess.check_output(command, cwd=tmp_path, text=True)

    output("git", "init", "--quiet")
    status = output(sys.executable, "-m", "dvc", "status")
    assert "01_spectra@mine" in status and "learned" not in status
    planned = output(sys.executable, "notebooks/learned/repro.py", "--dry")
    assert "12_learned_baseline@mine" in planned and "13_masked_transformer@mine" in planned


def test_stages_need_no_posix_shell_and_files_keep_their_line_ends():
    for stage in STAGES.values():
        assert re.fullmatch(r"[\w ./-]+", re.sub(r"\$\{[\w.]+}", "x", stage["cmd"]))
    assert "\\" not in (ROOT / "dvc.yaml").read_text(encoding="utf-8")
    assert "* text=auto eol=lf" in (ROOT / ".gitattributes").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_notebook_runs_on_our_python_and_is_not_rewritten(probe):
    source = (probe / "notebooks/01_probe.ipynb").read_bytes()
    kept, runs = probe / "reports/a/notebooks/01_probe.ipynb", []
    for locale in ("C.UTF-8", "C"):
        assert (
            execute(probe, LC_ALL=locale, PYTHONCOERCECLOCALE="0", PYTHONUTF8="0").returncode == 0
        )
        runs.append(kept.read_bytes())
    assert runs[0] == runs[1]
    assert json.loads(runs[0])["cells"][-1]["outputs"][0]["text"] == [f"{sys.prefix}\n", "3.0 µg\n"]
    assert (probe / "notebooks/01_probe.ipynb").read_bytes() == source


@pytest.mark.slow
def test_a_failed_notebook_names_its_cell(probe):
    (probe / "params.yaml").write_text("probe: {size: 0}")
    done = execute(probe)
    assert done.returncode == 1
    assert "01_probe.ipynb, cell 3: ZeroDivisionError" in done.stderr
    kept = nbformat.read(probe / "reports/a/notebooks/01_probe.ipynb", 4)
    assert [output.output_type for output in kept.cells[-1].outputs] == ["stream", "error"]


@pytest.mark.slow
def test_a_stage_stores_what_a_kernel_shows(probe):
    sources = [
        "%matplotlib inline\nimport sys, matplotlib.pyplot as plt, pandas as pd",
        "print(1, flush=True); display(pd.DataFrame({'a': [1]})); print(2, file=sys.stderr); 3",
        "",
        "plt.figure(figsize=(1, 1)).text(0, 0, 'a'); plt.plot([1, 2]);",
        "from IPython.display import clear_output; print('old', flush=True); clear_output()",
    ]
    path = probe / "notebooks/01_probe.ipynb"
    notebook = nbformat.read(path, 4)
    notebook.cells[1:] = map(nbformat.v4.new_code_cell, sources)
    nbformat.write(notebook, path)
    assert execute(probe).returncode == 0
    ours = nbformat.read(probe / "reports/a/notebooks/01_probe.ipynb", 4)
    theirs = nbclient.execute(copy.deepcopy(ours), kernel_name="python3")

    def shown(notebook):
        """A kernel sends its streams when it likes."""
        return [sorted(cell.outputs, key=lambda one: one.output_type) for cell in notebook.cells]

    assert [len(outputs) for outputs in shown(ours)] == [0, 0, 0, 4, 0, 1, 0]
    assert shown(ours) == shown(theirs)


@pytest.mark.slow
def test_nbval_fails_on_a_changed_result_but_not_on_rounding_a_figure_or_a_warning(tmp_path):
    for file in ("pyproject.toml", "params.yaml", "conftest.py"):
        shutil.copy(ROOT / file, tmp_path)
    (tmp_path / "notebooks").mkdir()
    source = f"""
import os, sys
import matplotlib.pyplot as plt, pandas as pd
from aquaraman.workflow.notebook import Notebook
nb = Notebook("x", "{(ROOT / "tests/fixtures/format_1/study.yaml").as_posix()}", save=True)
nb.figure("f", plt.figure(figsize=(float(os.environ["WIDTH"]), 2)), "Figure")
nb.table("t", pd.DataFrame({{"mae": [float(os.environ["MAE"])]}}), "Table")
print("warning", os.environ["WIDTH"], file=sys.stderr)
"""
    cells = [nbformat.v4.new_code_cell(source)]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
    nbformat.write(notebook, tmp_path / "notebooks/01_probe.ipynb")
    assert execute(tmp_path, WIDTH="3", MAE="153.4999").returncode == 0
    shutil.rmtree(tmp_path / "reports/format_1")

    def nbval(**variables):
        command = [sys.executable, "-m", "pytest", "-q", "--nbval", "reports/a/notebooks"]
        return subprocess.run(
            command, cwd=tmp_path, env=os.environ | variables, capture_output=True
        )

    assert nbval(WIDTH="4", MAE="153.5001").returncode == 0
    assert b"1 failed" in nbval(WIDTH="3", MAE="155").stdout
    assert [folder.name for folder in (tmp_path / "reports").iterdir()] == ["a"]
