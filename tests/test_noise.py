"""White noise. The expected values are closed forms."""

import numpy as np
import pytest
from harness import ESTIMATES, assert_close, assert_same_members, flags
from sampled import assert_follows, assert_mean
from scipy import stats

BROWNIAN = {"noise": {"W": "ito"}, "equations": {"X": "W"}, "history": {"X": 0}}


def test_brownian_motion_with_its_extremes_and_barriers(each):
    """The reflection principle. Five steps would miss a fifth of the crossings."""
    model = BROWNIAN | {
        "define": {"twice": "2*X + 1", "square": "X^2"},
        "events": {"high": "X > 1", "low": "X^3 < -1"},
        "time": {"end": 1, "step": 0.2},
        "ensemble": {"samples": 20_000},
        "output": {"observe": ["twice", "square"]},
    }
    data = each.run(model)
    assert_follows(data["X_final"], stats.norm())
    assert_follows(data["X_max"], stats.halfnorm())
    assert_follows(-data["X_min"], stats.halfnorm())
    assert_follows(data["twice_max"], stats.halfnorm(1, 2))
    assert (data["high_time"].notnull() == (data["X_max"] > 1)).mean() > 0.9999
    assert_mean(data["X_mean"] ** 2 + data["X_std"] ** 2, 0.5)
    assert data["square_min"].min() == 0 and set(flags(data["regime"])) == {"none"}
    assert "MC error" in each.printed and "samples are the same" not in each.messages


def test_a_stop_on_two_states_lands_on_its_barrier(cpu):
    model = {
        "noise": {"V": "ito", "W": "ito"},
        "equations": {"X": "0.6*V", "Y": "0.8*W", "Z": "-0.6*V"},
        "history": {"X": 0, "Y": 0, "Z": 0},
        "stop": {"hit": "X + Y > 1"},
        "time": {"end": 1, "step": 0.1},
        "ensemble": {"samples": 20_000},
    }
    data = cpu.run(model)
    stopped = data.where(data["status"] == 1, drop=True)
    assert_mean(data["status"], 2 * stats.norm.sf(1))
    assert_close(stopped["X_final"] + stopped["Y_final"], 1, 1e-8)
    assert_close(stopped["X_final"] + stopped["Z_final"], 0, 1e-12)


@pytest.mark.parametrize("chance", ["noise", "leap"])
def test_an_event_that_comes_and_goes_within_a_step_is_found(each, chance):
    """`brief` holds from 3.02 to 3.04. Watching for it changes nothing else."""
    births = {"transitions": {"birth": {"rate": "0.3*(X + 1)", "change": {"X": 1}}}, "history": {"X": 0}}
    model = (BROWNIAN if chance == "noise" else births) | {
        "events": {"high": "X > 1"},
        "time": {"end": 5, "step": 0.1} | ({"dynamics": "leap"} if chance == "leap" else {}),
        "ensemble": {"samples": 50},
    }
    plain, timed = each.run(model), each.run(model, events=model["events"] | {"brief": "(t - 3.03)^2 < 1e-4"})
    assert_close(timed["brief_time"], 3.02, 1e-12)
    assert np.isfinite(plain["high_time"]).any()
    assert_same_members(plain, timed, but=ESTIMATES)


def test_the_strong_order_is_one_where_noise_commutes(cpu):
    """Two sources scale one state, and two more states record their paths."""
    model = {
        "noise": {"V": "ito", "W": "stratonovich"},
        "equations": {"X": "X*(0.3 + 0.5*V + 0.4*W)", "A": "V", "B": "W"},
        "history": {"X": 1, "A": 0, "B": 0},
        "ensemble": {"samples": 2000},
    }
    errors = []
    for step in (1 / 16, 1 / 256):
        data = cpu.run(model, time={"end": 1, "step": step})
        exact = np.exp(0.3 - 0.125 + 0.5 * data["A_final"] + 0.4 * data["B_final"])
        errors.append(abs(data["X_final"] / exact - 1).mean())
    assert 0.9 < np.log(errors[0] / errors[1]) / np.log(16) < 1.2


def test_the_weak_order_is_two_for_additive_noise(cpu):
    """The stationary variance is 1/2, and a long mean of the square has a small Monte Carlo error."""
    model = BROWNIAN | {"equations": {"X": "-X + W"}, "ensemble": {"samples": 4000}}
    errors = []
    for step in (0.4, 0.2):
        data = cpu.run(model, time={"end": 2020, "transient": 20, "step": step})
        errors.append(0.5 - (data["X_mean"] ** 2 + data["X_std"] ** 2).mean())
        assert "the step biases the ensemble" in cpu.messages and "the step biases" in cpu.printed
    assert 1.8 < np.log2(errors[0] / errors[1]) < 2.4
    cpu.run(model, time={"end": 2, "step": 0.01})
    assert "warning" not in cpu.messages


def test_lags_off_the_grid_and_in_the_noise(cpu):
    """Küchler and Mensch's variance, (1 + sin tau)/(2 cos tau). Y's mean is 1 under Itô's reading for any lag."""
    model = {
        "noise": {"W": "ito"},
        "parameters": {"tau": [0, 0.004, 0.735]},
        "equations": {"X": "-X(t - tau) + W", "Y": "0.2*Y(t - tau)*W"},
        "history": {"X": 0, "Y": 1},
        "time": {"end": 12, "step": 0.02},
        "ensemble": {"samples": 20_000},
    }
    for tau, data in cpu.run(model).groupby("tau"):
        assert_mean(data["X_final"] ** 2, (1 + np.sin(tau)) / (2 * np.cos(tau)))
        assert_mean(data["Y_final"], 1)


def test_ito_noise_on_arrays_and_constraints(each):
    """Every state is a martingale, and x is lognormal."""
    model = {
        "dimensions": {"patch": 3},
        "indices": {"i": "patch", "j": "patch"},
        "noise": {"W[i]": "ito", "V": "ito"},
        "equations": {"x[i]": "x[i]*(0.3*W[i] + 0.4*V)", "y[i]": "0.2*sum(j, y[j]*W[j])*i", "u": "0.5*z*V"},
        "constraints": {"z": "z + z^3/10 - u"},
        "history": {"x": 1, "y": 1, "u": 1, "z": 1},
        "events": {"doubled[i]": "x[i] > 2"},
        "time": {"end": 1, "step": 0.05},
        "ensemble": {"samples": 10_000},
    }
    data = each.run(model)
    logs = np.log(data["x_final"].values)
    assert_follows(logs[:, 1], stats.norm(-0.125, 0.5))
    assert_close(np.corrcoef(logs.T)[0, 1:], 0.64, 0.02)
    for values in (*data["y_final"].T, data["u_final"]):
        assert_mean(values, 1)
    level = np.log(2)
    assert_mean(
        data["doubled_time"][:, 2].notnull(), stats.norm.sf(2 * level + 0.25) + stats.norm.sf(2 * level - 0.25) / 2
    )


def test_jumps_and_a_finer_step_keep_to_the_path(cpu):
    model = BROWNIAN | {"time": {"end": 1.03, "step": 0.1}, "ensemble": {"samples": 3000}}
    plain = cpu.run(model)
    assert_follows(plain["X_final"], stats.norm(0, np.sqrt(1.03)))
    jumping = {
        "parameters": {"when": "uniform(0, 1)"},
        "equations": {"X": "W", "kept": 0, "passes": 0},
        "history": {"X": 0, "kept": 0, "passes": 0},
        "jumps": {"keep": {"at": "when", "set": {"kept": "X"}}, "pass": {"when": "X > 0.5", "set": {"passes": "X"}}},
    }
    data = cpu.run(model | jumping)
    assert_close(data["X_final"], plain["X_final"].values, 1e-9)
    assert_follows(data["kept_final"] / np.sqrt(data["when"]), stats.norm())
    assert_close(data["passes_final"][data["pass_count"] > 0], 0.5, 1e-9)
    finer = cpu.run(model, time=model["time"] | {"accuracy": 1e-9})
    assert_close(finer["X_final"], plain["X_final"].values, 1e-9)
    assert finer["step_size"].max() < 0.03


def test_a_path_depends_on_seed_sample_and_name_alone(each):
    model = BROWNIAN | {"time": {"end": 2, "step": 0.1}, "ensemble": {"samples": 700, "seed": 2**63 + 5}}
    model["equations"] = {"X": "-X(t - 0.25) + W"}
    data = each.run(model)
    assert_same_members(data, each.run(model, "--threads", "1", output={"interval": 0.03}))
    for shard in range(3):
        each.call("run", "model.yaml", "-o", f"{shard}.nc", "--shard", f"{shard}/3", *each.flags)
    each.call("merge", "2.nc", "0.nc", "1.nc", "-o", "merged.nc")
    assert_same_members(data, each.load("merged.nc"))
    swept = each.run(model, noise={"V": "ito", "W": "ito"}, parameters={"unused": [1, 2]})
    assert (swept["X_final"].values.reshape(2, -1) == data["X_final"].values).all()
    assert not np.isin(each.run(model, ensemble={"samples": 700})["X_final"], data["X_final"]).any()


def test_the_back_ends_agree(cpu, standin):
    model = {"extends": "pest", "noise": {"W": "ito"}, "equations": {"S": "S*(1 - S/K - beta*I + 0.1*W) - eaten"}}
    model |= {"time": {"end": 10, "step": 0.04}, "events": {"low": "S < 0.8"}, "ensemble": {"samples": 100}}
    on_cpu, on_gpu = cpu.run(model), standin.run(model)
    for name in ("P_final", "S_min", "I_std", "low_time"):
        assert_close(on_gpu[name], on_cpu[name].values, 1e-9)


def test_a_member_driven_out_of_its_domain_is_flagged(cpu):
    model = BROWNIAN | {"equations": {"X": "sqrt(X)*W"}, "history": {"X": 0.3}, "ensemble": {"samples": 3000}}
    data = cpu.run(model, time={"end": 1, "step": 0.05})
    assert set(flags(data["cause"])) == {"none", "domain"} and "in the equation of X" in cpu.printed
    assert data["X_final"].min() >= 0 and data["X_min"].min() >= 0


def test_a_root_may_start_at_zero_or_be_held_there(cpu):
    """Feller's diffusions, whose means follow the drift. Y dies out with the chance exp(-2/t)."""
    model = {
        "noise": {"V": "ito", "W": "ito"},
        "equations": {"X": "3 - X + 0.5*sqrt(max(X, 0))*V", "Y": "max(Y, 0)^power*W", "Z": "sqrt(Z)*W"},
        "parameters": {"power": 0.5},
        "history": {"X": 0, "Y": 1, "Z": 0},
        "time": {"end": 2, "step": 0.002},
        "ensemble": {"samples": 5000},
    }
    data = cpu.run(model)
    assert (data["status"] == 0).all() and (data["Z_final"] == 0).all()
    assert_mean(data["X_final"], 3 * (1 - np.exp(-2)))
    assert_mean(data["Y_final"], 1)
    assert_mean(data["Y_final"] <= 0, np.exp(-1))


def test_analysis_leaves_the_noise_out_and_says_so(cpu):
    model = BROWNIAN | {"equations": {"X": "X*(2 - X) + X*W"}, "history": {"X": 1.5}}
    data = cpu.run(model, analysis={"equilibrium": {}}, time={"end": 1, "step": 0.01})
    assert_close([data["X_equilibrium"], data["root_real"]], [[2], [-2]], 1e-9)
    assert "deterministic model" in cpu.printed


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"equations": {"X": "W^2"}}, "linear"),
        ({"equations": {"X": "exp(W)"}}, "linear"),
        ({"equations": {"X": "if(W > 0, 1, 2)"}}, "linear"),
        ({"equations": {"X": "X/W"}}, "linear"),
        ({"equations": {"X": "W(t - 1)"}}, "no past value"),
        ({"equations": {"X": "convolve(W, gamma(2, 1))"}}, "no past value"),
        ({"equations": {"X": "W - convolve(X, gamma(2, 1))"}}, "distributed delay"),
        ({"equations": {"X": "W + X'(t - 1)/2"}}, "neutral"),
        ({"events": {"e": "W > 0"}}, "only in an equation"),
        ({"define": {"d": "2*W"}, "output": {"observe": ["d"]}}, "depends on white noise"),
        ({"noise": {"W": "itoo"}}, "stratonovich"),
        ({"time": {"end": 1}}, "needs a 'step'"),
        ({"time": {"end": 1, "step": 0.1, "method": "implicit"}}, "no implicit"),
        ({"analysis": {"lyapunov": True}}, "without noise"),
    ],
)
def test_mistakes_are_named(cpu, changes, words):
    assert words in cpu.refuse(BROWNIAN | {"time": {"end": 1, "step": 0.1}} | changes)
