"""Solutions that slide along a switch, against Filippov's by hand."""

import numpy as np
from harness import assert_close, assert_same_members, flags
from scipy.integrate import quad, solve_ivp


def test_a_harvest_threshold_holds_until_the_stock_declines(each):
    """The growth 1 - t/10 holds x at 1 from t = 2 on. It outgrows a weak harvest at first, and ends at t = 10."""
    model = {
        "parameters": {"effort": [2, 0.5, 0]},
        "define": {"taken": "if(x > 1, effort, 0)*x", "squared": "taken^2", "earlier": "taken(t - 1)"},
        "equations": {"x": "(1 - t/10)*x - taken", "total": "taken", "late": "earlier", "cost": "squared"},
        "history": {"x": "exp(-1.8)", "total": 0, "late": 0, "cost": 0},
        "events": {"reached": "x > 1"},
        "time": {"end": 12},
        "output": {"observe": ["taken", "squared"], "times": [4, 9, 11], "trajectories": 3},
    }
    data = each.run(model)
    assert flags(data["status"]) == ["ok"] * 3 and data["error_estimate"].max() < 1e-4
    assert_close(data["x_final"][:2], np.exp(-0.2), 3e-5)
    assert_close([data[f"{name}_final"][0] for name in ("total", "late", "cost")], [3.2, 3.2, 6.4], 3e-5)
    assert_close(data["taken"][0], [0.6, 0.1, 0], 3e-5)
    assert_close(data["squared"][0], [1.2, 0.2, 0], 3e-5)
    assert_close([data["taken_max"][0], data["taken_mean"][0], data["reached_time"][0]], [0.8, 3.2 / 12, 2], 5e-5)
    weak = quad(lambda t: 0.5 * np.exp((t - 2) * (8 - t) / 20), 2, 8)[0] + 0.2
    assert_close(data["total_final"][1], weak, 3e-5)
    assert_same_members(each.run(model, parameters={"effort": [2]}), data.isel(member=[0]))


def test_friction_holds_a_mass_at_rest(cpu):
    """Each half swing takes pi, and loses 2 of its reach."""
    data = cpu.run({"equations": {"x": "v", "v": "-x - sign(v)"}, "history": {"x": 6.5, "v": 0}, "time": {"end": 30}})
    assert_close([data["x_final"], data["v_final"], data["x_min"]], [[-0.5], [0], [-4.5]], 1e-5)


def test_a_curved_and_moving_threshold(cpu):
    """On the circle of radius 1 + t/10, the angle is t."""
    model = {
        "define": {"push": "if(x^2 + y^2 < (1 + t/10)^2, 1, -1)"},
        "equations": {"x": "push*x - y", "y": "push*y + x"},
        "history": {"x": 0.1, "y": 0},
        "time": {"end": 50, "transient": 10},
        "output": {"observe": ["push"]},
    }
    data = cpu.run(model)
    assert_close([data["x_final"], data["y_final"]], [[6 * np.cos(50)], [6 * np.sin(50)]], 1e-4)
    assert_close([data["push_min"], data["push_max"]], [[1 / 60], [1 / 20]], 1e-4)


def test_each_patch_slides_on_its_own_and_a_jump_throws_it_off(cpu):
    model = {
        "dimensions": {"patch": 40},
        "indices": {"p": "patch", "q": "patch"},
        "define": {"taken[p]": "5*heaviside(x[p] - p/40)"},
        "equations": {"x[p]": "1 - taken[p]", "total": "sum(q, taken[q])"},
        "history": {"x": 0, "total": 0},
        "jumps": {"flood": {"at": 2, "set": {"x[p]": "x[p] + if(p > 20, 1, -0.5)"}}},
        "time": {"end": 3},
    }
    data = cpu.run(model)
    assert_close(data["x_final"][0], np.arange(1, 41) / 40, 3e-5)
    assert_close(data["total_final"], 120 + 10 - 20.5, 1e-5)


def test_two_switches_that_act_on_each_other(cpu):
    """At rest, 1 = 2a + b/2 and 1 = a + 3b."""
    model = {
        "define": {"a": "x > 1", "b": "y > 2"},
        "equations": {"x": "1 - 2*a - b/2", "y": "1 - a - 3*b"},
        "history": {"x": 0, "y": 0},
        "time": {"end": 9, "transient": 8},
        "output": {"observe": ["a", "b"]},
    }
    data = cpu.run(model)
    assert_close(
        [data["a_mean"][0], data["b_mean"][0], data["x_final"][0], data["y_final"][0]], [5 / 11, 2 / 11, 1, 2], 3e-5
    )


def test_a_policy_that_reads_its_own_past(cpu):
    """While E is held at 1, what enters must equal what leaves: 0.5 one lag ago, and 0.2 besides."""
    model = {
        "define": {"entering": "if(E < 1, 2, 0)"},
        "equations": {"E": "entering - 0.5*entering(t - 1) - 0.2"},
        "history": {"E": 0.9},
        "time": {"end": 4.5},
        "output": {"observe": ["entering"], "times": [0.5, 1.5, 2.5, 3.5], "trajectories": 1},
    }
    assert_close(cpu.run(model)["entering"][0], [1.2, 0.8, 0.6, 0.5], 1e-4)


def test_a_stiff_member_slides(cpu):
    model = {
        "equations": {"x": "z - if(x > 1, 3, 0)", "z": "1e7*(1 + sin(t)/2 - z)", "total": "if(x > 1, 3, 0)"},
        "history": {"x": 0, "z": 1, "total": 0},
        "time": {"end": 20},
    }
    supplied = solve_ivp(lambda t, y: [1 + np.sin(t) / 2], (0, 20), [0], rtol=1e-10).y[0, -1]
    assert_close(cpu.run(model)["total_final"], supplied - 1, 1e-5)
