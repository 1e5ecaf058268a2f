"""Panels over parameters: bifurcation diagrams, and maps of regime and stability."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from ..results import Array, accepted, element_values, names, split
from .points import Sweep, point_label, points_of, sweeps_of
from .style import BLUE, GREEN, GREY, ORANGE, SKY, VERMILION, WINE, Panel, add_legend, label, spread, thinned

REGIME_COLOURS = (BLUE, ORANGE, WINE, SKY, GREY, GREEN)
STABILITY_COLOURS = (BLUE, ORANGE, GREY)
STOPPED = 1
MOST_FACETS = 6


def bifurcation(data: xr.Dataset, name: str, sweep: str, where: str, axes: Axes) -> None:
    chosen = thinned(data.sizes["member"])
    x = data[sweep].values[chosen]
    dots: dict[str, Any] = {
        "linestyle": "none",
        "marker": ".",
        "markersize": 4 if len(x) < 500 else 1.5,
        "rasterized": len(x) > 2000,
    }
    handles, labels = [], []
    if f"{name}_min" in data:
        for kind, colour in (("max", VERMILION), ("min", BLUE)):
            handles += axes.plot(x, data[f"{name}_{kind}"].values[chosen], color=colour, **dots)
            labels.append(f"{kind}imum")
    if f"{name}_equilibrium" in data:
        growth, level = data["root_real"].values[chosen], data[f"{name}_equilibrium"].values[chosen]
        for words, part, colour in (("stable", growth < 0, "black"), ("unstable", growth >= 0, GREY)):
            handles += axes.plot(x[part], level[part], color=colour, **dots)
            labels.append(f"{words} equilibrium")
    status = data["status"].values[chosen]
    for words, part, colour in (("stopped", status == STOPPED, ORANGE), ("failed", status > STOPPED, WINE)):
        if part.any():
            handles += axes.plot(
                x[part], np.zeros(part.sum()), "|", color=colour, markersize=9, transform=axes.get_xaxis_transform()
            )
            labels.append(words)
    add_legend(axes, handles, labels)
    axes.set(
        title=f"Bifurcation diagram of {name}{where}",
        xlabel=label(data, sweep),
        ylabel=label(data, f"{name}_min" if f"{name}_min" in data else f"{name}_equilibrium", name),
    )


def growth_rate(data: xr.Dataset, variable: str, sweep: str, where: str, axes: Axes) -> None:
    chosen = thinned(data.sizes["member"])
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.plot(
        data[sweep].values[chosen],
        data[variable].values[chosen],
        ".",
        color=BLUE,
        markersize=3,
        rasterized=len(chosen) > 2000,
    )
    title = "Rightmost root's real part" if variable == "root_real" else "Largest Lyapunov exponent"
    axes.set(title=title + where, xlabel=label(data, sweep), ylabel=variable)


def classes_of(data: xr.Dataset, kind: str) -> tuple[Array, list[str], tuple[str, ...]]:
    if kind == "Regime":
        meanings = [
            "stopped or failed" if word == "none" else word for word in data["regime"].attrs["flag_meanings"].split()
        ]
        return data["regime"].values, meanings, REGIME_COLOURS
    growth = data["root_real"].values
    return (
        np.where(growth < 0, 0, np.where(growth >= 0, 1, 2)),
        ["stable", "unstable", "no equilibrium"],
        STABILITY_COLOURS,
    )


def class_map(data: xr.Dataset, kind: str, pair: list[str], where: str, axes: Axes) -> None:
    """Over a grid of two sweeps each cell shows its commonest class. Otherwise each member is a dot."""
    classes, meanings, colours = classes_of(data, kind)
    look: dict[str, Any] = {
        "cmap": ListedColormap(list(colours)),
        "vmin": -0.5,
        "vmax": len(colours) - 0.5,
        "rasterized": True,
    }
    x, y = (element_values(data, name) for name in pair)
    if set(pair) <= set(names(data, "sweeps")):
        (columns, column), (rows, row) = (np.unique(values, return_inverse=True) for values in (x, y))
        counts = np.zeros((len(colours), len(rows), len(columns)))
        np.add.at(counts, (classes, row, column), 1)
        cells = np.ma.masked_where(counts.sum(axis=0) == 0, counts.argmax(axis=0))
        axes.pcolormesh(columns, rows, cells, shading="nearest", **look)
        classes = cells.compressed()
    else:
        chosen = thinned(len(x))
        axes.scatter(x[chosen], y[chosen], c=classes[chosen], s=12 if len(chosen) < 1000 else 3, linewidths=0, **look)
    present = np.unique(classes)
    add_legend(axes, [Patch(color=colours[k]) for k in present], [meanings[k] for k in present])
    axes.set(
        title=f"{kind} map{where}",
        xlabel=label(data, split(pair[0])[0], pair[0]),
        ylabel=label(data, split(pair[1])[0], pair[1]),
    )


def axes_of(data: xr.Dataset) -> list[Sweep]:
    """The two longest sweeps that can be axes, in their own order."""
    candidates = [sweep for sweep in sweeps_of(data) if sweep.is_axis]
    return [sweep for sweep in candidates if sweep in sorted(candidates, key=lambda sweep: -sweep.size)[:2]]


def facets(data: xr.Dataset) -> Iterator[tuple[xr.Dataset, str]]:
    """The rows at each setting of the sweeps that are no axis, with words for a title."""
    others = [sweep for sweep in sweeps_of(data) if sweep not in axes_of(data)]
    rows = data.isel(member=accepted(data) | (data["status"].values > STOPPED))
    points = points_of(data, rows["member"].values)
    keys = sum((points // sweep.stride % sweep.size * sweep.stride for sweep in others), np.zeros_like(points))
    settings = np.unique(keys)
    for place in spread(len(settings), MOST_FACETS):
        some = f" ({place + 1} of {len(settings)})" if len(settings) > MOST_FACETS else ""
        yield (
            rows.isel(member=keys == settings[place]),
            f"\n{point_label(data, settings[place], others)}{some}" if others else "",
        )


def sweep_panels(data: xr.Dataset) -> Iterator[Panel]:
    if not data.sizes.get("member") or len(axes_of(data)) != 1:
        return
    sweep, parts = axes_of(data)[0].name, list(facets(data))
    for name in names(data, "variables"):
        if f"{name}_min" in data or f"{name}_equilibrium" in data:
            yield from (partial(bifurcation, rows, name, sweep, where) for rows, where in parts)
    for name in ("root_real", "lyapunov_exponent"):
        if name in names(data, "summaries"):
            yield from (partial(growth_rate, rows, name, sweep, where) for rows, where in parts)


def map_panels(data: xr.Dataset) -> Iterator[Panel]:
    """A map of one class alone says nothing, and one over two of many parameters would mislead."""
    pair = [sweep.name for sweep in axes_of(data)]
    pair += names(data, "factors") if len(pair) < 2 else []
    for kind, variable in (("Regime", "regime"), ("Stability", "root_real")):
        has_rows = len(pair) == 2 and variable in data and data[variable].dims == ("member",)
        if has_rows and len(np.unique(classes_of(data, kind)[0])) > 1:
            yield from (partial(class_map, rows, kind, pair, where) for rows, where in facets(data))
