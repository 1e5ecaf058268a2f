"""Small models with answers from closed forms or from independent solvers; each states its origin."""

import numpy as np
import pytest
import yaml
from harness import ROOT, SANITIZED, flags

pytestmark = pytest.mark.optimised
CASES = {
    name: case
    for path in sorted((ROOT / "tests/answers").glob("*.yaml"))
    for name, case in yaml.safe_load(path.read_text()).items()
}
INTEGRATED = [name for name, case in CASES.items() if case["model"].get("time")]


def check(data, case):
    for name, listed in case["results"].items():
        want = np.atleast_1d(listed)
        got = np.array(flags(data[name])) if want.dtype.kind == "U" else data[name].values
        got = got[:, : want.shape[1]] if want.ndim == 2 else got
        assert got.shape == want.shape, name
        if want.dtype.kind == "U":
            assert all(flag in allowed.split("|") for flag, allowed in zip(got.flat, want.flat, strict=True)), (
                name,
                got,
            )
        else:
            near = abs(got - want) <= case["within"] * np.maximum(1, abs(want))
            assert (near | (np.isnan(got) & np.isnan(want))).all(), (name, got, want)


@pytest.mark.parametrize("name", INTEGRATED)
def test_integration(each, name):
    check(each.run(CASES[name]["model"]), CASES[name])
    if "LD_LIBRARY_PATH" in each.environment:  # again on a pair of devices, with the second taking the first batch
        each.environment["STANDIN_DEVICES"] = "2"
        check(each.run(CASES[name]["model"], "--devices", "1,0"), CASES[name])


@pytest.mark.parametrize("name", [name for name in CASES if name not in INTEGRATED])
def test_analysis(cpu, name):
    check(cpu.run(CASES[name]["model"]), CASES[name])


@pytest.mark.parametrize("setting", [{"LAGSWARM_CC": "clang"}, {"LAGSWARM_TARGET": "sse2"}], ids=["clang", "sse2"])
@pytest.mark.parametrize("name", ["pest_summaries", "passage_and_stop"])
def test_other_compilers_and_vectors(cpu, name, setting):
    if "LAGSWARM_TARGET" in setting and "neon" in cpu.call("devices"):
        pytest.skip("needs x86-64")
    cpu.environment |= setting
    check(cpu.run(CASES[name]["model"]), CASES[name])


@pytest.mark.skipif(not SANITIZED, reason="runs under `make sanitize`")
@pytest.mark.parametrize(
    "name",
    [
        "pest_summaries",
        "bundled_predator",
        "stable_age_distribution",
        "state_dependent_lag",
        "cubic_constraint",
        "seasons",
    ],
)
def test_instrumented_kernels(cpu, name):
    cpu.environment |= {"LAGSWARM_CFLAGS": "-Og -fsanitize=address,undefined -fno-sanitize-recover=all"}
    check(cpu.run(CASES[name]["model"], "--set", "output.interval=0.7"), CASES[name])
