"""The implicit method, and the choice between it and the explicit one."""

import numpy as np
import pytest
from by_steps import Solution, echoes
from harness import DECAY, assert_close, assert_same_members, flags
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.linalg import expm


def steps_of(data):
    return (data["end_time"] / data["step_size"]).values


def follower(rates, lag=1, **time):
    """y = cos t for any k."""
    return {
        "parameters": {"k": rates, "lag": lag},
        "equations": {"y": "-k*(y - cos(t)) - sin(t) + y(t - lag) - cos(t - lag)"},
        "history": {"y": "cos(t)"},
        "time": {"end": 10, **time},
        "output": {"interval": 0.37, "trajectories": len(rates)},
    }


def test_members_from_mild_to_very_stiff(each):
    rates = [1, 1e9, 10, 1e3, 1e6, 3]
    data = each.run(follower(rates))
    assert_close(data["y"], np.tile(np.cos(data["time"]), (6, 1)), 3e-6)
    assert_close(data["y_min"], -1, 3e-6)
    assert steps_of(data).max() < 1000
    assert_same_members(each.run(follower([1e6, 1])), data.isel(member=[4, 0]), but=["member"])


def test_the_explicit_method_alone_gives_up(cpu):
    assert flags(cpu.run(follower([1, 1e9], method="explicit"))["cause"]) == ["none", "too_many_steps"]


def test_the_order_at_the_ends_of_steps_and_between_them(cpu):
    def errors(step):
        model = {
            "equations": {"y": "y*(1 - y)*cos(t)"},
            "history": {"y": 0.5},
            "output": {"interval": 0.0137, "trajectories": 1},
        }
        data = cpu.run(model, time={"end": 8, "step": step, "method": "implicit"})
        error = abs(data["y"][0] - 1 / (1 + np.exp(-np.sin(data["time"]))))
        return np.array([error[-1], error.max()])

    assert (np.log2(errors(0.5) / errors(0.25)) > [6.5, 4.5]).all()


def test_robertsons_kinetics_with_a_constraint(each):
    """The values at 1e11 are from the Bari test set."""
    model = {
        "equations": {"x": "-0.04*x + 1e4*y*z", "y": "0.04*x - 1e4*y*z - 3e7*y^2"},
        "constraints": {"z": "tanh(x + y + z - 1)"},
        "history": {"x": 1, "y": 0, "z": 0},
        "time": {"end": 1e11},
    }
    data = each.run(model)
    assert_allclose([data["x_final"][0], data["y_final"][0]], [2.0833401497e-8, 8.3333607703e-14], 1e-5)
    assert steps_of(data) < 1000


@pytest.mark.parametrize("precision, within", [("double", 1e-5), ("single", 1e-3)])
def test_a_relaxation_oscillator_goes_back_and_forth(cpu, precision, within):
    model = {"equations": {"x": "v", "v": "300*(1 - x^2)*v - x"}, "history": {"x": 2, "v": 0}, "time": {"end": 900}}
    exact = solve_ivp(
        lambda t, y: [y[1], 300 * (1 - y[0] ** 2) * y[1] - y[0]], (0, 900), [2, 0], "LSODA", rtol=1e-11, atol=1e-12
    )
    data = cpu.run(model, precision=precision)
    assert_close(data["x_final"], exact.y[0, -1], within)
    assert steps_of(data) < 3000


def test_doses_through_a_fast_compartment_and_a_lag(cpu):
    model = {
        "equations": {"gut": "-1e5*gut", "blood": "1e5*gut - blood*blood(t - 0.7)"},
        "history": {"gut": 0, "blood": 0.1},
        "jumps": {"dose": {"every": 2, "set": {"gut": "gut + 1"}}},
        "time": {"end": 7, "absolute_tolerance": 1e-12},
    }
    doses = dict.fromkeys([0, 2, 4, 6], lambda y: y + np.array([1, 0]))
    exact = Solution(
        lambda t, y, past: [-1e5 * y[0], 1e5 * y[0] - y[1] * past(t - 0.7)[1]],
        lambda t: [0, 0.1],
        echoes(doses, 0.7, 7),
        doses,
        "LSODA",
    )
    data = cpu.run(model)
    assert_close(data["blood_final"], exact.final[1], 1e-5)
    assert steps_of(data) < 3000


def test_a_stiff_lag_far_shorter_than_the_step(cpu):
    """To second order in 1/k, y is cos t at the time t + lag - 1/k."""
    model = {"equations": {"y": "-1e6*(y(t - 1e-7) - cos(t))"}, "history": {"y": 1}, "time": {"end": 10}}
    data = cpu.run(model)
    assert_close(data["y_final"], np.cos(10 - 9e-7), 1e-7)
    assert steps_of(data) < 1000


def test_a_small_oscillation_still_grows(cpu):
    model = {
        "equations": {"x": "0.1*(x - 1) - y + 1", "y": "x - 1 + 0.1*(y - 1)"},
        "history": {"x": "1 + 1e-9", "y": 1},
    }
    data = cpu.run(model, time={"end": 200, "method": "implicit"})
    assert_allclose(np.hypot(data["x_final"] - 1, data["y_final"] - 1), 1e-9 * np.exp(20), 0.05)


def test_diffusion_on_a_grid_with_a_shared_pool(each):
    size = 12 if "cpu" in each.flags else 3
    model = {
        "dimensions": {"row": size, "column": size},
        "indices": {"i": "row", "j": "column", "k": "row", "l": "column"},
        "parameters": {"n": size},
        "define": {
            "around[i, j]": "x[mod(i, n) + 1, j] + x[mod(i - 2, n) + 1, j] + x[i, mod(j, n) + 1] + x[i, mod(j - 2, n) + 1]"
        },
        "equations": {
            "x[i, j]": "1e5*(around[i, j] - 4*x[i, j]) - i*x[i, j]/n + pool",
            "pool": "1e6*(sum(k, l, x[k, l])/n^2/4 - pool)",
        },
        "history": {"x[i, j]": "i*j", "pool": 0},
        "time": {"end": 5},
    }
    ring = np.roll(np.eye(size), 1, 0) + np.roll(np.eye(size), -1, 0) - 2 * np.eye(size)
    rows, cells = np.arange(1, size + 1), np.ones((size**2, 1))
    within = 1e5 * (np.kron(ring, np.eye(size)) + np.kron(np.eye(size), ring)) - np.diag(np.repeat(rows, size) / size)
    matrix = np.block([[within, cells], [1e6 / 4 / size**2 * cells.T, np.array([[-1e6]])]])
    data = each.run(model)
    assert_close(data["x_final"].values.ravel(), (expm(5 * matrix) @ [*np.outer(rows, rows).ravel(), 0])[:-1], 1e-6)
    assert steps_of(data) < 500


def test_failures_and_the_lyapunov_exponent(cpu):
    model = {"parameters": {"p": [1, -1]}, "equations": {"y": "if(p > 0, y^2, -1/sqrt(y))"}, "history": {"y": 1}}
    data = cpu.run(model, status=1, time={"end": 2, "method": "implicit"})
    assert flags(data["cause"]) == ["blow_up", "domain"]
    assert_close(data["end_time"], [1, 2 / 3], 1e-5)
    stiff = {
        "equations": {"x": "1e6*(y - x)", "y": "1 - x"},
        "history": {"x": 0, "y": 0},
        "analysis": {"lyapunov": True},
    }
    assert_close(cpu.run(stiff, time={"end": 50, "transient": 10})["lyapunov_exponent"], -1, 1e-3)


def test_age_classes_have_no_implicit_method(cpu):
    density = {"u": {"mortality": 1, "birth": 1, "initial": 0, "max_age": 1}}
    assert "does not go with 'age_structure'" in cpu.refuse(
        DECAY | {"age_structure": density, "time": {"end": 1, "method": "implicit"}}
    )
