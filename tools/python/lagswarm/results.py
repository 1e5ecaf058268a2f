"""Outputs as xarray Datasets."""

import math
import os
from collections.abc import Hashable

import xarray as xr

from .command import ModelError

PathLike = str | os.PathLike[str]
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


def members_of(data: xr.Dataset) -> int:
    """Those that the figures are of, whether or not they have rows."""
    counts = find(data, "status_count") if data.attrs.get("lagswarm_format", 1) > 1 else None
    if counts is None or data.attrs["lagswarm_rows"] == data.attrs["lagswarm_members"]:
        return data.sizes.get("member", 0)
    return int(counts.where(counts >= 0).sum())


def names(data: xr.Dataset, kind: str) -> list[str]:
    """The output's "variables", "factors", "sweeps", "events" or "summaries"."""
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
