"""The built-in functions and their derivatives, against Python's math and SciPy."""

import math

import numpy as np
import pytest
from harness import DECAY, assert_close
from scipy import integrate, optimize, special

# Each is smooth, and rises or falls, around x = 0.6.
SMOOTH = {
    **{
        f"{name}(x)": getattr(math, name)
        for name in [
            "asin",
            "acos",
            "sinh",
            "cosh",
            "asinh",
            "atanh",
            "erf",
            "erfc",
            "lgamma",
            "log2",
            "log1p",
            "expm1",
        ]
    },
    "acosh(1 + x)": lambda x: math.acosh(1 + x),
    "atan2(x, -1)": lambda x: math.atan2(x, -1),
    "atan2(2, x)": lambda x: math.atan2(2, x),
    "pow(x, 1.5)": lambda x: x**1.5,
    "ln(x)": math.log,
}
ON_ANY_NUMBER = {
    **{f"{name}(x)": getattr(math, name) for name in ["asinh", "erf", "erfc", "ceil"]},
    **{
        f"{name}(tanh(x)/2)": lambda x, name=name: getattr(math, name)(math.tanh(x) / 2)
        for name in ["asin", "acos", "sinh", "cosh", "atanh", "log1p", "expm1"]
    },
    "lgamma(3 + x*x)": lambda x: math.lgamma(3 + x * x),
    "lgamma(-0.25 - tanh(x)/8)": lambda x: math.lgamma(-0.25 - math.tanh(x) / 8),
    "acosh(2 + x*x)": lambda x: math.acosh(2 + x * x),
    "log2(2 + x*x)": lambda x: math.log2(2 + x * x),
    "atan2(x, 1.5)": lambda x: math.atan2(x, 1.5),
    "atan2(x, -1.5)": lambda x: math.atan2(x, -1.5),
    "atan2(x, x)": lambda x: math.atan2(x, x),
    "sign(x)": np.sign,
    "heaviside(x)": lambda x: x >= 0,
    "round(x)": lambda x: math.copysign(math.floor(abs(x) + 0.5), x),
    f"max(x, {', '.join(str(-i) for i in range(1, 40))})": lambda x: max(x, -1),
}


@pytest.mark.parametrize(("precision", "within"), [("double", 1e-13), ("single", 3e-6)])
def test_values_of_states_and_of_parameters(each, precision, within):
    points = [-7.25, -2.5, -0.5, -(2.0**-40), 0, 2.0**-40, 0.25, 0.5, 1, 2.5, 8]
    data = each.run(
        {
            "parameters": {"p": points}
            | {
                f"p{i}": text.replace("(x", "(p").replace(" x", " p").replace("*x", "*p")
                for i, text in enumerate(ON_ANY_NUMBER)
            },
            "define": {f"f{i}": text for i, text in enumerate(ON_ANY_NUMBER)},
            "equations": {"x": 0},
            "history": {"x": "p"},
            "time": {"end": 1},
            "precision": precision,
            "output": {"observe": [f"f{i}" for i in range(len(ON_ANY_NUMBER))]},
        }
    )
    for i, (text, function) in enumerate(ON_ANY_NUMBER.items()):
        expected = [float(function(x)) for x in points]
        np.testing.assert_allclose(data[f"f{i}_final"], expected, rtol=within, err_msg=text)
        np.testing.assert_allclose(data[f"p{i}"], expected, rtol=1e-13, err_msg=text)


@pytest.mark.parametrize("text", SMOOTH)
def test_exact_derivatives(cpu, text):
    """x' = f(x) - f(0.6) has the root f'(0.6), which is taken here from a difference of order 4."""
    f, h = SMOOTH[text], 1e-3
    data = cpu.run({"equations": {"x": f"{text} - ({f(0.6)!r})"}, "analysis": {"equilibrium": {"x": 0.59}}})
    assert_close(data["root_real"], (8 * (f(0.6 + h) - f(0.6 - h)) - f(0.6 + 2 * h) + f(0.6 - 2 * h)) / (12 * h), 1e-9)


def test_functions_of_time_are_followed(each):
    """A narrow pulse made of two error functions has the area 2 x 0.02, and the rest are from quadrature."""
    day_length = "acos(max(-1, min(1, 1.3*cos(t/5))))"
    rates = {
        "pulse": "erf((t - 61)/0.004) - erf((t - 61.02)/0.004)",
        "light": day_length,
        "stairs": "round(t/7 - 3)*sign(t - 40) + ceil(t/9)",
        "angle": "atan2(sin(t), cos(t))",
    }
    data = each.run(
        {
            "equations": rates,
            "history": dict.fromkeys(rates, 1),
            "time": {"end": 100, "tolerance": 1e-9, "spot_check": False},
        }
    )
    t = (np.arange(2_000_000) + 0.5) / 20_000
    light = np.arccos(np.clip(1.3 * np.cos(t / 5), -1, 1)).mean() * 100
    stairs = (np.round(t / 7 - 3) * np.sign(t - 40) + np.ceil(t / 9)).mean() * 100
    assert_close(
        [data[f"{name}_final"].item() - 1 for name in rates], [0.04, light, stairs, (100 - 32 * math.pi) ** 2 / 2], 1e-6
    )


def test_a_constraint_with_the_newer_functions(each):
    model = DECAY | {
        "equations": {"y": "z"},
        "constraints": {"z": "lgamma(z + 2) + erf(z) + asinh(z) - t"},
        "history": {"y": 0, "z": 0.1},
    }
    expected = integrate.quad(
        lambda t: optimize.brentq(lambda z: special.gammaln(z + 2) + math.erf(z) + math.asinh(z) - t, -0.1, 2), 0, 1
    )[0]
    assert_close(each.run(model)["y_final"], expected, 1e-6)


def test_a_users_name_hides_a_newer_function_or_distribution(cpu):
    model = {
        "define": {"poisson": "2 + 0*t"},
        "equations": {"sign": 0, "y": "sign(t - 0.1*sign)"},
        "history": {"sign": 3, "y": "poisson(t - 1)"},
        "time": {"end": 1},
    }
    assert_close(cpu.run(model)["y_final"], 5, 1e-12)


@pytest.mark.parametrize(
    ("name", "hint"), [("arcsin", "asin"), ("Exp", "exp"), ("ceiling", "ceil"), ("sinc", None), ("sqr", None)]
)
def test_a_hint_is_never_another_function(cpu, name, hint):
    message = cpu.refuse(DECAY | {"equations": {"y": f"{name}(y)"}})
    assert f"did you mean '{hint}'" in message if hint else "did you mean" not in message
