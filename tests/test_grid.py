"""Long runs on the grid, most of whose steps are Adams steps."""

import math

import numpy as np
import pytest
from harness import ESTIMATES, PEST, assert_close, assert_same_members, flags
from test_stepping import delayed_decay

pytestmark = pytest.mark.optimised
# x = 2 + sin t and y = 2 + cos t solve this for any lag. It attracts, and does not read t.
CIRCLE = {
    "parameters": {"lag": [0.3, 1, 7.7]},
    "define": {
        "u": "x - 2",
        "v": "y - 2",
        "pull": "0.3*(1 - u^2 - v^2) + 0.1*(1 - u(t - lag)^2 - v(t - lag)^2)",
        "echo": "0.1*(u(t - lag) - u*cos(lag) + v*sin(lag))",
        "square": "u^2",
    },
    "equations": {"x": "v + pull*u + echo", "y": "-u + pull*v"},
    "history": {"x": "2 + sin(t)", "y": "2 + cos(t)"},
    "time": {"end": "1 + 60*pi", "transient": 1},
}
# A term with a varying lag, though it is always zero, keeps a model on adaptive steps.
ADAPTIVE = {"define": {"eaten": "gamma*S*P/(a + S) + 1e-300*S(t - 1 - 1e-300*S)"}}


@pytest.mark.parametrize(
    ("precision", "tolerance"), [("double", 1e-4), ("double", 1e-6), ("double", 1e-9), ("single", 1e-5)]
)
def test_a_closed_form_holds_on_the_grid(each, precision, tolerance):
    """The phase may drift by the tolerance in each unit of time. The summaries are of fourth order in the step."""
    data = each.run_on_grid(
        CIRCLE,
        "--set",
        f"time.tolerance={tolerance}",
        precision=precision,
        output={"observe": ["square"], "interval": 7, "trajectories": 3},
    )
    drift, within = 190 * tolerance, 3 * tolerance**0.8
    assert_close(data["x_final"], 2 + math.sin(1), drift)
    assert_close(data["x"] - np.sin(data["time"]), 2, drift)
    for name, expected in {"x": (2, math.sqrt(0.5), 1, 3), "square": (0.5, math.sqrt(0.125), 0, 1)}.items():
        for kind, value in zip(("mean", "std", "min", "max"), expected, strict=True):
            assert_close(data[f"{name}_{kind}"], value, within)
    assert flags(data["regime"]) == ["periodic"] * 3
    assert_close(data["cycle_period"], 2 * math.pi, within)


@pytest.mark.parametrize("start", [1, 3], ids=["kink", "jump"])
def test_the_grid_after_the_breakpoints(each, start):
    """y' = -y(t - 1) is linear, so a jump at the start adds the plain solution one lag ahead. `fast` makes the steps short."""
    model = {
        "equations": {"y": "-y(t - 1)", "fast": "-3*fast"},
        "history": {"y": 1, "fast": 1},
        "initial": {"y": start},
        "time": {"end": 12, "tolerance": 1e-8},
    }
    data = each.run_on_grid(model)
    assert data["step_size"].item() < 1 / 12
    assert_close(data["y_final"], delayed_decay(12, 1) + (start - 1) * delayed_decay(11, 1), 1e-8)
    assert_close(data["fast_final"] / math.exp(-36), 1, 1e-5)


def test_an_unstable_block_is_not_kept(each):
    """z is at rest, until rounding disturbs it on a step too long for Adams's method. y = exp(-t/10) exactly."""
    model = {
        "parameters": {"stiffness": "geomspace(0.3, 10, 40)"},
        "equations": {"y": "-0.1*exp(-0.1)*y(t - 1)", "z": "stiffness*(y - z) - 0.1*y"},
        "history": {"y": "exp(-t/10)", "z": "exp(-t/10)"},
        "time": {"end": 400},
    }
    data = each.run_on_grid(model)
    assert_close(data["z_final"] / math.exp(-40), 1, 1e-5)


def test_adams_steps_agree_with_runge_kutta_steps(cpu):
    model = PEST | {"time": {"end": 500, "tolerance": 1e-8}, "ensemble": {"samples": 64}}
    adams, staged = cpu.run_on_grid(model), cpu.run(model | ADAPTIVE, "--set", "time.tolerance=1e-10")
    for name in (f"{state}_{kind}" for state in "SIP" for kind in ("final", "mean", "std", "min", "max")):
        assert_close(adams[name], staged[name], 1e-6)
    plain = cpu.run(model | ADAPTIVE)
    assert (plain["step_size"] != adams["step_size"]).any()  # so the two did take different methods


@pytest.mark.parametrize("precision", ["double", "single"])
def test_neighbours_change_no_bit_on_the_grid(cpu, precision):
    """Neighbours' ends, output times, events and errors all change when a CPU refills its lanes."""
    model = PEST | {
        "parameters": PEST["parameters"] | {"tau": "loguniform(0.05, 5)"},
        "define": {"product": "beta*I*S"},
        "time": {"end": 300, "transient": 41, "tolerance": 1e-5},
        "events": {"low": "I < 0.05"},
        "stop": {"gone": "P < 1e-6"},
        "output": {"observe": ["product"]},
        "ensemble": {"samples": 300},
        "precision": precision,
    }
    many = cpu.run_on_grid(model, "--threads", "1")
    assert {"ok", "stopped"} == set(flags(many["status"]))
    assert_same_members(cpu.run(model, "--set", "ensemble.samples=41"), many.isel(member=slice(41)))
    assert_same_members(many, cpu.run(model, "--set", "output.interval=0.07", "--threads", "2"))


def test_a_grid_that_keeps_its_past_has_the_same_bits(cpu):
    """A delayed observation needs the dense history, also after some of a vector's members have ended."""
    model = {
        "parameters": {"lag": "uniform(1, 4)"},
        "define": {"earlier": "y(t - lag)"},
        "equations": {"y": "-tanh(earlier) - 0.1*y"},
        "history": {"y": 2},
        "time": {"end": 300, "transient": 50},
        "ensemble": {"samples": 500},
    }
    assert_same_members(cpu.run_on_grid(model), cpu.run_on_grid(model, output={"observe": ["earlier"]}), but=ESTIMATES)


@pytest.mark.parametrize("extra_states", [0, 17], ids=["small", "large"])
def test_a_long_run_does_not_drift(cpu, extra_states):
    """Some 50,000 steps. A large model is compiled with loops, and has one vector in its pack."""
    followers = {f"f{i}": "v" for i in range(extra_states)}  # each is x again, less a constant
    data = cpu.run_on_grid(
        CIRCLE,
        parameters={"lag": 0.05},
        equations=CIRCLE["equations"] | followers,
        history=CIRCLE["history"] | dict.fromkeys(followers, 2),
        time={"end": "1000*pi", "tolerance": 1e-10},
    )
    for name in ("x", *followers):
        got = [data[f"{name}_{kind}"].item() for kind in ("final", "mean", "std")]
        assert_close(got, (2, 2, math.sqrt(0.5)), 1e-6)
