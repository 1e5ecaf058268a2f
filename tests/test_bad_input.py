"""Bad input exits 2 with its place and cause, and writes nothing. Untidy input works."""

import math
import re

import pytest
import yaml
from harness import DECAY, assert_close

BASE = "parameters:\n  rate: 1\nequations:\n  y: -rate*y\nhistory: {y: 1}\ntime: {end: 1}\n"
AGE = "age_structure:\n  u: {mortality: 1, birth: 1, initial: exp(-age), max_age: 2}\n"


def changed(old, new):
    assert old in BASE
    return BASE.replace(old, new)


# The model, the text that the caret must point at, and words of the cause.
FAULTS = [
    (changed("history", "histroy"), "histroy", "did you mean 'history'"),
    (changed("end: 1", "end: 1, tolerence: 1"), "tolerence", "did you mean 'tolerance'"),
    (changed("-rate*y", "-rat*y"), "rat*y", "did you mean 'rate'"),
    (changed("-rate*y", '"-y -\n    Rate"'), "Rate", "did you mean 'rate'"),
    (changed("  rate: 1\n", "  rate: 1\n  rate: 2\n"), "rate: 2", "duplicate key"),
    (changed("rate: 1", "y: 1"), "y: 1", "both a state and a parameter"),
    (changed("rate: 1", "rate: a\n  a: 2*rate"), "rate", "rate -> a -> rate"),
    (changed("history: {y: 1}\n", ""), "y: -rate", "no history"),
    (changed("{y: 1}", "{y: 1, z: 1}"), "z: 1", "unknown name 'z'"),
    (changed("-rate*y", "-y(t + rate)"), "y(t +", "future"),
    (changed("-rate*y", "-y(2*t)"), "y(2", "future"),
    (changed("-rate*y", "-y(t - rate)").replace("rate: 1", "rate: [-1, -2]"), "y(t -", "for every member"),
    (changed("rate: 1", "rate: uniform(2, 1)"), "uniform", "lo <= hi"),
    (changed("rate: 1", "rate: normal(0, -1)"), "normal", "sd >= 0"),
    (changed("rate: 1", "rate: 2*normal(0, 1)"), "normal", "whole value"),
    (changed("rate: 1", "rate: unifrom(0, 1)"), "unifrom", "did you mean 'uniform'"),
    (changed("rate: 1", "rate: 0,5"), ",5", "with a point"),
    (changed("{y: 1}", "{y: 0,5}"), "5}", "with a point"),
    (changed("rate: 1", "rate: 1/0"), "1/0", "not a finite number"),
    (changed("rate: 1", "rate: y"), "y", "only on parameters"),
    (changed("rate: 1", "rate:"), "rate", "has no value"),
    (changed("rate: 1", "rate: 1\n  t: 2"), "t: 2", "built in"),
    (changed("rate: 1", "rate: 1\n  y_mean: 2"), "y_mean", "mean of y"),
    (changed("rate: 1", "rate: 1\n  status: 2"), "status", "collides"),
    (changed("-rate*y", "-rate(1 - y)"), "rate(", "write rate*("),
    (changed("-rate*y", "2 y"), "y", "'*' missing"),
    (changed("-rate*y", "(1 - y"), "(1", "never closed"),
    (changed("-rate*y", "y; system(1)"), ";", "unexpected character"),
    (changed("end: 1", "end: 1, transient: 2"), "2}", "shorter than the run"),
    (BASE + "precision: half\n", "half", "double, single"),
    (changed("end: 1", "end: 1, tolerance: 1e-9") + "precision: single\n", "1e-9", "precision: double"),
    (changed("  y: -", "\ty: -"), "\t", "not tabs"),
    (BASE + "extends: pets\n", "pets", "did you mean 'pest'"),
    (BASE + "extends: model.yaml\n", "model.yaml", "cycle"),
    (BASE + "events: {low: y - 1}\n", "y - 1", "a condition"),
    (BASE + "ensemble: {samples: 1e15}\n", "1e15", "limit"),
    (BASE + "output: {trajectories: 2}\n", "trajectories", "interval"),
    (changed("-rate*y", "-age*y"), "age", "no meaning"),
    (changed("-rate*y", "u") + AGE, "u", "inside integral"),
    (changed("-rate*y", "integral(u^2)") + AGE, "integral", "weight times one density"),
    (changed("-rate*y", "integral(u, 3)") + AGE, "integral", "raise max_age"),
    (BASE + AGE.replace("exp(-age)", "1"), "u:", "no finite total"),
    (BASE + AGE.replace("exp(-age)", "1/(1 + age)"), "u:", "no finite total"),
    (BASE + "constraints: {z: y - 1}\n", "z:", "does not determine 'z'"),
    (changed("-rate*y", "sin(t) - y") + "analysis: {equilibrium: {y: 1}}\n", "y: sin", "depends on t"),
    (changed("-rate*y", "if(y > 0.5, -y, y)") + "analysis: {lyapunov: true}\n", "analysis", "threshold"),
]


@pytest.mark.parametrize(
    ("text", "pointed", "cause"), FAULTS, ids=[f"{i}-{fault[2]}" for i, fault in enumerate(FAULTS)]
)
def test_faults_are_placed_and_explained(cpu, text, pointed, cause):
    message = cpu.refuse(text)
    line, column = map(int, re.search(r"model\.yaml:(\d+):(\d+): ", message).groups())
    assert cause in message
    assert text.splitlines()[line - 1][column - 1 :].startswith(pointed), message
    assert message.splitlines()[-1] == " " * (column + 1) + "^"


LIMITS = {
    "size": BASE + "# " + "x" * 17_000_000,
    "nesting": "title: " + "[" * 100_000,
    "aliases": "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}, *a{i}, *a{i}]\n" for i in range(25)),
    "expression": changed("-rate*y", "(" * 100_000 + "y"),
    "chain": changed("-rate*y", "y" + " + y" * 100_000),
    "states": yaml.safe_dump(DECAY | {"equations": {f"x{i}": 0 for i in range(1001)}}),
    "delays": yaml.safe_dump(
        DECAY
        | {"define": {"d0": "y"} | {f"d{i + 1}": f"d{i}(t - k) + d{i}(t - sqrt({i + 2}))" for i in range(40)}}
        | {"equations": {"y": "d40"}}
    ),
    "members": changed("rate: 1", "rate: linspace(0, 1, 1e7)\n  other: linspace(0, 1, 1e7)"),
}


@pytest.mark.parametrize("name", LIMITS)
def test_limits(cpu, name):
    assert "limit" in cpu.refuse(LIMITS[name])


UNTIDY = {
    "bom": b"\xef\xbb\xbf" + BASE.encode(),
    "crlf": BASE.replace("\n", "\r\n"),
    "utf16": BASE.encode("utf-16"),
    "utf16_without_mark": BASE.encode("utf-16-be"),
    "pasted": changed("-rate*y", "−rate × y"),
    "code_page": ("title: Größe\n" + changed("-rate*y", "-rate × y")).encode("cp1252"),
    "split_at_comma": changed("{y: 1}", "{y: uniform(1, 1)}").replace("{end: 1}", "{end: max(0.5, min(1, 2))}"),
    "web_page": changed("  rate: 1", "\u00a0\u00a0rate:\u00a01"),
    "aliases": changed("rate: 1", "rate: &one 1").replace("{y: 1}", "{y: *one}"),
}


@pytest.mark.parametrize("name", UNTIDY)
def test_untidy_files_work(cpu, name):
    assert_close(cpu.run(UNTIDY[name])["y_final"], math.exp(-1), 1e-6)


def test_a_delay_without_t_draws_a_warning(cpu):
    cpu.call("check", cpu.write(changed("-rate*y", "y(1 - y/rate)")))
    assert "warning: model.yaml:4:6" in cpu.messages and "y*(" in cpu.messages


@pytest.mark.parametrize(
    "words",
    [[], ["rnu"], ["run"], ["run", "pest", "--thread", "2"], ["run", "pest", "--threads", "0"], ["run", "pest", "--shard", "3/3", "-o", "x.nc"],
     ["run", "pest", "--set", "tau"], ["run", "pest", "--set", "parameters.tau=x"], ["run", "pest", "-o", "nowhere/x.nc"], ["run", "pest", "-o", "."],
     ["kernel", "pest", "--emit", "rust"], ["summary", "missing.nc"], ["merge", "-o", "x.nc"]],
    ids=" ".join,
)  # fmt: skip
def test_bad_usage(cpu, words):
    assert not cpu.call(*words, status=2)
    assert cpu.messages.count("lagswarm: ") >= 1 and not list(cpu.folder.iterdir())


def test_text_stays_text(cpu):
    title = 'a "*/ #include %s $(touch owned) `id` \x1b[31m'
    data = cpu.run(DECAY, title=title, units={"y": "kg */", "time": "days"})
    assert data.attrs["title"] == title and "\x1b" not in cpu.printed
    assert data["end_time"].attrs["units"] == "day" and data["end_time"].dtype == float
    assert "owned" not in cpu.call("kernel", "model.yaml", "--emit", "c")
    assert {path.name for path in cpu.folder.iterdir()} == {"model.yaml", "out.nc"}
