"""Lookups, against NumPy's and SciPy's interpolation."""

import numpy as np
import pytest
from harness import DECAY, assert_close, flags
from scipy.integrate import quad, solve_ivp
from scipy.interpolate import RegularGridInterpolator

X, Y, VALUES = [10, 20, 35], [0, 0.5, 2], [[1, 3, 2], [3, 5.5, 0], [2, 4, 7]]
MATRICES = {
    "plain": "temperature,0,0.5,2\n10,1,3,2\n20,3,5.5,0\n35,2,4,7\n",
    "r_csv": '"","0","0.5","2"\n"10",1,3,2\n"20",3,5.5,0\n"35",2,4,7\n',
    "r_table": '"0" "0.5" "2"\n"10" 1 3 2\n"20" 3 5.5 0\n"35" 2 4 7\n',
    "numpy": "# growth\n0 0 0.5 2\n10 1 3 2\n20 3 5.5 0\n35 2 4 7\n",
    "spreadsheet": "Growth;;;\r\n;;;\r\n;0;0,5;2\r\n10;1;3;2\r\n20;3;5,5;0\r\n35;2;4;7\r\nMean;2;4,2;3\r\n",
    "falling": "T,2,0.5,0\n35,7,4,2\n20,0,5.5,3\n10,2,3,1\n",
}
CURVES = {
    "plain": "x,y\n0,1\n2,0.25\n5,3\n",
    "bare": "0\t1\n2\t0.25\n5\t3\n",
    "r_csv": '"","x","y"\n"1",0,1\n"2",2,0.25\n"3",5,3\n',
    "titled": "A curve\n\nx,y\nyear,1/d\n0,1\n2,0.25\n5,3\n",
}


def surface(x, y):
    return RegularGridInterpolator((X, Y), VALUES)((np.clip(x, 10, 35), np.clip(y, 0, 2)))


def curve(x):
    return np.interp(x, [0, 2, 5], [1, 0.25, 3])


def lookup(each, text):
    each.write(text, "f.csv")
    return DECAY | {"lookups": {"f": {"file": "f.csv"}}}


@pytest.mark.parametrize("form", MATRICES)
def test_matrices_as_parameters(cpu, form):
    parameters = {
        "k": 1,
        "x": [0, 10, 17, 20, 30, 50],
        "w": [-1, 0.2, 0.5, 1, 2, 3],
        "z": "f(x, w)",
        "fixed": "f(15, 1)",
    }
    data = cpu.run(lookup(cpu, MATRICES[form]), parameters=parameters)
    assert_close(data["z"], surface(data["x"].values, data["w"].values), 1e-14)
    assert_close(data["fixed"], surface(15, 1), 1e-14)


@pytest.mark.parametrize("form", CURVES)
def test_curves_as_parameters(cpu, form):
    data = cpu.run(lookup(cpu, CURVES[form]), parameters={"k": 1, "x": [-1, 0, 1, 2, 4, 9], "z": "f(x)"})
    assert_close(data["z"], curve(data["x"].values), 1e-14)


@pytest.mark.parametrize(("precision", "tolerance", "within"), [("double", 1e-9, 1e-7), ("single", 1e-5, 2e-4)])
def test_a_matrix_of_a_state_and_of_time(each, precision, tolerance, within):
    model = lookup(each, MATRICES["plain"]) | {"precision": precision, "time": {"end": 9, "tolerance": tolerance}}
    data = each.run(
        model,
        parameters={"k": "uniform(0, 3)", "start": "f(12, k)"},
        equations={"y": "f(y, k + 2*sin(t)) + 1"},
        history={"y": "start"},
        ensemble={"samples": 3},
    )
    for k, got in zip(data["k"].values, data["y_final"].values, strict=True):
        solution = solve_ivp(
            lambda t, y, k=k: surface(y, k + 2 * np.sin(t)) + 1, (0, 9), [surface(12, k)], rtol=1e-11, atol=0
        )
        assert_close(got, solution.y[0, -1], within)


def test_a_narrow_spike_is_not_stepped_over(each):
    model = lookup(each, "x,y\n0,0\n61,0\n61.001,1000\n61.002,0\n") | {"time": {"end": 100}}
    data = each.run(model, equations={"x": 1, "y": "f(x(t - 1))", "z": "f(t)"}, history={"x": 0, "y": 1, "z": 1})
    assert_close([data["y_final"].item(), data["z_final"].item()], [2, 2], 1e-6)


def test_an_equilibrium_and_its_root(cpu):
    data = cpu.run(
        lookup(cpu, CURVES["plain"]), equations={"y": "1 - f(y)"}, time=None, analysis={"equilibrium": {"y": 4}}
    )
    assert_close([data["y_equilibrium"].item(), data["root_real"].item()], [2 + 0.75 * 3 / 2.75, -2.75 / 3], 1e-10)


def test_a_life_table(cpu):
    """With no births, the total at t is the integral of the initial density times each cohort's survival."""
    density = {"mortality": "f(age)", "birth": 0, "initial": "f(age + 1)*exp(-age)*(age < 6)", "max_age": 8}
    data = cpu.run(lookup(cpu, CURVES["plain"]), age_structure={"u": density}, time={"end": 1, "tolerance": 1e-8})
    survival = lambda a: np.exp(-quad(curve, a, a + 1, points=[2, 5])[0])  # noqa: E731
    assert flags(data["status"]) == ["ok"]
    assert_close(
        data["u_final"], quad(lambda a: curve(a + 1) * np.exp(-a) * survival(a), 0, 6, points=[1, 2, 4, 5])[0], 1e-5
    )


def test_a_narrow_cohort_in_a_table(cpu):
    density = {"mortality": 0.1, "birth": 0, "initial": "f(age)", "max_age": 8}
    data = cpu.run(lookup(cpu, "age,n\n0,0\n3.3,0\n3.301,1000\n3.302,0\n"), age_structure={"u": density})
    assert_close(data["u_final"], np.exp(-0.1), 1e-6)


@pytest.mark.parametrize(
    ("text", "use", "cause"),
    [
        (CURVES["plain"], "f(y, t)", "takes 1 argument"),
        (MATRICES["plain"], "f(y)", "takes 2 arguments"),
        (CURVES["plain"], "f", "needs an argument"),
        ("x,y\n0,1\n2,2\n1,3\n", "f(y)", "rise or fall"),
        ("x,y\n0,NA\n1,2\n2,3\n", "f(y)", "missing"),
        ("0,NA\n1,2\n2,3\n", "f(y)", "missing"),
        ("x,y\n0,1\n", "f(y)", "two rows"),
        ("x,y,z\n0,1,2\n1,2,3\n", "f(y, t)", "headed by numbers"),
        ("T,0,1,2\n10,1,3,\n20,3,5,\n", "f(y, t)", "the cell is empty"),
        ("words\n", "f(y)", "no row holds"),
    ],
)
def test_faults(cpu, text, use, cause):
    assert cause in cpu.refuse(lookup(cpu, text) | {"equations": {"y": use}})
