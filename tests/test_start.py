"""What a command does before its work: it loads and sets only what suits it."""

import subprocess
import sys
from pathlib import Path

import pytest

FIXTURE = Path(__file__).parent / "fixtures" / "format_2"
SLOW = {"sklearn", "numba", "matplotlib", "scipy.stats", "scipy.signal", "scipy.optimize"}
SCRIPT = """
import sys
import numpy as np
import aquaraman as aq
from aquaraman import cli

shift = aq.load_model(sys.argv[1]).record.shift
np.savetxt("one.txt", np.c_[shift, np.random.default_rng(0).normal(1000, 10, shift.size)])
cli.app(["predict", sys.argv[1], "one.txt", "-o", "one.csv"], standalone_mode=False)
print(*sys.modules)
"""


@pytest.mark.slow
def test_predict_loads_no_slow_package(tmp_path):
    command = [sys.executable, "-c", SCRIPT, FIXTURE / "pls.json"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert (tmp_path / "one.csv").exists() and not SLOW & set(done.stdout.split())


@pytest.mark.parametrize(("command", "as_usual"), [("watch", True), ("predict", False)])
def test_only_a_command_that_soon_ends_puts_off_collecting_garbage(command, as_usual):
    script = (
        "import atexit, gc; from aquaraman.cli import main; usual = gc.get_threshold();"
        "atexit.register(lambda: print(gc.get_threshold() == usual)); main()"
    )
    call = [sys.executable, "-c", script, command, "--help"]
    done = subprocess.run(call, capture_output=True, text=True, check=True)
    assert done.stdout.split()[-1] == str(as_usual)
