"""Seeded random models of the kinds that trip solvers, run by lagswarm and by the reference solver.

Every member must be right to 1e-3, or flagged, or have an error estimate that says that it is not right.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

import netCDF4
import numpy as np
import yaml
from numpy.random import Generator

from .integrate import Solution
from .model import Document, Model

RIGHT = 1e-3
PROGRAM = os.environ.get("LAGSWARM_PROGRAM", str(Path(__file__).resolve().parents[2] / "build/lagswarm"))


@dataclass
class Problem:
    """Every number is a parameter, so that models of one form share a compiled kernel."""

    document: Document
    stops: list[float] = field(default_factory=list)  # what the reference solver is told, and lagswarm is not
    longest_step: float = np.inf


def spread(random: Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def document(equations: Document, history: Document, end: float, **parameters: float) -> Document:
    return {"parameters": parameters, "equations": equations, "history": history, "time": {"end": end}}


def narrow_pulse(random: Generator) -> Problem:
    end = spread(random, 10, 1000)
    at, width, lag = random.uniform(0.1, 0.9) * end, spread(random, 1e-5, 1e-2) * end, random.uniform(0.15, 0.4) * end
    shape = random.choice(["exp(-((t - c)/w)^2)", "1/(1 + ((t - c)/w)^4)", "tanh((t - c)/w + 1) - tanh((t - c)/w - 1)"])
    equations = {"x": f"({shape})/w - k*x + k*x(t - lag)/2"}
    model = document(equations, {"x": 1}, end, c=at, w=width, lag=lag, k=random.uniform(0.2, 4) / end)
    return Problem(model, [at + width * n for n in (-30, -5, 0, 5, 30)])


def round_lag_under_a_cycle(random: Generator) -> Problem:
    period = float(random.choice([0.5, 1, 7, 24]))
    light = random.choice(["(1 + sin(2*pi*t/P + phase))^2", "exp(3*cos(2*pi*t/P + phase))"])
    model = document(
        {"x": f"r*{light}*x(t - lag)/(1 + x(t - lag)) - r*x/4"},
        {"x": 0.5},
        period * int(random.integers(8, 33)),
        P=period,
        phase=float(random.integers(8) * np.pi / 4),
        lag=period * float(random.choice([0.5, 1, 2, 3])),
        r=spread(random, 1e-3, 0.1) / period,
    )
    return Problem(model, longest_step=period / 4)


def brief_condition(random: Generator) -> Problem:
    period, count = spread(random, 0.5, 30), int(random.integers(3, 12))
    begins, width = random.uniform(0.1, 0.8) * period, spread(random, 1e-7, 1e-1) * period
    dose = "if(mod(t, P) > a and mod(t, P) < a + w, 1/w, 0)"
    end = period * count
    model = document({"x": f"{dose} - k*x"}, {"x": 0.1}, end, P=period, a=begins, w=width, k=random.uniform(0, 2) / end)
    model["events"] = {"checked": "mod(t, P) > a and mod(t, P) < a + w and x > 1.2"}
    return Problem(model, [n * period + begins + edge for n in range(count) for edge in (0, width)])


def zero_start(random: Generator) -> Problem:
    size, seeding, rate = spread(random, 1, 1e12), spread(random, 1e-16, 1e-3), random.uniform(0.1, 1)
    equations = {"S": "-0.01*S", "E": "m*S - 0.3*E", "R": "0.3*E + r*R*(1 - R(t - lag)/K)"}
    end = -np.log(seeding) / rate * random.uniform(0.5, 1.3)
    model = document(equations, {"S": "K", "E": 0, "R": 0}, float(end), K=size, m=seeding, r=rate, lag=1.2 / rate)
    return Problem(model | {"events": {"relapse": "R > K/10"}})


def unlike_sizes(random: Generator) -> Problem:
    model = document(
        {"N": "r*N*(1 - N(t - lag)/K) - N*P/(2*L)", "P": "P*(N/K - d)"},
        {"N": "K/2", "P": "L/10"},
        random.uniform(15, 40),
        K=spread(random, 1e-12, 1e12),
        L=spread(random, 1e-12, 1e12),
        r=random.uniform(0.5, 1.5),
        d=random.uniform(0.2, 1.4),
        lag=random.uniform(0.5, 1.8),
    )
    return Problem(model)


def several_roots(random: Generator) -> Problem:
    """The reference solver gets the positive root in closed form."""
    model = document(
        {"total": "supply - free(t - lag)"},
        {"total": 1, "free": "guess"},
        random.uniform(3, 10),
        K=spread(random, 1e-4, 1),
        sites=random.uniform(0.5, 3),
        supply=random.uniform(0.8, 2),
        lag=random.uniform(0.3, 0.8),
        guess=spread(random, 1e-3, 10),
    )
    return Problem(model | {"constraints": {"free": "free + sites*free/(K + free) - total"}})


KINDS: list[Callable[[Generator], Problem]] = [
    narrow_pulse,
    round_lag_under_a_cycle,
    brief_condition,
    zero_start,
    unlike_sizes,
    several_roots,
]
POSITIVE_ROOT = {"excess": "total - sites - K", "free": "(excess + sqrt(excess^2 + 4*K*total))/2"}


def solve(problem: Problem) -> dict[str, float]:
    given = problem.document
    if "constraints" in given:
        given = given | {"constraints": {}, "define": POSITIVE_ROOT}
    solution = Solution(Model(given), problem.stops, problem.longest_step, tolerance=1e-8)
    times, weights = solution.samples(solution.start)
    means = np.average([solution(time) for time in times], axis=0, weights=weights)
    results: dict[str, float] = {}
    for name, final, mean in zip(given["equations"], solution(solution.end), means, strict=True):
        results |= {f"{name}_final": final, f"{name}_mean": mean}
    for name, condition in given.get("events", {}).items():
        results[f"{name}_time"] = [*solution.crossings(condition, solution.start), np.nan][0]
    return results


def judge(seed: int, flags: tuple[str, ...] = ()) -> str:
    """Returns right, flagged, estimated or wrong."""
    problem = KINDS[seed % len(KINDS)](np.random.default_rng(seed))
    with tempfile.TemporaryDirectory() as folder:
        source, output = Path(folder, "model.yaml"), Path(folder, "out.nc")
        source.write_text(yaml.safe_dump(problem.document, sort_keys=False))
        subprocess.run([PROGRAM, "run", source, "-o", output, "--quiet", *flags], capture_output=True, check=False)
        with netCDF4.Dataset(output) as data:
            data.set_auto_mask(False)
            if data["status"][0] > 1:
                return "flagged"
            pairs = [(data[name][0], want) for name, want in solve(problem).items()]
            estimate = data["error_estimate"][0]
    if all(np.isclose(got, want, rtol=RIGHT, atol=0, equal_nan=True) for got, want in pairs):
        return "right"
    return "estimated" if estimate > RIGHT else "wrong"


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m reference.stress", description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=2000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    arguments = parser.parse_args()
    seeds, counts = range(arguments.first, arguments.first + arguments.count), Counter[str]()
    with ProcessPoolExecutor() as pool:
        for seed, outcome in zip(seeds, pool.map(judge, seeds), strict=True):
            counts[outcome] += 1
            if outcome != "right":
                print(f"seed {seed}, {KINDS[seed % len(KINDS)].__name__}: {outcome}", flush=True)
    print(", ".join(f"{counts[outcome]} {outcome}" for outcome in ("right", "flagged", "estimated", "wrong")))
    return int(counts["wrong"] > 0)


if __name__ == "__main__":
    sys.exit(main())
