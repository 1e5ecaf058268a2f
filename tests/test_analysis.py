"""Stability analysis against closed forms, and against integration."""

import math

import numpy as np
import pytest
from harness import assert_close, flags
from scipy.optimize import brentq
from scipy.special import lambertw


def analysed(cpu, equations, guess, parameters=None, **analysis):
    return cpu.run(
        {
            "parameters": parameters or {},
            "equations": equations,
            "history": guess,
            "analysis": {"equilibrium": guess, **analysis},
        }
    )


def test_rightmost_root_at_any_lag(cpu):
    """The roots of y' = a y + b y(t - tau) are a + W(b tau exp(-a tau))/tau, and the principal branch is rightmost."""
    data = analysed(
        cpu, {"y": "a*y + b*y(t - tau)"}, {"y": 0.1}, {"a": [-3, 0.4], "b": [-2, 0.01, 1], "tau": [1e-9, 0.01, 1, 40]}
    )
    a, b, tau = (data[name].values for name in ("a", "b", "tau"))
    root = a + lambertw(b * tau * np.exp(-a * tau)) / tau
    assert_close(data["root_real"], root.real, 1e-9)
    assert_close(data["root_imag"], abs(root.imag), 1e-9)


def test_a_fast_unstable_root_is_not_missed(cpu):
    """z' = (-1 + 12i) z + 1.2 z(t - 5): of its many roots the rightmost is near a frequency of 12."""
    data = analysed(cpu, {"x": "-x - 12*y + 1.2*x(t - 5)", "y": "12*x - y + 1.2*y(t - 5)"}, {"x": 0, "y": 0})
    root = -1 + 12j + lambertw(6 * np.exp(5 - 60j)) / 5
    assert_close([data["root_real"].item(), data["root_imag"].item()], [root.real, root.imag], 1e-9)


def test_a_long_lag_that_feeds_nothing_back_moves_no_root(cpu):
    data = analysed(cpu, {"y": "-100*y + 1e-3*y(t - 1)", "z": "y(t - 10) - 300*z"}, {"y": 0, "z": 0})
    assert_close(data["root_real"], lambertw(1e-3 * math.exp(100)).real - 100, 1e-9)


def test_no_equilibrium_is_marked(cpu):
    for rate in ("x^2 + 1", "exp(-x)", "1/x"):
        data = analysed(cpu, {"x": rate}, {"x": 0.5})
        assert flags(data["analysis_status"]) == ["no_equilibrium"] and np.isnan(data["x_equilibrium"].item())


def test_a_conserved_total_gives_a_root_of_zero(cpu):
    data = analysed(cpu, {"S": "I(t - 1) - 2*S*I", "I": "2*S*I - I(t - 1)"}, {"S": 0.4, "I": 0.5})
    assert_close(data["S_equilibrium"], 0.5, 1e-10)
    assert_close(data["I_equilibrium"], 0.4, 1e-8)  # the guess's total
    assert data["root_real"].item() == 0


def test_a_scan_ends_at_a_fold(cpu):
    data = analysed(cpu, {"x": "1 - p - x(t - 0.1)^2"}, {"x": 1}, {"p": 0}, scan={"p": [-1, 3]})
    assert flags(data["switch_kind"])[0][:2] == ["fold", "none"] and flags(data["analysis_status"]) == ["ok"]
    assert_close([data[name].values[0, 0] for name in ("switch_value", "switch_direction")], [1, 1], 1e-8)


def test_normal_form_of_known_hopf_points(cpu):
    """z' = (p + i + (s + 2i)|z|^2) z, with z = x + iy. A unit eigenvector makes c1 = 2 (s + 2i)."""
    equations = {"x": "p*x - y + (s*x - 2*y)*(x^2 + y^2)", "y": "x + p*y + (s*y + 2*x)*(x^2 + y^2)"}
    data = analysed(cpu, equations, {"x": 0, "y": 0}, {"p": -0.5, "s": [-1, 0.5]}, scan={"p": [-1, 1]}).isel(switch=0)
    assert flags(data["switch_kind"]) == ["supercritical_hopf", "subcritical_hopf"]
    expected = {
        "switch_l1": [-2, 1],
        "switch_c1_imag": 4,
        "switch_root_slope_real": 1,
        "switch_root_slope_imag": 0,
        "x_switch_amplitude": [1, math.sqrt(2)],
        "switch_period_slope": [-4 * math.pi, 8 * math.pi],
    }
    for name, value in expected.items():
        assert_close(data[name], value, 1e-8)


def test_a_narrow_window_of_instability_is_found(cpu):
    equations = {"x": "g*x - y - x^3", "y": "x + g*y"}
    data = analysed(cpu, equations, {"x": 0, "y": 0}, {"p": 0, "g": "1e-5 - (p - 0.617)^2"}, scan={"p": [0, 2]})
    assert_close(data["switch_value"][0, :3], [0.617 - math.sqrt(1e-5), 0.617 + math.sqrt(1e-5), math.nan], 1e-9)


CYCLES = {
    "pest": ({"extends": "pest", "history": {"S": 1.63, "I": 0.68, "P": 0.345}}, "S", [0, 0.2], 1e-3, 30000),
    "state_dependent_lag": (
        {"parameters": {"tau": 1}, "equations": {"x": "-x(t - tau - 0.3*x)*(1 + x)"}, "history": {"x": 0.05}},
        "x",
        [1, 2],
        2e-3,
        9000,
    ),
}


@pytest.mark.parametrize("name", CYCLES)
def test_simulated_cycles_match_the_normal_form(cpu, name):
    model, variable, span, distance, end = CYCLES[name]
    hopf = cpu.run(model, time=None, analysis={"scan": {"tau": span}}).isel(member=0, switch=0)
    cycle = cpu.run(
        model,
        parameters={"tau": hopf["switch_value"].item() + distance},
        time={"end": end, "transient": end - 300, "tolerance": 1e-9},
    )
    assert flags(cycle["regime"]) == ["periodic"]
    lengthening = cycle["cycle_period"].item() - 2 * math.pi / hopf["switch_frequency"].item()
    assert lengthening / distance == pytest.approx(hopf["switch_period_slope"].item(), rel=0.03)
    half_range = (cycle[f"{variable}_max"] - cycle[f"{variable}_min"]).item() / 2
    assert half_range / math.sqrt(distance) == pytest.approx(hopf[f"{variable}_switch_amplitude"].item(), rel=0.03)


STEADY = {
    "media": {"extends": "media", "time": {"end": 2500, "transient": 500}},
    "constraint_and_varying_lag": {
        "equations": {"x": "-z(t - 1 - 0.2*x)"},
        "constraints": {"z": "z + z^3 - x"},
        "history": {"x": 0.3, "z": 0},
        "time": {"end": 600, "transient": 100},
    },
    "age": {
        "age_structure": {
            "u": {
                "mortality": "0.5 + 0.2*age",
                "birth": "2*integral(u)/(1 + integral(u))",
                "initial": "exp(-age)",
                "max_age": 3,
            }
        },
        "time": {"end": 60, "transient": 30},
    },
}


@pytest.mark.parametrize("name", STEADY)
def test_a_steady_members_exponent_is_its_roots_real_part(each, name):
    data = each.run(STEADY[name], analysis={"equilibrium": {}, "lyapunov": True})
    assert data["lyapunov_exponent"].item() == pytest.approx(data["root_real"].item(), rel=2e-3)


def test_mackey_glass_exponent(each):
    model = {
        "equations": {"x": "0.2*x(t - 17)/(1 + x(t - 17)^10) - 0.1*x"},
        "history": {"x": "uniform(0.5, 1.2)"},
        "time": {"end": 30000, "transient": 1000},
    }
    data = each.run(model, ensemble={"samples": 4}, analysis={"lyapunov": True})
    assert data["lyapunov_exponent"].mean().item() == pytest.approx(
        0.0052, abs=3e-4
    )  # the published value at this delay


def test_age_dependent_rates_give_lotkas_root(cpu):
    """The root solves 1 = the integral of 3 age exp(-(root + 1) age), cut at the max_age with the pool beyond."""
    model = {
        "age_structure": {"u": {"mortality": 1, "birth": "integral(3*age*u)", "initial": 0, "max_age": 2}},
        "analysis": {"equilibrium": {"u": 0}},
    }
    root = brentq(lambda r: 3 * (1 - math.exp(-2 * (r + 1))) / (r + 1) ** 2 - 1, 0, 2, xtol=1e-14)
    assert_close(cpu.run(model)["root_real"], root, 1e-9)


def test_equilibria_of_pest(cpu):
    rows = [line.split() for line in cpu.call("equilibria", "pest").splitlines()[1:-1]]
    # The origin, (K, 0, 0), the predator-free (mu/beta, r (1 - mu/(beta K))/beta, 0), and the paper's interior point.
    assert_close(
        [[float(cell) for cell in row[:3]] for row in rows],
        [[0, 0, 0], [3, 0, 0], [0.2, 28 / 15, 0], [1.24799, 0.93491, 0.26199]],
        1e-5,
    )
    assert [row[3] for row in rows] == ["unstable"] * 4
    assert cpu.call("equilibria", "pest", "--set", "parameters.tau=0.08").splitlines()[4].split()[3] == "stable"


def test_the_summary_gives_stability_and_the_first_switch(cpu):
    model = {
        "extends": "pest",
        "parameters": {"tau": "uniform(0, 0.2)", "m": "uniform(1.9, 2.1)"},
        "time": None,
        "ensemble": {"samples": 200},
    }
    data = cpu.run(model, analysis={"scan": {"tau": [0, 0.5]}})
    stable = data["root_real"].values < 0
    assert (stable == (data["tau"] < data["switch_value"][:, 0])).all()
    assert f"stable    {stable.sum()} (" in cpu.printed
    assert f"{np.median(data['switch_value'][:, 0]):.6g}" in next(
        line for line in cpu.printed.splitlines() if line.startswith("first switch in tau")
    )
