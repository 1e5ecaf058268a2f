"""Whole processes, timed."""

import os
import subprocess
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import netCDF4
import numpy as np
import yaml
from numpy.typing import NDArray

from .workloads import Model

Array = NDArray[np.float64]
BUILD = Path(__file__).resolve().parents[2] / "build"


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float


def measure(command: Sequence[str | Path], cores: int = 1, **environment: str) -> Cost:
    """Runs on the first `cores` cores. GNU time reports the peak, since a fork of this process would inherit ours."""
    allowed = ",".join(map(str, sorted(os.sched_getaffinity(0))[:cores]))
    since = time.perf_counter()
    done = subprocess.run(
        ["taskset", "-c", allowed, "time", "-f", "%M", *command],
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    seconds = time.perf_counter() - since
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed: {done.stderr[-1000:]}")
    return Cost(seconds, int(done.stderr.split()[-1]) / 1024)


def run_lagswarm(
    folder: Path,
    model: Model,
    *flags: str,
    command: str = "run",
    cores: int = 1,
    launcher: Sequence[str | Path] = (BUILD / "lagswarm",),
    **environment: str,
) -> Cost:
    """With its printed summary and its output file, as a user runs it."""
    (folder / "model.yaml").write_text(yaml.safe_dump(model, sort_keys=False))
    (folder / "out.nc").unlink(missing_ok=True)
    return measure(
        [
            *launcher,
            command,
            folder / "model.yaml",
            "-o",
            folder / "out.nc",
            "--backend",
            "cpu",
            *flags,
        ],
        cores,
        **environment,
    )


def read_columns(folder: Path, names: Sequence[str]) -> Array:
    with netCDF4.Dataset(folder / "out.nc") as data:
        return np.column_stack([np.ma.filled(data[name][:], np.nan) for name in names])
