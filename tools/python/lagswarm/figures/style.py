"""What all panels share."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from ..results import Array

Panel = Callable[[Axes], None]

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, VERMILION, SKY, PURPLE, GREY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#56B4E9",
    "#CC79A7",
    "#999999",
)
WINE = "#882255"  # Paul Tol's, which is far from the orange
COLOURS = (BLUE, ORANGE, GREEN, WINE, SKY, VERMILION, PURPLE, GREY)
MOST_FACTORS = 12
MOST_POINTS = 20_000
# Names and titles are the user's text, so nothing in them is read as mathematics.
SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "font.size": 9,
    "axes.titlesize": 10,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "image.cmap": "viridis",
}


def printable(text: object) -> str:
    return "".join(c if c.isprintable() else " " for c in str(text))


def label(data: xr.Dataset, variable: str, name: str | None = None) -> str:
    units = data[variable].attrs.get("units", "1")
    return printable((name or variable) + (f" ({units})" if units != "1" else ""))


def spread(count: int, most: int) -> list[int]:
    """At most so many places, from the first to the last."""
    return [int(place) for place in np.unique(np.linspace(0, count - 1, min(count, most)).round())]


def set_time_axis(axes: Axes, time: xr.DataArray) -> Array:
    """Returns the times as the axis takes them: as dates, if they are."""
    units = str(time.attrs.get("units", "1"))
    if " since " not in units:
        axes.set_xlabel(printable("time" + (f" ({units})" if units != "1" else "")))
        return time.values
    dates = AutoDateLocator(minticks=3, maxticks=6)  # type: ignore[no-untyped-call]
    axes.xaxis.set(major_locator=dates, major_formatter=ConciseDateFormatter(dates))  # type: ignore[no-untyped-call]
    axes.set_xlabel("date")
    return xr.decode_cf(xr.Dataset({"when": ("k", time.values, time.attrs)}))["when"].values


def thinned(count: int) -> Array:
    """The places of at most MOST_POINTS members. Chosen at random, since a stride could fall in step with a sweep."""
    return (
        np.arange(count)
        if count <= MOST_POINTS
        else np.sort(np.random.default_rng(0).choice(count, MOST_POINTS, replace=False))
    )


def add_legend(axes: Axes, handles: Sequence[Any], labels: Sequence[str]) -> None:
    """Below the axes, where it hides no data. matplotlib drops a label that starts with "_", so texts are set after."""
    columns = max(1, min(4, 48 // (max(map(len, labels)) + 5)))
    legend = axes.legend(
        handles, ["x"] * len(labels), loc="upper center", bbox_to_anchor=(0.5, -0.22), ncols=columns, borderaxespad=0
    )
    for text, words in zip(legend.get_texts(), labels, strict=True):
        text.set_text(words)
