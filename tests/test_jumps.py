"""Doses, pulses and triggers, against exact solutions and an independent solver."""

import numpy as np
import pytest
from by_steps import Solution, echoes
from harness import DECAY, assert_close, assert_same_members, flags
from numpy.testing import assert_allclose
from scipy.integrate import quad

# Every kind of schedule. x only decays between jumps, and y adds up x one lag ago.
DOSED = {
    "parameters": {"first": [0.3, 2.5], "lag": 0.3, "size": 1},
    "define": {"echo": "x(t - lag)"},
    "equations": {"x": "-x", "y": "echo"},
    "history": {"x": 0, "y": 0},
    "jumps": {
        "listed": {"at": [1.5, "first", -1, 7, 0], "set": {"x": "x + size"}},
        "periodic": {"every": 0.1, "from": 0.6, "until": 1.2, "set": {"x": "0.5*x + 1"}},
        "record": {"file": "doses.csv", "set": {"x": "share*x + amount"}},
    },
    "events": {"high": "x > 5"},
    "time": {"end": 3},
    "output": {"interval": 0.1, "trajectories": 2, "observe": ["echo"]},
}
DOSES = "time,drug,amount,share\n3,b,4,1\n1.5,a,2,0.5\n1.5,a,0,3\n9,c,1,1\n"


def dosed_exactly(first):
    """The jumps as (time, factor, addend), in their order."""
    jumps = [(time, 1, 1) for time in (0, first, 1.5)] + [(k / 10, 0.5, 1) for k in range(6, 13)]
    jumps = sorted([*jumps, (1.5, 0.5, 2), (1.5, 3, 0), (3, 1, 4)], key=lambda jump: jump[0])

    def x(t):
        value, since = 0, 0
        for time, factor, addend in (jump for jump in jumps if jump[0] <= t + 1e-9):
            value, since = factor * value * np.exp(since - time) + addend, time
        return value * np.exp(since - t)

    return x, [jump[0] for jump in jumps]


@pytest.mark.parametrize("precision, within", [("double", 1e-6), ("single", 3e-5)])
def test_schedules_that_meet_lags_outputs_and_each_other(each, precision, within):
    if precision == "single" and "cpu" not in each.flags:
        pytest.skip("the stand-in is slow")
    each.write(DOSES, "doses.csv")
    data = each.run(DOSED, precision=precision)
    for member, first in enumerate([0.3, 2.5]):
        x, times = dosed_exactly(first)
        own = data.isel(member=member, trajectory=member)
        assert_close(own["x"], [x(t) for t in data["time"].values], within)
        assert_close(own["echo"][4:], [x(t - 0.3) for t in data["time"].values[4:]], within)
        assert_close(own["y_final"], quad(x, 0, 2.7, points=times[:-1], limit=200)[0], within)
        assert_close(own["x_mean"], quad(x, 0, 3, points=times, limit=200)[0] / 3, within)
        assert_close([own["x_min"], own["x_max"], own["x_final"], own["high_time"]], [0, x(1.5), x(3), 1.5], within)
    assert [data[f"{name}_count"].values.tolist() for name in DOSED["jumps"]] == [[3, 3], [7, 7], [3, 3]]
    assert "periodic_count" in each.printed and data["listed_count_ensemble_mean"] == 3


def test_more_jumps_within_a_lag_than_the_first_ring_holds(cpu):
    jumps = {"kick": {"every": 0.01, "from": 0.01, "set": {"n": "n + 1"}}}
    data = cpu.run(
        {"equations": {"n": 0, "y": "n(t - 7.005)"}, "history": {"n": 0, "y": 0}, "jumps": jumps, "time": {"end": 20}}
    )
    assert_close(data["y_final"], sum(12.995 - k / 100 for k in range(1, 1300)), 1e-12)
    assert data["kick_count"] == 2000 and data["step_size"] > 0.002


def test_a_long_period_keeps_the_grid(each):
    model = {
        "parameters": {"r": "uniform(3, 4)"},
        "equations": {"x": "r*x*(1 - x(t - 0.4))"},
        "history": {"x": 0.5},
        "jumps": {"cull": {"every": 30, "from": 30, "set": {"x": "0.3*x"}}},
        "time": {"end": 90, "tolerance": 1e-8},
        "ensemble": {"samples": 5},
    }
    data = each.run_on_grid(model)
    r, cull = data["r"][0].item(), dict.fromkeys([30, 60, 90], lambda x: 0.3 * x)
    exact = Solution(lambda t, x, past: r * x * (1 - past(t - 0.4)), lambda t: [0.5], echoes([0], 0.4, 90), cull)
    assert_close(data["x_final"][0], exact.final[0], 1e-6)
    assert_same_members(each.run(model, ensemble={"samples": 1}, output={"interval": 7}), data.isel(member=[0]))


def test_a_varying_lag_meets_a_jump(cpu):
    """The lag reaches the jump at 1 when t - 2 - sin(t)/2 = 1, and x is 1 from then on."""
    model = {"equations": {"x": 0, "y": "x(t - 2 - sin(t)/2)"}, "history": {"x": 0, "y": 0}, "time": {"end": 9}}
    reached = 3.0
    for _ in range(80):
        reached = 3 + np.sin(reached) / 2
    assert_close(cpu.run(model, jumps={"on": {"at": 1, "set": {"x": 1}}})["y_final"], 9 - reached, 1e-6)


def test_triggers_with_delays(each):
    """x rises at the rate 1, and falls back by 1 each time that it passes 1."""
    model = {
        "parameters": {"wait": [0.25, 2.5, 200]},
        "equations": {"x": 1, "now": 0, "then": 0, "begun": 0},
        "history": {"x": 0.5, "now": 0, "then": 0, "begun": 0},
        "jumps": {
            "late": {"when": "x > 0.9", "delay": "wait", "set": {"now": "now + x"}},
            "kept": {"when": "x > 0.9", "delay": "wait", "values": "at_trigger", "set": {"then": "t + x"}},
            "reset": {"when": "x > 1", "set": {"x": "x - 1"}},
            "asleep": {"when": "x > -1", "set": {"begun": -1}},
            "awake": {"when": "x > -1", "at_start": True, "set": {"begun": "begun + 1"}},
            "chained": {"when": "begun == 1 or begun > 0.5", "set": {"begun": "10*begun"}},
        },
        "time": {"end": 150},
    }
    data = each.run(model)
    assert flags(data["cause"]) == ["none", "none", "memory"]
    assert_close(data["late_count"][:2], [150, 148], 0)
    assert_close(data["now_final"][:2], [150 * 0.15, 148 * 0.4], 1e-9)
    assert_close(data["then_final"][:2], [149.4 + 0.9, 147.4 + 0.9], 1e-9)
    assert_close([data[name][0] for name in ("begun_final", "asleep_count", "x_max", "x_min")], [10, 0, 1, 0], 1e-9)
    assert flags(data["regime"])[0] == "transient"


def test_jumps_that_come_ever_faster_are_chatter(cpu):
    """A ball that keeps this share of its speed comes to rest at (1 + share)/(1 - share)."""
    model = {
        "parameters": {"share": [0.1, 0.5, 0.8, 1]},
        "equations": {"x": "v", "v": -2},
        "history": {"x": 2, "v": 0},
        "jumps": {"bounce": {"when": "x < 1", "set": {"v": "-share*v"}}},
        "time": {"end": 40},
    }
    data = cpu.run(model)
    assert flags(data["cause"]) == ["chatter"] * 3 + ["none"] and flags(data["regime"])[3] == "periodic"
    assert_close(data["end_time"], [11 / 9, 3, 9, 40], 1e-3)
    assert_close([data["cycle_period"][3], data["bounce_count"][3]], [2, 20], 1e-9)


def test_arrays_constraints_and_stops(each):
    model = {
        "dimensions": {"patch": ["north", "south", "east"]},
        "indices": {"p": "patch", "q": "patch"},
        "parameters": {"r[p]": [0.5, 1, 0.01]},
        "equations": {"P[p]": "r[p]*P[p]", "cost": 0},
        "constraints": {"root[p]": "root[p]^3 - P[p]"},
        "history": {"P": 1, "cost": 0},
        "jumps": {
            "spray[p]": {"when": "root[p] > 2", "set": {"P[p]": "P[p]/8", "cost": "cost + p*P[p]"}},
            "frost": {"at": 5, "set": {"P[q]": "P[q]/q", "P[north]": "sum(q, P[q])"}},
        },
        "stop": {"cold": "t > 4 and P[east] < 0.5"},
        "time": {"end": 9},
    }
    data = each.run(model).isel(member=0)
    before = np.exp(5 * np.array([0.5, 1, 0.01])) / [8, 64, 1]
    assert_close(data["P_final"], [before.sum(), before[1] / 2, before[2] / 3], 3e-6)
    assert_close(data["root_final"] ** 3, data["P_final"].values, 1e-9)
    assert_close([data["cost_final"], data["cold_time"], *data["spray_count"]], [8 * (1 + 2 * 2), 5, 1, 2, 0], 1e-9)


def test_a_jump_sets_densities(each):
    """Nobody is born, so a cohort's fate is a product along its own ages."""
    model = {
        "define": {"old": "integral(u, 3)"},
        "age_structure": {
            "u": {"mortality": 0.2, "birth": 0, "initial": "age^2*exp(-age)", "max_age": 8},
            "w": {"mortality": 0.2, "birth": 0, "initial": 0, "max_age": 8},
        },
        "jumps": {
            "move": {"at": 1.03, "set": {"u": "u*age/(1 + age) + integral(u)*age*exp(-age)", "w": "u/(1 + age)"}}
        },
        "time": {"end": 2},
        "output": {"observe": ["old"]},
    }
    data = each.run(model)

    def moved(age):
        return (age - 1.03) ** 2 * np.exp(1.03 - age) / (1 + min(age, 8)) * (age > 1.03)

    def after(age):
        return moved(age) * min(age, 8) + 2 * age * np.exp(-age)

    totals = [
        quad(f, first, 60, points=[1.03, 8], limit=200)[0] for f, first in ((after, 0), (moved, 0), (after, 2.03))
    ]
    assert_allclose([data[f"{name}_final"].item() for name in ("u", "w", "old")], np.exp(-0.4) * np.array(totals), 1e-4)


def test_dates_and_scenarios(cpu):
    cpu.write("date;mg\n03.02.2024;1,5\n20.01.2024;2\n", "doses.csv")
    jumps = {
        "dose": {"file": "doses.csv", "set": {"y": "y + k*mg"}},
        "last": {"at": ["2024-02-10"], "set": {"y": "2*y"}},
    }
    data = cpu.run(
        DECAY,
        jumps=jumps,
        scenarios={"none": {"k": 0}, "some": {"k": 0.1}},
        time={"start": "2024-01-01", "end": "2024-02-10"},
    )
    assert_close(data["y_final"], [2, 2 * (np.exp(-4) + 0.2 * np.exp(-2.1) + 0.15 * np.exp(-0.7))], 1e-6)


@pytest.mark.parametrize(
    "jump, words",
    [
        ({"set": {"y": 1}}, "needs 'set' and one of"),
        ({"at": 1, "every": 1, "set": {"y": 1}}, "'every' does not go with 'at'"),
        ({"at": 1, "delay": 1, "set": {"y": 1}}, "only with 'when'"),
        ({"at": "y", "set": {"y": 1}}, "may depend only on parameters"),
        ({"every": 0, "set": {"y": 1}}, "'every' must be greater than zero"),
        ({"at": 1, "set": {"k": 1}}, "'k' is a parameter, not a state or a density"),
        ({"when": "y", "set": {"y": 1}}, "expected a condition"),
        ({"when": "y < 0.5", "delay": -1, "set": {"y": 1}}, "cannot be negative"),
        ({"file": "doses.csv", "set": {"y": "dose"}}, "unknown name 'dose'"),
        ({"file": "doses.csv", "set": {"y": "k"}}, "'k' is both a name of the model and a column"),
    ],
)
def test_mistakes_are_named(cpu, jump, words):
    cpu.write("time,k\n1,2\n", "doses.csv")
    assert words in cpu.refuse(DECAY | {"jumps": {"j": jump}})


@pytest.mark.parametrize("analysis", [{"equilibrium": {}}, {"lyapunov": True}])
def test_analysis_refuses_jumps_by_name(cpu, analysis):
    assert "'dose' is one" in cpu.refuse(DECAY | {"jumps": {"dose": {"at": 1, "set": {"y": 1}}}, "analysis": analysis})
