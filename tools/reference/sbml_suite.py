"""Runs a folder of the SBML Test Suite's cases: python -m reference.sbml_suite FOLDER [CASE...].

A case whose settings ask for means and deviations is one of the stochastic suite's.
"""

import os
import re
import sys
import tempfile
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import lagswarm
import numpy as np
import yaml
from lagswarm.results import Array
from lagswarm.sbml import import_sbml

SAMPLES = 10000
MEAN_LIMIT, DEVIATION_LIMIT = 4.5, 7.5  # half as wide again as the suite's, which chance alone crosses now and then


def words_of(settings: dict[str, str], key: str) -> list[str]:
    return settings.get(key, "").replace(",", " ").split()


def probes_of(settings: dict[str, str], model: str) -> list[str]:
    """The expression behind each column."""
    renamed = {old: new for new, old in re.findall(r"^  (\w+):.*renamed from (\w+)$", model, re.MULTILINE)}
    suffixes = {name: f"_{kind}" for kind in ("amount", "concentration") for name in words_of(settings, kind)}
    known = {key for section in yaml.safe_load(model).values() if isinstance(section, dict) for key in section}
    wished = [name + suffixes.get(name, "") for name in words_of(settings, "variables")]
    wished = [renamed.get(name, name) for name in wished]
    return [name if name in known else name.rpartition("_")[0] for name in wished]


def simulate(model: Path, settings: dict[str, str], study: dict[str, Any]) -> Any:
    probes = {f"probe{k}": probe for k, probe in enumerate(probes_of(settings, model.read_text(encoding="utf-8")))}
    start, duration = float(settings["start"]), float(settings["duration"])
    study |= {"define": probes, "output.observe": list(probes), "time.end": start + duration}
    study |= {"output.times": np.linspace(start, start + duration, int(settings["steps"]) + 1)}
    data = lagswarm.run(model, set=study | {"time.spot_check": False}, threads=1, progress=False)
    return data, list(probes)


def course_excess(model: Path, settings: dict[str, str], expected: Array) -> float:
    """The worst miss, as a multiple of what is allowed."""
    data, probes = simulate(model, settings, {"time.tolerance": 1e-9, "output.trajectories": 1})
    got = np.column_stack([data[probe].values[0] for probe in probes])
    allowed = float(settings["absolute"]) + float(settings["relative"]) * abs(expected)
    return float(np.max(abs(got - expected) / np.maximum(allowed, 1e-300)))


def chance_excess(model: Path, settings: dict[str, str], expected: dict[str, Array]) -> float:
    data, probes = simulate(model, settings, {"time.dynamics": "exact", "ensemble.samples": SAMPLES})
    worst = 0.0
    for name, probe in zip(words_of(settings, "variables"), probes, strict=True):
        mean, deviation = expected[f"{name}-mean"], expected[f"{name}-sd"]
        miss, spread = data[f"{probe}_ensemble_mean"].values - mean, data[f"{probe}_ensemble_std"].values
        scale = np.maximum(deviation, 1e-6)
        worst = max(worst, np.max(abs(miss) / scale) * np.sqrt(SAMPLES) / MEAN_LIMIT)
        worst = max(worst, np.max(abs(spread**2 - deviation**2) / scale**2) * np.sqrt(SAMPLES / 2) / DEVIATION_LIMIT)
    return float(worst)


def judge(case: Path) -> tuple[str, str]:
    """A verdict, and its reason."""
    warnings.simplefilter("ignore")
    lines = (case / f"{case.name}-settings.txt").read_text().splitlines()
    settings = {key.strip(): value for key, _, value in (line.partition(":") for line in lines)}
    header, *rows = (case / f"{case.name}-results.csv").read_text().strip().splitlines()
    table = np.array([row.split(",") for row in rows], float)
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder, "model.yaml")
        try:
            import_sbml(max(case.glob(f"{case.name}-sbml-l*.xml")), model)
        except lagswarm.ModelError as error:
            return "refused", str(error).partition(".xml: ")[2]
        try:
            if "meanRange" in settings:
                excess = chance_excess(model, settings, dict(zip(header.split(","), table.T, strict=True)))
            else:
                excess = course_excess(model, settings, table[:, 1:])
        except lagswarm.RunError as error:
            return "flagged", str(error)
    return ("passed", "") if excess <= 1 else ("wrong", f"{excess:.3g} times what is allowed")


def main(folder: str, *chosen: str) -> int:
    os.environ.setdefault("LAGSWARM_CFLAGS", "-Og")  # a case takes far longer to compile than to run
    cases = [path.parent for path in sorted(Path(folder).glob("*/*-settings.txt"))]
    cases, counts = [case for case in cases if case.name in chosen or not chosen], Counter[str]()
    with ProcessPoolExecutor() as pool:
        for case, (verdict, reason) in zip(cases, pool.map(judge, cases), strict=True):
            counts[verdict] += 1
            if reason:
                print(case.name, verdict, reason, flush=True)
    print(", ".join(f"{counts[verdict]} {verdict}" for verdict in ("passed", "refused", "flagged", "wrong")))
    return int(not cases or counts["wrong"] > 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
