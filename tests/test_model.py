"""`lagswarm.Model`: evaluation in process. The expected values are those of exponential decay."""

import multiprocessing
import pickle
import threading
import time

import emcee
import lagswarm
import numpy as np
import pytest
from harness import DECAY, PEST, assert_close
from scipy import optimize

pytestmark = [pytest.mark.unsanitized, pytest.mark.usefixtures("in_own_folder")]


def test_the_same_bits_as_a_run_while_other_threads_go_on():
    ran = lagswarm.run(PEST, samples=500, set={"output.interval": 100, "output.trajectories": 500}, progress=False)
    model, results, ticks = lagswarm.Model("pest", set={"output.interval": 100}), {}, 0
    given = {name: ran[name].values for name in ("tau", "beta")}
    model.evaluate({name: values[:0] for name, values in given.items()})
    worker = threading.Thread(target=lambda: results.update(model.evaluate(given)))
    worker.start()
    while worker.is_alive():
        ticks += 1
        time.sleep(0.0001)
    assert ticks > 10 and {"S", "S_mean", "regime", "error_estimate"} < set(results)
    for name, values in results.items():
        np.testing.assert_array_equal(values, ran[name].values, err_msg=name)


def test_arrays_derived_values_failures_and_errors():
    model = lagswarm.Model(
        {
            "dimensions": {"group": ["young", "old"]},
            "indices": {"i": "group"},
            "parameters": {"k[i]": [1, 2], "half": 0.5, "start": "2*half", "lag": 0},
            "equations": {"y[i]": "-k[i]*y[i](t - lag)"},
            "history": {"y": "start"},
            "time": {"end": 1},
            "output": {"times": [0.5, 1]},
        }
    )
    assert_close(model.evaluate()["y"], np.exp(-np.outer([0.5, 1], [1, 2]))[None], 1e-6)
    assert_close(model.evaluate({"k": [[3, 4]], "half": [1, 2]})["y_final"], np.outer([2, 4], np.exp([-3, -4])), 1e-6)
    assert_close(model.evaluate({"k[old]": 0, "start": 7})["y_final"], [[7 / np.e, 7]], 1e-6)
    failed = model.evaluate({"lag": [0, -1, np.nan]})
    assert [model.flags["status"][code] for code in failed["status"]] == ["ok", "invalid", "invalid"]
    assert np.isnan(failed["y"][1:]).all()
    for given, said in [
        ({"kk": 1}, "did you mean 'k'"),
        ({"k": [1, 2]}, "give a whole array"),
        ({"y": 1}, "not a parameter"),
        ({"half": [1, 2], "lag": [1, 2, 3]}, "different numbers"),
        ({"k[new]": 1}, "no element"),
        ({"half": "x"}, "numbers"),
    ]:
        with pytest.raises(lagswarm.ModelError, match=said):
            model.evaluate(given)


def test_under_an_optimiser_a_sampler_and_a_fork(tmp_path):
    (tmp_path / "seen.csv").write_text(f"t,seen\n1,{np.exp(-0.7)}\n")
    model = lagswarm.Model(DECAY, set={"data.seen": {"file": "seen.csv", "likelihood": "lognormal(log(y), 0.1)"}})

    def log_likelihood(points):
        return model.evaluate({"k": points[..., 0]})["log_likelihood"]

    assert_close(optimize.minimize(lambda point: -log_likelihood(point)[0], [2], method="Nelder-Mead").x, [0.7], 1e-3)
    np.random.seed(1)
    sampler = emcee.EnsembleSampler(32, 1, log_likelihood, vectorize=True)
    sampler.run_mcmc(np.random.normal(0.7, 0.1, (32, 1)), 400)
    assert_close([sampler.flatchain.mean(), sampler.flatchain.std()], [0.7, 0.1], 0.015)
    assert pickle.loads(pickle.dumps(model)).evaluate({"k": 0})["y_final"] == 1
    child = multiprocessing.get_context("fork").Process(target=log_likelihood, args=[np.ones((1, 1))], daemon=True)
    child.start()
    child.join(60)
    assert child.exitcode == 0
