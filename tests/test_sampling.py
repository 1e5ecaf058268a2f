"""Distributions, designs, sweeps and sensitivity. SciPy is the reference."""

import math

import numpy as np
import pytest
from harness import DECAY, assert_close
from scipy import stats

DISTRIBUTIONS = {
    "uniform(-1, 3)": stats.uniform(-1, 4),
    "loguniform(0.01, 5)": stats.loguniform(0.01, 5),
    "normal(2, 3)": stats.norm(2, 3),
    "truncnormal(1, 2, 0, 4)": stats.truncnorm(-0.5, 1.5, 1, 2),
    "truncnormal(0, 1, 9, 11)": stats.truncnorm(9, 11),
    "truncnormal(0, 1, -60, -50)": stats.truncnorm(-60, -50),
    "lognormal(0.5, 0.8)": stats.lognorm(0.8, scale=math.exp(0.5)),
    "triangular(1, 2, 5)": stats.triang(0.25, 1, 4),
    "gamma(2.5, 2)": stats.gamma(2.5, scale=2),
    "gamma(0.05, 1)": stats.gamma(0.05),
    "gamma(4000, 0.001)": stats.gamma(4000, scale=0.001),
    "beta(2, 5)": stats.beta(2, 5),
    "beta(0.3, 0.6)": stats.beta(0.3, 0.6),
    "beta(900, 3)": stats.beta(900, 3),
}
SAMPLES = 1024


def drawn(runner, design, seed=3):
    parameters = {f"p{i}": text for i, text in enumerate(DISTRIBUTIONS)}
    data = runner.run(
        DECAY, parameters={"k": 1, **parameters}, ensemble={"samples": SAMPLES, "seed": seed, "design": design}
    )
    step = len(parameters) + 2 if design == "saltelli" else 1
    return np.array(
        [law.cdf(data[name].values[::step]) for name, law in zip(parameters, DISTRIBUTIONS.values(), strict=True)]
    )


@pytest.mark.parametrize("design", ["random", "lhs", "sobol", "saltelli"])
def test_every_distribution_follows_its_cdf(cpu, design):
    uniforms = drawn(cpu, design)
    assert min(stats.kstest(row, "uniform").pvalue for row in uniforms) > 1e-3
    assert abs(np.corrcoef(uniforms) - np.eye(len(uniforms))).max() < 4.5 / math.sqrt(SAMPLES)
    assert not np.array_equal(uniforms, drawn(cpu, design, seed=4))
    if design != "random":  # one point in each stratum, which also tests each inverse to a thousandth
        assert (np.sort(np.floor(uniforms * SAMPLES)) == np.arange(SAMPLES)).all()


def test_inverses_are_accurate(cpu):
    """A draw depends on the name alone, so the same name under `uniform(0, 1)` reveals it."""
    uniforms = cpu.run(DECAY, parameters={"k": 1, "p": "uniform(0, 1)"}, ensemble={"samples": 500})["p"].values
    for text, law in DISTRIBUTIONS.items():
        values = cpu.run(DECAY, parameters={"k": 1, "other": "normal(0, 1)", "p": text}, ensemble={"samples": 500})[
            "p"
        ].values
        np.testing.assert_allclose(values, law.ppf(uniforms), rtol=1e-9, err_msg=text)


def test_draws_are_the_same_on_every_back_end(each, cpu):
    changes = {
        "parameters": {"k": "gamma(2, 1)"},
        "history": {"y": "normal(1, 0.1)"},
        "ensemble": {"samples": 300, "seed": 2**63 + 5},
    }
    first, second = each.run(DECAY, **changes), cpu.run(DECAY, **changes)
    assert first["k"].equals(second["k"]) and first["y_history"].equals(second["y_history"])
    assert_close(first["y_final"], first["y_history"] * np.exp(-first["k"]), 1e-5)


def test_order_of_members(cpu):
    cpu.write(DECAY | {"parameters": {"c": 0, "k": 1, "a": [1, 2]}}, "parent/base.yaml")
    data = cpu.run(
        {
            "extends": "parent/base.yaml",
            "parameters": {"b": "geomspace(1, 100, 3)", "c": "linspace(0, 1, 2)", "k": "uniform(0, 1)", "d": "a*k"},
            "ensemble": {"samples": 2},
        }
    )
    grid = np.meshgrid([1, 2], [1, 10, 100], [0, 1], data["k"].values[:2], indexing="ij")
    for name, values in zip("abck", grid, strict=True):
        assert_close(data[name], values.ravel(), 1e-15)
    assert data["d"].equals(data["a"] * data["k"])


ISHIGAMI = {
    "parameters": {name: "uniform(-pi, pi)" for name in ("a", "b", "c")},
    "equations": {"y": 0},
    "history": {"y": "sin(a) + 7*sin(b)^2 + 0.1*c^4*sin(a)"},
    "time": {"end": 1},
    "ensemble": {"design": "saltelli", "samples": 4096, "seed": 1},
}


def test_sobol_indices_of_ishigami(each):
    data = each.run(ISHIGAMI)
    assert data.sizes["member"] == 5 * 4096 and data["factor_name"].values.tolist() == ["a", "b", "c"]
    for kind, exact in (("first", [0.3139, 0.4424, 0]), ("total", [0.5576, 0.4424, 0.2437])):  # the closed forms
        assert_close(data[f"y_final_sobol_{kind}"], exact, 0.01)
        assert (abs(data[f"y_final_sobol_{kind}"] - exact) < data[f"y_final_sobol_{kind}_ci"]).all()
        assert (data[f"y_final_sobol_{kind}_ci"] < 0.08).all()


def test_failed_members_are_left_out_and_counted(cpu):
    data = cpu.run(ISHIGAMI, "--set", "parameters.guard=sqrt(3.1 - c)", "--set", "parameters.swept=[0, 1]")
    spoiled = (data["status"].values.reshape(2, -1, 5) != 0).any(axis=2).sum(axis=1)
    assert spoiled.min() > 0 and data["y_final_sobol_left_out"].values.tolist() == spoiled.tolist()
    assert data["y_final_sobol_total"].dims == ("sweep", "factor") and np.isfinite(data["y_final_sobol_total"]).all()
    assert f"{spoiled[0]} of 4096 rows left out" in cpu.printed


def test_summary_statistics_and_rank_correlations(cpu):
    model = ISHIGAMI | {"history": {"y": "exp(a) - 3*b + sin(9*c) + 0*sqrt(3 - c)"}, "ensemble": {"samples": 2000}}
    data = cpu.run(model, "--set", "parameters.guard=sqrt(3 - c)")
    failed = int((data["status"] != 0).sum())
    data = data.isel(member=data["status"].values == 0)
    y = data["y_final"].values
    rows = [line.split() for line in cpu.printed.splitlines() if line.startswith("y_final")]
    np.testing.assert_allclose(
        [float(cell) for cell in rows[0][1:]],
        [y.mean(), float(f"{stats.sem(y):.2g}"), *np.quantile(y, [0.05, 0.5, 0.95])],
        rtol=1e-5,
    )
    inverse = np.linalg.inv(np.corrcoef([stats.rankdata(data[name]) for name in ("a", "b", "c", "y_final")]))
    for i, name in enumerate("ab"):
        assert f"{name} {-inverse[i, 3] / math.sqrt(inverse[i, i] * inverse[3, 3]):+.3f}" in " ".join(rows[1])
    assert f"({failed} members left out" in cpu.printed
    assert cpu.printed == cpu.call("summary", "out.nc")


def test_the_newer_distributions_are_scipys_quantiles_of_the_same_draws(each, cpu):
    """A draw depends on its parameter's name alone, so a run with uniform(0, 1) gives the levels."""
    cases = {
        "exponential(2.5)": stats.expon(scale=0.4).ppf,
        "weibull(0.7, 3)": stats.weibull_min(0.7, scale=3).ppf,
        **{f"poisson({mean})": stats.poisson(mean).ppf for mean in (0.05, 3.7, 900)},
        "bernoulli(0.3)": stats.bernoulli(0.3).ppf,
        "choice(4, 2*k, -1, 0, 7)": lambda u: np.array([4, 2, -1, 0, 7])[(5 * u).astype(int)],
    }
    model = DECAY | {"ensemble": {"samples": 500, "design": "lhs"}, "time": {"end": 0.01}}
    levels = cpu.run(model, parameters={"k": 1} | {f"p{i}": "uniform(0, 1)" for i in range(len(cases))})
    data = each.run(model, parameters={"k": 1} | {f"p{i}": text for i, text in enumerate(cases)})
    for i, quantile in enumerate(cases.values()):
        assert_close(data[f"p{i}"], quantile(levels[f"p{i}"].values), 1e-12)
    for text in ("exponential(0)", "weibull(1, -1)", "poisson(-1)", "bernoulli(1.5)"):
        assert "impossible distribution" in cpu.refuse(DECAY | {"parameters": {"k": text}})
