"""Noise and transitions against their peers, on one core. A peer's start-up is not counted, and lagswarm's is."""

import math
import os
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from .chance_models import STATIONARY_VARIANCE, noisy, outbreak
from .process import read_columns, run_lagswarm
from .workloads import Model

WANTED_BIAS = 0.005  # relative, in the stationary variance
TURNS = 3


@dataclass(frozen=True)
class Sample:
    seconds: float  # for one member
    mean: float


Sampler = Callable[..., Sample]


def by_peer(name: str, members: int, *settings: float) -> Sample:
    core = str(min(os.sched_getaffinity(0)))
    command = [sys.executable, "-m", "benchmark.chance_peers", name, str(members), *map(str, settings)]
    done = subprocess.run(["taskset", "-c", core, *command], capture_output=True, text=True, check=True)
    return Sample(*map(float, done.stdout.split()[-2:]))


def by_lagswarm(folder: Path, model: Model) -> Sample:
    seconds = run_lagswarm(folder, model).seconds / model["ensemble"]["samples"]
    if "noise" in model:
        return Sample(seconds, float((read_columns(folder, ["X_mean", "X_std"]) ** 2).sum(1).mean()))
    return Sample(seconds, float(read_columns(folder, ["infect_count"]).mean()))


def best_of(samplers: list[Callable[[], Sample]]) -> list[Sample]:
    turns = [[sampler() for sampler in samplers] for _ in range(TURNS)]
    return [min(own, key=lambda sample: sample.seconds) for own in zip(*turns, strict=True)]


def print_rows(workload: str, names: list[str], samples: list[Sample]) -> None:
    for name, sample in zip(names, samples, strict=True):
        lead = "" if sample is samples[0] else f"{sample.seconds / samples[0].seconds:.1f}"
        print(f"| {workload} | {name} | {sample.mean:.5g} | {1 / sample.seconds:,.1f} | {lead} |", flush=True)


def divisions_for(sampler: Sampler, coarse: int, order: int) -> int:
    """The wanted bias is too small to measure well, so it is scaled from a coarse step by the method's order."""
    bias = abs(sampler(40_000, coarse).mean / STATIONARY_VARIANCE - 1)
    return math.ceil(coarse * math.pow(bias / WANTED_BIAS, 1 / order))


def compare_noise(folder: Path) -> None:
    solvers: list[tuple[str, Sampler, int, int]] = [
        ("lagswarm", lambda members, divisions: by_lagswarm(folder, noisy(members, divisions)), 4, 2),
        ("Numba Euler", partial(by_peer, "numba_euler"), 32, 1),
        ("vbjax", partial(by_peer, "vbjax_heun"), 4, 2),
    ]
    divisions = [divisions_for(sampler, coarse, order) for _, sampler, coarse, order in solvers]
    samples = best_of(
        [
            partial(solver[1], members, n)
            for solver, members, n in zip(solvers, (100_000, 5000, 5120), divisions, strict=True)
        ]
    )
    print_rows("noise", [f"{solver[0]}, step 1/{n}" for solver, n in zip(solvers, divisions, strict=True)], samples)


def report_chance(folder: Path) -> None:
    print("\n| workload | solver | mean result | members/s | lagswarm's lead |\n|" + " --- |" * 5)
    compare_noise(folder)
    for workload, model, name, peer in (
        ("exact", outbreak(64, 10**6, False, dynamics="exact"), "rebop", ("rebop_direct", 16, 1e6)),
        ("exact, delayed", outbreak(4000, 10**4, True, dynamics="exact"), "bioscrape", ("bioscrape_delayed", 200, 1e4)),
        ("leap", outbreak(30_000, 10**5, True, dynamics="leap", step=0.25), "Numba", ("numba_leap", 8000, 1e5, 0.25)),
    ):
        print_rows(
            workload, ["lagswarm", name], best_of([partial(by_lagswarm, folder, model), partial(by_peer, *peer)])
        )
