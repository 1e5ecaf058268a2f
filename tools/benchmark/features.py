"""lagswarm against itself: what features cost, and how it scales."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from .compare import calibrate, draws_of, reference_of
from .process import BUILD, Cost, measure, run_lagswarm
from .solvers import Lagswarm
from .workloads import AGE_EPIDEMIC, AGE_STRUCTURED, HARVEST, PEST, SHORT, STIFF, Model, Workload

Row = tuple[str, str]  # what, measured
Run = Callable[[Path], Cost]
LEAST_ROUNDS, LEAST_SECONDS = 3, 12
# The age model by hand has constant births before the start: the true ones need a switch on t, which is slower.
BY_HAND: dict[str, Model] = {
    "age_structured": {
        "parameters": {
            "tau": "uniform(1, 1.6)",
            "mu": 0.5,
            "r": 1.8,
            "K": 30,
            "b": 3.5,
            "m": 0.01,
            "alpha": 2,
            "s": 0.3,
            "eta": 2,
            "M": 0.1,
        },
        "define": {
            "F": "(1 - m)*V*mu*exp(mu*tau)*A/(alpha + (1 - m)*V + s*u)",
            "B": "eta*b*F",
        },
        "equations": {
            "V": "r*V*(1 - V/K) - F - M",
            "u": "B - mu*u",
            "A": "exp(-mu*tau)*B(t - tau) - mu*A",
        },
        "history": {"V": 7.2888, "u": "75.7081/1.5", "A": "75.7081/1.5*exp(-1.5)"},
        "stop": {"collapse": "V <= 0"},
    },
    "harvest": {
        **HARVEST.model,
        "constraints": None,
        "history": {"E": None},
        "equations": {"R": "m*I - mu2*R - (v + gain*E_target)/(w*R - c + gain)*R"},
    },
}


def tolerance_for(workload: Workload, folder: Path) -> float:
    found = calibrate(
        Lagswarm(workload, folder), reference_of(workload, folder, draws_of(workload, folder), 1e-5), 1e-5
    )
    assert found is not None
    return found[0]


def best(folder: Path, *runs: Run) -> list[float]:
    """The runs take many short turns, so that each meets a quiet spell of the machine."""
    rounds: list[list[float]] = []
    while len(rounds) < LEAST_ROUNDS or (len(runs) > 1 and sum(map(sum, rounds)) < LEAST_SECONDS):
        rounds.append([run(folder).seconds for run in runs])
    return [min(times) for times in zip(*rounds, strict=True)]


def running(model: Model, *changes: str, cores: int = 1, launcher: Sequence[str | Path] = (BUILD / "lagswarm",)) -> Run:
    flags = [word for change in changes for word in ("--set", change)]
    return lambda folder: run_lagswarm(folder, model, *flags, cores=cores, launcher=launcher)


def start_up(folder: Path) -> Iterator[Row]:
    caches = [str(folder / f"cold{i}") for i in range(LEAST_ROUNDS)]
    cold = min(run_lagswarm(folder, {"extends": "pest"}, LAGSWARM_CACHE=cache).seconds for cache in caches)
    yield "one member of pest, cold cache", f"{cold:.2f} s"
    yield (
        "one member of pest, warm cache",
        f"{best(folder, running({'extends': 'pest'}))[0]:.3f} s",
    )


def scaling(folder: Path, tolerance: float) -> Iterator[Row]:
    small, medium, large = (PEST.study(members, tolerance) for members in (8000, 20_000, 80_000))
    base, more, longer = best(folder, running(small), running(large), running(small, "time.end=5000"))
    yield "ten times the members", f"{more / base:.2f} x the time"
    yield "ten times the span", f"{longer / base:.2f} x the time"
    plain, banded = best(folder, running(medium), running(medium, "output.interval=5"))
    yield "100 output times", f"{banded / plain:.2f} x the time"
    loose = "time.tolerance=1e-5"
    double, single = best(folder, running(medium, loose), running(medium, loose, "precision=single"))
    yield "single precision, both at tolerance 1e-5", f"{double / single:.2f} x the speed"
    if len(os.sched_getaffinity(0)) < 2:
        return
    one, two = best(folder, running(large), running(large, cores=2))
    yield "two threads", f"{one / two:.2f} x the speed"
    if (BUILD / "lagswarm-mpi").exists():
        start = ("mpirun", "--allow-run-as-root", "--bind-to", "none", "-n")
        study = SHORT.study(20_000_000, 1e-3) | {"output": {"members": 0}}
        one, two = best(
            folder, *(running(study, cores=n, launcher=[*start, str(n), BUILD / "lagswarm-mpi"]) for n in (1, 2))
        )
        yield "two MPI ranks, on short with no rows", f"{one / two:.2f} x the speed"


def spot_check(folder: Path, tolerance: float) -> Iterator[Row]:
    study = PEST.study(30_000, tolerance)
    checked, unchecked = best(folder, running(study), running(study, "time.spot_check=false"))
    yield "the spot check, on pest", f"{checked / unchecked:.3f} x the time"


def writing(folder: Path) -> Iterator[Row]:
    """A merge does nothing but write rows. In a run, their time is what they add to the same run without them."""
    study = SHORT.study(4_000_000, 1e-3)
    for shard in (0, 1):
        run_lagswarm(folder, study, "--shard", f"{shard}/2", cores=2)
        (folder / "out.nc").replace(folder / f"{shard}.nc")
    megabytes = sum((folder / f"{shard}.nc").stat().st_size for shard in (0, 1)) >> 20

    def fresh(*command: str | Path) -> Run:
        def run(folder: Path) -> Cost:
            (folder / "out.nc").unlink(missing_ok=True)
            return measure(command, cores=2)

        return run

    plain, merged, with_rows, without = best(
        folder,
        fresh("dd", "if=/dev/zero", f"of={folder / 'out.nc'}", "bs=1M", f"count={megabytes}", "conv=fsync"),
        fresh(BUILD / "lagswarm", "merge", folder / "0.nc", folder / "1.nc", "-o", folder / "out.nc"),
        running(study, cores=2),
        running(study, "output.members=0", cores=2),
    )
    yield (
        f"writing rows in a run, against dd at {megabytes / plain:.0f} MB/s",
        f"{plain / (with_rows - without):.2f} x the speed",
    )
    yield "writing rows in a merge, against dd", f"{plain / merged:.2f} x the speed"


def checkpoints(folder: Path) -> Iterator[Row]:
    parts, peak = folder / "out.nc.parts", 0
    with ThreadPoolExecutor() as pool:
        run = pool.submit(running(PEST.study(100_000, 1e-6), "output.interval=1"), folder)
        while not run.done():
            with suppress(FileNotFoundError):
                peak = max(peak, sum(512 * path.stat().st_blocks for path in parts.iterdir()))
            time.sleep(0.002)
        run.result()
    yield (
        "peak disk with bands at 501 times, the draft included",
        f"{peak / (folder / 'out.nc').stat().st_size:.1f} x the output",
    )


def memory(folder: Path) -> Iterator[Row]:
    peaks = []
    for members in (1_000_000, 10_000_000):
        study = SHORT.study(members, 1e-3) | {"output": {"interval": 0.5}}
        for shard in (0, 1):
            run_lagswarm(folder, study, "--shard", f"{shard}/2", "--quiet", cores=2)
            (folder / "out.nc").replace(folder / f"{shard}.nc")
        merged = measure(
            [
                BUILD / "lagswarm",
                "merge",
                folder / "0.nc",
                folder / "1.nc",
                "-o",
                folder / "out.nc",
            ]
        )
        peaks.append(
            (
                run_lagswarm(folder, study, cores=2),
                measure([BUILD / "lagswarm", "summary", folder / "out.nc"]),
                merged,
            )
        )
    for name, small, large in zip(("run", "summary", "merge"), *peaks, strict=True):
        yield (
            f"peak memory of {name}, 1e6 and 1e7 members",
            f"{small.megabytes:.0f} and {large.megabytes:.0f} MB",
        )


def general_features(folder: Path) -> Iterator[Row]:
    for workload in (AGE_STRUCTURED, HARVEST):
        by_hand, tolerance = replace(workload, model=BY_HAND[workload.name]), tolerance_for(workload, folder)
        general, special = best(folder, *(running(w.study(30_000, tolerance)) for w in (workload, by_hand)))
        yield (
            f"{workload.name} against its equations by hand, same tolerance",
            f"{general / special:.2f} x the time",
        )


def ring(patches: int) -> Model:
    return {
        "dimensions": {"patch": patches},
        "indices": {"p": "patch"},
        "parameters": {"tau": "uniform(0.6, 0.8)", "n": patches},
        "define": {"total": "sum(p, x[p])"},
        "equations": {"x[p]": "x[mod(p, n) + 1](t - tau) + x[mod(p - 2, n) + 1](t - tau) - 2.1*x[p]"},
        "history": {"x[p]": "2 + cos(2*pi*p/10)"},
        "time": {"end": 50},
        "ensemble": {"samples": 64},
        "output": {"variables": ["total"]},
    }


def arrays(folder: Path) -> Iterator[Row]:
    study, caches = AGE_EPIDEMIC.study(1, 1e-6), [str(folder / f"cold_arrays{i}") for i in range(LEAST_ROUNDS)]
    cold = min(run_lagswarm(folder, study, LAGSWARM_CACHE=cache).seconds for cache in caches)
    yield "one member of age_epidemic, cold cache", f"{cold:.2f} s"
    sizes = (100, 1000, 10_000)
    times = best(folder, *(running(ring(patches)) for patches in sizes))
    for i in range(1, len(sizes)):
        yield f"a ring of {sizes[i]:,} patches, against {sizes[i - 1]:,}", f"{times[i] / times[i - 1]:.2f} x the time"


def stiffness(folder: Path) -> Iterator[Row]:
    """Every 128th member is stiff. The same runs at one member tell the time to start."""
    model = STIFF.study(1, 1e-6) | {"time": {"end": 400, "spot_check": False}}

    def with_rates(name: str, rates: Sequence[float]) -> Run:
        (folder / name).write_text("on\n" + "".join(f"{rate}\n" for rate in rates))
        return running(model | {"ensemble": {"table": name}})

    rates = [1e6 if i % 128 == 0 else 0.2 for i in range(8192)]
    mixed, mild, stiff, start = best(
        folder,
        with_rates("mixed.csv", rates),
        with_rates("mild.csv", [rate for rate in rates if rate < 1]),
        with_rates("stiff.csv", [rate for rate in rates if rate > 1]),
        with_rates("one.csv", [0.2]),
    )
    yield (
        "64 stiff members among 8,192, against the two kinds apart",
        f"{mixed / (mild + stiff - start):.2f} x the time",
    )
    auto, explicit = best(
        folder, *(running(PEST.study(20_000, 1e-6), f"time.method={method}") for method in ("auto", "explicit"))
    )
    yield "pest under auto, against explicit", f"{auto / explicit:.3f} x the time"


def analysis(folder: Path) -> Iterator[Row]:
    for what, members, extra in (
        ("equilibria with their root", 20_000, {}),
        ("scans of tau", 500, {"scan": {"tau": [0, 0.5]}}),
    ):
        study = {
            **PEST.study(members, 1e-6),
            "time": None,
            "analysis": {"equilibrium": {"S": 1.5, "I": 0.7, "P": 0.3}, **extra},
        }
        yield (
            f"pest {what}",
            f"{members / best(folder, running(study))[0]:,.0f} a second",
        )


def report_features(folder: Path) -> None:
    tolerance = tolerance_for(PEST, folder)
    print("\n| what | measured |\n| --- | --- |")
    for rows in (
        start_up(folder),
        scaling(folder, tolerance),
        spot_check(folder, tolerance),
        writing(folder),
        checkpoints(folder),
        general_features(folder),
        arrays(folder),
        stiffness(folder),
        analysis(folder),
        memory(folder),
    ):
        for row in rows:
            print(f"| {' | '.join(row)} |", flush=True)
