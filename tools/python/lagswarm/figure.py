"""One figure of whatever an output holds, and the `lagswarm plot` command."""

import argparse
import io
import math
import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path

import matplotlib
import xarray as xr
from matplotlib.figure import Figure

from .command import BAD_INPUT, ModelError
from .elements import with_elements
from .ensemble_panels import ensemble_panels
from .member_panels import member_panels, sobol_panels
from .results import PathLike, load, members_of
from .style import SETTINGS, printable
from .sweep_panels import sweep_panels
from .time_panels import time_panels

FORMATS = (".png", ".svg", ".pdf")
COLUMNS = 3


def draw(data: xr.Dataset) -> Figure:
    data = with_elements(data)
    members = members_of(data)
    from_rows = [*sweep_panels(data), *member_panels(data)] if data.sizes.get("member") else []
    panels = [*time_panels(data), *from_rows, *ensemble_panels(data), *sobol_panels(data)] if members else []
    if not panels:
        raise ModelError("the output holds nothing to draw")
    columns = 2 if len(panels) == 4 else min(len(panels), COLUMNS)
    rows = math.ceil(len(panels) / columns)
    figure = Figure(figsize=(max(4 * columns, 5.5), 3.3 * rows + 0.5), layout="constrained")
    for place, panel in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, place)
        axes.locator_params(axis="x", nbins=5)
        panel(axes)
    title = textwrap.shorten(printable(data.attrs.get("title", "")), 200, placeholder="…")
    figure.suptitle(textwrap.fill(f"{title} — {members:,} member{'s' * (members > 1)}", max(42 * columns, 58)))
    return figure


def plot(results: PathLike | xr.Dataset, output: PathLike | None = None) -> Figure:
    """Draws an output or its Dataset, and saves the figure if `output` names a .png, .svg or .pdf file."""
    if output is not None and Path(output).suffix.lower() not in FORMATS:
        raise ModelError(f"the figure's name must end in one of {', '.join(FORMATS)}")
    with matplotlib.rc_context(SETTINGS):
        if isinstance(results, xr.Dataset):
            figure = draw(results)
        else:
            with load(results, in_memory=False) as data:
                figure = draw(data)
        if output is not None:
            picture = io.BytesIO()  # a failure while drawing must not leave half a file
            figure.savefig(picture, format=Path(output).suffix[1:].lower(), dpi=130)
            Path(output).write_bytes(picture.getvalue())
    return figure


def main(words: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(prog="lagswarm plot", description="Draws what an output holds.")
    parser.add_argument("results", metavar="OUT.nc")
    parser.add_argument("-o", "--output", metavar="FIGURE", required=True, help=", ".join(FORMATS))
    parser.add_argument("--force", action="store_true", help="replace an existing figure")
    arguments = parser.parse_args(words)
    try:
        if Path(arguments.output).exists() and not arguments.force:
            raise ModelError(f"{arguments.output} already exists; add --force to replace it, or choose another name")
        plot(arguments.results, arguments.output)
    except (ModelError, OSError) as error:
        print(f"lagswarm: {error}", file=sys.stderr)
        return BAD_INPUT
    return 0
