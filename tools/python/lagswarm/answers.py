"""An output's answers, as tables of text."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from .figures.points import count_points, point_dimension, point_label
from .figures.selection import elements_of
from .results import (
    Array,
    counted_members,
    element_values,
    figure,
    find,
    members_of,
    names,
    probability_interval,
    split,
)

MOST_ROWS = 200
MOST_POINTS = 16


@dataclass(frozen=True)
class Table:
    title: str
    headings: list[str]
    rows: list[list[str]]
    remark: str = ""


def number(value: float, digits: int = 4) -> str:
    return "none" if math.isnan(value) else f"{value:.{digits}g}"


def cells_of(data: xr.Dataset, word: str) -> Iterator[tuple[list[str], tuple[int, ...]]]:
    """For each sweep point and element: its words, and its place in a figure."""
    name, dimensions = split(word)
    elements = elements_of(data, dimensions) if dimensions else {"": {}}
    for subscripts, places in elements.items():
        if not point_dimension(data):
            yield [name + subscripts], tuple(places.values())
        for point in range(min(count_points(data), MOST_POINTS) if point_dimension(data) else 0):
            yield [name + subscripts, point_label(data, point)], (point, *places.values())


def table_of(data: xr.Dataset, title: str, headings: list[str], rows: list[list[str]], remark: str) -> Table:
    is_cut = len(rows) > MOST_ROWS or (point_dimension(data) and count_points(data) > MOST_POINTS)
    headings = [headings[0], *(["where"] if point_dimension(data) else []), *headings[1:]]
    return Table(
        title, headings, rows[:MOST_ROWS], remark + (" These are the first rows; the output has all." if is_cut else "")
    )


def probabilities(data: xr.Dataset) -> Table:
    rows, everyone = [], figure(data, "status_count").values.sum(-1)
    for kind, members in (("events", None), ("requirements", np.asarray(everyone))):
        for word in names(data, kind):
            share, low, high = probability_interval(data, split(word)[0], members)
            rows += [
                [*words, number(share[place]), f"{number(low[place], 3)} to {number(high[place], 3)}"]
                for words, place in cells_of(data, word)
            ]
    remark = "An event's is over the members that count, and a requirement's over all. The interval is the error of sampling alone."
    return table_of(data, "Probabilities", ["condition", "probability", "95% interval"], rows, remark)


def results(data: xr.Dataset) -> Table:
    rows, headings = [], ["result", "mean", "± error"]
    row = len(names(data, "factors")) + 2 if data.attrs["lagswarm_design"] == "saltelli" else 1
    is_sampled = data.attrs["lagswarm_members_per_point"] > 1
    for word in sorted(names(data, "summaries"), key=lambda word: "[" in word):
        name = split(word)[0]
        means, deviations = (figure(data, f"{name}_ensemble_{kind}") for kind in ("mean", "std"))
        quantiles = find(data, f"{name}_quantile") if members_of(data) > 1 else None
        axis = int(bool(point_dimension(data)))
        levels: Array = np.array([]) if quantiles is None else np.moveaxis(quantiles.values, axis, -1)
        headings[3:] = [] if quantiles is None else [f"{100 * level:g}%" for level in data[quantiles.dims[axis]].values]
        for words, place in cells_of(data, word):
            samples = counted_members(data)[place[:axis]] / row
            error = number(deviations.values[place] / math.sqrt(samples - 1), 2) if is_sampled and samples > 1 else ""
            units = means.attrs.get("units", "1")
            words[0] += f" ({units})" if units != "1" else ""
            rows.append(
                [*words, number(means.values[place], 5), error, *map(number, levels[place] if levels.size else [])]
            )
    remark = "Each member has a final value, and a mean, deviation, minimum and maximum over time. The error is that of sampling."
    return table_of(data, "Results", headings, rows, remark)


def posterior(data: xr.Dataset) -> Table:
    def described(values: Array) -> list[str]:
        low, high = np.quantile(values, [0.05, 0.95])
        return [f"{number(values.mean(), 5)} ± {number(values.std(), 2)}", f"{number(low)} to {number(high)}"]

    priors = zip(names(data, "factors"), figure(data, "prior_values").values, strict=True)
    rows = [[factor, *described(element_values(data, factor)), *described(prior)] for factor, prior in priors]
    evidence = f"The log evidence is {figure(data, 'log_evidence').item():.2f} ± {figure(data, 'log_evidence_error').item():.2g}."
    return table_of(
        data,
        "The fit",
        ["parameter", "posterior mean ± sd", "90% interval", "prior mean ± sd", "90% interval"],
        rows,
        evidence,
    )


def answers_of(data: xr.Dataset) -> list[Table]:
    """A shard, and format 1, lack the figures that these are made of."""
    if data.attrs["lagswarm_format"] < 2 or "lagswarm_shards" in data.attrs:
        return []
    tables = [posterior(data)] if "lagswarm_fitted" in data.attrs and data.sizes.get("member") else []
    return [table for table in (*tables, probabilities(data), results(data)) if table.rows]
