"""An output's arrays as a few of their elements, which panels can draw like any other variable."""

import math
import re

import numpy as np
import xarray as xr

from .results import names

MOST_ELEMENTS = 3  # of one array


def split(word: str) -> tuple[str, list[str]]:
    """ "c[a,b]" as its name and its subscripts."""
    name, *subscripts = re.split(r"[\[,]", word.removesuffix("]"))
    return name, subscripts


def labels_of(data: xr.Dataset, dimension: str) -> list[str]:
    return [str(label).replace(" ", "_") for label in data[dimension].values]


def chosen_elements(data: xr.Dataset, dimensions: list[str]) -> dict[str, dict[str, int]]:
    """From the first to the last, each under its subscripts."""
    shape = [data.sizes[dimension] for dimension in dimensions]
    chosen = {}
    for position in np.unique(np.linspace(0, math.prod(shape) - 1, MOST_ELEMENTS).round().astype(int)):
        places = dict(zip(dimensions, map(int, np.unravel_index(position, shape)), strict=True))
        chosen[f"[{','.join(labels_of(data, dimension)[k] for dimension, k in places.items())}]"] = places
    return chosen


def with_elements(data: xr.Dataset) -> xr.Dataset:
    """Beside S_mean, there is then a variable S[child]_mean, and S[child] is listed after the plain variables."""
    arrays = dict(split(word) for kind in ("variables", "events") for word in names(data, kind) if "[" in word)
    elements = {name: chosen_elements(data, dimensions) for name, dimensions in arrays.items()}

    def renamed(name: str) -> dict[str, dict[str, int]]:
        owner = max((array for array in arrays if f"{name}_".startswith(f"{array}_")), key=len, default=None)
        return {f"{owner}{own}{name[len(owner) :]}": places for own, places in elements[owner].items()} if owner else {}

    added = {}
    for name, variable in data.data_vars.items():
        for own, places in renamed(variable.attrs.get("role", str(name))).items():
            if places.keys() <= set(variable.dims):
                added[own] = variable.isel(places, drop=True)
    for factor in names(data, "factors")[:2]:  # those that a map may have as its axes
        name, subscripts = split(factor)
        if subscripts and name in data and len(subscripts) == data[name].ndim - 1:
            axes = zip(map(str, data[name].dims[1:]), subscripts, strict=True)
            added[factor] = data[name].isel(
                {axis: labels_of(data, axis).index(label) for axis, label in axes}, drop=True
            )
    lists = {}
    for kind in ("variables", "events", "summaries"):
        words = names(data, kind)
        listed = [own for word in words if "[" in word for own in renamed(split(word)[0])]
        lists[f"lagswarm_{kind}"] = " ".join([word for word in words if "[" not in word] + listed)
    return data.assign(added).assign_attrs(lists)
