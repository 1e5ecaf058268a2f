"""Arrays, against the same models written out and against exact solutions."""

import numpy as np
import pytest
from harness import assert_close, assert_same_members, flags
from written_out import plain_name, written_out

AXES = {
    "dimensions": {"group": ["child", "adult", "old"], "stage": 4},
    "indices": {"i": "group", "j": "group", "k": "stage", "l": "stage"},
}
CONTACT = [[8, 3, 0.5], [1.2, 6, 1], [1, 2.5, 3]]
# Each element has its own lag, switch, constraint and event.
ROUGH = AXES | {
    "parameters": {
        "beta": "uniform(0.07, 0.09)",
        "slow": "uniform(0.9, 1.1)",
        "c[i, j]": CONTACT,
        "N[i]": [2000, 5000, 1000],
        "tau[i]": "slow*(i + 1)",
    },
    "define": {
        "force[i]": "beta*sum(j, c[i, j]*I[j](t - tau[j])/N[j])",
        "load[i]": "max(I[i] - 0.1*N[i], 0) + cared[i](t - tau[i]/2)",
        "ill": "sum(i, I[i])",
    },
    "equations": {
        "S[i]": "-force[i]*S[i]",
        "I[i]": "force[i]*S[i] - if(S[i] < N[i]/2, 0.25, 0.2)*I[i] - 0.01*cared[i](t - 0.5*i)",
        "D": "sum(i, share[i]*I[i](t - 1 - 0.5*S[i]/N[i]))",
    },
    "constraints": {"cared[i]": "cared[i] + cared[i]^3/N[i] - I[i]", "share[i]": "share[i]*(1 + S[i]/N[i]) - 0.01"},
    "history": {"S[i]": "N[i]", "I[i]": "0.1*i*exp(0.1*t)", "I[adult]": 5, "D": 0, "cared[i]": 1},
    "events": {"peak[i]": "I[i] > 0.22*N[i]", "many": "ill > 1000"},
    "stop": {"spent[i]": "S[i] < 0.022*N[i]"},
    "time": {"end": 60, "tolerance": 1e-9, "spot_check": False},
    "ensemble": {"samples": 5},
    "output": {"observe": ["load", "ill"], "interval": 10, "trajectories": 2},
}
# Smooth, with two subscripts, overrides, nested sums and a product.
STAGED = AXES | {
    "parameters": {"tau": "uniform(1, 1.2)", "c[i, j]": CONTACT, "rate[k]": "1 + 0.2*k"},
    "define": {
        "total[i]": "sum(k, x[i, k])",
        "crowd[i]": "sum(j, c[i, j]*sum(l, x[j, l](t - tau)))/10",
        "odds": "product(i, 1 + x[i, 4]/(1 + sum(j, if(j != i, x[j, 1], 0))))",
    },
    "equations": {
        "x[i, k]": "rate[k - 1]*x[i, k - 1] - rate[k]*x[i, k] + 0.1*(x[mod(i, 3) + 1, k] - x[i, k])",
        "x[i, 1]": "6/(1 + crowd[i]^3) - rate[1]*x[i, 1]",
        "x[old, 4]": "odds - 2*x[old, 4]",
    },
    "history": {"x[i, k]": "0.1*i + 0.01*k"},
    "time": {"end": 60, "tolerance": 1e-8, "spot_check": False},
    "ensemble": {"samples": 3},
    "output": {"observe": ["total", "odds"]},
}
AGED = AXES | {
    "parameters": {"death[i]": [0.2, 0.3, 0.4], "mature[i]": [1, 1.5, 2]},
    "define": {"adults[i]": "integral(u[i], mature[i])"},
    "equations": {"food[i]": "1 - food[i] - 0.1*food[i]*sum(j, adults[j])"},
    "constraints": {"price[i]": "price[i]*(1 + 0.1*sum(j, price[j])) - food[i]"},
    "history": {"food[i]": 1},
    "age_structure": {
        "u[i]": {"mortality": "death[i]", "birth": "price[i]*adults[i]", "initial": "i*exp(-age)", "max_age": 3}
    },
    "time": {"end": 3, "tolerance": 1e-5, "spot_check": False},
    "output": {"observe": ["adults"], "interval": 1.5, "trajectories": 1, "age_interval": 0.7},
}
CYCLING = AXES | {
    "parameters": {"tau": 1, "r[i]": [1, 1.1, 1.3], "lag[i]": "tau*(1 + 0.1*i)"},
    "equations": {"x[i]": "r[i]*x[i]*(1 - x[i](t - lag[i])/i) + 0.05*sum(j, x[j] - x[i])"},
    "history": {"x[i]": "0.8*i"},
    "time": {"end": 100, "tolerance": 1e-9, "spot_check": False},
    "analysis": {"scan": {"tau": [0.5, 1.5]}, "lyapunov": True},
}
CHAIN = {
    "dimensions": {"stage": 5, "group": ["a", "b"]},
    "indices": {"k": "stage", "l": "stage", "i": "group"},
    "equations": {"E[k]": "-E[k]"},
    "history": {"E": 1},
    "time": {"end": 1},
}


def ring(patches):
    """Its history is two Fourier modes, each of which goes its own way whatever the number of patches."""
    return {
        "dimensions": {"patch": patches},
        "indices": {"p": "patch"},
        "parameters": {"n": patches},
        "define": {"first": "x[1]", "all": "sum(p, x[p])/n"},
        "equations": {"x[p]": "x[mod(p, n) + 1](t - 0.7) + x[mod(p - 2, n) + 1](t - 0.7) - 2.1*x[p]"},
        "history": {"x[p]": "2 + cos(2*pi*(p - 1)/10)"},
        "output": {"variables": ["first", "all"]},
        "time": {"end": 5},
    }


def assert_as_written_out(data, plain, within):
    """Every element of every array, but for those that only say how the run went."""
    compared = 0
    for name, variable in data.data_vars.items():
        axes = [dimension for dimension in variable.dims if dimension.removesuffix("_2") in AXES["dimensions"]]
        if name.split("_")[0] in ("step", "error", "culprit", "worst", "lyapunov", "factor") or "prcc" in name:
            continue
        base, _, rest = name.partition("_")
        for position in np.ndindex(*(data.sizes[axis] for axis in axes)):
            twin = plain[plain_name(base, position) + "_" * bool(rest) + rest]
            np.testing.assert_allclose(variable[(..., *position)], twin, rtol=within, atol=within, err_msg=twin.name)
            compared += bool(axes)
    assert compared > 20


def on_cpu(lagswarm, model):
    return lagswarm.run(model, "--backend", "cpu")


def test_lags_switches_constraints_and_events_by_element(each):
    data = each.run(ROUGH)
    assert data["load_quantile"].dims == ("quantile", "time", "group")
    assert data["c"].dims == ("group", "group_2") and list(data["group_2"]) == ["child", "adult", "old"]
    assert set(flags(data["status"])) == {"ok", "stopped"} and 0 < data["peak_probability"].mean() < 1
    assert_as_written_out(data, on_cpu(each, written_out(ROUGH)), 3e-6)


def test_two_subscripts_on_the_grid(each):
    data = each.run_on_grid(STAGED)
    assert data["x_mean"].dims == ("member", "group", "stage") and list(data["stage"]) == [1, 2, 3, 4]
    assert_as_written_out(data, on_cpu(each, written_out(STAGED)), 1e-6)


def test_single_precision(each):
    model = ROUGH | {"time": {"end": 30, "spot_check": False}}
    assert_as_written_out(each.run(model, precision="single"), on_cpu(each, written_out(model)), 2e-3)


def test_densities_and_coupled_constraints(cpu):
    data = cpu.run(AGED)
    assert data["u_density"].dims == ("trajectory", "time", "age", "group")
    assert_as_written_out(data, cpu.run(written_out(AGED)), 1e-4)


def test_analysis(cpu):
    data, plain = cpu.run(CYCLING), cpu.run(written_out(CYCLING))
    assert data["switch_count"].item() == 1 and data["x_switch_amplitude"].dims == ("member", "switch", "group")
    assert_as_written_out(data, plain, 1e-6)
    assert_close(data["lyapunov_exponent"], plain["lyapunov_exponent"].values, 0.01)
    assert "x[adult]" in cpu.call("equilibria", cpu.write(CYCLING))
    assert "the limit is 1000" in cpu.refuse(ring(1010) | {"analysis": {"equilibrium": {}}})


def test_members_do_not_depend_on_neighbours_or_on_what_is_observed(cpu):
    assert_same_members(cpu.run(STAGED, ensemble={"samples": 1}, output={}), cpu.run(STAGED).isel(member=[0]))


@pytest.mark.unsanitized
@pytest.mark.optimised
def test_a_hundred_thousand_states(cpu):
    """The values are from DOP853 by the method of steps, at 1e-12, for the two Fourier modes."""
    data = cpu.run(ring(100_000), "--set", "time.spot_check=false")
    assert_close([data["first_final"].item(), data["all_final"].item()], [1.9373319605, 1.61297697606], 1e-5)


def test_a_kernel_does_not_grow_with_a_dimension(cpu):
    for language in ("c", "cuda"):
        short, long = (len(cpu.call("kernel", cpu.write(ring(n)), "--emit", language)) for n in (5000, 50_000))
        assert 0 <= long - short < 100


LINEAR = AXES | {
    "parameters": {"u[i]": "uniform(0, i)", "u[old]": "normal(5, 1)", "w[i]": [1, "uniform(2, 3)", 0], "gain": 1},
    "equations": {"y[i]": "gain*(u[i] + 2*u[mod(i, 3) + 1])"},
    "history": {"y": 0},
    "events": {"high[i]": "y[i] > 3"},
    "time": {"end": 1},
    "ensemble": {"samples": 2048},
}
VARIANCES = np.array([1 / 12, 4 / 12, 1])
# Row: a draw. Column: the element of y that it is a term of.
TERMS = np.eye(3) + 2 * np.roll(np.eye(3), 1, axis=0)


def test_each_element_is_a_factor(each):
    data = each.run(LINEAR, "--set", "ensemble.design=saltelli")
    assert list(data["factor_name"]) == ["u[child]", "u[adult]", "u[old]", "w[adult]"]
    assert_close(data["y_final"], data["u"].values @ TERMS, 1e-12)
    shares = VARIANCES[:, None] * TERMS**2
    for kind in ("first", "total"):
        assert_close(data[f"y_final_sobol_{kind}"], np.vstack([shares / shares.sum(axis=0), [0, 0, 0]]), 0.02)
    assert_close(data["y_final_ensemble_mean"], data["y_final"].mean("member").values, 1e-12)
    assert_close(abs(data["y_final_prcc"][:3]) > 0.5, TERMS > 0, 0)


def test_scenarios_and_tables_set_elements(cpu):
    cpu.write('u[adult],u.1,"u[3]"\n1,2,3\n4,5,6\n', "draws.csv")
    scenarios = {"base": {}, "one": {"u[old]": 0}, "all": {"u[i]": [7, 8, 9]}}
    data = cpu.run(LINEAR, scenarios=scenarios, ensemble={"table": "draws.csv"})
    rows = np.array([[2, 1, 3], [5, 4, 6], [2, 1, 0], [5, 4, 0], [7, 8, 9], [7, 8, 9]])
    assert_close(data["y_final"], rows @ TERMS, 1e-12)
    assert "probability of high[group]" in cpu.printed


def test_shards_merge_and_the_summary_shows_ranges(cpu):
    model = LINEAR | {"ensemble": {"samples": 100}, "output": {"interval": 0.5, "trajectories": 3}}
    whole, printed = cpu.run(model), cpu.call("summary", "out.nc")
    means = whole["y_final_ensemble_mean"].values
    assert f"{means[0]:.6g} to {means[1]:.6g}, from [child] to [adult]" in printed and len(printed.splitlines()) < 24
    for shard in (0, 1):
        cpu.call("run", "model.yaml", "-o", f"{shard}.nc", "--shard", f"{shard}/2", *cpu.flags)
    cpu.call("merge", "0.nc", "1.nc", "-o", "merged.nc")
    merged = cpu.load("merged.nc")
    assert list(merged["group"]) == ["child", "adult", "old"] and cpu.call("summary", "merged.nc") == printed
    for name, variable in whole.data_vars.items():
        if variable.dtype.kind == "f":
            np.testing.assert_allclose(merged[name], variable, rtol=1e-12, err_msg=name)


def test_a_failure_names_its_element(cpu):
    cpu.run(
        AXES
        | {"equations": {"z": 0, "x[i]": "if(i == 2, x[i]^2, 0)"}, "history": {"x": 1, "z": 1}, "time": {"end": 2}},
        status=1,
    )
    assert "in the equation of x[adult]" in cpu.printed


def test_an_array_of_series(each):
    each.write("day,old,rain_child,rain[adult]\n0,0,1,2\n1,4,1,0\n2,0,1,2\n", "rain.csv")
    model = AXES | {"forcing": {"rain[i]": {"file": "rain.csv"}}, "equations": {"x[i]": "rain[i]"}, "history": {"x": 0}}
    assert_close(each.run(model, time={"end": 2})["x_final"], [[2, 2, 4]], 1e-9)


def test_subscripts_need_no_quotes_in_braces(cpu):
    text = "dimensions: {n: 2}\nindices: {i: n, j: n}\nparameters: {c[i, j]: [[1, 2], [3, 4]]}\n"
    text += "equations:\n  S[i]: sum(j, c[i, j])\nhistory: {S[i]: 1, S[2]: 0}\ntime: {end: 1}\n"
    assert_close(cpu.run(text)["S_final"], [[4, 7]], 1e-12)
    assert_close(cpu.run(text, "--set", "parameters.c[1,2]=10")["S_final"], [[12, 7]], 1e-12)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"equations": {"E[k]": "E[k, k]"}}, "'E' takes 1 subscript"),
        ({"equations": {"E[k]": "E"}}, "'E' takes 1 subscript"),
        (
            {"equations": {"E[k]": "sum(i, E[i])"}},
            "'i' is an index of 'group', but this subscript of 'E' lies along 'stage'",
        ),
        ({"equations": {"E[k]": "E[l]"}}, "the index 'l' is free"),
        ({"equations": {"E[k]": "sum(k, E[k])"}}, "already in use"),
        ({"equations": {"E[k]": "E[k + 1]"}}, "is 6 where k = 5"),
        ({"equations": {"E[k]": "E[k/2]"}}, "is 0.5 where k = 1"),
        ({"equations": {"E[k]": "if(E[k] > 0, E[k - 1], 0)"}}, "is 0 where k = 1"),
        ({"equations": {"E[k]": "E[floor(t) + 1]"}}, "may depend only on indices"),
        ({"equations": {"E[k]": 0, "E[6]": 0}}, "outside the dimension 'stage'"),
        ({"equations": {"E[k, a]": 0}}, "E[1,b] has no equation"),
        ({"equations": {"E[k, i]": 0, "E[k, a]": 1, "E[1, i]": 2}}, "give E[1,a]"),
        ({"history": {"E[1]": 1}}, "E[2] has no history"),
        ({"parameters": {"r[k]": [1, 2]}}, "has 2 items, but the dimension 'stage' has 5"),
        ({"parameters": {"stage": 1}}, "collides"),
        ({"indices": {"k": "stag"}}, "did you mean 'stage'"),
        ({"dimensions": {"stage": 300_000, "group": 2}}, "more states than the limit"),
    ],
)
def test_mistakes_are_named_with_their_place(cpu, changes, words):
    message = cpu.refuse(CHAIN | changes)
    assert words in message and "model.yaml:" in message


MATRICES = {
    "write.csv": '"","a","b"\n"a",1,2\n"b",3,4\n',
    "write.table": '"a" "b"\n"a" 1 2\n"b" 3 4\n',
    "R's defaults": '"","V1","V2"\n"1",1,2\n"2",3,4\n',
    "no row names": "a,b\n1,2\n3,4\n",
    "pandas' defaults": ",0,1\n0,1,2\n1,3,4\n",
    "savetxt": "# made up\n1.0e+00 2.0e+00\n3.0e+00 4.0e+00\n",
    "another order": "from,b,a\nb,4,3\na,2,1\n",
    "spreadsheet": "Contacts;;;\n;a;b;Total\na;1,0;2,0;3\nb;3,0;4,0;7\nTotal;4;6;10\n",
    "long": "from,to,contacts\nb,a,3\na,a,1\nb,b,4\na,b,2\n",
    "long, from R": '"","Var1","Var2","Freq"\n"1","a","a",1\n"2","b","a",3\n"3","a","b",2\n"4","b","b",4\n',
    "long, by position": "1,1,1\n1,2,2\n2,1,3\n2,2,4\n",
}
MIXING = CHAIN | {"indices": {"k": "stage", "i": "group", "j": "group"}, "parameters": {"c[i, j]": {"file": "c.csv"}}}


@pytest.mark.parametrize("kind", MATRICES)
def test_matrices_as_people_save_them(cpu, kind):
    cpu.write(MATRICES[kind], "c.csv")
    assert cpu.run(MIXING)["c"].values.tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1,2,3\n4,5,6\n7,8,9\n", "needs 2 by 2 values"),
        (",a,c\na,1,2\nb,3,4\n", "the label 'c', which the dimension 'group' lacks"),
        (",a,b\na,1,2\na,3,4\n", "the label 'a' twice"),
        (",a,b\na,1,\nb,3,4\n", "c.csv"),
        ("from,to,n\na,a,1\nb,b,4\na,b,2\n", "no row for c[b,a]"),
    ],
)
def test_faulty_matrices(cpu, text, words):
    cpu.write(text, "c.csv")
    assert words in cpu.refuse(MIXING)
