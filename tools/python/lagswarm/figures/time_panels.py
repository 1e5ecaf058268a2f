"""Panels over time: bands, phase portraits and age densities."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ..results import Array, accepted, members_of, names
from .points import MOST_SIDE_BY_SIDE, are_compared, count_points, point_dimension, point_label, points_of, sweeps_of
from .style import BLUE, COLOURS, GREY, ORANGE, Panel, add_legend, label, set_time_axis, spread

MOST_OVERLAID = 5
MOST_TRAJECTORIES = 12
Legend = dict[str, Any]


def draw_band(axes: Axes, data: xr.Dataset, time: Array, name: str, colour: Any, with_median: bool) -> Legend:
    legend: Legend = {"mean": axes.plot(time, data[f"{name}_ensemble_mean"].values, color=colour, linewidth=1.4)[0]}
    levels: Any = data["quantile"].values if f"{name}_quantile" in data and members_of(data) > 1 else []
    for i in range(len(levels) // 2):
        low, high = data[f"{name}_quantile"].values[[i, -1 - i]]
        band = axes.fill_between(time, low, high, color=colour, alpha=0.22, linewidth=0)
        legend[f"{100 * levels[i]:g} to {100 * levels[-1 - i]:g}%"] = band
    if len(levels) % 2 and with_median:
        middle = data[f"{name}_quantile"].values[len(levels) // 2]
        legend[f"{100 * levels[len(levels) // 2]:g}%"] = axes.plot(time, middle, "--", color="black", linewidth=0.9)[0]
    return legend


def kept_places(data: xr.Dataset, point: int | None) -> Array:
    """Of the kept trajectories, less any that are known to be rejected."""
    numbers = data["trajectory"].values if "trajectory" in data.dims else np.array([], int)
    rejected: Any = data["member"].values[~accepted(data)] if "member" in data.dims else []
    return np.flatnonzero(~np.isin(numbers, rejected) & (True if point is None else points_of(data, numbers) == point))


def draw_trajectories(axes: Axes, data: xr.Dataset, time: Array, name: str, point: int | None) -> Legend:
    places = kept_places(data, point)
    if not len(places) or members_of(data) == 1:
        return {}
    rows = data[name][places[spread(len(places), MOST_TRAJECTORIES)]].values
    lines = axes.plot(time, rows.T, color="#555555", linewidth=0.5, alpha=0.55, zorder=1.5)
    return {f"{len(rows)} member{'s' * (len(rows) > 1)}": lines[0]}


def draw_remaining(axes: Axes, time: Array, counts: list[Array], colours: list[str]) -> Legend:
    """Bands are of the members that still run, so a mean may rise only because the lowest have stopped."""
    if all((count == count[0]).all() for count in counts):
        return {}
    twin = axes.twinx()
    lines = [
        twin.plot(time, 100 * count / max(count[0], 1), ":", color=colour, linewidth=1.5)[0]
        for count, colour in zip(counts, colours, strict=True)
    ]
    twin.set(ylim=(0, 102), ylabel="% still running", label="<remaining>")
    twin.spines["right"].set(visible=True, color=GREY)
    return {"still running": lines[0]}


def finish(axes: Axes, data: xr.Dataset, name: str, title: str, legend: Legend) -> None:
    if members_of(data) > 1:
        add_legend(axes, list(legend.values()), list(legend))
    axes.set(title=title, ylabel=label(data, f"{name}_ensemble_mean", name))


def bands(data: xr.Dataset, name: str, point: int | None, axes: Axes) -> None:
    """Of all members, or of one sweep point on the scale of all."""
    time, own = set_time_axis(axes, data["time"]), data if point is None else data.isel({point_dimension(data): point})
    legend = draw_band(axes, own, time, name, BLUE if point is None else COLOURS[point], True)
    legend |= draw_trajectories(axes, data, time, name, point)
    legend |= draw_remaining(axes, time, [own["ensemble_count"].values], [ORANGE if point is None else "black"])
    drawn = np.concatenate(
        [data[each].values.ravel() for each in (f"{name}_ensemble_mean", f"{name}_quantile") if each in data]
    )
    if point is not None and np.isfinite(drawn).any():
        low, high = np.nanmin(drawn), np.nanmax(drawn)
        margin = 0.05 * (high - low) or 0.05 * abs(high) or 1
        axes.set_ylim(low - margin, high + margin)
    finish(axes, data, name, f"{name} over time" if point is None else f"{name}: {point_label(data, point)}", legend)


def overlaid_bands(data: xr.Dataset, name: str, axes: Axes) -> None:
    time, legend = set_time_axis(axes, data["time"]), {}
    points = spread(count_points(data), len(COLOURS) if are_compared(data) else MOST_OVERLAID)
    own = [data.isel({point_dimension(data): point}) for point in points]
    for point, each, colour in zip(points, own, COLOURS, strict=False):
        legend[point_label(data, point)] = draw_band(axes, each, time, name, colour, False)["mean"]
    legend |= draw_remaining(axes, time, [each["ensemble_count"].values for each in own], list(COLOURS[: len(own)]))
    some = f", at {len(points)} of {count_points(data)} points" if len(points) < count_points(data) else ""
    finish(axes, data, name, f"{name} over time{some}", legend)


def each_member(data: xr.Dataset, name: str, axes: Axes) -> None:
    time, places = set_time_axis(axes, data["time"]), spread(data.sizes["trajectory"], len(COLOURS))
    rows = data[name][places].values
    depths = np.argsort(np.argsort(-np.nan_to_num(rows).std(axis=1)))  # wide swings would hide narrow ones
    legend = {
        point_label(data, int(data["trajectory"][place])): axes.plot(
            time, row, color=colour, linewidth=0.7, zorder=2 + depth / len(rows)
        )[0]
        for place, row, depth, colour in zip(places, rows, depths, COLOURS, strict=False)
    }
    finish(axes, data, name, f"{name} over time", legend)


def phase_portrait(data: xr.Dataset, first: str, second: str, axes: Axes) -> None:
    places = kept_places(data, None)
    kept = places[spread(len(places), MOST_TRAJECTORIES)]
    for i, trajectory in enumerate(kept):
        x, y = data[first][trajectory].values, data[second][trajectory].values
        colour = matplotlib.colormaps["viridis"](0.85 * i / len(kept))
        axes.plot(x, y, color=colour, linewidth=0.6, alpha=0.8)
        axes.plot(x[:1], y[:1], "o", color=colour, markersize=3)
    axes.set(
        title=f"Phase portrait of {len(kept)} member{'s' * (len(kept) > 1)}",
        xlabel=label(data, first),
        ylabel=label(data, second),
    )


def age_density(data: xr.Dataset, name: str, axes: Axes) -> None:
    last = data.sizes["trajectory"] - 1
    density = data[f"{name}_density"][last].values
    ages = max(1, int(np.isfinite(density).any(axis=0).sum()))  # up to this member's own max_age
    mesh = axes.pcolormesh(
        set_time_axis(axes, data["time"]),
        data["age"].values[:ages],
        density[:, :ages].T,
        shading="nearest",
        rasterized=True,
    )
    axes.figure.colorbar(mesh, ax=axes, label=f"density of {name}")
    axes.set(
        title=f"{name} by age, member {data['trajectory'].values[last]}",
        ylabel=label(data, "age"),
    )


def are_side_by_side(data: xr.Dataset) -> bool:
    return (
        "time" in data.dims
        and bool(point_dimension(data))
        and are_compared(data)
        and count_points(data) <= MOST_SIDE_BY_SIDE
    )


def time_panels(data: xr.Dataset) -> Iterator[Panel]:
    for name in names(data, "variables") if "time" in data.dims else []:
        if are_side_by_side(data):
            yield from (partial(bands, data, name, point) for point in range(count_points(data)))
        elif point_dimension(data):
            yield partial(overlaid_bands, data, name)
        elif sweeps_of(data) and data.sizes.get("trajectory"):
            yield partial(each_member, data, name)
        else:
            yield partial(bands, data, name, None)


def phase_panels(data: xr.Dataset) -> Iterator[Panel]:
    variables = names(data, "variables")
    if len(variables) > 1 and len(kept_places(data, None)):
        yield partial(phase_portrait, data, variables[0], variables[1])


def density_panels(data: xr.Dataset) -> Iterator[Panel]:
    if data.sizes.get("trajectory") and "age" in data.dims:
        yield from (partial(age_density, data, name) for name in names(data, "variables") if f"{name}_density" in data)
