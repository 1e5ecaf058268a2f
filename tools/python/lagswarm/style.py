"""What all panels share."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import NDArray

Panel = Callable[[Axes], None]
Array = NDArray[Any]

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
COLOURS = (BLUE, ORANGE, GREEN, VERMILION, SKY, PURPLE)
MOST_VARIABLES = 6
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
