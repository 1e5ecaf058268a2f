"""Error estimates, the spot check and `time.accuracy`. Expected values are closed forms."""

import math

import numpy as np
from harness import DECAY, PEST, assert_same_members
from numpy.testing import assert_allclose

# sin t solves it, while any error grows as exp(a t).
UNSTABLE = {
    "parameters": {"a": 1},
    "define": {"square": "y^2"},
    "equations": {"y": "a*(y - sin(t)) + cos(t)"},
    "history": {"y": 0},
    "time": {"end": 19},
}
CHAOS = {"equations": {"x": "0.2*x(t - 23)/(1 + x(t - 23)^10) - 0.1*x"}, "history": {"x": 0.5}, "time": {"end": 4000}}


def test_the_estimate_is_the_true_error(each):
    data = each.run(UNSTABLE, parameters={"a": [0.5, 0.7, 0.9]})
    error = abs(data["y_final"] - math.sin(19)) / (data["y_max"] - data["y_min"])
    assert error.max() > 1e-3
    assert (data["error_estimate"] > 0.9 * error).all() and (data["error_estimate"] < 3 * error).all()


def test_a_loose_tolerance_and_chaos_get_different_advice(cpu):
    cpu.run(UNSTABLE, "--quiet")
    assert "accuracy" in cpu.messages and "time.tolerance" in cpu.messages and "chaos" not in cpu.messages
    summary = cpu.call("summary", "out.nc")
    assert "of member 0 (1 member checked)" in summary and "time.accuracy" in summary
    cpu.run(
        CHAOS, parameters={"start": "linspace(0.4, 0.6, 12)"}, history={"x": "start"}
    )  # one may end close by chance
    assert "chaos" in cpu.messages and "x_final" in cpu.messages
    cpu.run(DECAY)
    assert "warning" not in cpu.messages and "worst error estimate" in cpu.printed


def test_the_spot_check_goes_by_number_and_changes_no_result(cpu):
    model = PEST | {"time": {"end": 20}, "ensemble": {"samples": 32 + 256 * 9}, "output": {"interval": 5}}
    unchecked = cpu.run(model, "--set", "time.spot_check=false")
    assert unchecked["error_estimate"].isnull().all() and "no member was checked" in cpu.printed
    whole = cpu.run(model)
    checked = whole["error_estimate"].notnull().values
    assert checked[:32].all() and (checked[32:].reshape(9, 256).sum(axis=1) == 1).all()
    assert_same_members(unchecked.drop_vars(["error_estimate", "culprit"]), whole)
    assert_allclose(unchecked["S_ensemble_mean"], whole["S_ensemble_mean"], 1e-13)
    shard = cpu.run(model, "--shard", "2/3", "--threads", "1")
    assert_same_members(shard, whole.sel(member=shard["member"]))


def test_every_member_is_refined_to_a_wanted_accuracy(each):
    model = UNSTABLE | {"parameters": {"a": "linspace(-1, 0.9, 40)"}, "time": {"end": 19, "accuracy": 1e-5}}
    plain = each.run(model)
    assert (plain["error_estimate"] <= 1e-5).all()
    assert_allclose(plain["y_final"], math.sin(19), atol=2e-5)
    shown = each.run(model, output={"interval": 1, "trajectories": 2, "observe": ["square"]})
    assert_same_members(plain.drop_vars(["error_estimate", "culprit"]), shown)
    assert_allclose(shown["y"][1], np.sin(shown["time"]), atol=2e-5)


def test_an_accuracy_out_of_reach_is_reported(cpu):
    assert cpu.run(UNSTABLE, time={"end": 45, "accuracy": 1e-6})["error_estimate"] > 1e-3
    assert "accuracy is in doubt" in cpu.messages


def test_a_fixed_step_is_checked_on_another_step(cpu):
    model = {"equations": {"y": "cos(2*pi*t)"}, "history": {"y": 1}, "time": {"end": 100, "step": 10}}
    assert cpu.run(model)["error_estimate"] > 0.1
    assert_allclose(cpu.run(model, "--set", "time.accuracy=1e-2")["y_final"], 1, 1e-2)


def test_new_names_give_way_to_a_users(cpu):
    data = cpu.run(DECAY, parameters={"k": 1, "cause": [1, 2], "error_estimate": 3, "lagswarm_cause": 4})
    assert data["cause"].values.tolist() == [1, 2] and data["error_estimate"] == 3
    assert (data["lagswarm_lagswarm_cause"] == 0).all() and (data["lagswarm_error_estimate"] < 1e-5).all()
    assert "2 members checked" in cpu.printed
