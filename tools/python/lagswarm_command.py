"""The `lagswarm` command of a pip install. It stands apart from the package, so that it starts without xarray."""

import os
import sys
from pathlib import Path


def main() -> None:
    os.environ.setdefault("LAGSWARM_PYTHON", sys.executable)
    os.execv(Path(__file__).parent / "lagswarm" / "bin" / "lagswarm", ["lagswarm", *sys.argv[1:]])
