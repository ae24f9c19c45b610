"""Clocks, and the table's rows."""

import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import psutil


class Skipped(Exception):
    """Why a row cannot be measured here."""


@dataclass(frozen=True)
class Row:
    """One comparison. `against` is the peer's time, or our own on a tenth of the spectra."""

    work: str
    ours: float
    against: str
    result: str
    target: str
    met: bool
    check: str = ""
    agrees: bool = True

    HEADER = (
        "| Row | Work | aquaraman | Against | Result | Target | Agreement |\n" + "|---" * 7 + "|"
    )

    def markdown(self, name: str) -> str:
        target = f"{self.target}: {'met' if self.met else '**missed**'}"
        check = self.check if self.agrees else f"**disagrees**: {self.check}"
        cells = (f"`{name}`", self.work, seconds(self.ours), self.against, self.result)
        return f"| {' | '.join((*cells, target, check))} |"


def seconds(value: float) -> str:
    return f"{value * 1000:.3g} ms" if value < 0.1 else f"{value:.3g} s"


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The least CPU time of a call, and its result. Short calls are timed several at once."""
    times = []
    for _ in range(repeats):
        start, calls = time.process_time(), 0
        while calls == 0 or (repeats > 1 and time.process_time() - start < 0.2):
            result, calls = work(), calls + 1
        times.append((time.process_time() - start) / calls)
    return min(times), result


class Usage(NamedTuple):
    """Seconds on the clock and on the CPU, and if weighed the peak of resident memory in bytes."""

    wall: float
    cpu: float
    memory: int


def run(
    *command: object,
    all_cores: bool = False,
    weigh: bool = False,
    folder: Path | None = None,
    **variables: str,
) -> Usage:
    """Run a command in a `folder`, with more environment `variables`, and time all its processes.

    To `weigh` it they are looked at every 10 ms, which takes a share of one core. Windows keeps no
    account of a process that has ended, so there they always are.
    """
    env = {k: v for k, v in os.environ.items() if not (all_cores and k.endswith("_NUM_THREADS"))}
    env.pop("PYTHONDONTWRITEBYTECODE", None)  # a user's Python compiles a module once
    cpu, memory, before, start = {}, 0, _children_cpu(), time.perf_counter()
    with tempfile.TemporaryFile() as said:
        process = psutil.Popen(
            list(map(str, command)), stdout=said, stderr=said, cwd=folder, env=env | variables
        )
        while (weigh or psutil.WINDOWS) and process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                cpu |= {one.pid: sum(one.cpu_times()[:2]) for one in family}
                memory = max(memory, sum(one.memory_info().rss for one in family))
            time.sleep(0.01)
        process.communicate()
        wall = time.perf_counter() - start
        if process.returncode:
            said.seek(0)
            raise subprocess.SubprocessError(f"{command}: {said.read().decode(errors='replace')}")
    return Usage(wall, max(_children_cpu() - before, sum(cpu.values())), memory)


def _children_cpu() -> float:
    times = os.times()
    return times.children_user + times.children_system
