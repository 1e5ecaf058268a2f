"""Panels over members: histograms, the critical value of a scan, and sensitivity."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ..results import Array, accepted, headline, names
from .points import are_compared, sweeps_of
from .style import BLUE, GREY, MOST_FACTORS, ORANGE, Panel, add_legend, label, thinned


def draw_histogram(axes: Axes, values: Array, what: str) -> None:
    """A few far outliers would squeeze the rest into one bar, so they are counted in the label instead."""
    finite = values[np.isfinite(values)]
    if len(finite):
        low, high = np.quantile(finite, [0.005, 0.995])
        span = (max(finite.min(), low - (high - low) / 2), min(finite.max(), high + (high - low) / 2))
        if high - low <= 1e-7 * abs(high):  # one value, to rounding
            span = (low - (0.1 * abs(low) or 0.5), low + (0.1 * abs(low) or 0.5))
        counts, edges = np.histogram(finite, bins=int(np.clip(np.sqrt(len(finite)), 5, 60)), range=span)
        axes.stairs(counts, edges, fill=True, color=BLUE)
        what += f" ({len(finite) - counts.sum():,} off the axis)" if counts.sum() < len(finite) else ""
    missing = len(values) - len(finite)
    axes.set(xlabel=what, ylabel="members" + (f" ({missing:,} have none)" if missing else ""))


def histogram(data: xr.Dataset, variable: str, axes: Axes) -> None:
    draw_histogram(axes, data[variable].values[accepted(data)], label(data, variable))
    axes.set_title(f"Distribution of {variable}")


def event_times(data: xr.Dataset, event: str, axes: Axes) -> None:
    times = data[f"{event}_time"].values[accepted(data) & (data["status"].values <= 1)]
    reached = np.sort(times[np.isfinite(times)])
    places = thinned(len(reached))
    last = float(data["end_time"].max())
    axes.step(
        [*reached[places], last], [*((places + 1) / len(times)), len(reached) / len(times)], where="post", color=BLUE
    )
    axes.set(
        title=f"Probability of {event}: {len(reached) / len(times):.3g}",
        xlabel=label(data, f"{event}_time", "time"),
        ylabel="share in which it has happened",
    )
    axes.set_ylim(bottom=0)


def critical_value(data: xr.Dataset, axes: Axes) -> None:
    scanned = data.attrs["lagswarm_scanned"]
    draw_histogram(
        axes,
        data["switch_value"][:, 0].values[accepted(data)],
        label(data, "switch_value", f"{scanned} at the first change of stability"),
    )
    axes.set_title(f"Critical {scanned}")


def switches(data: xr.Dataset, axes: Axes) -> None:
    values, directions, frequencies = (data[f"switch_{name}"].values[0] for name in ("value", "direction", "frequency"))
    handles = [
        axes.plot(values[directions == sign], np.nan_to_num(frequencies[directions == sign]), marker, color=colour)[0]
        for sign, marker, colour in ((1, "^", ORANGE), (-1, "v", BLUE))
    ]
    add_legend(axes, handles, ["stability lost", "stability gained"])
    if not data["switch_count"].values[0]:
        axes.text(0.5, 0.5, "none in the scanned range", ha="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
    axes.set(
        title=f"Changes of stability: {data['switch_count'].values[0]}",
        xlabel=label(data, "switch_value", data.attrs["lagswarm_scanned"]),
        ylabel="frequency",
    )


def sensitivity(data: xr.Dataset, summary: str, axes: Axes) -> None:
    def index(kind: str) -> Array:
        values = data[f"{summary}_sobol_{kind}"]
        return (values.mean("sweep") if "sweep" in values.dims else values).values

    order = np.argsort(np.nan_to_num(index("total")))[-MOST_FACTORS:]
    rows = np.arange(len(order))
    handles = [
        axes.barh(
            rows + offset,
            index(kind)[order],
            0.38,
            xerr=index(f"{kind}_ci")[order],
            color=colour,
            error_kw={"linewidth": 0.8},
        )
        for kind, offset, colour in (("total", 0.2, BLUE), ("first", -0.2, ORANGE))
    ]
    axes.set_yticks(rows, [names(data, "factors")[i] for i in order])
    add_legend(axes, handles, ["total", "first order"])
    axes.set(title=f"Sensitivity of {summary}", xlabel="Sobol index, with its 95% interval", ylabel="parameter")


def one_member(data: xr.Dataset, axes: Axes) -> None:
    variables = names(data, "variables")
    handles, labels = [], []
    for kind, marker, colour in (
        ("min", "<", GREY),
        ("max", ">", GREY),
        ("mean", "o", BLUE),
        ("equilibrium", "x", ORANGE),
    ):
        if f"{variables[0]}_{kind}" in data:
            values = [data[f"{name}_{kind}"].values[0] if f"{name}_{kind}" in data else np.nan for name in variables]
            handles += axes.plot(values, range(len(variables)), marker, color=colour)
            labels.append(kind)
    axes.set_yticks(range(len(variables)), variables)
    axes.margins(y=0.2)
    add_legend(axes, handles, labels)
    axes.set(title="The member's results", xlabel="value", ylabel="variable")


def member_panels(data: xr.Dataset) -> Iterator[Panel]:
    if not data.sizes.get("member") or not accepted(data).any():
        return
    single = data.sizes["member"] == 1
    if single and "time" not in data.dims and names(data, "variables"):
        yield partial(one_member, data)
    if "switch" in data.dims:
        first = data["switch_value"][:, 0].values
        if single or np.isclose(first, first[0], rtol=1e-6, atol=0).all():
            yield partial(switches, data)
        elif np.isfinite(first).any():
            yield partial(critical_value, data)
    is_sampled = names(data, "factors") or "lagswarm_chance" in data.attrs or not sweeps_of(data)
    if single or not is_sampled or (are_compared(data) and "status_count" in data):
        return
    events = [
        event for event in names(data, "events") if np.isfinite(data[f"{event}_time"].values[accepted(data)]).any()
    ]
    yield from (partial(event_times, data, event) for event in events)
    extra = [name for name in ("root_real", "lyapunov_exponent") if name in names(data, "summaries")]
    yield from (partial(histogram, data, name) for name in headline(data) + extra)


def sobol_panels(data: xr.Dataset) -> Iterator[Panel]:
    if data.attrs["lagswarm_design"] == "saltelli" and "lagswarm_shards" not in data.attrs:
        yield from (partial(sensitivity, data, name) for name in headline(data))
