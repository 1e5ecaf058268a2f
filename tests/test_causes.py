"""A failure says why, where and in which equation. The times are closed forms."""

import re

from harness import DECAY, flags
from numpy.testing import assert_allclose

TANK = {"equations": {"level": "-2*sqrt(level)"}, "history": {"level": 9}, "time": {"end": 40}}


def test_each_cause_is_told_apart(each):
    each.write("a,b,s,k,lag\n0,0,0,0,1\n2,0,0,0,1\n0,1,0,0,1\n0,0,2,0,1\n0,0,0,1e9,1\n0,0,0,0,-1\n", "cases.csv")
    data = each.run(
        {
            "parameters": dict.fromkeys(["a", "b", "s", "k", "lag"], 0),
            "equations": {
                "x": "a*x^2",
                "y": "-b",
                "z": "log(y) + 0*x(t - lag)",
                "w": "-s*(2*floor(w) + 1)",
                "v": "k*(cos(t) - v)",
            },
            "history": {"x": 1, "y": 1.25, "z": 1, "w": 1, "v": 1},
            "ensemble": {"table": "cases.csv"},
            "time": {"end": 2, "max_steps": 3000, "method": "explicit"},
        }
    )
    assert flags(data["cause"]) == ["none", "blow_up", "domain", "chatter", "too_many_steps", "parameters"]
    assert_allclose(data["end_time"][1:3], [0.5, 1.25], 1e-4)
    assert re.search(r"as blow_up. The first is member 1 \(a = 2, .* at t = 0\.\d+, in the equation of x", each.printed)
    assert re.search(r"as domain. .* in the equation of z", each.printed)


def test_a_tank_stops_when_empty_or_else_leaves_its_domain(each):
    data = each.run(TANK, stop={"empty": "level <= 0"})
    assert flags(data["status"]) == ["stopped"] and "warning" not in each.messages
    assert_allclose(data["empty_time"], 3, 1e-3)
    if "cpu" in each.flags:
        assert flags(each.run(TANK, status=1)["cause"]) == ["domain"]


def test_a_member_that_cannot_fit_ends_as_memory(cpu):
    model = DECAY | {"parameters": {"k": [1, 1e6]}, "equations": {"y": "k*(cos(t) - y) + y(t - 50)/2"}}
    data = cpu.run(model, time={"end": 60, "max_steps": 1e9, "method": "explicit"})
    assert flags(data["cause"]) == ["none", "memory"]
    assert "at most" in cpu.call("check", "model.yaml", "--set", "parameters.k=1")


def test_an_incomplete_scan_says_where_it_ended(cpu):
    """The equilibrium sqrt(2 - a) ends at a = 2 with its root at -1, so that is no fold."""
    model = {"parameters": {"a": 1}, "equations": {"x": "sqrt(2 - a) - x"}}
    data = cpu.run(model, analysis={"equilibrium": {"x": 1}, "scan": {"a": [0, 3]}})
    assert flags(data["scan_cause"]) == ["branch_lost"]
    assert_allclose([data["scan_from"][0], data["scan_to"][0]], [0, 2], 1e-6)
    assert "ended early as branch_lost" in cpu.printed and "a from 0 to" in cpu.printed
