"""Random expressions, compiled into kernels, against Python's own evaluation."""

import math
import random

import numpy as np
import pytest
from harness import DECAY, assert_close

FUNCTIONS = {
    name: getattr(math, name) for name in ("exp", "log", "log10", "sqrt", "floor", "sin", "cos", "tan", "atan", "tanh")
}
FUNCTIONS |= {"mod": lambda a, b: a % b, "choose": lambda c, a, b: a if c else b}
FORMS = [
    "({0} + {1})", "({0} - {1})", "{0}*{1}", "{0}/(1.5 + abs({1}))", "-{0}", "({0})^2", "(1.1 + abs({0}))^(-1.5)", "(1.1 + abs({0}))^p",
    "{0}*{1} - {2}", "{0} - {1}*{2}", "({0})/p", "exp(-abs({0}))", "log(2 + abs({0}))", "log10(2 + abs({0}))", "sqrt(1 + abs({0}))",
    "sin({0})", "cos({0})", "tan(0.5*tanh({0}))", "atan({0})", "min({0}, {1})", "max({0}, {1}, {2})", "floor({0} + 0.123)", "mod({0} + 0.057, 0.7)",
    "if({0} < {1} + 0.011, {2}, {0})", "if({0} >= 0.3 and not {1} > 0.6 or {2} <= -0.2, 1, {1})", "({0} > 0.21)",
]  # fmt: skip


def random_expression(generator, depth, names):
    if depth == 0:
        return generator.choice([*names, f"{generator.uniform(0.1, 2):.3f}"])
    return generator.choice(FORMS).format(
        *(random_expression(generator, generator.randrange(depth), names) for _ in range(3))
    )


def evaluate(text, **values):
    return float(eval(text.replace("^", "**").replace("if(", "choose("), FUNCTIONS | values))


@pytest.mark.parametrize(("seed", "precision", "within"), [(1, "double", 1e-12), (2, "single", 2e-5)])
def test_kernels_agree_with_a_plain_evaluator(each, seed, precision, within):
    generator = random.Random(seed)
    texts = {f"e{i}": random_expression(generator, 4, "xytpq") for i in range(30)}
    derived = {f"d{i}": random_expression(generator, 3, "pq") for i in range(20)}  # these are worked out on the host
    model = {
        "parameters": {"p": "uniform(0.5, 2)", "q": 0.77, **derived},
        "define": texts,
        "equations": {"x": 0, "y": 0},
        "history": {"x": "uniform(-2, 2)", "y": "uniform(-2, 2)"},
        "time": {"start": 0.3, "end": 0.301},
        "precision": precision,
        "ensemble": {"samples": 20, "seed": seed},
        "output": {"observe": list(texts)},
    }
    data = each.run(model)
    for name, text in (texts | derived).items():
        points = zip(*(data[column].values for column in ("x_final", "y_final", "p")), strict=True)
        got = np.broadcast_to(data[f"{name}_final" if name in texts else name].values, 20)
        assert_close(got, [evaluate(text, x=x, y=y, p=p, q=0.77, t=0.301) for x, y, p in points], within)


def test_grammar(cpu):
    expected = {
        "-2^2": -4,
        "2^3^2": 512,
        "2**-1": 0.5,
        "1/2": 0.5,
        "2*-3": -6,
        "1 < 2 < 3": 1,
        "not 1 > 2 and 0": 0,
        "mod(-1, 3)": 2,
        "3 − 2 × 4": -5,
        "1e−2": 0.01,
        "3²": 9,
        "2 != 2": 0,
    }
    data = cpu.run(DECAY, parameters={"k": 1} | {f"v{i}": text for i, text in enumerate(expected)})
    assert [data[f"v{i}"].item() for i in range(len(expected))] == list(expected.values())


def test_any_name_is_the_users(cpu):
    text = "parameters: {no: 1, int: 2, β: 3, lambda: 4, e: 5, gamma: 6, exp: 7, real: 8}\n"
    text += "equations:\n  E: no + int + β + lambda + e + gamma + exp + real*exp(0)\n  I: E(t - 9)\nhistory: {E: 0, I: 0}\ntime: {end: 1}\n"
    assert_close(cpu.run(text)["E_final"], 36, 1e-12)
    source = cpu.call("kernel", "model.yaml", "--emit", "c")
    assert "β" not in source and "lambda" not in source
