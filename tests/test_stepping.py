"""The integrator's order, its error control, and what it reads off the steps."""

import math

import numpy as np
import pytest
from harness import DECAY, ESTIMATES, PEST, assert_close, assert_same_members, flags


def delayed_decay(t, lag, begins=0.0):
    """Closed form of y' = -y(t - lag) from `begins` on, with y = 1 until then."""
    return sum(
        (-1) ** k * (t - begins - (k - 1) * lag) ** k / math.factorial(k)
        for k in range(60)
        if t - begins - (k - 1) * lag >= 0
    )


def orders(each, model, exact, steps, variable="y_final"):
    errors = [abs(each.run(model, "--set", f"time.step={step}")[variable].item() - exact) for step in steps]
    return np.log2(np.divide(errors[:-1], errors[1:]))


def orders_over_time(each, model, exact, steps):
    """On the worst of many times, since the error at any one of them may pass through zero."""
    errors = []
    for step in steps:
        data = each.run(model, "--set", f"time.step={step}", output={"interval": 0.5, "trajectories": 1})
        errors.append(abs(data["y"].values[0] - [exact(t) for t in data["time"].values]).max())
    return np.log2(np.divide(errors[:-1], errors[1:]))


def test_fifth_order_with_a_lag(each):
    model = {"equations": {"y": "-y(t - 1)"}, "history": {"y": 1}, "time": {"end": 12}}
    assert orders_over_time(each, model, lambda t: delayed_decay(t, 1), [1 / 4, 1 / 8, 1 / 16]).min() > 4.6
    assert each.load()["step_size"].item() == 1 / 16


def test_fifth_order_across_a_switch_and_its_kinks(each):
    model = {"equations": {"y": "if(t < 0.37, 0, -y(t - sqrt(2)))"}, "history": {"y": 1}, "time": {"end": 14}}
    lag = math.sqrt(2)
    assert orders_over_time(each, model, lambda t: delayed_decay(t, lag, 0.37), [0.4, 0.2, 0.1, 0.05]).min() > 4.6


def test_fifth_order_with_a_constraint(each):
    model = {
        "constraints": {"z": "z^3 + z - y"},
        "equations": {"y": "-z - 3*z^3"},
        "history": {"y": 2, "z": 5},
        "time": {"end": 2},
    }
    assert orders(each, model, math.exp(-2), [0.1, 0.05, 0.025], "z_final").min() > 4.5  # z = exp(-t)


def test_results_do_not_depend_on_threads_or_neighbours(each):
    model = PEST | {"time": {"end": 30}, "ensemble": {"samples": 150, "seed": 4}}
    model["parameters"] = PEST["parameters"] | {"tau": "loguniform(1e-5, 40)"}  # both drivers, and all kinds of lag
    many = each.run(model, "--threads", "3")
    assert_same_members(many, each.run(model, "--threads", "1"))
    assert_same_members(each.run(model, "--set", "ensemble.samples=37"), many.isel(member=slice(37)))
    chosen = many.isel(member=[101])
    alone = each.run(model, parameters={"tau": chosen["tau"].item(), "beta": chosen["beta"].item()}, ensemble={})
    assert_same_members(alone, chosen, but=ESTIMATES)


def test_output_settings_change_no_bit(each):
    model = PEST | {
        "time": {"end": 20, "transient": 3.3},
        "ensemble": {"samples": 40},
        "define": {"product": "beta*I*S", "weekly": "S - S(t - 7)", "high": "S > 1.4"},
    }
    plain = each.run(model)
    assert_same_members(plain, each.run(model, output={"interval": 0.37, "trajectories": 5}))
    observed = each.run(model, output={"interval": 0.37, "observe": ["product", "weekly", "high"]})
    assert_same_members(plain, observed, but=ESTIMATES)


@pytest.mark.parametrize("lag", [0, 0.5], ids=["no_lag", "lag"])
def test_summaries_between_steps(each, lag):
    """y = sin t, so each summary of it and of its functions has a closed form."""
    model = {
        "parameters": {"lag": lag},
        "define": {"square": "y^2", "above": "y > 0.5", "fast": "sin(40*t)", "earlier": "y(t - 2.2)"},
        "equations": {"y": "cos(t) + y(t - lag) - sin(t - lag) - 2*(y - sin(t))"},
        "history": {"y": "sin(t)"},
        "time": {"end": "1 + 4*pi", "transient": 1, "tolerance": 1e-9, "spot_check": False},
        "events": {"brief": "y > 0.99999"},
        "output": {"observe": ["square", "above", "fast", "earlier"]},
    }
    data = each.run(model)
    wave = (0, math.sqrt(0.5), -1, 1)
    for name, expected in {
        "y": wave,
        "fast": wave,
        "earlier": wave,
        "square": (0.5, math.sqrt(0.125), 0, 1),
        "above": (1 / 3, math.sqrt(2) / 3, 0, 1),
    }.items():
        assert_close([data[f"{name}_{kind}"].item() for kind in ("mean", "std", "min", "max")], expected, 2e-7)
    assert_close(data["brief_time"], math.asin(0.99999), 1e-6)


def test_a_stopped_member_keeps_its_summaries(each):
    data = each.run(
        DECAY,
        parameters={"k": [0.1, 1, 50]},
        stop={"gone": "y < 0.5"},
        time={"end": 2, "transient": 0.1, "tolerance": 1e-9},
        output={"interval": 0.5},
    )
    assert flags(data["status"]) == ["ok", "stopped", "stopped"]
    assert_close(data["y_final"], [math.exp(-0.2), 0.5, 0.5], 1e-8)
    assert_close(
        data["y_mean"][1:], [(math.exp(-0.1) - 0.5) / (math.log(2) - 0.1), math.nan], 1e-8
    )  # the last stops in the transient
    assert data["ensemble_count"].values.tolist() == [3, 2, 1, 1, 1]
    assert "probability 0.6667, 95% confidence interval 0.2077 to 0.9385" in each.printed  # Wilson's, for 2 of 3


def test_accuracy_follows_each_states_own_scale(each):
    """Both start at zero: one stays tiny and is fast, the other rises and then falls by 17 orders."""
    model = {
        "equations": {"x": "-x", "tiny": "1e-20*x - 60*tiny", "y": "exp(-50*t) - 20*y"},
        "history": {"x": 1, "tiny": 0, "y": 0},
        "time": {"end": 2, "tolerance": 1e-8},
    }
    data = each.run(model)
    assert_close(
        [data["tiny_final"].item() / (1e-20 * math.exp(-2) / 59), data["y_final"].item() / (math.exp(-40) / 30)],
        1,
        1e-6,
    )


def test_step_limit(each):
    data = each.run(DECAY, parameters={"k": [1, 1e5]}, time={"end": 1, "max_steps": 200})
    assert flags(data["status"]) == ["ok", "step_limit"]
    assert np.isnan(data["y_mean"][1]) and flags(data["regime"])[1] == "none"
    each.run(DECAY, parameters={"k": [1e5]}, time={"end": 1, "max_steps": 200}, status=1)
    assert "every member failed" in each.messages


def test_switches_are_landed_on(each):
    model = {
        "equations": {"y": "if(mod(t, 1) < 0.3, 1, -0.5)*y", "z": "min(z, 1) - abs(t - 4)/100"},
        "history": {"y": 1, "z": 0.5},
        "time": {"end": 100, "tolerance": 1e-8},
    }
    data = each.run(model)
    assert_close(data["y_final"] / math.exp(-5), 1, 1e-6)
    assert data["step_size"].item() > 0.08  # the mean step: tiny ones at 200 switches would pull it far below


def test_brief_pulses_are_not_stepped_over(each):
    model = {
        "equations": {"y": "if(sin(2*pi*t) > 0.999, 1, 0)", "z": "if(z > 0, -sqrt(z), 0)"},
        "history": {"y": 0, "z": 1},
        "time": {"end": 600},
    }
    data = each.run(model)
    assert_close(data["y_final"], 600 * math.acos(0.999) / math.pi, 1e-6)
    assert_close(data["z_mean"] * 600, 2 / 3, 1e-5)  # (1 - t/2)^2 until it is empty, where sqrt has no other side


def test_a_lag_that_grows_needs_no_sizing(each):
    """y = exp(t/100) solves this, and its lag reaches hundreds of steps."""
    model = {
        "equations": {"y": "y(t/2)^2/100 + sin(5*t)*(y - exp(t/100))", "clock": "cos(9*t)"},
        "history": {"y": 1, "clock": 0},
        "time": {"end": 60, "tolerance": 1e-9},
    }
    assert_close(each.run(model)["y_final"], math.exp(0.6), 1e-7)


def test_a_state_that_looks_ahead_is_invalid(each):
    model = {
        "parameters": {"slope": [0, 1]},
        "equations": {"x": "slope", "y": "-y(t - 1 + x)"},
        "history": {"x": 0, "y": 1},
        "time": {"end": 3},
    }
    assert flags(each.run(model)["status"]) == ["ok", "invalid"]


@pytest.mark.parametrize("lag", [0, 0.25], ids=["no_lag", "lag"])
def test_single_precision_does_not_drift(each, lag):
    """Late in a long run: a forced wave, and a rate far below the state's rounding."""
    model = {
        "parameters": {"lag": lag},
        "equations": {"y": "cos(t) - (y(t - lag) - sin(t - lag))", "slow": "2e-8"},
        "history": {"y": "sin(t)", "slow": 1},
        "time": {"start": 1e6, "end": 1e6 + 5000},
        "precision": "single",
    }
    data = each.run(model)
    assert_close(data["y_final"], math.sin(1e6 + 5000), 3e-5)
    assert_close(data["y_mean"], (math.cos(1e6) - math.cos(1e6 + 5000)) / 5000, 3e-6)
    assert_close(data["slow_final"], 1.0001, 2e-7)


def test_a_period_doubled_cycle_has_its_full_period(each):
    """Forced by two tones, the solution has two unequal peaks in each period of 4 pi; with a third tone, no period."""
    model = {
        "parameters": {"odd": [0, 0.3]},
        "equations": {"y": "cos(t) + 0.1*cos(t/2 + 1) + odd*cos(sqrt(2)*t) - y"},
        "history": {"y": 1},
        "time": {"end": 400, "transient": 100},
    }
    data = each.run(model)
    assert flags(data["regime"]) == ["periodic", "irregular"]
    assert_close(data["cycle_period"], [4 * math.pi, math.nan], 1e-5)


def test_slowly_changing_oscillations_are_transient(cpu):
    model = {
        "parameters": {"rate": [-3e-3, -1e-4, 0, 1e-4]},
        "equations": {"x": "rate*x - y", "y": "rate*y + x"},
        "history": {"x": 1, "y": 0},
        "time": {"end": 300, "tolerance": 1e-8},
    }
    assert flags(cpu.run(model)["regime"]) == ["transient", "transient", "periodic", "transient"]
