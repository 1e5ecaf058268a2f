"""Members a second at equal measured error."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from .process import Array, Cost, read_columns
from .solvers import DeSolve, Lagswarm, Peer, RoadRunner, Solver, peers_of
from .workloads import Workload

SAMPLED = 1000  # members on which the error is measured
DRAWS = 100_000
SEARCH_STRIDE, SEARCH_ROUNDS = 4, 4
TURNS = 3
REFERENCE_SHARE = 0.2  # of the wanted error, by which the last two reference runs may differ


@dataclass(frozen=True)
class Result:
    setting: float
    error: float
    members: int
    cost: Cost

    @property
    def rate(self) -> float:
        return self.members / self.cost.seconds


def distance(values: Array, reference: Array) -> float:
    """The worst member's worst error, relative to the larger of 1 and the value. A peer may have more states."""
    reference = reference[:, : values.shape[1]]
    return float(np.nan_to_num(np.max(abs(values - reference) / np.maximum(1, abs(reference))), nan=math.inf))


def error_of(solver: Solver, setting: float, reference: Array) -> float:
    try:
        solver.run(setting, SAMPLED)
    except RuntimeError:
        if setting == solver.tightest:
            raise
        return math.inf
    return distance(solver.finals(), reference)


def calibrate(solver: Solver, reference: Array, wanted: float) -> tuple[float, float] | None:
    """The loosest setting that meets the error, and the error that it gives. Tight ones are dear, so they come last."""
    tight = loose = solver.loosest
    while (error := error_of(solver, tight, reference)) > wanted:
        if tight == solver.tightest:
            return None
        loose, tight = tight, max(tight / SEARCH_STRIDE, solver.tightest)
    for _ in range(SEARCH_ROUNDS):
        middle = float(f"{math.sqrt(tight * loose):.2g}")
        if (other := error_of(solver, middle, reference)) <= wanted:
            tight, error = middle, other
        else:
            loose = middle
    return tight, error


def time_solver(solver: Solver, reference: Array, wanted: float, seconds: float) -> Result | None:
    """Grows the ensemble until start-up is a small part of the run."""
    found = calibrate(solver, reference, wanted)
    if found is None:
        return None
    setting, error = found
    members, start_up = 64, solver.run(setting, 1).seconds
    most = solver.workload.members or 10**7
    if isinstance(solver, Lagswarm) and solver.workload.members:
        members = most
    while (cost := solver.run(setting, members)).seconds < max(seconds, 8 * start_up) * 0.7 and members < most:
        members = min(
            most,
            int(members * min(30, max(seconds, 8 * start_up) / max(cost.seconds - start_up, 0.02))),
        )
    return Result(setting, error, members, cost)


def take_turns(solvers: list[Solver], results: list[Result | None]) -> None:
    """Keeps each solver's best time, since a shared machine has slow spells."""
    for _ in range(TURNS):
        for i, (solver, result) in enumerate(zip(solvers, results, strict=True)):
            if result and (cost := solver.run(result.setting, result.members)).seconds < result.cost.seconds:
                results[i] = replace(result, cost=cost)


def draws_of(workload: Workload, folder: Path) -> Array:
    Lagswarm(replace(workload, end=1e-3), folder).run(1e-3, DRAWS)
    return read_columns(folder, workload.drawn)


def reference_of(workload: Workload, folder: Path, draws: Array, wanted: float) -> Array:
    """The first peer, whose step or tolerance is cut until that changes no member by more than a share of the wanted error."""
    solver = peers_of(workload)[0](workload, folder, draws)
    # The step is under every workload's shortest lag, so that halving it does change the grid.
    step, factor = (1e-8, 10) if isinstance(solver, DeSolve | RoadRunner) else (0.025, 2)
    coarser = None
    while step >= solver.tightest:
        solver.run(step, SAMPLED)
        finer = solver.finals()
        if coarser is not None and distance(coarser, finer) <= REFERENCE_SHARE * wanted:
            return finer
        step, coarser = step / factor, finer
    raise RuntimeError(f"the reference for {workload.name} does not settle to {wanted:g}")


def compare(
    workload: Workload,
    peers: list[type[Peer]],
    errors: list[float],
    seconds: float,
    folder: Path,
) -> None:
    own, draws = Lagswarm(workload, folder), draws_of(workload, folder)
    solvers: list[Solver] = [own, *(peer(workload, folder, draws) for peer in peers)]
    for wanted in errors:
        reference = reference_of(workload, folder, draws, wanted)
        results = [time_solver(solver, reference, wanted, seconds) for solver in solvers]
        take_turns(solvers, results)
        for solver, result in zip(solvers, results, strict=True):
            if result is None:
                cells = "does not reach this error | | | | |"
            else:
                ratio = f"{results[0].rate / result.rate:.1f}" if results[0] and solver is not own else ""
                cells = f"{result.setting:g} | {result.error:.1e} | {result.members:,} | {result.rate:,.0f} | {ratio} | {result.cost.megabytes:.0f}"
            print(
                f"| {workload.name} | {wanted:g} | {solver.name} | {cells} |",
                flush=True,
            )
