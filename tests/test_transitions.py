"""Transitions, run three ways. The expected values are closed forms, and the distributions are SciPy's."""

import numpy as np
import pytest
from harness import assert_close, assert_same_members, flags
from sampled import assert_counts_follow, assert_follows, assert_mean
from scipy import stats
from scipy.integrate import quad
from scipy.linalg import expm

DYNAMICS = {"deterministic": {}, "exact": {"dynamics": "exact"}, "leap": {"dynamics": "leap", "step": 0.005}}
RANDOM = ["exact", "leap"]
OUTBREAK = {
    "parameters": {"beta": 2, "tau": 0.5},
    "transitions": {
        "infect": {"rate": "beta*S*I/31", "change": {"S": -1, "E": 1}, "delay": "tau", "then": {"E": -1, "I": 1}},
        "recover": {"rate": "I", "change": {"I": -1}},
    },
    "history": {"S": 30, "E": 0, "I": 1},
}
DEATH = {"transitions": {"die": {"rate": "X", "change": {"X": -1}}}, "history": {"X": 5}}


def run(lagswarm, model, dynamics, end, samples=4000, **changes):
    ensemble = {"samples": 1 if dynamics == "deterministic" else samples}
    return lagswarm.run(model, time={"end": end} | DYNAMICS[dynamics], ensemble=ensemble, **changes)


def assert_poisson(values, mean, dynamics):
    if dynamics == "deterministic":
        assert_close(values, mean, 1e-5)
    else:
        assert_counts_follow(values, stats.poisson(mean))


@pytest.mark.parametrize("dynamics", ["exact", "leap", "deterministic"])
def test_delayed_production(each, dynamics):
    """Arrivals are Poisson, and each then goes its own way, so every count is Poisson too."""
    model = {
        "transitions": {
            "make": {"rate": 50, "change": {"Q": 1}, "delay": 2.003, "then": {"Q": -1, "X": 1}},
            "decay": {"rate": "0.5*X", "change": {"X": -1}},
            "send": {"rate": 4, "change": {"P": 1}, "delay": "gamma(2.5, 1)", "then": {"P": -1}},
        },
        "history": {"X": 0, "Q": 0, "P": 0},
    }
    data = run(each, model, dynamics, 5, 1500, output={"observe": ["decay"], "times": [1.0021], "trajectories": 1500})
    assert_poisson(data["X_final"], 100 * (1 - np.exp(-2.997 / 2)), dynamics)
    assert_poisson(data["Q_final"], 100.15, dynamics)
    assert_poisson(data["Q"], 50.105, dynamics)
    assert_poisson(data["P_final"], 4 * quad(stats.gamma(2.5).sf, 0, 5)[0], dynamics)
    assert_poisson(data["make_count"], 250, dynamics)
    assert_close(data["make_count"] - data["decay_count"], (data["Q_final"] + data["X_final"]).values, 1e-6)
    assert_close(data["decay_mean"], data["X_mean"].values / 2, 1e-6)
    assert (set(flags(data["regime"])) == {"none"}) == (dynamics in RANDOM)


def test_the_final_size_of_an_outbreak(cpu):
    """The embedded Markov chain gives the distribution. A latent period does not change it."""
    chance = np.zeros((31, 33))
    chance[30, 1] = 1
    for left in range(30, -1, -1):
        for ill in range(31, 0, -1):
            infects = 2 * left / (2 * left + 31)
            chance[left - 1, ill + 1] += infects * chance[left, ill]
            chance[left, ill - 1] += (1 - infects) * chance[left, ill]
    data = run(cpu, OUTBREAK, "exact", 200, 20_000, stop={"over": "E + I == 0"})
    assert_counts_follow(data["S_final"], stats.rv_discrete(values=(range(31), chance[:, 0])))
    assert data["over_probability"] == 1 and (data["recover_count"] == data["infect_count"] + 1).all()
    assert "event by event" in cpu.printed and "warning" not in cpu.messages


def test_a_path_depends_on_names_alone_and_not_on_the_driver(each):
    """A function of time makes the clocks states, which adaptive steps integrate."""
    data = run(each, OUTBREAK, "exact", 6, 300, events={"many": "I > 5"})
    assert_same_members(data, run(each, OUTBREAK, "exact", 6, 300, events={"many": "I > 5"}, output={"interval": 0.1}))
    reordered = OUTBREAK | {"transitions": dict(reversed(OUTBREAK["transitions"].items())), "define": {"clock": "t"}}
    other = run(each, reordered, "exact", 6, 300, events={"many": "I > 5"})
    for name in ("S_final", "I_max", "I_mean", "E_std", "many_time", "recover_count"):
        assert_close(other[name], data[name].values, 1e-8)


@pytest.mark.parametrize("dynamics", RANDOM)
def test_the_back_ends_agree(cpu, standin, dynamics):
    model = OUTBREAK | {"history": {"S": 30, "E": 0, "I": 3}}
    on_cpu, on_gpu = (run(backend, model, dynamics, 4, 100) for backend in (cpu, standin))
    for name in ("S_final", "I_mean", "infect_count"):
        assert_close(on_gpu[name], on_cpu[name].values, 1e-9)


@pytest.mark.parametrize("dynamics", RANDOM)
def test_rates_that_follow_time_series_equations_and_the_past(cpu, dynamics):
    cpu.write("t,v\n0,0\n1,4\n3,0\n", "series.csv")
    model = {
        "forcing": {"v": {"file": "series.csv"}},
        "equations": {"x": "-x", "load": "-load"},
        "transitions": {
            "wave": {"rate": "3*max(sin(5*t), 0)", "change": {"A": 1}},
            "read": {"rate": "v", "change": {"B": 1, "load": 0.5}},
            "fade": {"rate": "x", "change": {"C": 1}},
            "echo": {"rate": "C(t - 1)", "change": {"D": 1}},
        },
        "history": {"x": 4, "load": 0, "A": 0, "B": 0, "C": 0, "D": 0},
    }
    data = run(cpu, model, dynamics, 3)
    assert_poisson(data["A_final"], 0.6 * (5 - np.cos(15)), dynamics)
    assert_poisson(data["B_final"], 6, dynamics)
    assert_poisson(data["C_final"], 4 * (1 - np.exp(-3)), dynamics)
    assert_mean(data["D_final"], 4 * (1 + np.exp(-2)))
    assert_mean(data["load_final"], quad(lambda t: np.interp(t, [0, 1, 3], [0, 2, 0]) * np.exp(t - 3), 0, 3)[0])
    assert_close(data["x_final"], 4 * np.exp(-3), 1e-5)


@pytest.mark.parametrize("dynamics", DYNAMICS)
def test_stages_and_migration_with_a_jump(cpu, dynamics):
    """Individuals move on their own, so each count is binomial."""
    model = {
        "dimensions": {"stage": 4, "patch": ["north", "south", "east"]},
        "indices": {"k": "stage", "i": "patch", "j": "patch"},
        "transitions": {
            "grow[k]": {"rate": "2*E[k]", "change": {"E[k]": -1, "E[k + 1]": 1}},
            "grow[4]": {"rate": "E[4]", "change": {"E[4]": -1, "N[north]": 1}},
            "move[i, j]": {"rate": "if(i == j, 0, 0.3*j)*N[i]", "change": {"N[i]": -1, "N[j]": 1}},
        },
        "jumps": {"release": {"at": 0.5, "set": {"E[1]": "E[1] + 20"}}},
        "history": {"E": 0, "N": 0},
    }
    rates = np.diag([2.0, 2, 2, 1, 0, 0], 1)
    rates[4:, 4:] = 0.3 * np.arange(1, 4)
    shares = expm(3 * (rates - np.diag(rates.sum(1))))[0]
    data = run(cpu, model, dynamics, 3.5, 1500)
    counts = np.hstack([data["E_final"], data["N_final"]])
    assert_close(counts.sum(1), 20, 1e-9)
    assert data["move_count"].dims == ("member", "patch", "patch_2")
    if dynamics == "deterministic":
        assert_close(counts[0], 20 * shares, 1e-5)
    for values, share in zip(counts.T, shares, strict=True) if dynamics in RANDOM else ():
        assert_counts_follow(values, stats.binom(20, share))


def test_poisson_and_binomial_draws_from_tiny_means_to_a_billion(each):
    """One leap. The two exits from X compete, so each is binomial with its share of those that leave."""
    cases = [
        (1e-3, 1, 0.5),
        (0.7, 10, 1e-3),
        (15.9, 40, 1.2),
        (16, 100, 0.4),
        (300, 1e4, 6),
        (1e9, 1e9, 1),
        (4e4, 1e15, 1e-13),
    ]
    samples = 30_000 if "cpu" in each.flags else 3000
    model = {
        "parameters": {"mean": 1, "n": 1, "hazard": 1},
        "scenarios": {f"s{i}": dict(zip(("mean", "n", "hazard"), case, strict=True)) for i, case in enumerate(cases)},
        "transitions": {
            "arrive": {"rate": "mean", "change": {"A": 1}},
            "first": {"rate": "0.25*hazard*X", "change": {"X": -1}},
            "second": {"rate": "0.75*hazard*X", "change": {"X": -1}},
        },
        "history": {"A": 0, "X": "n"},
        "time": {"end": 1, "dynamics": "leap", "step": 1},
        "ensemble": {"samples": samples},
    }
    for (mean, n, hazard), (_, data) in zip(cases, each.run(model).groupby("scenario"), strict=True):
        assert_counts_follow(data["A_final"], stats.poisson(mean))
        for values, share in ((data["first_count"], 0.25), (data["second_count"], 0.75), (n - data["X_final"], 1)):
            chance = -np.expm1(-hazard) * share
            assert_counts_follow(values, stats.binom(n, chance) if n < 1e12 else stats.poisson(n * chance))


def test_a_long_leap_is_called_biased(cpu):
    model = {
        "transitions": {"grow": {"rate": "X", "change": {"X": 1}}},
        "history": {"X": 50},
        "ensemble": {"samples": 2000},
    }
    cpu.run(model, time={"end": 2, "dynamics": "leap", "step": 0.5})
    assert "the step biases the ensemble" in cpu.messages
    cpu.run(model, time={"end": 2, "dynamics": "leap", "step": 0.002})
    assert "warning" not in cpu.messages


def test_leaps_keep_totals_however_long(cpu):
    model = {
        "transitions": {
            "bind": {"rate": "A*B", "change": {"A": -1, "B": -1, "C": 1}},
            "pair": {"rate": "A*(A - 1)", "change": {"A": -2, "D": 1}},
            "drain": {"rate": 30, "change": {"B": -1}},
        },
        "history": {"A": 31, "B": 12, "C": 0, "D": 0},
    }
    data = cpu.run(model, time={"end": 2, "dynamics": "leap", "step": 0.5}, ensemble={"samples": 2000})
    assert (data["status"] == 0).all() and data["A_min"].min() >= 0 and data["B_min"].min() >= 0
    assert (data["A_final"] + data["C_final"] + 2 * data["D_final"] == 31).all()
    assert (data["B_final"] + data["C_final"] + data["drain_count"] == 12).all()


def test_each_delay_is_drawn_from_its_distribution(cpu):
    delays = {
        "lognormal(0, 0.5)": stats.lognorm(0.5),
        "weibull(2, 3)": stats.weibull_min(2, scale=3),
        "uniform(1, 2)": stats.uniform(1, 1),
        "gamma(0.5, 2)": stats.gamma(0.5, scale=2),
    }
    model = {
        "transitions": {
            f"go{i}": {"rate": f"1e9*A{i}", "change": {f"A{i}": -1}, "delay": delay, "then": {f"B{i}": 1}}
            for i, delay in enumerate(delays)
        },
        "history": {f"{name}{i}": int(name == "A") for name in "AB" for i in range(len(delays))},
        "events": {f"done{i}": f"B{i} == 1" for i in range(len(delays))},
    }
    data = run(cpu, model, "exact", 60)
    for i, distribution in enumerate(delays.values()):
        assert_follows(data[f"done{i}_time"], distribution)


def test_a_queue_grows_or_else_ends_as_memory(cpu):
    model = {
        "parameters": {"rate": [1, 3e4, 3e6]},
        "transitions": {
            "make": {"rate": "if(Q + X < 2*rate, rate, 0)", "change": {"Q": 1}, "delay": 4, "then": {"Q": -1, "X": 1}}
        },
        "history": {"Q": 0, "X": 0},
    }
    data = run(cpu, model, "exact", 30, 1)
    assert flags(data["cause"]) == ["none", "none", "memory"] and data["X_final"][:2].values.tolist() == [2, 6e4]


def test_a_stiff_equation_with_a_constraint_sets_a_rate(cpu):
    """y + y^3 follows A within 1e-5 of a time unit, so the events are nearly those of the rate A."""
    come = {"rate": 2, "delay": 0.3, "then": {"A": 1}}
    plain = {"transitions": {"come": come, "see": {"rate": "A", "change": {"B": 1}}}, "history": {"A": 0, "B": 0}}
    stiff = {
        "transitions": {"come": come, "see": {"rate": "y + y^3", "change": {"B": 1}}},
        "equations": {"y": "1e5*(z - y)"},
        "constraints": {"z": "z + z^3 - A"},
        "history": {"A": 0, "B": 0, "y": 0},
    }
    expected, data = (run(cpu, model, "exact", 3, 50) for model in (plain, stiff))
    assert_close(data["B_mean"], expected["B_mean"].values, 1e-3)
    assert data["step_size"].min() > 1e-4


def test_noise_moves_a_rate_and_a_trigger_follows_a_count(cpu):
    """x is lognormal with a mean of 3."""
    model = {
        "noise": {"W": "ito"},
        "equations": {"x": "0.3*x*W"},
        "transitions": {"arrive": {"rate": "x", "change": {"A": 1}}},
        "jumps": {"clear": {"when": "A >= 3", "set": {"A": 0}}},
        "history": {"x": 3, "A": 0},
    }
    for dynamics in RANDOM:
        data = cpu.run(model, time={"end": 4, "step": 0.02, "dynamics": dynamics}, ensemble={"samples": 4000})
        assert_mean(data["arrive_count"], 12)
        assert data["A_final"].max() == 2
        assert dynamics == "leap" or (3 * data["clear_count"] + data["A_final"] == data["arrive_count"]).all()


@pytest.mark.parametrize("dynamics", RANDOM)
def test_broken_counts_and_rates_are_named(cpu, dynamics):
    cpu.write("start,rate,kept\n4,1,1\n4.5,1,1\n4,-1,1\n4,0,0.3\n", "cases.csv")
    model = {
        "parameters": {"start": 1, "rate": 1, "kept": 1},
        "transitions": {"die": {"rate": "rate*X", "change": {"X": -1}}},
        "jumps": {"cull": {"at": 0.5, "set": {"X": "kept*X"}}},
        "history": {"X": "start"},
    }
    data = cpu.run(model, time={"end": 1} | DYNAMICS[dynamics], ensemble={"table": "cases.csv"})
    assert flags(data["cause"]) == ["none", "parameters", "domain", "parameters"]
    assert "in the rate of die" in cpu.printed and "the count X is not a whole number" in cpu.printed


def test_analysis_and_the_lyapunov_exponent_take_the_flows(cpu):
    model = {
        "transitions": {
            "make": {"rate": "6/(1 + X)", "delay": "gamma(2, 0.01)", "then": {"X": 1}},
            "die": {"rate": "X", "change": {"X": -1}},
        },
        "history": {"X": 1},
    }
    data = run(cpu, model, "exact", 1, 2, analysis={"equilibrium": {}})
    root = data["root_real"][0].item()
    assert_close([data["X_equilibrium"][0], root + 1 + (2 / 3) / (1 + 0.01 * root) ** 2], [2, 0], 1e-6)
    assert "deterministic model" in cpu.printed
    assert f"{root:.5f}" in cpu.call("equilibria", "model.yaml", "--set", "analysis=null")
    data = cpu.run(DEATH, time={"end": 30, "transient": 5}, analysis={"lyapunov": True})
    assert_close([data["lyapunov_exponent"], data["die_count"]], [[-1], [5]], 1e-4)


@pytest.mark.parametrize(
    ("transition", "changes", "words"),
    [
        ({"change": {"X": -0.5}}, {}, "not a whole number"),
        ({}, {"history": {"X": 2.5}}, "must start as a whole number"),
        ({"change": None}, {}, "needs 'rate' and 'change'"),
        ({"delay": 1}, {}, "'delay' and 'then' go together"),
        ({"delay": -1, "then": {"X": 1}}, {}, "cannot be negative"),
        ({"delay": "normal(1, 1)", "then": {"X": 1}}, {}, "truncnormal"),
        ({"delay": [1, 2], "then": {"X": 1}}, {}, "make it a parameter"),
        ({"change": {"X": -1, "Y": 1}}, {}, "'Y' has no history"),
        ({"change": {"X": -1, "k": 1}}, {"parameters": {"k": 1}}, "both a state and a parameter"),
        ({"rate": "X*W"}, {"noise": {"W": "ito"}}, "white noise"),
        ({}, {"time": {"end": 1, "dynamics": "leap"}}, "needs a 'step'"),
        ({}, {"time": {"end": 1, "dynamics": "exact", "accuracy": 1e-3}}, "no 'accuracy'"),
        ({}, {"transitions": None, "equations": {"X": 1}}, "the model has none"),
    ],
)
def test_mistakes_are_named(cpu, transition, changes, words):
    model = DEATH | {"transitions": {"die": DEATH["transitions"]["die"] | transition}}
    assert words in cpu.refuse(model | {"time": {"end": 1, "dynamics": "exact"}} | changes)
