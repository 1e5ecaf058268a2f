"""`run` and `fit`: the command on Python's values, and its output as a Dataset."""

import os
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from .command import Progress, call, show_progress
from .documents import ModelLike, write_study
from .results import PathLike, load
from .tables import columns_of, write_table


def given(values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


def flags_for(
    backend: str | None, threads: int | None, devices: Sequence[int] | None, force: bool, resume: bool
) -> list[str]:
    options = given(
        {"backend": backend, "threads": threads, "devices": None if devices is None else ",".join(map(str, devices))}
    )
    return [f"--{flag}={value}" for flag, value in options.items()] + ["--force"] * force + ["--resume"] * resume


def carry_out(
    command: str, study: str, output: PathLike | None, flags: list[str], progress: bool | Progress
) -> xr.Dataset:
    target = os.path.abspath(output or Path(study).with_name("output.nc"))
    call([command, study, "--quiet", "-o", target, *flags], show_progress if progress is True else progress or None)
    return load(target, in_memory=True if output is None else None)


def run(
    model: ModelLike,
    output: PathLike | None = None,
    *,
    parameters: Mapping[str, Any] | None = None,
    set: Mapping[str, Any] | None = None,
    samples: int | None = None,
    seed: int | None = None,
    table: Any = None,
    columns: Sequence[str] | None = None,
    backend: str | None = None,
    threads: int | None = None,
    devices: Sequence[int] | None = None,
    force: bool = False,
    resume: bool = False,
    progress: bool | Progress = True,
) -> xr.Dataset:
    """Runs a model file, a bundled model's name, or a dict shaped like a model file.

    `parameters` overrides those by name: an array or a list is a sweep. `set` overrides any key, as in
    {"time.end": 100}. `table` gives a sample a row: a DataFrame, a dict of arrays, an xarray Dataset, a fit, a
    path, or a 2-D array with `columns`. `progress` may be a function of the members done and their total.
    Without `output`, the results are only in memory.
    """
    with tempfile.TemporaryDirectory(prefix="lagswarm-") as name:
        folder = Path(name)
        rows: dict[str, Any] = {}
        if table is not None:
            is_path = isinstance(table, str | os.PathLike)
            path = table if is_path else write_table(folder / "table.csv", columns_of(table, columns))
            rows = {"ensemble.table": path, "ensemble.samples": None}
        named = given({"parameters": parameters or None, "ensemble.samples": samples, "ensemble.seed": seed})
        study = write_study(folder, model, rows, named, set or {})
        return carry_out("run", study, output, flags_for(backend, threads, devices, force, resume), progress)


def fit(
    model: ModelLike,
    output: PathLike | None = None,
    *,
    parameters: Mapping[str, Any] | None = None,
    set: Mapping[str, Any] | None = None,
    samples: int | None = None,
    seed: int | None = None,
    backend: str | None = None,
    threads: int | None = None,
    devices: Sequence[int] | None = None,
    force: bool = False,
    resume: bool = False,
    progress: bool | Progress = True,
) -> xr.Dataset:
    """Fits a model to its `data`, with its distributions as priors. The members are draws from the posterior.

    The arguments are those of `run`. To project, pass the result to `run` as its `table`.
    """
    with tempfile.TemporaryDirectory(prefix="lagswarm-") as name:
        named = given({"parameters": parameters or None, "ensemble.samples": samples, "ensemble.seed": seed})
        study = write_study(Path(name), model, named, set or {})
        return carry_out("fit", study, output, flags_for(backend, threads, devices, force, resume), progress)


def summary(output: PathLike) -> str:
    """The text that `lagswarm summary` prints."""
    return call(["summary", os.path.abspath(output)])
