"""Effective draws a second from a delay model's posterior, and how often its intervals cover the truth."""

import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .process import Array, measure, read_columns, run_lagswarm
from .workloads import Model

REPEATS = 10
TOLERATED = 0.05  # in the log-likelihood, from the integration: lagswarm's own limit
DATA_SETS = 200


@dataclass(frozen=True)
class Problem:
    """Its priors are uniform, and its data are 50 counts: negative binomial if it has a `size`, and else Poisson."""

    name: str
    model: Model
    mean: str
    priors: dict[str, tuple[float, float]]
    truth: tuple[float, ...]
    end: float

    @property
    def days(self) -> Array:
        return np.linspace(0, self.end, 51)[1:]

    @property
    def bounds(self) -> Array:
        return np.array([*self.priors.values()], float).T

    def fit(self, folder: Path, samples: int, seed: int) -> tuple[Array, float]:
        likelihood = f"negbin({self.mean}, size)" if "size" in self.priors else f"poisson({self.mean})"
        study: Model = {
            "parameters": {name: f"uniform({low}, {high})" for name, (low, high) in self.priors.items()},
            "data": {"counted": {"file": "counts.csv", "likelihood": likelihood}},
            "time": {"end": self.end, "tolerance": 1e-4},
            "ensemble": {"samples": samples, "seed": seed},
        }
        seconds = run_lagswarm(folder, self.model | study, command="fit").seconds
        return read_columns(folder, list(self.priors)), seconds

    def simulate(self, folder: Path, truth: Array, random: np.random.Generator) -> Array:
        study: Model = {
            "parameters": dict(zip(self.priors, truth.tolist(), strict=True)),
            "define": {"expected": self.mean},
            "time": {"end": self.end, "tolerance": 1e-10},
            "output": {"times": self.days.tolist(), "trajectories": 1, "observe": ["expected"]},
        }
        run_lagswarm(folder, self.model | study)
        mean, size = read_columns(folder, ["expected"])[0], truth[-1]
        counts = random.negative_binomial(size, size / (size + mean)) if "size" in self.priors else random.poisson(mean)
        table = np.column_stack([self.days, counts])
        np.savetxt(folder / "counts.csv", table, "%d", ",", header="day,counted", comments="")
        return np.asarray(counts, float)


FLIES = Problem(
    "flies",
    {"equations": {"N": "p*N(t - tau)*exp(-N(t - tau)/crowd) - delta*N"}, "history": {"N": 1000}},
    "N",
    {"p": (2, 20), "delta": (0.05, 0.5), "tau": (8, 20), "crowd": (100, 1000), "size": (2, 50)},
    (8, 0.2, 14, 400, 15),
    200,
)
PEST = Problem(
    "pest",
    {"extends": "pest"},
    "100*I",
    {"r": (0.8, 1.2), "beta": (0.4, 0.6), "mu": (0.05, 0.2), "delta": (1.2, 1.8), "tau": (0.1, 0.4)},
    (1, 0.5, 0.1, 1.5, 0.25),
    100,
)


def effective_rate(runs: list[Array]) -> float:
    """A run is its means, its variances and its seconds. n independent draws give a mean 1/n of the variance."""
    means, variances, seconds = np.transpose(runs, (1, 0, 2))
    return float(1 / np.mean(means.var(0, ddof=1) / variances.mean(0)) / np.median(seconds))


def compare_with_emcee(folder: Path, problem: Problem, samples: int) -> None:
    truth = np.array(problem.truth, float)
    counts = problem.simulate(folder, truth, np.random.default_rng(1))
    np.savez(
        folder / "fit.npz", name=problem.name, bounds=problem.bounds, days=problem.days, counts=counts, truth=truth
    )
    problem.fit(folder, 256, 0)  # fills the cache
    own, peer = [], []
    for seed in range(REPEATS):
        draws, seconds = problem.fit(folder, samples, seed)
        own.append(np.array([draws.mean(0), draws.var(0), np.full(len(truth), seconds)]))
        command = [sys.executable, "-m", "benchmark.fit_peer", str(folder), str(seed), str(seconds), str(TOLERATED)]
        measure(command, PYTHONPATH=str(Path(__file__).parents[1]), NUMBA_CACHE_DIR=str(folder))
        peer.append(np.load(folder / "moments.npy"))
    if (abs(np.mean(own, 0)[0] - np.mean(peer, 0)[0]) > 0.2 * np.sqrt(own[0][1])).any():
        raise RuntimeError("lagswarm and emcee disagree on the posterior")
    rates = effective_rate(own), effective_rate(peer)
    cells = (
        f"{samples:,} | {np.median(own, 0)[2, 0]:.1f} | {rates[0]:,.0f} | {rates[1]:,.0f} | {rates[0] / rates[1]:.1f}"
    )
    print(f"| {problem.name} | {cells} |", flush=True)


def report_fits(folder: Path) -> None:
    print("\n| model | samples | seconds | lagswarm's effective draws/s | emcee's | lead |\n|" + " --- |" * 6)
    for problem, samples in ((PEST, 4096), (PEST, 16384), (FLIES, 16384)):
        compare_with_emcee(folder, problem, samples)


def report_coverage(folder: Path) -> None:
    """Over data sets that are simulated from the priors, an interval should cover the truth as often as it says."""
    random, levels = np.random.default_rng(2), []
    for seed in range(DATA_SETS):
        truth = np.asarray(random.uniform(*FLIES.bounds))
        FLIES.simulate(folder, truth, random)
        levels.append((FLIES.fit(folder, 1024, seed)[0] < truth).mean(0))
    print(f"\n| interval | {' | '.join(FLIES.priors)} | ± by chance |\n|" + " --- |" * (len(FLIES.priors) + 2))
    for width in (0.5, 0.9):
        covered = (abs(np.array(levels) - 0.5) < width / 2).mean(0)
        cells = " | ".join(f"{share:.1%}" for share in covered)
        print(f"| {width:.0%} | {cells} | {np.sqrt(width * (1 - width) / DATA_SETS):.1%} |", flush=True)
