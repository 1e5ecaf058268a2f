"""`run`: Python's values to a model file, and the output to a Dataset."""

import csv
import datetime
import math
import os
import tempfile
from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import yaml

from .command import ModelError, Progress, call, show_progress
from .results import PathLike, load

ROWS_AT_ONCE = 65536


def plain(value: Any, key: str = "", parent: str = "") -> Any:
    """As YAML can hold it, with paths made absolute since the file is written elsewhere."""
    if isinstance(value, Mapping):
        return {str(name): plain(item, str(name), parent or key) for name, item in value.items()}
    if isinstance(value, str | os.PathLike):
        text = str(os.fspath(value))
        is_path = (parent, key) in (("ensemble", "table"), ("forcing", "file"), ("lookups", "file"))
        is_bundled = text.isidentifier() and not os.path.isfile(text)
        return os.path.abspath(text) if is_path or ((parent, key) == ("", "extends") and not is_bundled) else text
    if isinstance(value, datetime.date):
        return value.isoformat()
    if hasattr(value, "__array__"):
        if np.asarray(value).dtype.kind == "M":
            return np.datetime_as_string(np.asarray(value).astype("datetime64[ms]")).tolist()
        return np.asarray(value).tolist()
    if isinstance(value, Sequence):
        return [plain(item) for item in value]
    if value is None or isinstance(value, int | float):
        return value
    raise ModelError(f"'{key}' is a {type(value).__name__}; give a number, text, a list, an array or a dict")


def write_model(path: Path, model: Mapping[str, Any]) -> str:
    path.write_text(yaml.safe_dump(plain(model), sort_keys=False, allow_unicode=True, width=10**6), encoding="utf-8")
    return str(path)


def posterior_columns(posterior: xr.Dataset) -> dict[str, Any]:
    """A row for each chain and draw. An array has a column for each element, by its labels or else by its position."""
    along: list[Any] = [name for name in ("chain", "draw") if name in posterior.dims] or list(posterior.sizes)
    columns = {}
    for name, array in posterior.data_vars.items():
        own = [dimension for dimension in array.dims if dimension not in along]
        sizes = {dimension: posterior.sizes[dimension] for dimension in along}
        values = (
            array.expand_dims({d: n for d, n in sizes.items() if d not in array.dims}).transpose(*along, *own).values
        )
        labels = [
            array[dimension].values if array[dimension].dtype.kind in "OUT" else range(1, array.sizes[dimension] + 1)
            for dimension in own
        ]
        for element, column in zip(product(*labels), values.reshape(math.prod(sizes.values()), -1).T, strict=True):
            columns[f"{name}[{','.join(map(str, element))}]" if own else str(name)] = column
    return columns


def columns_of(table: Any, names: Sequence[str] | None) -> dict[str, Any]:
    if isinstance(table, xr.Dataset):
        return posterior_columns(table)
    if hasattr(table, "keys"):
        return {str(name): np.asarray(table[name]).ravel() for name in table}
    array = np.asarray(table)
    if array.dtype.names:
        return {name: array[name] for name in array.dtype.names}
    if names is None or array.ndim != 2 or array.shape[1] != len(names):
        raise ModelError("an array needs a row for each sample, and `columns` to name each of its columns")
    return dict(zip(names, array.T, strict=True))


def write_table(path: Path, columns: dict[str, Any]) -> str:
    lengths = {len(column) for column in columns.values()}
    if len(lengths) != 1:
        raise ModelError("the table's columns must all have one length")
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(columns)
        for first in range(0, lengths.pop(), ROWS_AT_ONCE):
            writer.writerows(
                zip(*(column[first : first + ROWS_AT_ONCE].tolist() for column in columns.values()), strict=True)
            )
    return str(path)


def put(tree: dict[str, Any], dotted: str, value: Any) -> None:
    *sections, last = dotted.split(".")
    for section in sections:
        tree = tree.setdefault(section, {})
    if isinstance(value, Mapping) and value:
        for key, item in value.items():
            put(tree, f"{last}.{key}", item)
    else:
        tree[last] = value


def run(
    model: PathLike | Mapping[str, Any],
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
    {"time.end": 100}. `table` gives a sample a row: a DataFrame, a dict of arrays, an xarray Dataset, a CSV file's
    path, or a 2-D array with `columns`. `progress` may be a function of the members done and their total.
    Without `output`, the results are only in memory.
    """
    with tempfile.TemporaryDirectory(prefix="lagswarm-") as name:
        folder = Path(name)
        changes: dict[str, Any] = {
            "extends": write_model(folder / "model.yaml", model) if isinstance(model, Mapping) else model
        }
        if table is not None:
            path = (
                table
                if isinstance(table, str | os.PathLike)
                else write_table(folder / "table.csv", columns_of(table, columns))
            )
            changes["ensemble"] = {"table": path, "samples": None}
        named = {"parameters": parameters or None, "ensemble.samples": samples, "ensemble.seed": seed}
        for key, value in [*((key, value) for key, value in named.items() if value is not None), *(set or {}).items()]:
            put(changes, key, value)
        target = os.path.abspath(output or folder / "output.nc")
        options = {
            "backend": backend,
            "threads": threads,
            "devices": None if devices is None else ",".join(map(str, devices)),
        }
        flags = (
            [f"--{flag}={value}" for flag, value in options.items() if value is not None]
            + ["--force"] * force
            + ["--resume"] * resume
        )
        call(
            ["run", write_model(folder / "overrides.yaml", changes), "--quiet", "-o", target, *flags],
            show_progress if progress is True else progress or None,
        )
        return load(target, in_memory=True if output is None else None)


def summary(output: PathLike) -> str:
    """The text that `lagswarm summary` prints."""
    return call(["summary", os.path.abspath(output)])
