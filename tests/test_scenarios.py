"""Scenarios, and the comparison of sweep points. Expected values are exact, or worked out from the rows."""

import re

import numpy as np
import pytest
from harness import DECAY, assert_close, flags

STUDY = DECAY | {
    "parameters": {"k": "uniform(0.5, 1)", "m": 1, "rate": "k*m"},
    "equations": {"y": "-rate*y"},
    "events": {"low": "y < 0.5"},
    "scenarios": {
        "usual": {},
        "faster": {"m": 1.1},
        "wide": {"k": "uniform(0, 2)"},
        "fixed": {"k": 0.2, "m": "uniform(1, 2)"},
    },
    "ensemble": {"samples": 300, "design": "lhs"},
}


def printed_rows(text, heading):
    rows = text.split(f"\n{heading}\n")[1].splitlines()[:4]
    return [[float(word) for word in re.findall(r" ([-+]?[\d.][\d.e+-]*)", row)] for row in rows]


def test_scenarios_share_their_draws_and_are_compared_in_pairs(each):
    data = each.run(STUDY)
    assert flags(data["scenario"]) == np.repeat(list(STUDY["scenarios"]), 300).tolist()
    k, m, final, low = (data[name].values.reshape(4, 300) for name in ("k", "m", "y_final", "low_time"))
    assert_close(k, [k[0], k[0], 4 * (k[0] - 0.5), np.full(300, 0.2)], 1e-14)
    assert (m[:3].T == [1, 1.1, 1]).all() and abs(m[3].mean() - 1.5) < 0.01
    assert_close(final, np.exp(-k * m), 1e-6)
    for heading, values in (("y_final", final), ("probability of low", 1.0 * ~np.isnan(low))):
        for row, own in list(zip(printed_rows(each.printed, heading), values, strict=True))[1:]:
            difference = own - values[0]
            assert row[:2] == pytest.approx([own.mean(), difference.mean()], rel=1e-3)
            assert row[2] == pytest.approx(difference.std(ddof=1) / 300**0.5, rel=0.06)  # two digits are printed


def test_a_merge_prints_the_same_comparison(cpu):
    cpu.run(STUDY, output={"members": 0})
    whole = printed_rows(cpu.printed, "y_final")
    for i in range(3):
        cpu.call("run", "model.yaml", "--shard", f"{i}/3", "-o", f"{i}.nc", *cpu.flags)
    cpu.call("merge", "0.nc", "1.nc", "2.nc", "-o", "merged.nc")
    assert printed_rows(cpu.call("summary", "merged.nc"), "y_final") == whole


def test_scenarios_with_a_sweep_a_table_and_a_users_name(cpu):
    cpu.write("k\n1\n2\n", "draws.csv")
    model = DECAY | {"parameters": {"scenario": [1, 2], "k": 1}, "equations": {"y": "-k*scenario*y"}}
    data = cpu.run(model, scenarios={"a": {}, "b": {"k": 0}}, ensemble={"table": "draws.csv"})
    assert flags(data["lagswarm_scenario"]) == ["a"] * 4 + ["b"] * 4 and "b, scenario = 2" in cpu.printed
    assert_close(data["y_final"], np.exp(-np.array([1, 2, 2, 4, 0, 0, 0, 0])), 1e-6)


def test_a_scan_follows_a_scenarios_expression(cpu):
    """y' = -k y(t - tau) loses its stability at k tau = pi/2."""
    model = {
        "parameters": {"a": 1, "k": "a"},
        "equations": {"y": "1 - k*y(t - 1)"},
        "scenarios": {"one": {}, "two": {"k": "2*a"}},
    }
    data = cpu.run(model, analysis={"equilibrium": {"y": 1}, "scan": {"a": [0.5, 2]}})
    assert_close(data["switch_value"][:, 0], [np.pi / 2, np.pi / 4], 1e-8)


@pytest.mark.parametrize(
    ("scenarios", "cause"),
    [
        ({"a": {"kk": 1}}, "did you mean 'k'"),
        ({"a": {"y": 1}}, "not a parameter"),
        ({"a": {"k": [1, 2]}}, "cannot hold a sweep"),
        ({"a": 3}, "maps parameters"),
        ({"a b": {}}, "one word"),
    ],
)
def test_faults(cpu, scenarios, cause):
    assert cause in cpu.refuse(DECAY | {"scenarios": scenarios})
