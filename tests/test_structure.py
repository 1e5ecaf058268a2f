"""Age structure, constraints and forcing."""

import math

import numpy as np
import pytest
from harness import assert_close, assert_same_members, flags

# The stable age distribution of these rates grows as exp(0.1 t); its total at t = 10 is a Gaussian integral.
STABLE = {
    "age_structure": {
        "u": {
            "mortality": "0.2 + 0.1*age",
            "birth": "integral(0.89029686868*age*exp(-age/2)*u)",
            "initial": "exp(-0.3*age - 0.05*age^2)",
            "max_age": 20,
        }
    },
    "time": {"end": 10},
}
STAGES = {
    "parameters": {"maturity": [0.8, 1.3], "oldest": "2*maturity"},
    "define": {"adults": "integral(u, maturity)", "young": "integral(u, 0, maturity)", "recruits": "adults(t - 0.4)"},
    "equations": {"food": "1 - food - 0.1*food*adults"},
    "history": {"food": 1},
    "age_structure": {
        "u": {
            "mortality": "if(age < maturity, 0.3 + 0.05*young, 0.6)",
            "birth": "2*food*recruits",
            "initial": "exp(-age)",
            "max_age": "oldest",
        },
        "v": {"mortality": 1, "birth": "young", "initial": 0, "max_age": 1},
    },
    "time": {"end": 2.5},
    "output": {"observe": ["adults"]},
}


def test_age_classes_converge_at_second_order_or_better(each):
    exact = math.e * math.sqrt(5 * math.pi) * math.exp(0.45) * math.erfc(0.3 / math.sqrt(0.2))
    errors = [
        abs(each.run(STABLE, "--set", f"time.step={step}")["u_final"].item() / exact - 1) for step in (1, 0.5, 0.25)
    ]
    assert np.log2(np.divide(errors[:-1], errors[1:])).min() > 3


def test_the_band_shortcut_agrees_with_the_plain_scheme(each):
    assert "#define DENSITIES 0" in each.call("kernel", each.write(STAGES), "--emit", "c")
    assert "#define DENSITIES 2" in each.call(
        "kernel", "model.yaml", "--emit", "c", "--set", "age_structure.u.scheme=classes"
    )
    bands = each.run(STAGES)
    classes = each.run(STAGES, "--set", "age_structure.u.scheme=classes", "--set", "time.spot_check=false")
    for name in ("food_final", "u_final", "v_final", "adults_final", "adults_mean", "u_max", "v_std"):
        assert_close(bands[name], classes[name].values, 2e-5)


def test_age_classes_do_not_depend_on_neighbours(cpu):
    model = STABLE | {"parameters": {"oldest": "uniform(5, 20)"}, "ensemble": {"samples": 9}}
    many = cpu.run(model, "--set", "age_structure.u.max_age=oldest")
    assert_same_members(
        cpu.run(model, "--set", "age_structure.u.max_age=oldest", "--set", "ensemble.samples=2"),
        many.isel(member=slice(2)),
    )


def test_densities_of_kept_members(each):
    """Born at rate 1 into an empty population: exp(-0.5 age) behind the front, and nothing beyond it."""
    model = {
        "parameters": {"oldest": [2, 3]},
        "age_structure": {"u": {"mortality": 0.5, "birth": 1, "initial": 0, "max_age": "oldest"}},
        "time": {"end": 1.1},
        "output": {"interval": 0.55, "trajectories": 2, "age_interval": 0.25},
    }
    data = each.run(model)
    age, time = data["age"].values, data["time"].values[:, None]
    expected = np.where(age < time, np.exp(-0.5 * age), 0)
    assert_close(data["u_density"][1], expected, 1e-5)
    assert_close(data["u_density"][0], np.where(age <= 2, expected, np.nan), 1e-5)
    assert data["u_density"].min() >= 0


def test_the_pool_holds_a_heavy_tail(cpu):
    model = {
        "age_structure": {"u": {"mortality": 0, "birth": 0, "initial": "1/(1 + age)^1.5", "max_age": 1}},
        "time": {"end": 3},
    }
    assert_close(cpu.run(model)["u_final"], 2, 1e-9)


def test_coupled_and_delayed_constraints(each):
    """a = b = exp(-t) at all times, the history's too, so that y = exp(1) (1 - exp(-t))."""
    model = {
        "equations": {"x": "-a", "y": "b(t - 1)"},
        "constraints": {"a": "b^3 + a - x - x^3", "b": "atan(a - b)"},
        "history": {"x": "exp(-t)", "y": 0, "a": 4, "b": 1},
        "time": {"end": 3, "tolerance": 1e-9},
    }
    data = each.run(model)
    assert_close(
        [data[name].item() for name in ("b_final", "y_final", "a_mean")],
        [math.exp(-3), math.e * (1 - math.exp(-3)), (1 - math.exp(-3)) / 3],
        1e-7,
    )


@pytest.mark.parametrize("residual", ["z^2 - x", "z*x - 1"], ids=["fold", "pole"])
def test_a_singular_point_ends_the_member_at_its_time(each, residual):
    """x = start - t reaches zero at t = start, and nothing else slows the step there."""
    model = {
        "parameters": {"start": [0.7, 5]},
        "equations": {"x": -1},
        "constraints": {"z": residual},
        "history": {"x": "start", "z": 1},
        "time": {"end": 2},
    }
    data = each.run(model)
    assert flags(data["status"]) == ["singular", "ok"]
    assert_close(data["end_time"], [0.7, 2], 1e-6)


TIMES = np.array([0, 0.7, 1, 2.5, 3, 4])


def forced(runner, interpolation="linear", rate="rain"):
    runner.write("day,other,mm\n" + "".join(f"{t},0,{t**3}\n" for t in TIMES), "data/rain.csv")
    return {
        "forcing": {"rain": {"file": "data/rain.csv", "column": "mm", "interpolation": interpolation}},
        "equations": {"y": rate},
        "history": {"y": 0},
        "time": {"end": 4},
    }


def test_forcing(each):
    widths, cubes = np.diff(TIMES), TIMES**3
    for interpolation, integral in {
        "step": widths @ cubes[:-1],
        "linear": widths @ (cubes[:-1] + cubes[1:]) / 2,
        "cubic": 4**4 / 4,
    }.items():
        assert_close(each.run(forced(each, interpolation))["y_final"], integral, 1e-8)


def test_a_series_saved_with_row_names(cpu):
    model = forced(cpu)
    cpu.write('"","day","mm"\n"1",0,2\n"2",4,6\n', "data/rain.csv")
    assert_close(cpu.run(model)["y_final"], 16, 1e-9)
    assert "'day' is taken as time" in cpu.messages


def test_times_outside_a_series_name_its_range(cpu):
    assert "from 0 to 4" in cpu.refuse(forced(cpu), "--set", "time.end=4.5")
    assert "from 0 to 4" in cpu.refuse(forced(cpu, rate="rain(t - 1)"))
    assert "from 0 to 4" in cpu.refuse(forced(cpu, rate="rain(2*t)"))
