"""The output file and the commands around it."""

import os
import pty
import subprocess
from functools import cache

import pytest
import yaml
from compliance_checker.base import BaseCheck
from compliance_checker.cf import util as cf_util
from compliance_checker.suite import CheckSuite
from harness import ENVIRONMENT, PEST, PROGRAM, ROOT, assert_same_members

STUDIES = sorted((ROOT / "configs/studies").glob("*.yaml"))


def test_layout(cpu):
    data = cpu.run(PEST, time={"end": 5}, ensemble={"samples": 3}, units={"S": "kg"})
    assert data["member"].attrs["standard_name"] == "realization"
    assert data["tau"].dims == ("member",) and data["K"].dims == () and data["S_mean"].attrs["units"] == "kg"
    assert data.attrs["lagswarm_format"] == 2 and data.attrs["backend"] == "cpu"
    assert data.attrs["source"] == cpu.call("--version").strip()
    header = subprocess.run(["ncdump", "-h", cpu.folder / "out.nc"], capture_output=True, text=True, check=True).stdout
    assert "byte status(member)" in header and "status:_FillValue" not in header and "S_mean:_FillValue = NaN" in header


def test_the_stored_config_runs_again(cpu):
    first = cpu.run(
        PEST,
        "--set",
        "parameters.r=[1, 2]",
        "--set",
        "time.end=5",
        "--set",
        "description=null",
        ensemble={"samples": 3},
    )
    stored = yaml.safe_load(first.attrs["config"])
    assert stored["time"] == {"end": 5} and "extends" not in stored and "description" not in stored
    assert_same_members(first, cpu.run(first.attrs["config"]))


def test_listings(cpu):
    assert [line.split()[0] for line in cpu.call("models").splitlines()] == [
        "age_structured",
        "harvest",
        "leslie_gower",
        "media",
        "pest",
    ]
    assert cpu.call("devices").startswith("cpu ") and "--shard" in cpu.call("--help")
    report = cpu.call("check", cpu.write(PEST), "--set", "ensemble.samples=1e9", *cpu.flags)
    assert "1000000000" in report and "file size       about 183 GB" in report and "estimated time  about" in report


def test_progress_on_a_terminal(cpu):
    cpu.write(PEST | {"ensemble": {"samples": 10**7}})
    reader, terminal = pty.openpty()
    with subprocess.Popen(
        [PROGRAM, "run", "model.yaml", "-o", "out.nc", *cpu.flags], cwd=cpu.folder, env=ENVIRONMENT, stderr=terminal
    ) as process:
        os.close(terminal)
        screen = b""
        while b" left" not in screen:
            screen += os.read(reader, 4096)
        process.terminate()
    assert b"\r\033[K[" in screen


@pytest.fixture(scope="module")
def checker():
    """The checker asks these of a file thousands of times, which takes most of its time unless they are cached."""
    for name in (
        "get_auxiliary_coordinate_variables",
        "get_axis_variables",
        "get_z_variables",
        "get_geophysical_variables",
        "coordinate_dimension_matrix",
    ):
        setattr(cf_util, name, cache(getattr(cf_util, name)))
    CheckSuite.load_all_available_checkers()
    return CheckSuite()


@pytest.mark.unsanitized
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "study",
    [pytest.param(path, marks=[pytest.mark.slow] if i % 3 else [], id=path.stem) for i, path in enumerate(STUDIES)],
)
def test_every_study_follows_the_cf_conventions(cpu, checker, study):
    samples = ["--set", "ensemble.samples=16"] if "samples" in study.read_text() else []
    cpu.call("run", study, "-o", "out.nc", *samples, *cpu.flags)
    results, crashes = checker.run_all(checker.load_dataset(str(cpu.folder / "out.nc")), ["cf:1.11"])["cf:1.11"]
    errors = {message for result in results if result.weight == BaseCheck.HIGH for message in result.msgs}
    no_calendar_date = {
        "time must be in a valid units format <unit> since <epoch> not 1",
        "time does not have correct time units",
    }
    assert len(results) > 10 and not crashes and errors <= no_calendar_date
