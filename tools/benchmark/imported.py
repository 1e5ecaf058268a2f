"""A workload from an SBML file: three of its parameters are drawn within a fifth of their values."""

import re
import subprocess
import sys
from pathlib import Path

import yaml

from .process import BUILD
from .workloads import Workload

DRAWN, END = 3, 100


def imported_workload(source: Path, folder: Path) -> Workload:
    """Only rates are drawn, since libRoadRunner would be slow to work out the starts again."""
    path = folder / "imported.yaml"
    subprocess.run(
        [BUILD / "lagswarm", "import", source, "-o", path], env={"LAGSWARM_PYTHON": sys.executable}, check=True
    )
    model = yaml.safe_load(path.read_text())
    transitions = model["transitions"].values()
    changes = [transition["change"] for transition in transitions]
    in_rates, elsewhere = (
        set(re.findall(r"\w+", str(part)))
        for part in ([t["rate"] for t in transitions], [*model["parameters"].values(), model["history"], changes])
    )
    ids = set(re.findall(r'<(?:\w+:)?parameter\s[^>]*\bid="(\w+)"', source.read_text())) & in_rates - elsewhere
    values = {name: value for name, value in model["parameters"].items() if name in ids and isinstance(value, float)}
    drawn = {name: f"uniform({0.8 * value}, {1.2 * value})" for name, value in values.items() if value > 0}
    drawn = dict(list(drawn.items())[:DRAWN])
    species = list(dict.fromkeys(state.removesuffix("_substance") for change in changes for state in change))
    amounts = [f"{name}_amount" for name in species]
    return Workload(
        source.stem,
        {"extends": str(path), "parameters": drawn, "output": {"observe": amounts, "variables": amounts}},
        END,
        tuple(drawn),
        (),
        dict.fromkeys(species, ""),
        {},
        (),
        compared=tuple(amounts),
        peers=("libRoadRunner",),
        source=source,
    )
