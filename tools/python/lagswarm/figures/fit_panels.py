"""Panels of a fit: data over predicted bands, priors against posteriors, and pairs."""

from collections.abc import Iterator
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ..results import Array, accepted, element_values, figure, find, names, split
from .selection import elements_of
from .style import BLUE, GREY, MOST_FACTORS, Panel, add_legend, label, set_time_axis, spread, thinned

MOST_ELEMENTS = 9
MOST_PAIRS = 6
BINS = 40


def data_band(data: xr.Dataset, name: str, subscripts: str, places: dict[str, int], axes: Axes) -> None:
    observed, predicted = figure(data, f"{name}_observed").isel(places), find(data, f"{name}_predicted_quantile")
    time = set_time_axis(axes, data[observed.dims[0]])
    legend: dict[str, Any] = {"data": axes.plot(time, observed.values, "o", color="black", markersize=3, zorder=3)[0]}
    if predicted is not None:
        levels, rows = 100 * data[predicted.dims[0]].values, predicted.isel(places).values
        known = np.isfinite(rows[0])
        for i in range(len(levels) // 2):
            band = axes.fill_between(
                time[known], rows[i, known], rows[-1 - i, known], color=BLUE, alpha=0.25, linewidth=0
            )
            legend[f"predicted {levels[i]:g} to {levels[-1 - i]:g}%"] = band
        if len(levels) % 2:
            legend[f"{levels[len(levels) // 2]:g}%"] = axes.plot(
                time[known], rows[len(levels) // 2, known], color=BLUE
            )[0]
    add_legend(axes, list(legend.values()), list(legend))
    axes.set(title=f"{name}{subscripts} and its predictions", ylabel=name + subscripts)


def before_and_after(data: xr.Dataset, factor: str) -> tuple[Array, Array]:
    values = element_values(data, factor)
    if "lagswarm_fitted" not in data.attrs:
        return values, values[accepted(data)]
    return figure(data, "prior_values").values[names(data, "factors").index(factor)], values


def marginal(data: xr.Dataset, factor: str, axes: Axes) -> None:
    """A posterior that is far narrower than its prior gets a scale of its own, on which the prior is level."""
    before, after = (values[np.isfinite(values)] for values in before_and_after(data, factor))
    low, high = np.quantile(after, [0.001, 0.999])
    reach = 2 * (high - low) or 1
    outer = np.quantile(before, [0.001, 0.999])
    edges = np.linspace(min(low, max(outer[0], low - reach)), max(high, min(outer[1], high + reach)), 2 * BINS + 1)
    edges = edges if edges[0] < edges[-1] else edges[0] + np.linspace(-0.5, 0.5, 2 * BINS + 1)
    handles = []
    for values, colour, step in ((before, GREY, 4), (after, BLUE, 1)):
        density = np.histogram(values, edges[::step])[0] / len(values) / np.diff(edges[::step])
        handles.append(axes.stairs(density, edges[::step], fill=True, color=colour, alpha=0.7))
    words = ["prior", "posterior"] if "lagswarm_fitted" in data.attrs else ["all", "accepted"]
    add_legend(axes, handles, words)
    axes.set(
        title=f"{factor}: {words[0]} and {words[1]}", xlabel=label(data, split(factor)[0], factor), ylabel="density"
    )


def pair(data: xr.Dataset, first: str, second: str, axes: Axes) -> None:
    x, y = (before_and_after(data, factor)[1] for factor in (first, second))
    chosen = thinned(len(x))
    axes.plot(x[chosen], y[chosen], ".", color=BLUE, markersize=2, alpha=0.35, markeredgewidth=0, rasterized=True)
    axes.set(
        title=f"{second} against {first}",
        xlabel=label(data, split(first)[0], first),
        ylabel=label(data, split(second)[0], second),
    )


def data_panels(data: xr.Dataset) -> Iterator[Panel]:
    for name in names(data, "data"):
        dimensions = [str(axis) for axis in figure(data, f"{name}_observed").dims[1:]]
        elements = list(elements_of(data, dimensions).items()) if dimensions else [("", {})]
        yield from (partial(data_band, data, name, *elements[k]) for k in spread(len(elements), MOST_ELEMENTS))


def judged_factors(data: xr.Dataset) -> list[str]:
    is_judged = "lagswarm_fitted" in data.attrs or "lagswarm_requirements" in data.attrs
    return names(data, "factors") if is_judged and data.sizes.get("member") and accepted(data).sum() > 1 else []


def posterior_panels(data: xr.Dataset) -> Iterator[Panel]:
    yield from (partial(marginal, data, factor) for factor in judged_factors(data)[:MOST_FACTORS])


def pair_panels(data: xr.Dataset) -> Iterator[Panel]:
    """The most closely tied."""
    factors = judged_factors(data)
    if len(factors) < 2:
        return
    with np.errstate(invalid="ignore", divide="ignore"):
        ties = np.nan_to_num(abs(np.corrcoef([before_and_after(data, factor)[1] for factor in factors])))
    pairs = sorted(combinations(range(len(factors)), 2), key=lambda both: -ties[both])
    yield from (partial(pair, data, factors[a], factors[b]) for a, b in pairs[:MOST_PAIRS])
