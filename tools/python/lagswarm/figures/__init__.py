"""One figure of whatever an output holds."""

import io
import math
import textwrap
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ..command import ModelError
from ..results import PathLike, counted_members, find, load, members_of, names
from .array_panels import heat_panels, profile_panels
from .comparison_panels import comparison_panels
from .ensemble_panels import correlation_panels, curve_panels, outcome_panels
from .fit_panels import data_panels, pair_panels, posterior_panels
from .member_panels import member_panels, sobol_panels
from .points import count_points
from .selection import select
from .style import MOST_FACTORS, SETTINGS, Panel, printable
from .sweep_panels import map_panels, sweep_panels
from .time_panels import are_side_by_side, density_panels, phase_panels, time_panels

FORMATS = (".png", ".svg", ".pdf")
COLUMNS = 3
MOST_PANELS = 120
KINDS: dict[str, list[Callable[[xr.Dataset], Iterator[Panel]]]] = {
    "data": [data_panels],
    "time": [time_panels, heat_panels],
    "multiples": [time_panels],
    "phase": [phase_panels],
    "density": [density_panels],
    "comparison": [comparison_panels],
    "profile": [profile_panels],
    "sweep": [sweep_panels, curve_panels],
    "map": [map_panels],
    "posterior": [posterior_panels],
    "pairs": [pair_panels],
    "distribution": [member_panels, outcome_panels],
    "sensitivity": [sobol_panels, correlation_panels],
}
FIT_KINDS = ("data", "time", "posterior", "pairs")


def usual_kinds(data: xr.Dataset) -> Sequence[str]:
    return (
        FIT_KINDS if "lagswarm_fitted" in data.attrs else [kind for kind in KINDS if kind not in ("multiples", "pairs")]
    )


def heading(data: xr.Dataset) -> str:
    """It says how many members the panels leave out."""
    members, counts = members_of(data), find(data, "status_count")
    is_whole = counts is not None and counts.attrs.get("role") and "lagswarm_shards" not in data.attrs
    by_status = (
        counts.values.reshape(-1, counts.shape[-1]).sum(0)
        if counts is not None and is_whole
        else np.bincount(data["status"].values if "status" in data else [0], minlength=2)
    )
    rejected = by_status[:2].sum() - counted_members(data).sum() if is_whole else 0
    fates = {"stopped": by_status[1], "failed": by_status[2:].sum(), "rejected": rejected}
    title = textwrap.shorten(printable(data.attrs.get("title", "")), 200, placeholder="…")
    return f"{title} — {members:,} member{'s' * (members > 1)}" + "".join(
        f", {count:,} {fate}" for fate, count in fates.items() if count
    )


def omissions(data: xr.Dataset, kinds: Sequence[str]) -> str:
    left_out = names(data, "left_out")
    if "posterior" in kinds and "lagswarm_fitted" in data.attrs:
        left_out += names(data, "factors")[MOST_FACTORS:]
    listed = textwrap.shorten(printable(", ".join(left_out)), 150, placeholder=" …")
    return f"Not drawn: {listed}. Choose with --variables." if left_out else ""


def draw(data: xr.Dataset, variables: Sequence[str] | None, kinds: Sequence[str] | None) -> Figure:
    if unknown := [kind for kind in kinds or () if kind not in KINDS]:
        raise ModelError(f"there is no kind of panel '{unknown[0]}'; choose from {', '.join(KINDS)}")
    kinds = kinds or usual_kinds(data)
    data = select(data, variables, "multiples" in kinds)
    makers = dict.fromkeys(maker for kind in kinds for maker in KINDS[kind]) if members_of(data) else {}
    panels = [panel for maker in makers for panel in maker(data)]
    if not panels:
        raise ModelError("the output holds nothing to draw" + ("" if kinds == usual_kinds(data) else " of that kind"))
    if len(panels) > MOST_PANELS:
        raise ModelError(f"that makes {len(panels)} panels, past the limit of {MOST_PANELS}; choose fewer variables")
    in_rows = are_side_by_side(data) and count_points(data) != COLUMNS
    columns = (
        2
        if len(panels) == 4
        else min(len(panels), 4 if in_rows or len(panels) > 15 and not are_side_by_side(data) else COLUMNS)
    )
    rows = math.ceil(len(panels) / columns)
    figure = Figure(figsize=(max(4 * columns, 5.5), 3.3 * rows + 0.5), layout="constrained")
    for place, panel in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, place)
        axes.locator_params(axis="x", nbins=5)
        panel(axes)
    width = max(42 * columns, 58)
    figure.suptitle(textwrap.fill(heading(data), width))
    if note := omissions(data, kinds):
        figure.supxlabel(textwrap.fill(note, width), fontsize=9)
    return figure


def as_list(words: str | Sequence[str] | None) -> Sequence[str] | None:
    return [words] if isinstance(words, str) else words


def picture_of(figure: Figure, suffix: str) -> bytes:
    picture = io.BytesIO()
    with matplotlib.rc_context(SETTINGS):
        figure.savefig(picture, format=suffix[1:].lower(), dpi=130)
    return picture.getvalue()


def plot(
    results: PathLike | xr.Dataset,
    output: PathLike | None = None,
    *,
    variables: str | Sequence[str] | None = None,
    panels: str | Sequence[str] | None = None,
) -> Figure:
    """Draws an output or its Dataset, and saves the figure if `output` names a .png, .svg or .pdf file.

    `variables` are names such as "S" or "S[child]", and `panels` are kinds such as "time" or "map".
    """
    if output is not None and Path(output).suffix.lower() not in FORMATS:
        raise ModelError(f"the figure's name must end in one of {', '.join(FORMATS)}")
    with matplotlib.rc_context(SETTINGS):
        if isinstance(results, xr.Dataset):
            figure = draw(results, as_list(variables), as_list(panels))
        else:
            with load(results, in_memory=False) as data:
                figure = draw(data, as_list(variables), as_list(panels))
    if output is not None:
        Path(output).write_bytes(picture_of(figure, Path(output).suffix))  # a failure while drawing leaves no file
    return figure
