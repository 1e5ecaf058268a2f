"""Ordinary problems on which a solver is apt to be wrong without saying so. All run at default settings.

Each expected value is a closed form, unless the test names another origin.
"""

import math

import numpy as np
import pytest
from harness import DECAY, assert_close, flags
from numpy.testing import assert_allclose
from reference.integrate import Solution
from reference.model import Model
from scipy.integrate import quad
from scipy.special import lambertw

ROOT_PI = math.sqrt(math.pi)


def test_brief_conditions_over_slow_states(each):
    data = each.run(
        {
            "equations": {"y": 2, "x": "-0.002*x"},
            "history": {"y": -90, "x": 1},
            "events": {"near": "1/(1 + y^2) > 0.8", "bump": "exp(-((t - 123.4)/0.05)^2) > 0.5"},
            "stop": {"low": "mod(t, 1) < 0.05 and x < 0.25"},
            "time": {"end": 1000},
        }
    )
    assert_allclose(data["near_time"], 44.75, 1e-6)
    assert_allclose(data["bump_time"], 123.4 - 0.05 * math.sqrt(math.log(2)), 1e-6)
    assert_allclose(data["low_time"], math.ceil(math.log(4) / 0.002), 1e-6)


def test_observed_values_are_followed_between_steps(each):
    each.write("day,rain\n0,0\n149,0\n150,60\n151,0\n610,0\n610.5,70\n611,0\n730,0\n", "rain.csv")
    data = each.run(
        {
            "forcing": {"rain": {"file": "rain.csv"}},
            "define": {
                "rhythm": "2 + 0*x + sin(2*pi*t)",
                "catch": "if(mod(t, 365) > 100 and mod(t, 365) < 110, x, 0)",
                "runoff": "rain/2",
            },
            "equations": {"x": "-0.0005*x"},
            "history": {"x": 1},
            "output": {"observe": ["rhythm", "catch", "runoff"]},
            "time": {"end": 730},
        }
    )
    caught = sum(quad(lambda t: math.exp(-0.0005 * t), day, day + 10)[0] for day in (100, 465))
    wanted = {"rhythm_min": 1, "rhythm_max": 3, "rhythm_std": math.sqrt(0.5), "catch_mean": caught / 730}
    for name, value in (wanted | {"runoff_max": 35, "runoff_mean": 47.5 / 730}).items():
        assert_allclose(data[name], value, 1e-4, err_msg=name)


def test_short_doses_add_up(each):
    data = each.run(
        {
            "parameters": {"w": [1e-3, 1e-6, 1e-8]},
            "equations": {"x": "if(mod(t, 2) >= 0.7 and mod(t, 2) < 0.7 + w, 1/w, 0)"},
            "history": {"x": 0},
            "time": {"end": 80},
        }
    )
    assert_allclose(data["x_final"], 40, 1e-4)


def test_a_switch_on_a_smooth_bump_and_a_late_pulse(each):
    """`gate` chooses which of the two a member has, so that neither shortens the steps for the other."""
    data = each.run(
        {
            "parameters": {"gate": [0, 1], "c": [777.7, 4321, 9100]},
            "define": {"p": "exp(-((t - c)/0.3)^2)"},
            "equations": {"x": "if(gate > 0.5, if(p > 0.5, 1, 0), p)"},
            "history": {"x": 1},
            "time": {"end": 10000},
        }
    )
    assert_allclose(data["x_final"] - 1, np.where(data["gate"], 0.6 * math.sqrt(math.log(2)), 0.3 * ROOT_PI), 1e-4)


def test_a_narrow_bump_in_the_history(each):
    model = {"equations": {"y": "y(t - 80)"}, "history": {"y": "1 + exp(-((t + c)/0.5)^2)"}, "time": {"end": 80}}
    assert_allclose(each.run(model, parameters={"c": [13, 37, 66]})["y_final"], 81 + 0.5 * ROOT_PI, 1e-5)


def test_a_round_lag_does_not_lock_onto_a_cycle(each):
    """Against tools/reference."""
    model = {
        "equations": {"x": "0.004*(1 - cos(2*pi*t + 1))^2*x(t - 1)/(1 + x(t - 1)) - 0.001*x"},
        "history": {"x": 0.4},
        "time": {"end": 130},
    }
    assert_allclose(each.run(model)["x_final"], Solution(Model(model), tolerance=1e-8)(130), 1e-4)


def test_a_steep_dawn_and_dusk(each):
    model = {"equations": {"food": "exp(atan(200*sin(2*pi*t/24)))"}, "history": {"food": 0}, "time": {"end": 24 * 128}}
    day = quad(lambda t: math.exp(math.atan(200 * math.sin(2 * math.pi * t / 24))), 0, 24, points=[12], limit=200)[0]
    assert_allclose(each.run(model)["food_final"], 128 * day, 1e-4)


def test_growth_from_zero_beside_a_large_state_and_a_spring_at_rest(each):
    data = each.run(
        {
            "equations": {"S": 0, "R": "1e-11*S + 0.2*R*(R < 1e10)", "x": "v", "v": "0.9 - 2*x - v"},
            "history": {"S": 1e10, "R": 0, "x": 0, "v": 0},
            "events": {"relapse": "R > 1e9"},
            "time": {"end": 5000},
        }
    )
    assert_allclose(data["relapse_time"], math.log(1 + 2e9) / 0.2, 1e-5)
    assert_allclose(data["x_final"], 0.45, 1e-5)


def test_a_huge_deviation_in_single_precision(each):
    data = each.run({"equations": {"x": "-x"}, "history": {"x": 1e22}, "time": {"end": 1}, "precision": "single"})
    assert_allclose(data["x_std"], 1e22 * math.sqrt((1 - math.exp(-2)) / 2 - (1 - math.exp(-1)) ** 2), 1e-3)


def test_a_constraint_does_not_jump_a_pole(each):
    data = each.run(
        {
            "parameters": {"K": [0.03, 1e-3, 1e-5]},
            "equations": {"total": "1 - free(t - 0.4)"},
            "constraints": {"free": "free + 3*free/(K + free) - total"},
            "history": {"total": 1, "free": 0.2},
            "time": {"end": 60},
        }
    )
    assert (data["free_min"] > 0).all()
    assert_allclose(data["total_final"], 1 + 3 / (1 + data["K"]), 1e-4)


def test_a_constraint_does_not_jump_a_fold(each):
    """The lower branch of z^3 - 3z = x ends at x = 2, where only the far branch goes on."""
    data = each.run(
        {
            "parameters": {"x0": [-9, -3.3, 0, 1.7]},
            "equations": {"x": 1},
            "constraints": {"z": "z^3 - 3*z - x"},
            "history": {"x": "x0", "z": -3},
            "time": {"end": 200},
        },
        status=1,
    )
    assert set(flags(data["cause"])) == {"constraint"}
    assert_allclose(data["end_time"], 2 - data["x0"], 1e-4)


@pytest.mark.parametrize("scheme", ["auto", "classes"])
def test_narrow_cohorts_come_of_age(each, scheme):
    """The last lies beyond a gap, in the pool."""
    initial = "50*exp(-((age - c)/0.15)^2)/(0.15*sqrt(pi)) + exp(-9*age)"
    data = each.run(
        {
            "parameters": {"c": [1.5, 5, 7, 44]},
            "define": {"adults": "integral(u, 8)"},
            "age_structure": {"u": {"mortality": 0.1, "birth": 0, "initial": initial, "max_age": 9, "scheme": scheme}},
            "output": {"observe": ["adults"]},
            "time": {"end": 7.5},
        }
    )
    assert_allclose(data["adults_final"], (50 + math.exp(-4.5) / 9) * math.exp(-0.75), 1e-4)


def test_a_collapse_goes_on_with_classes(each):
    """Births fall as exp(-k t), so the juveniles' band does too, far faster than they die."""
    density = {"mortality": "if(age < 2, 0.01, 3)", "birth": "exp(-k*t)", "initial": "exp(-age)", "max_age": 3}
    data = each.run(
        {
            "parameters": {"k": [0, 0.7]},
            "age_structure": {"u": density},
            "time": {"end": 40, "spot_check": False},
            "output": {"interval": 20, "trajectories": 2},
        }
    )
    k, t = data["k"].values[:, None], np.array([20, 40])
    survivors = np.exp(2 * (k - 0.01))
    total = np.exp(-k * t) * ((survivors - 1) / (k - 0.01) + survivors / (3 - k))
    assert_allclose(data["u"][:, 1:], total, 1e-4)
    assert_allclose(data["u_final"], total[:, 1], 1e-4)


def test_chaos_after_a_large_start_and_two_unrelated_cycles(each):
    """Mackey and Glass's equation is chaotic at lag 17 and periodic at 12; Hutchinson's cycles for r tau > pi/2."""
    model = {
        "parameters": {"tau": 17, "x0": 1e5, "r": 0},
        "equations": {"x": "0.2*x(t - tau)/(1 + x(t - tau)^10) - 0.1*x", "N": "r*N*(1 - N(t - 9)/1000)"},
        "history": {"x": "x0", "N": 400},
        "time": {"end": 5000, "transient": 2000},
    }
    for parameters, regime in (({}, "irregular"), ({"tau": 12}, "periodic"), ({"tau": 12, "r": 0.21}, "irregular")):
        assert flags(each.run(model, parameters=model["parameters"] | parameters)["regime"]) == [regime]


def test_a_forced_period(each):
    data = each.run({"equations": {"x": "2 + 0.2*cos(2*pi*t) - 0.04*x"}, "history": {"x": 1}, "time": {"end": 2000}})
    assert flags(data["regime"]) == ["periodic"]
    assert_allclose(data["cycle_period"], 1, 1e-3)


def test_a_short_run_is_not_called_chaos_and_a_stable_exponent_is_found(each):
    model = {
        "parameters": {"p": [7.5, 8.5], "delta": [0.27, 0.29], "tau": 14},
        "equations": {"N": "p*N(t - tau)*exp(-N(t - tau)/400) - delta*N"},
        "history": {"N": 1000},
        "analysis": {"lyapunov": True},
    }
    assert "irregular" not in flags(each.run(model, time={"end": 200})["regime"])
    assert set(flags(each.run(model, time={"end": 8000})["regime"])) == {"periodic"}
    data = each.run(model, parameters={"p": 1.6, "delta": 1, "tau": 150}, time={"end": 9000, "transient": 2000})
    assert_allclose(data["lyapunov_exponent"], lambertw((1 - math.log(1.6)) * 150 * math.exp(150)).real / 150 - 1, 0.1)


def test_a_constraint_whose_logarithm_starts_at_zero(each):
    """z = t, though no term of the residual shows the rounding of 1 + z."""
    data = each.run(
        DECAY, equations={"y": "z"}, constraints={"z": "log(1 + z) + z - log(1 + t) - t"}, history={"y": 0, "z": 0.1}
    )
    assert_close(data["y_final"], 0.5, 1e-6)
