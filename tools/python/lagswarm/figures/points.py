"""Sweep points. A few are drawn side by side, and only a sweep of many values makes an axis."""

import math
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ..results import Array, figure, find, names
from .style import printable

MOST_COMPARED = 24
LEAST_AXIS_VALUES = 5
LEAST_DIAGRAM_VALUES = 9  # single members that are few enough to compare need as many for a diagram
MOST_SIDE_BY_SIDE = 4


@dataclass(frozen=True)
class Sweep:
    name: str
    size: int
    stride: int  # in sweep points
    is_axis: bool


def sweeps_of(data: xr.Dataset) -> list[Sweep]:
    """Those with more than one value."""
    sizes = [int(size) for size in names(data, "sweep_sizes")]
    least = (
        LEAST_DIAGRAM_VALUES
        if data.attrs["lagswarm_members"] == math.prod(sizes) <= MOST_COMPARED
        else LEAST_AXIS_VALUES
    )
    return [
        Sweep(name, size, math.prod(sizes[k + 1 :]), size >= least and not scenarios_of(data, name))
        for k, (name, size) in enumerate(zip(names(data, "sweeps"), sizes, strict=True))
        if size > 1
    ]


def count_points(data: xr.Dataset) -> int:
    return int(data.attrs["lagswarm_members"] // data.attrs["lagswarm_members_per_point"])


def are_compared(data: xr.Dataset) -> bool:
    sweeps = sweeps_of(data)
    return bool(sweeps) and not any(sweep.is_axis for sweep in sweeps)


def point_dimension(data: xr.Dataset) -> str | None:
    """Along which the figures over the ensemble lie, if they are by sweep point."""
    first = next((find(data, f"{name}_sweep") for name in names(data, "sweeps")), None)
    return str(first.dims[0]) if first is not None and data.attrs["lagswarm_members_per_point"] > 1 else None


def points_of(data: xr.Dataset, members: Array) -> Array:
    return np.asarray(members // data.attrs["lagswarm_members_per_point"])


def scenarios_of(data: xr.Dataset, sweep: str) -> list[str]:
    values = figure(data, f"{sweep}_sweep") if point_dimension(data) else find(data, sweep)
    return [] if values is None else str(values.attrs.get("flag_meanings", "")).split()


def setting(data: xr.Dataset, sweep: Sweep, point: int) -> str:
    place = point // sweep.stride % sweep.size
    if scenarios := scenarios_of(data, sweep.name):
        return printable(scenarios[place])
    if point_dimension(data):
        return f"{sweep.name} = {figure(data, f'{sweep.name}_sweep').values[point]:.4g}"
    rows = (
        points_of(data, data["member"].values) // sweep.stride % sweep.size == place
        if "member" in data
        else np.array([])
    )
    return (
        f"{sweep.name} = {data[sweep.name].values[rows][0]:.4g}" if rows.any() else f"{sweep.name} number {place + 1}"
    )


def point_label(data: xr.Dataset, point: int, sweeps: list[Sweep] | None = None) -> str:
    return ", ".join(setting(data, sweep, point) for sweep in (sweeps_of(data) if sweeps is None else sweeps))
