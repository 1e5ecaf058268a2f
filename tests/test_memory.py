"""Neutral terms, constraints on their own past, and distributed delays."""

import numpy as np
import pytest
from by_steps import Solution
from harness import DECAY, assert_close, assert_same_members, flags
from numpy.polynomial import Polynomial
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import quad
from scipy.optimize import brentq, newton


def neutral_exactly(share, steps):
    """y' = -y(t - 1) + share*y'(t - 1) from the history 1, a polynomial at a time."""
    piece = Polynomial([1])
    for _ in range(steps):
        piece = (share * piece.deriv() - piece).integ(k=piece(1))
    return piece(1)


def test_kinks_that_never_smooth_out(each):
    model = {"parameters": {"c": [-0.9, 0.5, 1.3]}, "equations": {"y": "-y(t - 1) + c*y'(t - 1)"}, "history": {"y": 1}}
    data = each.run(model, time={"end": 15, "tolerance": 1e-8})
    assert_close(data["y_final"], [neutral_exactly(c, 15) for c in (-0.9, 0.5, 1.3)], 1e-6)


def test_the_order_of_a_neutral_equation(cpu):
    model = {"equations": {"y": "cos(t) + (y - sin(t))*y + 0.5*y*(y′(t - 1) - cos(t - 1))"}, "history": {"y": "sin(t)"}}
    errors = [
        abs(cpu.run(model, time={"end": 4, "step": step})["y_final"].item() - np.sin(4)) for step in (1 / 8, 1 / 32)
    ]
    assert np.log2(errors[0] / errors[1]) / 2 > 3.9


def test_a_neutral_lag_that_keeps_vanishing(cpu):
    model = {
        "define": {"a": "0.5*t*(1 - cos(2*pi*t))"},
        "equations": {"u": "exp(-u) + 0.2*(sin(u'(a)) - sin(1/(3 + a)))"},
    }
    assert_close(cpu.run(model, history={"u": "log(3 + t)"}, time={"end": 5})["u_final"], np.log(8), 2e-6)


def test_a_constraint_on_its_own_past(each):
    """Each patch takes in the other's past. P only follows Q, so its history is a mere guess."""
    model = {
        "dimensions": {"patch": 2},
        "indices": {"p": "patch"},
        "equations": {"y": "1 - y - P(t - 1)"},
        "constraints": {"Q[p]": "Q[p] - tanh(p*y + 0.5*Q[3 - p](t - 1))", "P": "P^3 + P - Q[1]^3 - Q[1]"},
        "history": {"y": 0.2, "Q[p]": "0.1*p*cos(t)", "P": 5},
        "time": {"end": 6},
    }

    def rate_of(patch, t, past):
        return 0.1 * patch * np.cos(t) if t < 0 else np.tanh(patch * past(t)[0] + 0.5 * rate_of(3 - patch, t - 1, past))

    exact = Solution(lambda t, y, past: 1 - y - rate_of(1, t - 1, past), lambda t: [0.2], range(7))
    assert_close(each.run(model)["y_final"], exact.final[0], 2e-6)


def test_a_difference_equation_needs_no_state(cpu):
    model = {
        "constraints": {"n": "n - 2.5*n(t - 1)*(1 - n(t - 1))"},
        "history": {"n": "0.3 + t/10"},
        "time": {"end": 4.5},
    }
    value = 0.25
    for _ in range(5):
        value *= 2.5 * (1 - value)
    assert_close(cpu.run(model)["n_final"], value, 1e-6)


# Each with the values of p to try, and SciPy's distribution.
KERNELS = {
    "gamma(p, 4/p)": ([0.3, 1, 3.5, 40, 1e4], lambda p: stats.gamma(p, scale=4 / p)),
    "lognormal(1, p)": ([0.2, 1], lambda p: stats.lognorm(p, scale=np.e)),
    "weibull(p, 4)": ([0.7, 5], lambda p: stats.weibull_min(p, scale=4)),
    "exponential(p)": ([0.2, 5], lambda p: stats.expon(scale=1 / p)),
    "uniform(1, p)": ([1.01, 9], lambda p: stats.uniform(1, p - 1)),
    "loguniform(0.01, p)": ([10], lambda p: stats.loguniform(0.01, p)),
    "triangular(0, p, 6)": ([0, 2, 6], lambda p: stats.triang(p / 6, 0, 6)),
    "truncnormal(3, p, 0, 1e9)": ([0.1, 3], lambda p: stats.truncnorm(-3 / p, np.inf, 3, p)),
    "beta(p, 2.5)": ([0.5, 2], lambda p: stats.beta(p, 2.5)),
}


def test_each_distribution_after_a_jump(cpu):
    """x is 0.5 before the start, and then cos t. The models come in threes, since each is a kernel to compile."""
    for group in np.array_split(list(KERNELS), 3):
        names = {f"c{i}": str(kernel) for i, kernel in enumerate(group)}
        picks = {name: np.resize(KERNELS[kernel][0], 5) for name, kernel in names.items()}
        cpu.write(
            ",".join(f"p{name}" for name in names)
            + "\n"
            + "".join(",".join(map(str, row)) + "\n" for row in zip(*picks.values(), strict=True)),
            "p.csv",
        )
        model = {
            "parameters": {f"p{name}": 1 for name in names} | {"gamma": 7},
            "define": {
                name: f"convolve(x, {kernel.replace('(p', f'(p{name}').replace(' p', f' p{name}').replace('/p', f'/p{name}')})"
                for name, kernel in names.items()
            },
            "equations": {"x": "v", "v": "-x"},
            "history": {"x": 0.5, "v": 0},
            "initial": {"x": 1},
            "time": {"end": 12},
            "ensemble": {"table": "p.csv"},
            "output": {"observe": list(names), "times": [0.5, 3, 12], "trajectories": 5},
        }
        data = cpu.run(model)
        for name, kernel in names.items():
            for member, p in enumerate(KERNELS[kernel][0]):
                lags = KERNELS[kernel][1](p)
                exact = [
                    lags.cdf(t)
                    + 0.5 * lags.sf(t)
                    - quad(
                        lambda a, t=t, d=lags: np.sin(t - a) * d.cdf(a),
                        0,
                        t,
                        points=lags.ppf([0, 0.5, 1]).clip(0, t),
                        limit=200,
                    )[0]
                    for t in (0.5, 3, 12)
                ]
                assert_close(data[name][member], exact, 3e-6)


def test_any_weight_over_a_changing_history(cpu):
    cpu.write("age,weight\n0,0\n1,0.1\n3,0.35\n8,0\n", "weights.csv")
    weights = {
        "a": ("w(age), 0, 8", lambda a: np.interp(a, [0, 1, 3, 8], [0, 0.1, 0.35, 0]), 0, 8),
        "b": ("sin(5*age), 1, 7", lambda a: np.sin(5 * a), 1, 7),
        "c": ("floor(age), 0, 3.3", np.floor, 0, 3.3),
        "d": ("exp(-((age - 3)/0.02)^2), 0, 10", lambda a: np.exp(-(((a - 3) / 0.02) ** 2)), 2.8, 3.2),
        "e": ("1, 2, 2", np.ones_like, 2, 2),
    }
    model = {
        "lookups": {"w": {"file": "weights.csv"}},
        "define": {name: f"convolve(x, {text})" for name, (text, *_) in weights.items()},
        "equations": {"x": "cos(t)"},
        "history": {"x": "sin(t)"},
        "time": {"end": 12},
        "output": {"observe": list(weights), "times": [0, 2.5, 12], "trajectories": 1},
    }
    data = cpu.run(model)
    for name, (_, weight, first, last) in weights.items():
        exact = [
            quad(lambda a, t=t, w=weight: w(a) * np.sin(t - a), first, last, points=[1, 2, 3], limit=200)[0]
            for t in (0, 2.5, 12)
        ]
        assert_close(data[name][0], exact, 2e-6)


def test_the_renewal_equation_by_group(each):
    """Every group grows as exp(t/10), for any shape."""
    model = {
        "dimensions": {"group": 2},
        "indices": {"i": "group", "j": "group"},
        "parameters": {"shape[i]": "uniform(2, 5)", "R[i]": "(1 + 0.4/shape[i])^shape[i]/2"},
        "constraints": {"new[i]": "new[i] - sum(j, R[j]*convolve(new[j], gamma(shape[j], 4/shape[j])))"},
        "history": {"new": "exp(t/10)"},
        "time": {"end": 30},
        "ensemble": {"samples": 3},
    }
    data = each.run(model)
    assert_allclose(data["new_final"], np.exp(3), 1e-5)
    assert_same_members(each.run(model, ensemble={"samples": 1}), data.isel(member=[0]))


def test_a_renewal_window_and_what_follows_from_it(cpu):
    """With new = exp(t/10), each is a multiple of it."""
    window, spread = (np.exp(-0.1) - np.exp(-0.3)) / 0.2, 1.2**-2
    model = {
        "define": {
            "reported": "convolve(new, gamma(2, 2))",
            "twice": "convolve(reported, gamma(2, 2))",
            "late": "reported(t - 3)",
        },
        "constraints": {"new": f"new - convolve(new, uniform(1, 3))/{window}"},
        "history": {"new": "exp(t/10)"},
        "time": {"end": 20},
        "output": {"observe": ["reported", "twice", "late"]},
    }
    data = cpu.run(model).isel(member=0)
    for summary, size in (("min", 1), ("final", np.exp(2))):
        assert_allclose(
            [data[f"{name}_{summary}"] for name in ("new", "twice", "late")],
            size * np.array([1, spread**2, spread * np.exp(-0.3)]),
            1e-5,
        )


def test_a_series_and_a_constraint_before_the_start(cpu):
    cpu.write("t,rain\n-100,-100\n50,50\n", "rain.csv")
    model = {
        "forcing": {"rain": {"file": "rain.csv"}},
        "equations": {"y": "convolve(root, exponential(1))", "z": "convolve(rain, uniform(1, 3))"},
        "constraints": {"root": "root^3 - 8 - 0*y"},
        "history": {"y": 0, "z": 0},
        "time": {"end": 5},
    }
    data = cpu.run(model)
    assert_close([data["y_final"], data["z_final"]], [[10], [2.5]], 1e-6)
    cpu.write("t,rain\n0,0\n50,50\n", "rain.csv")
    assert "'outside: hold' or 'repeat'" in cpu.refuse(model)


def test_a_dying_population_keeps_its_relative_accuracy(cpu):
    """A gamma kernel of shape 3 is a chain of three stages."""
    rates = np.diag([-1, -0.5, -0.5, -0.5]) + np.diag([0.5] * 3, -1) + np.diag([0.3], 3)
    values, vectors = np.linalg.eig(rates)
    exact = (vectors[0] * np.exp(300 * values) @ np.linalg.solve(vectors, np.ones(4))).real
    data = cpu.run({"equations": {"x": "0.3*convolve(x, gamma(3, 2)) - x"}, "history": {"x": 1}, "time": {"end": 300}})
    assert exact < 1e-19 and abs(data["x_final"] / exact - 1) < 1e-4


@pytest.mark.parametrize("end", [4, 8, 10, 14, 20])
def test_a_far_tail_is_right_or_flagged(cpu, end):
    """What is left is the kernel's mass beyond the end, down to 1e-9."""
    model = {
        "define": {"left": "convolve(x, lognormal(0, 0.5))"},
        "equations": {"x": 0},
        "history": {"x": 1},
        "initial": {"x": 0},
        "time": {"end": end},
        "output": {"observe": ["left"]},
    }
    data = cpu.run(model)
    error = abs(data["left_final"].item() / stats.lognorm(0.5).sf(end) - 1)
    assert error < 1e-3 or "accuracy is in doubt" in cpu.messages


def test_a_kernel_does_not_grow_with_its_width(cpu):
    sources = [
        cpu.call(
            "kernel",
            cpu.write(DECAY | {"parameters": {"k": width}, "equations": {"y": "-convolve(y, 1, 1, 1 + k)"}}),
            "--emit",
            "c",
        )
        for width in (1, 1e4)
    ]
    assert sources[0].split("#define STATES")[1].split()[0] == sources[1].split("#define STATES")[1].split()[0]


def root_of(data):
    return data["root_real"].values + 1j * data["root_imag"].values


def test_roots_and_switches_with_a_distributed_delay(cpu):
    model = {
        "parameters": {"r": 0.5, "k": 2.5},
        "equations": {"x": "r*x*(1 - convolve(x, gamma(k, 1)))"},
        "history": {"x": 0.9},
    }
    data = cpu.run(model, analysis={"scan": {"r": [0.3, 3]}})
    assert_close(root_of(data), newton(lambda z: z + 0.5 * (1 + z) ** -2.5, 0.5j), 1e-7)
    assert_close(data["switch_value"][0, 0], np.tan(np.pi / 5) / np.cos(np.pi / 5) ** 2.5, 1e-7)
    shape = brentq(lambda k: np.tan(np.pi / 2 / k) / np.cos(np.pi / 2 / k) ** k - 0.5, 2, 9)
    assert_close(cpu.run(model, analysis={"scan": {"k": [2, 6]}})["switch_value"][0, 0], shape, 1e-6)
    window = cpu.run(model, equations={"x": "r*x*(1 - convolve(x, uniform(1, 3)))"}, analysis={"scan": {"r": [0.3, 3]}})
    assert_close(window["switch_value"][0, 0], (np.pi / 4) ** 2 / np.sin(np.pi / 4), 1e-7)
    # Nothing lies to the right of this kernel's branch point.
    beyond = cpu.run(model, equations={"x": "-3*x - 0.1*convolve(x, gamma(0.5, 1))"}, analysis={"equilibrium": {}})
    assert flags(beyond["analysis_status"]) == ["unresolved"]


def test_roots_with_a_neutral_term_or_a_renewal(cpu):
    model = {
        "parameters": {"c": [0.3, -0.3, 1.2]},
        "equations": {"x": "x*(1 - x(t - 1) - c*x'(t - 1))"},
        "history": {"x": 0.9},
    }
    exact = [
        newton(lambda z, c=c: z + (1 + c * z) * np.exp(-z), guess)
        for c, guess in ((0.3, -0.7 + 2j), (-0.3, 1j), (1.2, 3j))
    ]
    assert_close(root_of(cpu.run(model, analysis={"equilibrium": {}})), exact, 1e-9)
    # These roots approach log(0.5) from the left, so none is rightmost.
    endless = cpu.run(model, parameters={"c": 0.5}, equations={"x": "-5*x + c*x'(t - 1)"}, analysis={"equilibrium": {}})
    assert (
        flags(endless["analysis_status"]) == ["unresolved"]
        or abs(np.exp(-root_of(endless)) * 0.5 - 1 - 5 / root_of(endless)) < 1e-9
    )
    renewal = {
        "equations": {"S": "0.1*(1 - S) - new"},
        "constraints": {"new": "new - 2*S*convolve(new, gamma(2.6, 1))"},
    }
    data = cpu.run(renewal, history={"S": 0.45, "new": 0.06}, analysis={"equilibrium": {}})
    assert_close(root_of(data), newton(lambda z: (z + 0.1) * (1 - (1 + z) ** -2.6) + 0.1, 0.2j), 1e-7)


@pytest.mark.parametrize(
    "changes, words",
    [
        ({"equations": {"y": "y'"}}, "a derivative needs an earlier time"),
        ({"equations": {"y": "y'(t)"}}, "needs an earlier time than t"),
        ({"equations": {"y": "y'(t - k + 1)"}}, "must be greater than zero"),
        ({"equations": {"y": "k'(t - 1)"}}, "'k' is a parameter, not a state"),
        ({"constraints": {"q": "q - q(t - 1)"}}, "so it needs a history"),
        ({"equations": {"y": "convolve(y, normal(3, 1))"}}, "write truncnormal"),
        ({"equations": {"y": "convolve(y, poisson(3))"}}, "a continuous distribution"),
        ({"equations": {"y": "convolve(y, gamma(y, 1))"}}, "only on parameters"),
        ({"equations": {"y": "convolve(y, gamma(-1, 1))"}}, "impossible distribution"),
        ({"equations": {"y": "convolve(y, uniform(-1, 1))"}}, "from zero or more"),
        ({"equations": {"y": "convolve(y, 1)"}}, "convolve(X, weight, from, to)"),
        ({"equations": {"y": "convolve(y, 1/age, 0, 1)"}}, "this kernel is not finite"),
        ({"equations": {"y": "convolve(y, gamma(2, 1))"}, "history": {"y": "log(1 + t)"}}, "the history is not finite"),
    ],
)
def test_mistakes_are_named(cpu, changes, words):
    assert words in cpu.refuse(DECAY | changes)
