"""A fit in the form that ArviZ reads."""

from typing import Any

import xarray as xr

from .command import ModelError
from .results import PathLike, figure, load, names, split

CHAINS = 2  # a fit's two halves never mix, so they can be compared as chains are


def as_chains(data: xr.Dataset) -> xr.Dataset:
    draws = data.sizes["member"] // CHAINS
    halves = [
        data.isel(member=slice(chain * draws, (chain + 1) * draws)).drop_vars("member") for chain in range(CHAINS)
    ]
    return xr.concat(halves, "chain").rename(member="draw").assign_coords(chain=range(CHAINS), draw=range(draws))


def to_arviz(results: PathLike | xr.Dataset) -> Any:
    """The drawn parameters, their priors, the members' summaries and the data.

    It is an InferenceData if the installed ArviZ works with those, and otherwise an xarray DataTree.
    """
    data = results if isinstance(results, xr.Dataset) else load(results)
    if "lagswarm_fitted" not in data.attrs or data.sizes.get("member", 0) < CHAINS:
        raise ModelError("this is not the output of a fit, or it keeps no rows")
    factors = names(data, "factors")
    parameters = list(dict.fromkeys(split(factor)[0] for factor in factors))
    prior = figure(data, "prior_values").values
    groups = {
        "posterior": as_chains(data[parameters]),
        "posterior_summaries": as_chains(data[[split(word)[0] for word in names(data, "summaries")]]),
        "prior": xr.Dataset(
            {name: (("chain", "draw"), prior[k][None]) for k, name in enumerate(factors) if "[" not in name}
        ),
    }
    if sets := names(data, "data"):
        groups["sample_stats"] = as_chains(figure(data, "log_likelihood").to_dataset(name="total_log_likelihood"))
        groups["observed_data"] = xr.Dataset({name: figure(data, f"{name}_observed") for name in sets})
    groups = {name: group.drop_attrs(deep=False) for name, group in groups.items()}
    try:
        import arviz
    except ImportError:
        return xr.DataTree.from_dict(groups)
    return arviz.InferenceData(**groups) if arviz.__version__.startswith("0.") else xr.DataTree.from_dict(groups)
