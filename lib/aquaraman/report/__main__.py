"""A DVC stage: `python -m aquaraman.report STUDY`, run in the workspace."""

import argparse
import sys
from pathlib import Path

from aquaraman.errors import InputError
from aquaraman.process import tune

if __name__ == "__main__":
    tune()
    from aquaraman.report.stage import build

    parser = argparse.ArgumentParser("python -m aquaraman.report", description=build.__doc__)
    parser.add_argument("study", help="a folder's name under data/")
    try:
        build(Path(), parser.parse_args().study)
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
