"""Time aquaraman beside its peers, check that the results agree, and print a Markdown table.

    python benchmarks/run.py [ROW ...]

The status is 1 if results disagree. A missed speed target is only reported: times vary by machine.
"""

import argparse
import os
import platform
import sys
from functools import partial
from importlib.metadata import version

# Each library reads its variable once, when it is imported.
THREADS = ("OMP", "OPENBLAS", "MKL", "NUMBA")
os.environ.update({f"{name}_NUM_THREADS": "1" for name in THREADS})


def main() -> int:
    import commands
    import peers
    import waiting
    import watching
    from measure import Row, Skipped

    rows = {name: partial(peers.baseline, name) for name in peers.BASELINES} | {
        "grid": peers.grid,
        "gaussian": peers.gaussian,
        "scaling": commands.scaling,
        "memory": commands.memory,
        "help": commands.start,
        "standards": commands.standards,
        "calibrate": waiting.calibrate,
        "predict": waiting.predict,
        "batch": waiting.batch,
        "repro": waiting.repro,
        "watch": watching.watch,
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"{', '.join(rows)}; default: all")
    chosen = parser.parse_args().rows or list(rows)
    if unknown := [name for name in chosen if name not in rows]:
        parser.error(f"there is no row {unknown[0]!r}; the rows are {', '.join(rows)}")

    sys.stdout.reconfigure(encoding="utf-8", line_buffering=True)
    libraries = ("numba", "numpy", "pybaselines", "ramanspy", "lmfit")
    print(
        f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, "
        f"Python {platform.python_version()}, "
        + ", ".join(f"{name} {version(name)}" for name in libraries)
    )
    print(f"\n{Row.HEADER}")
    agree, skipped = True, []
    for name in chosen:
        try:
            for row in rows[name]():
                print(row.markdown(name))
                agree &= row.agrees
        except Skipped as reason:
            skipped.append(f"\n`{name}` was skipped: {reason}.")
    for line in skipped:
        print(line)
    return 0 if agree else 1


if __name__ == "__main__":
    sys.exit(main())
