"""Scenarios, or a few sweep points, beside each other."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ..results import Array, figure, find, headline, names, probability_interval
from .points import MOST_COMPARED, are_compared, count_points, point_dimension, point_label
from .style import BLUE, COLOURS, WINE, Panel, label, spread

ROUNDING = 1e-4  # a spread under this share of the values is not worth an axis


def shown_points(data: xr.Dataset) -> list[int]:
    return list(spread(count_points(data), MOST_COMPARED))


def colours_of(data: xr.Dataset) -> list[str]:
    """Those of the points' bands, if each has its own."""
    count = len(shown_points(data))
    return list(COLOURS[:count]) if count <= len(COLOURS) else [BLUE] * count


def name_points(axes: Axes, data: xr.Dataset) -> None:
    points = shown_points(data)
    some = f" ({len(points)} of {count_points(data)} points)" if len(points) < count_points(data) else ""
    labels = [point_label(data, point) for point in points]
    axes.set_yticks(range(len(points)), labels, fontsize=9 if len(points) <= len(COLOURS) else 6.5)
    axes.set(ylim=(len(points) - 0.5, -0.5), ylabel=", ".join(names(data, "sweeps")) + some)


def probabilities(data: xr.Dataset, event: str, axes: Axes) -> None:
    shares, low, high = (values[shown_points(data)] for values in probability_interval(data, event))
    bars = axes.barh(range(len(shares)), shares, 0.6, xerr=[shares - low, high - shares], color=colours_of(data))
    axes.bar_label(bars, [f"{share:.3g}" for share in shares], padding=3)
    name_points(axes, data)
    axes.set(
        title=f"Probability of {event}",
        xlabel="probability, with its 95% interval",
        xlim=(0, min(1.2 * np.nanmax(high, initial=0.01), 1.15)),
    )


def range_of(data: xr.Dataset, result: str) -> tuple[Array, str] | None:
    """Each point's two ends, over its members or else over time, and what they are."""
    if point_dimension(data) and (quantiles := find(data, f"{result}_quantile")) is not None:
        levels = 100 * data[quantiles.dims[-1]].values
        return quantiles.values[:, [0, -1]], f": mean, and {levels[0]:g} to {levels[-1]:g}%"
    ends = [result.removesuffix("mean") + end for end in ("min", "max")]
    if not point_dimension(data) and all(end in data for end in ends):
        return np.column_stack([data[end].values for end in ends]), ", and the range over time"
    return None


def results(data: xr.Dataset, result: str, axes: Axes) -> None:
    variable = figure(data, f"{result}_ensemble_mean" if point_dimension(data) else result)
    means, ranges = variable.values[shown_points(data)], range_of(data, result)
    if ranges:
        lows, highs = ranges[0][shown_points(data)].T
        axes.hlines(range(len(means)), lows, highs, colours_of(data), linewidth=4, alpha=0.45)
    axes.scatter(means, range(len(means)), c=colours_of(data), zorder=3)
    for place in np.flatnonzero(np.isnan(means)).tolist():
        axes.text(0.5, place, "no value", color=WINE, ha="center", va="center", transform=axes.get_yaxis_transform())
    low, high = axes.get_xlim()
    if high - low < ROUNDING * abs(high):
        axes.set_xlim(low - 0.1 * abs(low), high + 0.1 * abs(high))
    name_points(axes, data)
    words = label(data, str(variable.name), result) + (ranges[1] if ranges else "")
    axes.set(title=f"Comparison of {result}", xlabel=words)


def comparison_panels(data: xr.Dataset) -> Iterator[Panel]:
    has_figures = point_dimension(data) and find(data, "status_count") is not None
    if not are_compared(data) or not (has_figures or data.sizes.get("member") == count_points(data)):
        return
    yield from (partial(probabilities, data, event) for event in names(data, "events") if has_figures)
    yield from (partial(results, data, result) for result in headline(data))
