"""Data flow one way through the package."""

import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "lib" / "aquaraman"
# Each may import itself and those before it.
LAYERS = [
    "moved",
    "errors",
    "files",
    "process",
    "progress",
    "cluster",
    "summaries",
    "spectra",
    "saved",
    "units",
    "axis",
    "analytes",
    "study",
    "readers",
    "preprocess",
    "models",
    "metrology",
    "quality",
    "calibration",
    "plots",
    "instrument",
    "report",
    "watch",
    "datasets",
    "workflow",
    "cli",
    "__main__",
    "__init__",
    "papers",
]


def imported(file):
    """The layers that a file imports, but for `plots` inside a method named plot..."""
    nodes = list(ast.walk(ast.parse(file.read_text(encoding="utf-8"))))
    methods = [one for node in nodes if isinstance(node, ast.ClassDef) for one in node.body]
    drawing = [one for one in methods if getattr(one, "name", "").startswith("plot")]
    deferred = [line for method in drawing for line in method.body]
    for node in nodes:
        if node in deferred and getattr(node, "module", "").startswith("aquaraman.plots."):
            continue
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{file}: a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (name.split(".")[1] for name in names if name.startswith("aquaraman."))


def test_every_package_has_its_place():
    found = {file.relative_to(PACKAGE).parts[0] for file in PACKAGE.rglob("*.py")}
    assert {name.removesuffix(".py") for name in found} == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_nothing_that_comes_after_it(layer):
    allowed = LAYERS[: LAYERS.index(layer) + 1]
    files = [*PACKAGE.glob(f"{layer}.py"), *PACKAGE.glob(f"{layer}/**/*.py")]
    upward = {(f.name, name) for f in files for name in imported(f) if name not in allowed}
    assert not upward
