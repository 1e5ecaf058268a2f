"""`data` and `require` under `run`. Log densities are SciPy's or mpmath's, at the exact solution."""

import mpmath
import numpy as np
import pytest
from harness import DECAY, assert_close, assert_same_members
from scipy import stats

TIMES = np.array([3.1, 0, 0.5, 1.25, 1.25, 2, 4])
SEEN = np.array([17, 2, 4, 0, 6, 11, 25])
TESTED = SEEN + np.arange(7)
TABLE = "time,seen,tested\n1.5,NA,9\n9,,\n" + "".join(
    f"{t},{k},{n}\n" for t, k, n in zip(TIMES, SEEN, TESTED, strict=True)
)
GROWTH = {
    "parameters": {"r": [0.3, 0.5]},
    "equations": {"x": "r*x"},
    "history": {"x": 3},
    "time": {"end": 4, "tolerance": 1e-9},
}


def data_of(**likelihoods):
    return {name: {"file": "seen.csv", "column": "seen", "likelihood": text} for name, text in likelihoods.items()}


def test_every_likelihood_with_gaps_repeats_and_columns(each):
    each.write(TABLE, "seen.csv")
    data = data_of(
        a="normal(x, 2)",
        b="student(3, x, 1 + t)",
        c="poisson(x - x(t - 1) + 1)",
        d="negbin(x, 2.5)",
        e="binomial(tested, x/30)",
    )
    data["f"] = {"file": "seen.csv", "column": "tested", "likelihood": "lognormal(log(x), 0.7)"}
    data["f"]["file"] = each.write(TABLE.replace("1.5,NA,9\n", ""), "tested.csv")
    got = each.run(GROWTH, data=data)
    for r, value in zip([0.3, 0.5], got["log_likelihood"].values, strict=True):
        x, earlier = 3 * np.exp(r * TIMES), 3 * np.exp(r * np.maximum(TIMES - 1, 0))
        parts = [
            stats.norm.logpdf(SEEN, x, 2),
            stats.t.logpdf(SEEN, 3, x, 1 + TIMES),
            stats.poisson.logpmf(SEEN, x - earlier + 1),
            stats.nbinom.logpmf(SEEN, 2.5, 2.5 / (2.5 + x)),
            stats.binom.logpmf(SEEN, TESTED, x / 30),
            stats.lognorm.logpdf(TESTED, 0.7, scale=x),
        ]
        assert_close(value, np.sum(parts), 1e-7)
    assert got["greatest_log_likelihood"] == got["log_likelihood"].max() and "in member 1" in each.printed


def test_huge_counts_and_extreme_sizes_keep_their_digits(cpu):
    count, sizes = 10**12 + 1_500_000, [1e-3, 0.7, 9, 1e7, 1e13, 1e300]
    cpu.write(f"time,seen\n1,{count}\n", "seen.csv")
    model = {"parameters": {"size": sizes}, "equations": {"x": 0}, "history": {"x": 1e12}, "time": {"end": 1}}
    got = cpu.run(model, data=data_of(a="negbin(x, size)", b="binomial(4e12, x/4e12)", c="student(size, x, 1e6)"))
    with mpmath.workdps(400):
        k, mean, n, lgamma, log = mpmath.mpf(count), mpmath.mpf(10**12), 4 * 10**12, mpmath.loggamma, mpmath.log
        binomial = lgamma(n + 1) - lgamma(k + 1) - lgamma(n - k + 1) + k * log(0.25) + (n - k) * log(0.75)
        for r, value in zip(map(mpmath.mpf, sizes), got["log_likelihood"].values, strict=True):
            negbin = lgamma(k + r) - lgamma(r) - lgamma(k + 1) + r * log(r / (r + mean)) + k * log(mean / (r + mean))
            student = (
                lgamma((r + 1) / 2) - lgamma(r / 2) - log(r * mpmath.pi * 10**12) / 2 - (r + 1) / 2 * log(1 + 2.25 / r)
            )
            assert abs(value - float(binomial + negbin + student)) < 1e-7


def test_what_a_member_cannot_explain_is_minus_infinity(cpu):
    cpu.write("time,seen\n1,0\n2,3\n", "seen.csv")
    cases = {
        "fine": {},
        "negative": {"mean": -1},
        "zero": {"mean": 0},
        "no_value": {"root": -1},
        "no_size": {"size": -0.5},
        "stops": {"limit": 1.5},
        "fails": {"square": 9},
        "invalid": {"lag": -1},
    }
    model = {
        "parameters": {"mean": 2, "root": 1, "size": 3, "limit": 9, "square": 0, "lag": 1},
        "scenarios": cases,
        "equations": {"x": "square*x*x + 0*x(t - lag)"},
        "history": {"x": 1},
        "stop": {"over": "t > limit"},
        "time": {"end": 2},
    }
    got = cpu.run(model, data=data_of(a="negbin(mean*sqrt(root*x), size*x)"))["log_likelihood"].values
    assert_close(got[0], stats.nbinom.logpmf([0, 3], 3, 0.6).sum(), 1e-12)
    assert (got[1:] == -np.inf).all()


def test_incidence_that_has_died_out_is_zero_and_not_impossible(cpu):
    cpu.write("time,seen\n" + "".join(f"{week * 7},0\n" for week in range(20, 100)), "seen.csv")
    model = {
        "parameters": {"b": "uniform(0.8, 1.2)"},
        "equations": {"S": "-b*S*I/1000", "I": "b*S(t - 1)*I(t - 1)/1000 - 0.4*I"},
        "history": {"S": 999, "I": 1},
        "time": {"end": 700},
        "ensemble": {"samples": 64},
    }
    assert_close(cpu.run(model, data=data_of(a="poisson(S(t - 7) - S)"))["log_likelihood"], np.zeros(64), 1e-3)


def test_data_on_the_grid_change_no_other_result(cpu):
    times = np.arange(0.3, 400, 1.7)
    cpu.write("time,seen\n" + "".join(f"{t},1\n" for t in times), "seen.csv")
    model = {
        "parameters": {"r": "uniform(0.8, 1)"},
        "equations": {"N": "r*N*(1 - N(t - 2))"},
        "history": {"N": 0.5},
        "define": {"gain": "N - N(t - 7)"},
        "time": {"end": 400, "transient": 100},
        "ensemble": {"samples": 30},
        "output": {"observe": ["gain"], "times": times.tolist(), "trajectories": 30},
    }
    plain, fitted = cpu.run(model), cpu.run_on_grid(model, data=data_of(a="normal(gain, 2)"))
    assert_same_members(plain, fitted, but=("error_estimate", "culprit"))
    assert_close(fitted["log_likelihood"], stats.norm.logpdf(1, plain["gain"], 2).sum(1), 1e-10)


@pytest.mark.parametrize("layout", ["wide", "long", "keys"])
def test_arrays_with_dates_and_a_jump(cpu, layout):
    rows = [
        ("01/03/2024", 0, "young", 4, 9),
        ("15/03/2024", 14, "young", 7, 8),
        ("15/03/2024", 14, "old", 1, 5),
        ("21/03/2024", 20, "old", 3, 3),
    ]
    cpu.write("group,date,pos,n\n" + "".join(f"{g},{date},{k},{n}\n" for date, _, g, k, n in rows), "long.csv")
    cpu.write("date,old,young,n_old,n_young\n01/03/2024,,4,,9\n15/03/2024,1,7,5,8\n21/03/2024,3,NA,3,NA\n", "wide.csv")
    data = {"pos[i]": {"file": "long.csv" if layout == "long" else "wide.csv", "likelihood": "binomial(n[i], p[i])"}}
    if layout == "keys":
        data["pos[old]"] = {"file": "long.csv", "likelihood": "binomial(n, p[old])"}
    model = {
        "dimensions": {"group": ["young", "old"]},
        "indices": {"i": "group"},
        "equations": {"p[i]": "0.01*i"},
        "history": {"p": 0.2},
        "jumps": {"cull": {"at": ["2024-03-15", "2024-03-21"], "set": {"p[i]": "p[i]/2"}}},
        "time": {"start": "2024-03-01", "end": "2024-03-21"},
    }
    chances = [0.2, 0.17, 0.24, 0.18]
    want = stats.binom.logpmf([row[3] for row in rows], [row[4] for row in rows], chances).sum()
    assert_close(cpu.run(model, data=data)["log_likelihood"], [want], 1e-10)


@pytest.mark.parametrize(
    ("row", "likelihood", "said"),
    [
        ("1,-2,3", "poisson(y)", "seen.csv:3: row 2, a = -2: poisson needs a whole number"),
        ("1,2.5,3", "negbin(y, 2)", "row 2, a = 2.5: negbin needs a whole number"),
        ("7,2,3", "normal(y, 1)", "row 2, a = 2: its time (7) lies outside the run"),
        ("1,0,3", "lognormal(y, 1)", "row 2, a = 0: lognormal needs a value greater than zero"),
        ("1,4,3", "binomial(n, y)", "row 2, a = 4: that is more than n = 3"),
        ("1,4,0", "normal(y, n/2)", "row 2, a = 4: its sd is 0"),
        ("1,4,NA", "normal(y, n)", "row 2, column 'n'"),
        ("1,4,3", "poison(y)", "did you mean 'poisson'"),
        ("1,4,3", "negbin(y)", "negbin(mean, size)"),
        ("1,4,3", "poisson(k*m)", "unknown name 'm'"),
    ],
)
def test_data_that_are_refused(cpu, row, likelihood, said):
    cpu.write(f"time,seen,n\n0.5,1,1\n{row}\n", "seen.csv")
    assert said in cpu.refuse(DECAY | {"data": data_of(a=likelihood)})


RAMP = {
    "dimensions": {"site": 2},
    "indices": {"i": "site"},
    "parameters": {"k": "uniform(0, 1)", "low": [0.2, 0.6]},
    "define": {"twice": "2*y[1]"},
    "equations": {"y[i]": "i*k + if(k > 0.95, 1e3*y[i]^2, 0)"},
    "history": {"y": 0},
    "events": {"far": "y[1] > 0.7"},
    "require": {"high[i]": "y_final[i] > low", "modest": "twice_max < 1.8 and not (far_time < 0.8)"},
    "ensemble": {"samples": 400, "design": "lhs"},
    "time": {"end": 1},
    "output": {"interval": 0.5},
}


def test_require_keeps_rows_and_leaves_the_rejected_out_of_figures(each):
    got = each.run(RAMP)
    k = got["k"].values[:400]
    for point, low in enumerate([0.2, 0.6]):
        own, kept = got.isel(sweep=point, member=slice(400 * point, 400 * point + 400)), (k > low) & (k < 0.875)
        assert (own["accepted"] == kept).all() and own["accepted_count"] == kept.sum()
        assert_close(own["y_final"][k < 0.95, 0], k[k < 0.95], 1e-9)
        assert_close(own["high_probability"], [((i * k > low) & (k < 0.95)).mean() for i in (1, 2)], 1e-12)
        assert_close(own["far_probability"], (k[kept] > 0.7).mean(), 1e-12)
        assert_close(own["y_final_ensemble_mean"][0], k[kept].mean(), 1e-9)
        assert_close(own["y_ensemble_mean"][1, 0], k[kept].mean() / 2, 1e-9)
        assert_close([own["parameter_mean"][0], own["accepted_parameter_mean"][0]], [k.mean(), k[kept].mean()], 1e-12)
        assert own["status_count"].sum() == 400 and (own["ensemble_count"] == kept.sum()).all()
    assert "the 380 that were rejected" in each.printed and "probability of meeting modest" in each.printed


def test_require_across_shards_and_as_a_table(cpu):
    study = RAMP | {"parameters": {"k": "uniform(0, 1)", "low": 0.6}}
    whole = cpu.run(study)
    for index in range(2):
        cpu.call("run", "model.yaml", "-o", f"{index}.nc", "--shard", f"{index}/2")
    cpu.call("merge", "0.nc", "1.nc", "-o", "merged.nc")
    for name in ("accepted", "modest_probability", "far_probability", "accepted_parameter_std"):
        assert_close(cpu.load("merged.nc")[name], whole[name].values, 1e-12)
    again = cpu.run(study, ensemble={"table": "merged.nc"})
    assert (again["k"].values == whole["k"].values[whole["accepted"] == 1]).all() and again["accepted"].all()


def test_require_and_data_with_chance(cpu):
    cpu.write("time,seen\n0.5,4\n1,2\n", "seen.csv")
    model = {
        "transitions": {"death": {"rate": "N", "change": {"N": -1}}},
        "history": {"N": 5},
        "time": {"end": 1, "dynamics": "exact"},
        "require": {"alive": "death_count < 5"},
        "ensemble": {"samples": 4000},
        "output": {"times": [0.5, 1], "trajectories": 4000},
    }
    got = cpu.run(model, data=data_of(a="normal(N, 1)"))
    assert abs(got["alive_probability"] - (1 - (1 - np.exp(-1)) ** 5)) < 0.015
    assert_close(
        got["log_likelihood"], np.where(got["accepted"], stats.norm.logpdf([4, 2], got["N"]).sum(1), -np.inf), 1e-12
    )


@pytest.mark.parametrize(
    ("condition", "said"),
    [
        ("y > 0", "use a summary, such as y_min"),
        ("y_last > 0", "unknown name 'y_last'"),
        ("root_real < 0", "no result 'root_real'"),
        ("y_final", "expected a condition"),
    ],
)
def test_requirements_that_are_refused(cpu, condition, said):
    assert said in cpu.refuse(DECAY | {"require": {"good": condition}})


def test_warnings_of_require(cpu):
    cpu.run(DECAY, events={"gone": "y < 0.01"}, require={"late": "gone_time > 0.5"})
    assert "write it as not (gone_time <= ...)" in cpu.messages and "no member meets every requirement" in cpu.messages


def test_headings_in_capitals_and_a_time_that_is_not_first(cpu):
    model = DECAY | {"data": {"seen": {"file": "seen.csv", "column": "value", "likelihood": "normal(0, 1)"}}}
    cpu.write("PLOT,DAY,VALUE\n1,0.5,2\n", "seen.csv")
    assert abs(cpu.run(model)["log_likelihood"] - stats.norm.logpdf(2)) < 1e-12
    assert "'PLOT', is taken as time, and not 'DAY'" in cpu.messages


def test_data_under_leaps(cpu):
    cpu.write("day,seen\n1,3\n", "seen.csv")
    model = {
        "transitions": {"birth": {"rate": 50, "change": {"n": 1}}},
        "history": {"n": 1},
        "ensemble": {"samples": 9},
    }
    data = {"seen": {"file": "seen.csv", "likelihood": "poisson(n)"}}
    got = cpu.run(model, data=data, time={"end": 1, "step": 0.25, "dynamics": "leap"})
    assert_close(got["log_likelihood"], stats.poisson.logpmf(3, got["n_final"]), 1e-12)
