"""Makes the known answers in tests/answers/ again, and prints each beside the stored one's distance from it.

A case with age structure is solved through its `equivalent`, the same model as delay equations.
"""

import argparse
import sys
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from . import stability
from .integrate import Solution
from .model import Document, Model, members

ANSWERS = Path(__file__).resolve().parents[2] / "tests/answers"


def integrated(model: Model, wanted: Document) -> dict[str, Any]:
    solution = Solution(model)
    results: dict[str, Any] = {}
    for name in {key.rpartition("_")[0] for key in wanted} & {*model.states, *model.constraints, *model.formulas}:
        results |= solution.summaries(name)
    if "cycle_period" in wanted:  # of a cycle that rises through its mean once
        state = model.states[0]
        summary = solution.summaries(state)
        rises = solution.crossings(f"{state} > {summary[f'{state}_mean']}", solution.window)[1:]
        moves, gaps = summary[f"{state}_std"] > 1e-6, np.diff(rises)
        results["cycle_period"] = gaps.mean() if moves and gaps.std() < 1e-6 else np.nan
        results["regime"] = "steady" if not moves else "periodic" if gaps.std() < 1e-6 else "irregular"
    return results


def analysed(model: Model) -> dict[str, Any]:
    analysis = model.document["analysis"]
    guess = [model.constant(analysis["equilibrium"][name]) for name in model.states]
    rest = stability.equilibrium(model, guess)
    root = stability.Linearisation(model, rest).rightmost()
    results: dict[str, Any] = {f"{name}_equilibrium": value for name, value in zip(model.states, rest, strict=True)}
    results |= {"root_real": root.real, "root_imag": root.imag}
    for name, (low, high) in analysis.get("scan", {}).items():
        points = stability.scan(model, name, low, high, rest)
        results["switch_count"] = len(points)
        results |= {key: [point[key] for point in points] for key in (points[0] if points else ())}
    return results


def distance(made: Any, stored: Any) -> float:
    made, stored = np.array(made), np.broadcast_to(stored, np.shape(made))
    if made.dtype.kind == "U":
        return 0.0 if (made == stored).all() else np.inf
    return float(np.where(np.isnan(made) & np.isnan(stored), 0, abs(made - stored) / np.maximum(1, abs(stored))).max())


def remake(name: str, case: Document) -> bool:
    """Returns true if every result is within a tenth of what the case allows lagswarm."""
    rows = [
        analysed(model) if "analysis" in model.document else integrated(model, case["results"])
        for model in members(case["equivalent" if "equivalent" in case else "model"])
    ]
    holds = True
    for key, stored in case["results"].items():
        made = np.array([row[key] for row in rows]).tolist()
        apart = distance(made, stored)
        holds &= apart <= 0.1 * case["within"]
        print(f"{name} {key}: {made}, {apart:.0e} from the stored value", flush=True)
    return holds


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m reference", description=__doc__)
    parser.add_argument("names", nargs="*", help="default: every case whose origin is tools/reference")
    names = parser.parse_args().names
    cases = {
        name: case
        for path in sorted(ANSWERS.glob("*.yaml"))
        for name, case in yaml.safe_load(path.read_text()).items()
        if (name in names if names else case["origin"].startswith("tools/reference"))
    }
    differing = [name for name, case in cases.items() if not remake(name, case)]
    print(f"{len(cases) - len(differing)} of {len(cases)} cases agree", *differing)
    return int(bool(differing) or not cases)


if __name__ == "__main__":
    sys.exit(main())
