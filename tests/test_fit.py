"""`fit`, against posteriors that are known exactly or by quadrature."""

import signal
import time

import numpy as np
import pytest
from harness import BUILD, MPI, assert_close, assert_same_members
from scipy import integrate, stats

SEEN = np.array([1.3, 0.8, 1.1, 0.7, 1.2, 0.9])


def level(runner, parameters, likelihood, seen=SEEN, samples=2048, **sections):
    """The state stays at 1, so one kernel serves wherever the likelihood has one form."""
    runner.write(
        "time,seen\n" + "".join(f"{(k + 1) / len(seen)},{value}\n" for k, value in enumerate(seen)), "seen.csv"
    )
    return {
        "parameters": parameters,
        "equations": {"x": 0},
        "history": {"x": 1},
        "time": {"end": 1},
        "ensemble": {"samples": samples},
        "data": {"seen": {"file": "seen.csv", "likelihood": likelihood}},
    } | sections


def fit(runner, model, *flags, status=0, **options):
    runner.call("fit", runner.write(model), "-o", "fit.nc", "--force", *runner.flags, *flags, status=status, **options)
    return None if status else runner.load("fit.nc")


def assert_evidence(got, want):
    assert abs(got["log_evidence"] - want) < 4 * got["log_evidence_error"] < 4 * np.sqrt(40 / got.sizes["member"])


def test_a_conjugate_normal_and_its_predictions(each):
    samples = 2048 if "cpu" in each.flags else 256
    got = fit(
        each, level(each, {"a": "normal(0, 2)"}, "normal(a*x, 0.3)", samples=samples, require={"any": "x_final > 0"})
    )
    variance = 1 / (1 / 4 + len(SEEN) / 0.09)
    mean, error = variance * SEEN.sum() / 0.09, 4 / np.sqrt(samples)
    assert (
        abs(got["a"].mean() - mean) < error * np.sqrt(variance) and abs(got["a"].std() / np.sqrt(variance) - 1) < error
    )
    assert_evidence(got, stats.multivariate_normal.logpdf(SEEN, cov=4 + 0.09 * np.eye(len(SEEN))))
    assert_close(got["log_likelihood"], stats.norm.logpdf(SEEN, got["a"].values[:, None], 0.3).sum(1), 1e-10)
    assert (
        got["seen_predicted_quantile"].dims == ("quantile", "seen_data_time") and (got["seen_observed"] == SEEN).all()
    )
    assert_close(
        got["seen_predicted_quantile"].mean("seen_data_time"),
        stats.norm.ppf([0.05, 0.5, 0.95], mean, np.sqrt(variance + 0.09)),
        error / 2,
    )
    assert "warning" not in each.messages and "posterior" in each.printed


def test_two_narrow_peaks_of_unequal_weight(cpu):
    got = fit(cpu, level(cpu, {"a": "normal(0.5, 1)", "b": "a*a"}, "normal(b*x, 0.003)", seen=[1]))
    peaks = [
        integrate.quad(lambda a: stats.norm.pdf(a, 0.5) * stats.norm.pdf(1, a * a, 0.003), c - 0.03, c + 0.03)[0]
        for c in (-1, 1)
    ]
    assert abs((got["a"] > 0).mean() - peaks[1] / sum(peaks)) < 0.04
    assert_evidence(got, np.log(sum(peaks)))


def test_a_thin_curved_ridge(cpu):
    """log(ab) is normal, and the difference of the logarithms keeps its prior."""
    got = fit(
        cpu, level(cpu, {"a": "lognormal(0, 1)", "c": "uniform(0, 3)", "b": "a*c"}, "normal(b*x, 0.01)", seen=[1])
    )
    cut = stats.truncnorm(1 - np.log(3), np.inf, -1)  # log(a) has the density of a normal times 1/a, where 1/a < 3
    assert abs(np.log(got["a"]).mean() - cut.mean()) < 0.06 and abs(np.log(got["a"]).std() - cut.std()) < 0.06
    assert_evidence(got, np.log(np.exp(0.5) / 3 * stats.norm.sf(1 - np.log(3))))
    assert "mixed" not in cpu.messages


@pytest.mark.parametrize(
    ("likelihood", "scatter"),
    [
        ("poisson(a*x)", stats.poisson(1000)),
        ("negbin(a*x, 0.6)", stats.nbinom(0.6, 0.6 / 1000.6)),
        ("binomial(1040, a*x/1040)", stats.binom(1040, 1000 / 1040)),
    ],
    ids=["poisson", "negbin", "binomial"],
)
def test_predicted_counts(cpu, likelihood, scatter):
    got = fit(cpu, level(cpu, {"a": "uniform(999.99, 1000.01)"}, likelihood, seen=[1000] * 10))
    assert_close(scatter.cdf(got["seen_predicted_quantile"].mean("seen_data_time")), [0.05, 0.5, 0.95], 0.03)


def test_each_warning(cpu):
    priors = {"low": "uniform(0, 0.5)", "far": "normal(0, 0.01)", "b": "low + far"}
    fit(cpu, level(cpu, priors, "normal(b*x, 0.05)", seen=[*[1, 1.3, 0.7] * 5, 3], samples=128))
    for said in (
        "low lies against the upper bound",
        "far lies far in the upper tail",
        "lie outside their predicted 95% band",
        "seen = 3 at t = 1 lies far outside",
        "of the 128 particles are distinct",
    ):
        assert said in cpu.messages and said in cpu.printed
    fit(cpu, level(cpu, {"b": "uniform(0, 2)", "idle": "uniform(1, 2)"}, "normal(b*x, 0.05)", seen=[1, 1.05]))
    assert "do not inform idle," in cpu.messages


def test_rare_requirements_and_discrete_parameters(cpu):
    priors = {"u": "uniform(0, 1)", "coin": "bernoulli(0.2)", "b": "1 + 0.2*coin"}
    got = fit(cpu, level(cpu, priors, "normal(b*x, 0.3)", require={"rare": "u < 0.002"}))
    parts = np.array([0.8, 0.2]) * stats.norm.pdf(SEEN, [[1], [1.2]], 0.3).prod(1)
    assert (
        abs(got["coin"].mean() - parts[1] / parts.sum()) < 0.025
        and got["accepted"].all()
        and abs(got["u"].mean() - 0.001) < 6e-5
    )
    assert_evidence(got, np.log(0.002 * parts.sum()))
    fit(cpu, level(cpu, priors, "normal(b*x, 0.3)", require={"never": "u < 0"}), status=1)
    assert "65536 were rejected by 'require'" in cpu.messages


def logistic(runner, samples):
    times = np.arange(1, 21)
    runner.write("day,seen\n" + "".join(f"{t},{1 / (1 + 99 * np.exp(-0.5 * t))!s}\n" for t in times), "seen.csv")
    return {
        "parameters": {"r": "uniform(0.1, 1)", "sd": 1e-6},
        "equations": {"N": "r*N*(1 - N)"},
        "history": {"N": "loguniform(1e-3, 0.1)"},
        "time": {"end": 20, "tolerance": 1e-3},
        "ensemble": {"samples": samples},
        "data": {"seen": {"file": "seen.csv", "likelihood": "normal(N, sd)"}},
    }


def test_the_integration_is_refined_until_the_likelihood_cannot_tell(cpu):
    got = fit(cpu, logistic(cpu, 1024))
    assert abs(got["r"].mean() - 0.5) < 0.2 * got["r"].std() and "time.tolerance was tightened" in cpu.printed
    study = logistic(cpu, None) | {
        "ensemble": {"table": "fit.nc"},
        "data": None,
        "scenarios": {"same": {}, "slow": {"r": 0.1}},
    }
    projected = cpu.run(study)
    assert (projected["N_history"] == np.tile(got["N_history"], 2)).all() and (
        projected["r"][:1024] == got["r"].values
    ).all()


def test_threads_ranks_and_a_kill_change_nothing(cpu):
    model = logistic(cpu, 9001)
    whole = fit(cpu, model, "--threads", "1")
    with cpu.start("fit", "model.yaml", "-o", "cut.nc", *cpu.flags, "--threads", "3") as process:
        while process.poll() is None and len(list(cpu.folder.glob("cut.nc.parts/*.part"))) < 2:
            time.sleep(0.001)
        process.send_signal(signal.SIGKILL)
    cpu.call("fit", "model.yaml", "-o", "cut.nc", status=2)
    cpu.call("run", "model.yaml", "-o", "cut.nc", "--resume", status=2)
    ranks = {"launcher": (*MPI, "3", BUILD / "lagswarm-mpi")} if (BUILD / "lagswarm-mpi").exists() else {}
    for said in ("resuming", "already complete"):
        cpu.call("fit", "model.yaml", "-o", "cut.nc", "--resume", *cpu.flags, **ranks)
        assert said in cpu.messages
    resumed = cpu.load("cut.nc")
    assert_same_members(whole, resumed)
    assert whole["log_evidence"] == resumed["log_evidence"] and whole["seen_predicted_quantile"].equals(
        resumed["seen_predicted_quantile"]
    )


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"noise": {"W": "ito"}, "equations": {"x": "W"}}, "does not go with noise"),
        (
            {"transitions": {"go": {"rate": 1, "change": {"x": 1}}}, "time": {"end": 1, "dynamics": "exact"}},
            "stochastic transitions",
        ),
        ({"scenarios": {"one": {}, "two": {"a": 1}}}, "does not go with scenarios"),
        ({"history": {"x": [1, 2]}}, "does not go with a sweep"),
        ({"parameters": {"a": 1}}, "no parameter has a distribution"),
        ({"data": None}, "nothing to fit"),
        ({"ensemble": {"samples": 5}}, "from 32 to"),
    ],
)
def test_fits_that_are_refused(cpu, change, said):
    fit(cpu, level(cpu, {"a": "normal(0, 1)"}, "normal(a, 1)") | change, status=2)
    assert said in cpu.messages
