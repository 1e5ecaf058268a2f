"""Outputs as xarray Datasets."""

import math
import os
import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
import yaml
from numpy.typing import NDArray

from .command import ModelError

PathLike = str | os.PathLike[str]
Array = NDArray[Any]
LARGEST_LOADED = 2**30
# HDF5 reads this when it starts. Its own locks fail on NFS and on Cray's file systems.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")


def load(path: PathLike, *, in_memory: bool | None = None) -> xr.Dataset:
    """Opens an output. By default one under 1 GB is read whole and closed, and a larger one is read as needed."""
    data = xr.open_dataset(os.path.abspath(path), engine="netcdf4", decode_times=False, decode_timedelta=False)
    if "lagswarm_format" not in data.attrs:
        data.close()
        raise ModelError(f"{os.fspath(path)} is not a lagswarm output")
    if os.path.getsize(path) < LARGEST_LOADED if in_memory is None else in_memory:
        data.load().close()
    factors = find(data, "factor_name")
    if factors is None or factors.dtype.kind not in "OUST":
        return data
    return data.assign_coords({factors.dims[0]: factors.values})


def find(data: xr.Dataset, role: str) -> xr.DataArray | None:
    """A variable that may have given up its name to one of the user's."""
    name = role
    while name in data.variables or name in data.dims:
        if name in data.variables and data[name].attrs.get("role") == role:
            return data[name]
        name = f"lagswarm_{name}"
    return data[role] if role in data.variables else None


def figure(data: xr.Dataset, role: str) -> xr.DataArray:
    """The same, where it must be there."""
    found = find(data, role)
    if found is None:
        raise ModelError(f"the output has no '{role}'")
    return found


def split(word: str) -> tuple[str, list[str]]:
    """ "c[a,b]" as its name and its subscripts."""
    name, *subscripts = re.split(r"[\[,]", word.removesuffix("]"))
    return name, [subscript.strip() for subscript in subscripts]


def labels_of(data: xr.Dataset, dimension: str) -> list[str]:
    return [str(label).replace(" ", "_") for label in data[dimension].values]


def element_values(data: xr.Dataset, element: str) -> Array:
    """By member, of a name such as "tau" or "tau[adult]"."""
    name, subscripts = split(element)
    axes = zip(map(str, data[name].dims[1:]), subscripts, strict=True)
    return data[name].isel({axis: labels_of(data, axis).index(label) for axis, label in axes}).values


def accepted(data: xr.Dataset) -> Array:
    """By member: that `require` has not rejected it."""
    if "lagswarm_requirements" not in data.attrs:
        return np.ones(data.sizes["member"], bool)
    return figure(data, "accepted").values.astype(bool)


def model_of(data: xr.Dataset) -> dict[str, Any]:
    """The merged model file, with every value as its text."""
    return dict(yaml.load(data.attrs.get("config", "{}"), yaml.BaseLoader))


def members_of(data: xr.Dataset) -> int:
    """Those that the figures are of, whether or not they have rows."""
    counts = find(data, "status_count") if data.attrs.get("lagswarm_format", 1) > 1 else None
    if counts is None or data.attrs["lagswarm_rows"] == data.attrs["lagswarm_members"]:
        return data.sizes.get("member", 0)
    return int(counts.where(counts >= 0).sum())


def names(data: xr.Dataset, kind: str) -> list[str]:
    """The output's "variables", "factors", "sweeps", "events", "summaries", "requirements" or "data"."""
    return str(data.attrs.get(f"lagswarm_{kind}", "")).split()


def headline(data: xr.Dataset) -> list[str]:
    """The summaries that stand for their variables: means over time, or else equilibria."""
    summaries = names(data, "summaries")
    return [name for name in summaries if name.endswith("_mean")] or [
        name for name in summaries if name.endswith("_equilibrium")
    ]


def unstack(data: xr.Dataset) -> xr.Dataset:
    """Gives each swept parameter a dimension of its own, in place of `member` and `sweep`.

    With more than one member at a sweep point, they lie along `sample`.
    """
    sweeps, sizes = names(data, "sweeps"), [int(size) for size in names(data, "sweep_sizes")]
    samples = int(data.attrs["lagswarm_members_per_point"])
    counts = find(data, "status_count")
    point = str(counts.dims[0]) if counts is not None and counts.ndim == 2 else "sweep"
    has_rows = "member" in data.dims or point not in data.dims or "lagswarm_shards" in data.attrs
    if has_rows and data.sizes.get("member") != math.prod(sizes) * samples:
        raise ModelError("unstack needs every member's row, or none: merge the shards, and select afterwards")
    if not sweeps:
        return data
    sample = "sample" if "sample" not in data.variables else "member_sample"
    grids = {
        "member": ([*sweeps, sample], [*sizes, samples]) if samples > 1 else (sweeps, sizes),
        point: (sweeps, sizes),
    }
    variables: dict[Hashable, xr.Variable] = {}
    along_points = {sweep: find(data, f"{sweep}_sweep") for sweep in sweeps if point in data.dims}
    for axis, sweep in enumerate(sweeps):
        values = along_points.get(sweep) if not has_rows else data[sweep]
        assert values is not None
        stride = math.prod(sizes[axis + 1 :]) * (samples if has_rows else 1)
        variables[sweep] = xr.Variable([sweep], values[: stride * sizes[axis] : stride].values, values.attrs)
    dropped = [*sweeps, *(values.name for values in along_points.values() if values is not None)]
    for name, variable in data.variables.items():
        if name in dropped or (name == point and point in data.dims):
            continue
        if variable.dims[:1] in (("member",), (point,)):
            dims, shape = grids[str(variable.dims[0])]
            variables[name] = xr.Variable(
                [*dims, *variable.dims[1:]], variable.values.reshape(*shape, *variable.shape[1:]), variable.attrs
            )
        else:
            variables[name] = variable
    return xr.Dataset(variables, attrs=data.attrs)


def counted_members(data: xr.Dataset) -> Array:
    """Those that neither failed nor were rejected, by sweep point if the figures are."""
    if "lagswarm_requirements" in data.attrs:
        return figure(data, "accepted_count").values
    return np.asarray(figure(data, "status_count").values[..., :2].sum(-1))


def probability_interval(data: xr.Dataset, name: str, members: Array | None = None) -> tuple[Array, Array, Array]:
    """A probability, and Wilson's 95% interval. A row of Saltelli's design counts as one sample."""
    share = figure(data, f"{name}_probability").values
    samples = counted_members(data) if members is None else members
    row = len(names(data, "factors")) + 2 if data.attrs["lagswarm_design"] == "saltelli" else 1
    z2 = (3.841459 / np.maximum(samples / row, 1)).reshape(samples.shape + (1,) * (share.ndim - samples.ndim))
    centre, half = (share + z2 / 2) / (1 + z2), np.sqrt(z2 * (share * (1 - share) + z2 / 4)) / (1 + z2)
    return share, np.minimum(np.maximum(centre - half, 0), share), np.maximum(np.minimum(centre + half, 1), share)
