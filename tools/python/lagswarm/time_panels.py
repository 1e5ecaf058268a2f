"""Panels over time: bands, phase portraits and age densities."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from .results import members_of, names
from .style import BLUE, COLOURS, MOST_VARIABLES, ORANGE, Panel, add_legend, label, printable

MOST_SWEEP_POINTS = 4
MOST_TRAJECTORIES = 12


def draw_band(axes: Axes, data: xr.Dataset, name: str, colour: Any) -> tuple[list[Any], list[str]]:
    time = data["time"].values
    handles: list[Any] = [*axes.plot(time, data[f"{name}_ensemble_mean"].values, color=colour, linewidth=1.4)]
    labels = ["mean"]
    levels: Any = data["quantile"].values if "quantile" in data.dims and members_of(data) > 1 else []
    for i in range(len(levels) // 2):
        low, high = data[f"{name}_quantile"].values[[i, -1 - i]]
        handles.append(axes.fill_between(time, low, high, color=colour, alpha=0.22, linewidth=0))
        labels.append(f"{100 * levels[i]:g} to {100 * levels[-1 - i]:g}%")
    if len(levels) % 2 and "sweep" not in data.coords:
        handles += axes.plot(
            time, data[f"{name}_quantile"].values[len(levels) // 2], color=ORANGE, linewidth=1, linestyle="--"
        )
        labels.append(f"{100 * levels[len(levels) // 2]:g}%")
    return handles, labels


def setting(sweep: str, values: xr.DataArray, place: int) -> str:
    value, scenarios = values.values[place], values.attrs.get("flag_meanings", "").split()
    return printable(scenarios[int(value)]) if scenarios else f"{sweep} = {value:.4g}"


def bands(data: xr.Dataset, name: str, axes: Axes) -> None:
    sweeps = names(data, "sweeps")
    if (
        sweeps
        and "sweep" not in data.dims
        and data.sizes.get("trajectory") == data.sizes.get("member") == members_of(data) <= len(COLOURS)
    ):
        handles = [
            axes.plot(data["time"].values, row, color=COLOURS[i], linewidth=0.9)[0]
            for i, row in enumerate(data[name].values)
        ]
        labels = [", ".join(setting(sweep, data[sweep], i) for sweep in sweeps) for i in range(len(handles))]
    elif "sweep" in data.dims:
        points = np.unique(np.linspace(0, data.sizes["sweep"] - 1, MOST_SWEEP_POINTS).round().astype(int))
        handles = [draw_band(axes, data.isel(sweep=point), name, COLOURS[i])[0][0] for i, point in enumerate(points)]
        labels = [", ".join(setting(sweep, data[f"{sweep}_sweep"], point) for sweep in sweeps) for point in points]
    else:
        handles, labels = draw_band(axes, data, name, BLUE)
    if members_of(data) > 1:
        add_legend(axes, handles, labels)
    axes.set(title=f"{name} over time", xlabel=label(data, "time"), ylabel=label(data, f"{name}_ensemble_mean", name))


def phase_portrait(data: xr.Dataset, first: str, second: str, axes: Axes) -> None:
    kept = np.unique(np.linspace(0, data.sizes["trajectory"] - 1, MOST_TRAJECTORIES).round().astype(int))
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
        data["time"].values, data["age"].values[:ages], density[:, :ages].T, shading="nearest", rasterized=True
    )
    axes.figure.colorbar(mesh, ax=axes, label=f"density of {name}")
    axes.set(
        title=f"{name} by age, member {data['trajectory'].values[last]}",
        xlabel=label(data, "time"),
        ylabel=label(data, "age"),
    )


def time_panels(data: xr.Dataset) -> Iterator[Panel]:
    variables = names(data, "variables")
    if "time" not in data.dims:
        return
    yield from (partial(bands, data, name) for name in variables[:MOST_VARIABLES])
    if not data.sizes.get("trajectory"):
        return
    if len(variables) > 1:
        yield partial(phase_portrait, data, variables[0], variables[1])
    if "age" in data.dims:
        yield from (partial(age_density, data, name) for name in variables if f"{name}_density" in data)
