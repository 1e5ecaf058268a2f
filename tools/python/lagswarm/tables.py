"""Samples from Python as a table's file."""

import csv
import math
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from .command import ModelError
from .results import accepted, element_values, names

ROWS_AT_ONCE = 65536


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


def columns_of(table: Any, columns: Sequence[str] | None) -> dict[str, Any]:
    if isinstance(table, xr.Dataset) and "lagswarm_format" in table.attrs:
        if table.attrs["lagswarm_members"] > table.attrs["lagswarm_members_per_point"]:
            raise ModelError("this output repeats its samples, for sweeps or scenarios; a table needs each once")
        return {factor: element_values(table, factor)[accepted(table)] for factor in names(table, "factors")}
    if isinstance(table, xr.Dataset):
        return posterior_columns(table)
    if hasattr(table, "keys"):
        return {str(name): np.asarray(table[name]).ravel() for name in table}
    array = np.asarray(table)
    if array.dtype.names:
        return {name: array[name] for name in array.dtype.names}
    if columns is None or array.ndim != 2 or array.shape[1] != len(columns):
        raise ModelError("an array needs a row for each sample, and `columns` to name each of its columns")
    return dict(zip(columns, array.T, strict=True))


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
