"""Every example of the README and docs/, taken from its page and run on small simulated files.

The tutorial and the daily work are followed first. Each other page then starts in a copy of the
folder that they leave, to which conftest.py adds the files that it names.

An example is a command or a Python call, in a block or in backticks, or a block of YAML. A block
marked `output` must be what the example before it printed, with `...` for lines that are left out.
Whatever is not run here must be in `ELSEWHERE` or `NOT_RUN`, or its page fails.
"""

import contextlib
import glob
import io
import logging
import re
import runpy
import shlex
import shutil
import sys
import textwrap
import tomllib
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import yaml

import aquaraman as aq
from aquaraman import analytes, cli
from aquaraman.models.registry import Entry
from aquaraman.readers.formats.detect import Format

ROOT = Path(__file__).parents[2]
PAGES = {page.name: page for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}
PATH = ("tutorial.md", "daily.md")

ELSEWHERE = {
    r"dvc (?!metrics diff).*|python -m aquaraman\.report .*": (
        "workflow/test_tutorial.py::test_a_workspace_leads_to_every_figure"
    ),
    r"aquaraman .* --scheduler .*": "test_cli.py::test_a_dask_cluster_gives_equal_results",
    r"python -m aquaraman\.papers\.chen\.train .*": (
        "release/learned/test_learned_manual.py::test_the_training_command"
    ),
    r'aq\.estimate_baseline\(.*"tdcn"\)': (
        "release/learned/test_learned_manual.py::test_the_baseline"
    ),
}
"""Examples that need a whole pipeline, a cluster or PyTorch, and the test that runs each."""

NOT_RUN = {
    r"(pip|conda|source|python -m venv) .*": "It installs software, or changes the shell.",
    r"make( .*)?|\.ci/run|(pytest|ruff|mypy)( .*)?": "It installs, or it runs these tests.",
    r"jupyter lab .*": "It serves a browser until it is stopped.",
    r"git .*|dvc metrics diff": "It needs a Git history, which a workspace lacks.",
    r"python (benchmarks/run|notebooks/learned/repro)\.py.*": "It takes many minutes.",
}
"""Examples that cannot run in a test, and why. The files and targets they name must exist."""

SMALLER = {
    r"python benchmarks/accuracy\.py .*": "--only kocevska$ --methods joint --jobs 1",
    r"python benchmarks/transfer\.py .*": "--solutions 5",
    r"python benchmarks/detection\.py": "--seeds 1",
    r"python docs/img/draw\.py .*": "--no-page",
    r"aquaraman \w+": "--help",
}
"""Options that are added, to keep a run short or where the text only names a command."""

PROGRAMS = "aquaraman|python3?|py|pip|conda|micromamba|brew|make|dvc|git|jupyter|pytest|ruff|mypy"
COMMAND = re.compile(rf"({PROGRAMS}) .+|make|pytest|mypy|\.ci/run")
CALL = re.compile(r"(aq|model|spectra|study|axis|results)\.(?!(json|yaml|csv|xlsx|png|py)$)\w.*")
CODE = re.compile(
    r"^ *```(?P<language>\w*)\n(?P<fenced>(?s:.*?))^ *```"
    r"|(?<=\n\n)(?P<indented>(?: {4}.*\n)+)"
    r"|`(?P<inline>[^`]+)`",
    re.M,
)
NUMBER = re.compile(r"(-?\d+(?:\.\d+)?)")
LEEWAY = 0.05
"""By this share a shown number may differ, for rounding and for another processor."""


class Example(NamedTuple):
    kind: str
    text: str


def examples(text):
    """A page's examples, in order."""
    for found in CODE.finditer(text):
        if found["inline"]:
            words = " ".join(found["inline"].split())
            if COMMAND.fullmatch(words) or CALL.fullmatch(words):
                yield Example("command" if COMMAND.fullmatch(words) else "call", words)
            continue
        block = textwrap.dedent(found["fenced"] or found["indented"])
        if found["language"] in ("python", "yaml", "output"):
            yield Example(found["language"], block)
            continue
        for line in block.replace("\\\n", " ").splitlines():
            words = " ".join(re.sub(r"(^|\s)#.*", "", line).split())
            if words and (found["language"] != "text" or COMMAND.fullmatch(words)):
                yield Example("command", words)


def page_examples(name):
    return list(examples(PAGES[name].read_text("utf-8")))


def listed(example, table):
    return next((table[key] for key in table if re.fullmatch(key, example.text)), "")


class Reader:
    """Follows pages in one folder, and keeps the names that their Python defines."""

    def __init__(self, folder, done=()):
        self.folder, self.done, self.names, self.printed = folder, done, {}, ""

    def follow(self, page):
        for example in page:
            if example in self.done or listed(example, ELSEWHERE | NOT_RUN):
                continue
            said = io.StringIO()
            try:
                with (
                    contextlib.chdir(self.folder),
                    contextlib.redirect_stdout(said),
                    contextlib.redirect_stderr(said),
                ):
                    getattr(self, example.kind)(example.text)
            except Exception as error:
                error.add_note(f"In the example:\n{example.text}\nIt printed:\n{said.getvalue()}")
                raise
            finally:
                plt.close("all")
                logging.disable(logging.NOTSET)
            self.printed = said.getvalue()
        return self

    def command(self, line):
        more = listed(Example("command", line), SMALLER)
        program, *words = shlex.split(f"{line} {more}")
        words = [each for word in words for each in sorted(glob.glob(word)) or [word]]  # noqa: PTH207
        if program == "cd":
            self.folder /= words[0]
            return
        assert program in ("aquaraman", "python"), "no test runs this: add it to NOT_RUN"
        with pytest.MonkeyPatch.context() as patch:
            try:
                if program == "aquaraman":
                    patch.setattr(sys, "argv", [program, *words])
                    cli.main()
                elif words[0] == "-m":
                    patch.setattr(sys, "argv", words[1:])
                    patch.delitem(sys.modules, words[1], raising=False)
                    runpy.run_module(words[1], run_name="__main__")
                else:
                    patch.setattr(sys, "argv", words)
                    patch.syspath_prepend((ROOT / words[0]).parent)
                    runpy.run_path(str(ROOT / words[0]), run_name="__main__")
            except SystemExit as stopped:
                assert not stopped.code, f"the exit status is {stopped.code}"
        if "-o" in words:
            assert Path(words[words.index("-o") + 1]).exists()

    def python(self, code):
        exec(code, self.names)

    def call(self, code):
        """A call in the text may also use the names that a reader would expect."""
        spectra = aq.read("today/river_*")
        usual = {"study": aq.load_study("study.yaml"), "model": aq.load_model("model.json")}
        eval(code, {"aq": aq, "spectra": spectra, **usual, **self.names})

    def yaml(self, text):
        """A study file, keys to add to the tutorial's, or a part of params.yaml or dvc.yaml."""
        if "<<: *" in text:
            stages = yaml.safe_load((ROOT / "dvc.yaml").read_text("utf-8") + indented(text))[
                "stages"
            ]
            assert "cmd" in stages[text.partition(":")[0]]
            return
        keys, parameters = yaml.safe_load(text), yaml.safe_load((ROOT / "params.yaml").read_bytes())
        if set(keys) <= set(parameters):
            assert all(set(keys[name]) <= set(parameters[name]) for name in set(keys) - {"studies"})
            return
        start = "" if "calibration" in keys else Path("study.yaml").read_text("utf-8")
        Path("example.yaml").write_text(start + text, "utf-8")
        assert len(aq.load_study("example.yaml").calibration) >= 3

    def output(self, shown):
        printed = iter(self.printed.splitlines())
        for line in shown.splitlines():
            assert line == "..." or any(alike(line, one) for one in printed), self.printed


def indented(text):
    return textwrap.indent(text, "  ")


def alike(shown, printed):
    ours, theirs = NUMBER.split(shown.strip()), NUMBER.split(printed.strip())
    return ours[::2] == theirs[::2] and np.allclose(
        np.array(ours[1::2], float), np.array(theirs[1::2], float), rtol=LEEWAY, atol=0
    )


@pytest.fixture(scope="module")
def followed(tmp_path_factory, furnish):
    """The reader who has followed a page. Commands that the path has run are not repeated."""
    path = [example for name in PATH for example in page_examples(name)]
    first = Reader(tmp_path_factory.mktemp("path")).follow(path)
    furnish(first.folder)
    done = [example for example in path if example.kind == "command"]

    @cache
    def followed(name):
        if name in PATH:
            return first
        home = shutil.copytree(first.folder.parent, tmp_path_factory.mktemp("page") / "home")
        return Reader(home / first.folder.name, done).follow(page_examples(name))

    return followed


@pytest.mark.slow
@pytest.mark.parametrize("name", PAGES)
def test_a_page_runs_as_it_is_written(followed, name):
    assert followed(name).folder.is_dir()


@pytest.mark.slow
def test_the_tutorials_table_is_what_predict_writes(followed):
    written = pd.read_csv(followed("tutorial.md").folder / "river.csv", keep_default_na=False)
    rows = re.findall(
        r"(?m)^\| (\w+) \| (\d+) \| (\d+) \| (\S+) \|(.*)\|", PAGES[PATH[0]].read_text("utf-8")
    )
    shown = [" ".join(row) for row in rows if row[0] in set(written.analyte)]
    columns = ["analyte", "concentration", "uncertainty", "unit", "flags"]
    found = [" ".join(map(str, row)) for row in written[columns].to_numpy()]
    assert [alike(*pair) for pair in zip(shown, found, strict=True)] == [True, True], found


@pytest.mark.slow
def test_the_python_calls_measure_the_batch(followed):
    found = followed("commands.md").names["results"].set_index("sample").concentration
    assert [*found["river"], *found["brine"]] == pytest.approx([3e3, 5e3, 6e4, 2.5e4], rel=0.06)


@pytest.mark.slow
def test_the_axis_puts_polystyrene_in_its_place(followed):
    spectra = followed("instrument.md").names["spectra"]
    assert spectra.shift[spectra.intensity.argmax()] == pytest.approx(1001.4, abs=3.5)


@pytest.mark.slow
def test_the_calls_behind_the_notebooks(followed):
    names = followed("nocera.md").names
    assert (len(names["scores"]), names["scores"].chosen.sum()) == (352, 1)
    assert names["table_5"].query("feature == 'height'").concentration.min() > 0.9


@pytest.mark.slow
def test_the_ratio_model(followed):
    assert followed("ratio.md").names["model"].predict([[2.0]]) == pytest.approx(
        [1.95 / 2000], 0.05
    )


@pytest.mark.slow
def test_the_contributors_method(followed, small_study):
    standards, test = small_study.calibration, small_study.test
    ridge = followed("contributing.md").names["Ridge"](
        standards.spectra.shift, small_study.analytes
    )
    ridge.fit(standards.spectra.intensity, standards.concentration)
    assert np.abs(ridge.predict(test.spectra.intensity) / test.concentration - 1).mean().max() < 0.2


@pytest.mark.slow
def test_the_contributors_lines_fit_their_tables(followed, tmp_path):
    lines = re.findall(r"```text\n(.*?)```", PAGES["contributing.md"].read_text("utf-8"), re.S)
    read_acme = followed("contributing.md").names["read_acme"]
    names = vars(analytes) | {"Entry": Entry, "Format": Format}
    added = eval(
        f"{{{lines[0]}{lines[1]} 'acme': {lines[2]}}}",
        names | {"acme": SimpleNamespace(read_acme=read_acme)},
    )
    assert [type(one) for one in added.values()] == [Entry, analytes.Ion, Format]
    (tmp_path / "a").write_bytes(b"ACME1\0\0\0" + np.arange(6, dtype="<f4").tobytes())
    (block,) = read_acme(tmp_path / "a")
    assert np.ravel(block.y).tolist() == [3, 4, 5]


ALL = [example for name in PAGES for example in page_examples(name)]


@pytest.mark.parametrize("pattern", ELSEWHERE | NOT_RUN | SMALLER)
def test_no_exception_outlives_its_example(pattern):
    assert any(re.fullmatch(pattern, example.text) for example in ALL)


@pytest.mark.parametrize("test", ELSEWHERE.values())
def test_the_other_tests_exist(test):
    file, name = test.split("::")
    assert f"def {name}(" in (ROOT / "tests" / file).read_text("utf-8")


def test_what_is_not_run_names_things_that_exist():
    text = "\n".join(example.text for example in ALL if listed(example, NOT_RUN))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    targets = re.findall(r"(?m)^([\w-]+):", (ROOT / "Makefile").read_text("utf-8"))
    extras = {name for found in re.findall(r"\.\[(.+?)]", text) for name in found.split(",")}
    files = re.findall(r"(?<![\w/])(?:tests|benchmarks|notebooks|\.ci)/[\w./]+", text)
    assert set(re.findall(r"(?m)^make ([\w-]+)(?: |$)", text)) <= set(targets)
    assert extras <= set(project["optional-dependencies"])
    assert files and [file for file in files if not (ROOT / file).exists()] == []


@pytest.mark.parametrize(
    "page",
    [
        "```sh\naquaraman convert absent.txt\n```",
        "Text.\n\n    aquaraman calibrate --no-such-option\n",
        "Run `aquaraman frobnicate`.",
        "```sh\nunknown-program --version\n```",
        "```python\nundefined\n```",
        "```python\nprint('LOD 100')\n```\n\n```output\nLOD 120\n```",
    ],
)
def test_a_wrong_example_fails(tmp_path, page):
    with pytest.raises((AssertionError, NameError)):
        Reader(tmp_path).follow(examples(page))
