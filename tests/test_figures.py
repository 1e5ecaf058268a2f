"""Figures over the ensemble, against NumPy and SciPy on the rows, and outputs that keep few rows or none."""

import numpy as np
import pytest
from harness import DECAY, PEST, assert_close, assert_same_members
from numpy.testing import assert_allclose
from scipy import stats

ROUGH = {
    "parameters": {"p": "normal(-1, 1)", "q": "uniform(0, 1)"},
    "equations": {"y": "p*y^2", "z": "q*y"},
    "history": {"y": 1, "z": 0},
    "events": {"low": "y < 0.6"},
    "stop": {"lower": "y < 0.3"},
    "time": {"end": 1.1},
    "ensemble": {"samples": 700},
}


def partial_rank_correlations(inputs, result):
    """From the inverse of the ranks' correlation matrix."""
    inverse = np.linalg.inv(np.corrcoef([stats.rankdata(column) for column in [*inputs, result]]))
    return -inverse[-1, :-1] / np.sqrt(np.diag(inverse)[:-1] * inverse[-1, -1])


def assert_figures(figures, rows):
    good = rows.isel(member=rows["status"].values < 2)
    for flag in ("status", "regime", "cause"):
        counts = figures[f"{flag}_count"]
        assert counts.values.tolist() == np.bincount(rows[flag], minlength=counts.size).tolist()
    for event in ("low", "lower"):
        assert figures[f"{event}_probability"] == good[f"{event}_time"].notnull().mean()
    for name in ("y_final", "z_mean", "low_time"):
        known = good.isel(member=good[name].notnull().values)
        assert_close(figures[f"{name}_ensemble_mean"], known[name].values.mean(), 1e-12)
        assert_close(figures[f"{name}_ensemble_std"], known[name].values.std(), 1e-12)
        assert_close(figures[f"{name}_quantile"], np.quantile(known[name], [0.05, 0.5, 0.95]), 1e-12)
    assert_close(figures["z_mean_prcc"], partial_rank_correlations([good["p"], good["q"]], good["z_mean"]), 1e-7)
    assert figures["checked_count"] == rows["error_estimate"].notnull().sum()


def test_figures_are_those_of_the_rows(each):
    data = each.run(ROUGH)
    assert set(data["status"].values) == {0, 1, 2} and data["z_mean_prcc"].dims == ("factor",)
    assert_figures(data, data)
    assert data["worst_error_estimate"] == data["error_estimate"].max()
    first = data["member"].values[data["status"].values == 2][0]
    assert (
        f"The first is member {first} " in each.printed
        and f"leave out the {(data['status'] == 2).sum().item()} " in each.printed
    )


@pytest.mark.parametrize(("samples", "threads"), [(60, 1), (700, 5)], ids=["whole_points", "cut_points"])
def test_figures_by_sweep_point(each, samples, threads):
    model = ROUGH | {"history": {"y": [0.9, 1, 1.1], "z": 0}, "ensemble": {"samples": samples}}
    data = each.run(model, "--threads", threads)
    assert data["y_final_quantile"].dims == ("sweep", "quantile") and data["y_history_sweep"].values.tolist() == [
        0.9,
        1,
        1.1,
    ]
    for point in range(3):
        assert_figures(data.isel(sweep=point), data.isel(member=slice(point * samples, (point + 1) * samples)))
    assert f"{data['z_mean'].mean().item():.6g}" in each.printed


@pytest.mark.parametrize("rows", [0, 1, 7, 10**6])
def test_fewer_rows_change_no_figure(each, rows):
    model = ROUGH | {"output": {"interval": 0.5, "trajectories": 3}}
    whole, summary = each.run(model), each.printed
    fewer = each.run(model, "--set", f"output.members={rows}")
    assert each.printed == summary == each.call("summary", "out.nc")
    assert fewer.drop_dims("member", errors="ignore").equals(whole.drop_dims("member"))
    kept = np.linspace(0, 699, min(rows, 700)).astype(int) if rows < 700 else np.arange(700)
    assert fewer.sizes.get("member", 0) == len(kept) and ("status" in fewer) == (rows > 0)
    assert_same_members(fewer, whole.isel(member=kept))


def test_chosen_variables(each):
    model = PEST | {"define": {"both": "S + I", "other": "S*I"}, "time": {"end": 5}, "ensemble": {"samples": 40}}
    output = {"interval": 1, "trajectories": 2, "observe": ["both", "other"]}
    whole = each.run(model, output=output)
    chosen = each.run(model, output=output | {"observe": ["both", "other"], "variables": ["both", "I"]})
    assert {name for name in chosen.data_vars if name.endswith("_final")} == {"I_final", "both_final"}
    assert (
        not {"S", "P_quantile", "other_mean_quantile"} & set(chosen.data_vars)
        and "S_mean" not in each.printed.split("result")[1]
    )
    assert all(whole[name].equals(chosen[name]) for name in chosen.data_vars if name != "culprit")
    assert "both_mean" in each.run(model, output={"variables": "both"})
    assert "did you mean 'both'" in each.refuse(model | {"output": {"variables": ["bath"]}})
    assert "at least one" in each.refuse(model | {"output": {"variables": []}})


@pytest.mark.parametrize("k", ["lognormal(0, 1)", "geomspace(1e-3, 30, 600000)"], ids=["drawn", "in_order"])
def test_tail_quantiles_keep_their_relative_rank(cpu, k):
    levels = np.array([0, 1e-4, 0.001, 0.01, 0.5, 0.99, 0.999, 0.9999, 1])
    data = cpu.run(
        DECAY,
        parameters={"k": k},
        ensemble={"samples": 600_000 if "normal" in k else 1},
        time={"end": 0.1},
        output={"interval": 0.1, "quantiles": levels.tolist()},
    )
    finals, tails = np.sort(data["y_final"].values), np.minimum(levels, 1 - levels)
    for quantiles in (data["y_final_quantile"].values, data["y_quantile"].values[:, -1]):
        ranks = np.searchsorted(finals, quantiles[1:-1]) / len(finals)
        assert (abs(ranks - levels[1:-1]) <= np.minimum(0.05 * tails[1:-1], 0.004)).all()
        assert_allclose(quantiles[[0, -1]], finals[[0, -1]], 1e-14)


@pytest.mark.parametrize("size", [1e-250, 1e250])
def test_moments_of_extreme_sizes(cpu, size):
    data = cpu.run(DECAY, parameters={"k": "uniform(0, 1)"}, history={"y": size}, ensemble={"samples": 20000})
    assert_allclose(data["y_final_ensemble_std"] / size, (data["y_final"] / size).std(), 1e-12)


def test_an_ensemble_with_no_rows_matches_the_closed_form(cpu):
    """y = exp(-k), with k uniform on (0, 1). The limits are four Monte Carlo errors."""
    changes = {"parameters": {"k": "uniform(0, 1)"}, "events": {"half": "y < 0.5"}, "ensemble": {"samples": 10**6}}
    data = cpu.run(DECAY, output={"members": 0}, **changes)
    assert_allclose(data["half_probability"], 1 - np.log(2), atol=2e-3)
    assert_allclose(data["y_final_ensemble_mean"], 1 - np.exp(-1), atol=8e-4)
    assert_allclose(data["y_final_quantile"], np.exp(-np.array([0.95, 0.5, 0.05])), atol=2e-3)
    assert (cpu.folder / "out.nc").stat().st_size < 200_000 and data["status_count"][0] == 10**6


def test_new_names_give_way_to_the_users(cpu):
    taken = ("quantile", "sweep", "factor", "factor_name", "status_kind", "status_count", "y_final_quantile", "k_sweep")
    parameters = {"k": [1, 2], "u": "uniform(0, 1)", "lagswarm_quantile": 5} | dict.fromkeys(taken, 7)
    model = DECAY | {"parameters": parameters, "history": {"y": "u"}, "ensemble": {"samples": 9}}
    data = cpu.run(model)
    assert all(data[name] == 7 for name in taken)
    assert data["lagswarm_y_final_quantile"].dims == ("lagswarm_sweep", "lagswarm_lagswarm_quantile")
    for index in range(3):
        cpu.call("run", "model.yaml", "-o", f"{index}.nc", "--shard", f"{index}/3", *cpu.flags)
    cpu.call("merge", "0.nc", "1.nc", "2.nc", "-o", "merged.nc")
    assert cpu.load("merged.nc").equals(data)


def test_sobol_indices_are_those_of_the_rows(each):
    """Saltelli's and Jansen's estimators in two passes, about a mean that dwarfs the spread."""
    parameters = {"a": "uniform(0, 1)", "b": "uniform(0, 1)"}
    model = DECAY | {"parameters": parameters, "equations": {"y": "a + 3*a*b^2"}, "history": {"y": 1000}}
    data = each.run(model, ensemble={"samples": 1500, "design": "saltelli"})
    rows = data["y_final"].values.reshape(-1, 4)
    rows = rows - rows[:, :2].mean()
    variance, change = (rows[:, :2] ** 2).mean(axis=1), rows[:, 2:] - rows[:, :1]
    for kind, terms in (("first", rows[:, 1:2] * change), ("total", change**2 / 2)):
        index = terms.sum(axis=0) / variance.sum()
        spread = np.sqrt(((terms - index * variance[:, None]) ** 2).sum(axis=0)) / variance.sum()
        assert_close(data[f"y_final_sobol_{kind}"], index, 1e-10)
        assert_close(data[f"y_final_sobol_{kind}_ci"], 1.959964 * spread, 1e-10)
