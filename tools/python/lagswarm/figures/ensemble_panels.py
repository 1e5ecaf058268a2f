"""Panels from the figures over the ensemble, which need no rows."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ..results import figure, find, headline, names
from .points import are_compared
from .style import BLUE, COLOURS, GREY, MOST_FACTORS, ORANGE, Panel, add_legend, label, printable


def quantiles_of(data: xr.Dataset, result: str) -> tuple[list[float], list[xr.DataArray]]:
    quantiles = find(data, f"{result}_quantile")
    if quantiles is None:
        return [], []
    levels = data[quantiles.dims[-1]].values.tolist()
    return levels, [quantiles[..., i] for i in range(len(levels))]


def outcomes(data: xr.Dataset, axes: Axes) -> None:
    shares: dict[str, float] = {}
    for flag in ("status", "regime", "analysis_status"):
        counts = find(data, f"{flag}_count")
        if counts is not None and counts.attrs.get("role"):
            kinds = data[counts.dims[-1]].attrs["flag_meanings"].split()
            shares |= {
                f"{flag} {kind}": n / counts.values.sum() for kind, n in zip(kinds, counts.values, strict=True) if n
            }
    shares |= {f"event {event}": figure(data, f"{event}_probability").item() for event in names(data, "events")}
    bars = axes.barh(range(len(shares)), list(shares.values()), color=BLUE)
    axes.bar_label(bars, [f"{share:.3g}" for share in shares.values()], padding=2)
    axes.set_yticks(range(len(shares)), list(shares))
    axes.invert_yaxis()
    axes.set(title="Outcomes", xlabel="share of the members", ylabel="outcome", xlim=(0, 1.15))


def distribution(data: xr.Dataset, result: str, axes: Axes) -> None:
    mean, deviation = (figure(data, f"{result}_ensemble_{kind}") for kind in ("mean", "std"))
    levels, quantiles = quantiles_of(data, result)
    handles = [
        axes.axvspan((mean - deviation).item(), (mean + deviation).item(), color=GREY, alpha=0.25, linewidth=0),
        axes.axvline(mean.item(), color=ORANGE),
        *axes.plot(quantiles, levels, "o", color=BLUE),
    ]
    add_legend(axes, handles, ["± deviation", "mean", "quantiles"])
    axes.set(
        title=f"Distribution of {result}",
        xlabel=label(data, str(mean.name), result),
        ylabel="share of members below",
        ylim=(-0.05, 1.05),
    )


def correlations(data: xr.Dataset, result: str, axes: Axes) -> None:
    values = figure(data, f"{result}_prcc").values
    order = np.argsort(np.nan_to_num(abs(values)))[-MOST_FACTORS:]
    axes.barh(range(len(order)), values[order], color=BLUE)
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.set_yticks(range(len(order)), [names(data, "factors")[i] for i in order])
    axes.set(title=f"Sensitivity of {result}", xlabel="partial rank correlation", ylabel="parameter", xlim=(-1, 1))


def along_sweep(data: xr.Dataset, title: str, curves: dict[str, xr.DataArray], axes: Axes) -> None:
    """Against the sweep with the most values. Any other sweep's points lie above each other."""
    sweeps, sizes = names(data, "sweeps"), [int(size) for size in names(data, "sweep_sizes")]
    sweep = sweeps[int(np.argmax(sizes))]
    x = figure(data, f"{sweep}_sweep")
    order, style = np.argsort(x.values), ".-" if max(sizes) == len(x) else "."
    handles = [
        axes.plot(
            x.values[order], curve.values[order], style, color=COLOURS[i % len(COLOURS)], linewidth=0.9, markersize=3
        )[0]
        for i, curve in enumerate(curves.values())
    ]
    if scenarios := x.attrs.get("flag_meanings", "").split():
        axes.set_xticks(range(len(scenarios)), [printable(name) for name in scenarios])
    add_legend(axes, handles, list(curves))
    first = next(iter(curves.values()))
    axes.set(
        title=f"{title} along {sweep}",
        xlabel=label(data, str(x.name), sweep),
        ylabel=label(data, str(first.name), title),
    )


def has_all_rows(data: xr.Dataset) -> bool:
    return bool(data.attrs.get("lagswarm_rows", np.inf) >= data.attrs["lagswarm_members"])


def curve_panels(data: xr.Dataset) -> Iterator[Panel]:
    counts = find(data, "status_count")
    if counts is None or counts.ndim != 2 or are_compared(data):
        return
    for result in [] if has_all_rows(data) else headline(data):
        levels, quantiles = quantiles_of(data, result)
        outer = {f"{100 * levels[i]:g}%": quantiles[i] for i in ((0, -1) if levels else ())}
        yield partial(along_sweep, data, result, {"mean": figure(data, f"{result}_ensemble_mean")} | outer)
    if events := names(data, "events"):
        yield partial(along_sweep, data, "Probability", {name: figure(data, f"{name}_probability") for name in events})


def outcome_panels(data: xr.Dataset) -> Iterator[Panel]:
    if has_all_rows(data) or figure(data, "status_count").ndim == 2:
        return
    yield partial(outcomes, data)
    if not data.sizes.get("member"):
        yield from (partial(distribution, data, result) for result in headline(data))


def correlation_panels(data: xr.Dataset) -> Iterator[Panel]:
    if data.attrs["lagswarm_design"] == "saltelli" or (has_all_rows(data) and len(names(data, "factors")) < 3):
        return
    for result in headline(data):
        values = find(data, f"{result}_prcc")
        if values is not None and values.ndim == 1 and np.isfinite(values).any():
            yield partial(correlations, data, result)
