"""Outputs as xarray Datasets."""

import math
import os
from collections.abc import Hashable

import xarray as xr

from .command import ModelError

PathLike = str | os.PathLike[str]
LARGEST_LOADED = 2**30


def load(path: PathLike, *, in_memory: bool | None = None) -> xr.Dataset:
    """Opens an output. By default one under 1 GB is read whole and closed, and a larger one is read as needed."""
    data = xr.open_dataset(os.path.abspath(path), engine="netcdf4", decode_times=False, decode_timedelta=False)
    if "lagswarm_format" not in data.attrs:
        data.close()
        raise ModelError(f"{os.fspath(path)} is not a lagswarm output")
    if os.path.getsize(path) < LARGEST_LOADED if in_memory is None else in_memory:
        data.load().close()
    return data.assign_coords(factor=data["factor_name"].values) if "factor" in data.dims else data


def names(data: xr.Dataset, kind: str) -> list[str]:
    """The output's "variables", "factors", "sweeps", "events" or "summaries"."""
    return str(data.attrs.get(f"lagswarm_{kind}", "")).split()


def unstack(data: xr.Dataset) -> xr.Dataset:
    """Gives each swept parameter a dimension of its own, in place of `member` and `sweep`.

    With more than one member at a sweep point, they lie along `sample`.
    """
    sweeps, sizes = names(data, "sweeps"), [int(size) for size in names(data, "sweep_sizes")]
    samples = int(data.attrs["lagswarm_members_per_point"])
    if data.sizes.get("member") != math.prod(sizes) * samples:
        raise ModelError("unstack needs every member: merge the shards, and select afterwards")
    if not sweeps:
        return data
    sample = "sample" if "sample" not in data.variables else "member_sample"
    grids = {
        "member": ([*sweeps, sample], [*sizes, samples]) if samples > 1 else (sweeps, sizes),
        "sweep": (sweeps, sizes),
    }
    variables: dict[Hashable, xr.Variable] = {}
    for name, variable in data.variables.items():
        if name in sweeps:
            axis = sweeps.index(str(name))
            stride = math.prod(sizes[axis + 1 :]) * samples
            variables[name] = xr.Variable([name], variable[: stride * sizes[axis] : stride].values, variable.attrs)
        elif variable.dims[:1] in (("member",), ("sweep",)):
            dims, shape = grids[str(variable.dims[0])]
            variables[name] = xr.Variable(
                [*dims, *variable.dims[1:]], variable.values.reshape(*shape, *variable.shape[1:]), variable.attrs
            )
        else:
            variables[name] = variable
    return xr.Dataset(variables, attrs=data.attrs).drop_vars(
        [f"{name}_sweep" for name in sweeps] + ["sweep"], errors="ignore"
    )
