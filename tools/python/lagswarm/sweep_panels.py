"""Panels over parameters: bifurcation diagrams, and maps of regime and stability."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from .results import names, unstack
from .style import BLUE, GREEN, GREY, MOST_VARIABLES, ORANGE, SKY, VERMILION, Array, Panel, add_legend, label, thinned

REGIME_COLOURS = (BLUE, ORANGE, VERMILION, SKY, GREY, GREEN)
STABILITY_COLOURS = (BLUE, ORANGE, GREY)


def bifurcation(data: xr.Dataset, name: str, sweep: str, axes: Axes) -> None:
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
    add_legend(axes, handles, labels)
    axes.set(
        title=f"Bifurcation diagram of {name}",
        xlabel=label(data, sweep),
        ylabel=label(data, f"{name}_min" if f"{name}_min" in data else f"{name}_equilibrium", name),
    )


def growth_rate(data: xr.Dataset, variable: str, sweep: str, axes: Axes) -> None:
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
    axes.set(title=title, xlabel=label(data, sweep), ylabel=variable)


def classes_of(data: xr.Dataset, kind: str) -> tuple[Array, list[str], tuple[str, ...]]:
    if kind == "Regime":
        return data["regime"].values, data["regime"].attrs["flag_meanings"].split(), REGIME_COLOURS
    growth = data["root_real"].values
    return (
        np.where(growth < 0, 0, np.where(growth >= 0, 1, 2)),
        ["stable", "unstable", "no equilibrium"],
        STABILITY_COLOURS,
    )


def class_map(data: xr.Dataset, kind: str, pair: list[str], axes: Axes) -> None:
    """Over a grid of two sweeps each cell shows its commonest class. Otherwise each member is a dot."""
    classes, meanings, colours = classes_of(data, kind)
    look: dict[str, Any] = {
        "cmap": ListedColormap(list(colours)),
        "vmin": -0.5,
        "vmax": len(colours) - 0.5,
        "rasterized": True,
    }
    if pair == names(data, "sweeps") and data.sizes["member"] == data.attrs["lagswarm_members"]:
        grid = unstack(data[pair])
        x, y = (grid[name].values for name in pair)
        cells = classes.reshape(len(x), len(y), -1)
        classes = np.argmax([(cells == k).sum(axis=2) for k in range(len(colours))], axis=0)
        axes.pcolormesh(np.sort(x), np.sort(y), classes[np.argsort(x)][:, np.argsort(y)].T, shading="nearest", **look)
    else:
        chosen = thinned(data.sizes["member"])
        axes.scatter(
            data[pair[0]].values[chosen],
            data[pair[1]].values[chosen],
            c=classes[chosen],
            s=12 if len(chosen) < 1000 else 2,
            linewidths=0,
            **look,
        )
    present = np.unique(classes)
    add_legend(axes, [Patch(color=colours[k]) for k in present], [meanings[k] for k in present])
    axes.set(title=f"{kind} map", xlabel=label(data, pair[0]), ylabel=label(data, pair[1]))


def sweep_panels(data: xr.Dataset) -> Iterator[Panel]:
    sweeps = [name for name, size in zip(names(data, "sweeps"), names(data, "sweep_sizes"), strict=True) if size != "1"]
    sweeps = [name for name in sweeps if "flag_meanings" not in data[name].attrs]  # scenarios lie along no axis
    if len(sweeps) == 1:
        for name in names(data, "variables")[:MOST_VARIABLES]:
            if f"{name}_min" in data or f"{name}_equilibrium" in data:
                yield partial(bifurcation, data, name, sweeps[0])
        yield from (
            partial(growth_rate, data, name, sweeps[0])
            for name in ("root_real", "lyapunov_exponent")
            if name in names(data, "summaries")
        )
    varied = sweeps + names(data, "factors")
    if len(sweeps) > 1 or len(varied) == 2:
        for kind, variable in (("Regime", "regime"), ("Stability", "root_real")):
            if variable in data and data[variable].dims == ("member",):
                yield partial(class_map, data, kind, varied[:2])
