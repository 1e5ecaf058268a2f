"""Panels of whole arrays: heat maps over time, or without time a profile along the elements."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize

from ..results import Array, figure, find, names
from .points import MOST_SIDE_BY_SIDE, count_points, point_dimension, point_label
from .selection import elements_of
from .style import COLOURS, Panel, add_legend, label, printable, set_time_axis, spread

MOST_TICKS = 12
LINEAR_RANGE = 1e3  # between the elements' peaks


def ticks_of(data: xr.Dataset, dimensions: list[str], most: int) -> tuple[list[int], list[str]]:
    labels = [printable(subscripts[1:-1]) for subscripts in elements_of(data, dimensions)]
    places = list(range(0, len(labels), -(-len(labels) // most)))
    return places, [labels[place] for place in places]


def scale_of(values: Array) -> Normalize:
    """`values` is by point, time and element."""
    finite = np.where(np.isfinite(values), values, np.nanmean(values) if np.isfinite(values).any() else 0)
    peaks = finite.max(axis=(0, 1))
    if finite.min() >= 0 and peaks.max() > LINEAR_RANGE * np.median(peaks) > 0:
        return LogNorm(peaks.max() / LINEAR_RANGE**2, peaks.max(), clip=True)
    return Normalize(finite.min(), finite.max())


def heat_map(data: xr.Dataset, name: str, point: int, axes: Axes) -> None:
    means, by_point = data[f"{name}_ensemble_mean"], point_dimension(data)
    dimensions = [str(axis) for axis in means.dims if axis not in ("time", by_point)]
    values = means.values.reshape(count_points(data) if by_point else 1, data.sizes["time"], -1)
    time = set_time_axis(axes, data["time"])
    mesh = axes.pcolormesh(
        time, np.arange(values.shape[2]), values[point].T, shading="nearest", norm=scale_of(values), rasterized=True
    )
    axes.figure.colorbar(mesh, ax=axes, label=label(data, f"{name}_ensemble_mean", f"mean of {name}"))
    axes.set_yticks(*ticks_of(data, dimensions, MOST_TICKS))
    axes.set(
        title=f"{name}: {point_label(data, point)}" if by_point else f"{name} over time", ylabel=", ".join(dimensions)
    )


def profile(data: xr.Dataset, result: str, axes: Axes) -> None:
    means, quantiles, by_point = (
        figure(data, f"{result}_ensemble_mean"),
        find(data, f"{result}_quantile"),
        point_dimension(data),
    )
    dimensions = [str(axis) for axis in means.dims if axis != by_point]
    points, handles = spread(count_points(data), len(COLOURS)) if by_point else [0], []
    for point, colour in zip(points, COLOURS, strict=False):
        own = {by_point: point} if by_point else {}
        values = means.isel(own).values.ravel()
        handles += axes.plot(values, ".-" if len(values) < 40 else "-", color=colour, linewidth=1)
        if quantiles is not None:
            low, high = quantiles.isel(own).values.reshape(-1, len(values))[[0, -1]]
            axes.fill_between(range(len(values)), low, high, color=colour, alpha=0.2, linewidth=0)
    add_legend(
        axes, handles, [point_label(data, point) if by_point else "mean, and the outer quantiles" for point in points]
    )
    axes.set_xticks(*ticks_of(data, dimensions, MOST_TICKS // 2), rotation=30, ha="right")
    axes.set(title=f"{result} by element", xlabel=", ".join(dimensions), ylabel=label(data, str(means.name), result))


def heat_panels(data: xr.Dataset) -> Iterator[Panel]:
    points = spread(count_points(data), MOST_SIDE_BY_SIDE) if point_dimension(data) else [0]
    if "time" in data.dims:
        yield from (partial(heat_map, data, name, point) for name in names(data, "arrays") for point in points)


def profile_panels(data: xr.Dataset) -> Iterator[Panel]:
    for name in names(data, "arrays"):
        results = [
            result
            for result in (f"{name}_mean", f"{name}_equilibrium")
            if find(data, f"{result}_ensemble_mean") is not None
        ]
        yield from (partial(profile, data, result) for result in results[:1])
