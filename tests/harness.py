"""Runs the built command in a folder of the test's own."""

import os
import subprocess
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import yaml

ROOT = Path(__file__).resolve().parents[1]
BUILD = Path(os.environ.get("LAGSWARM_BUILD", ROOT / "build"))
PROGRAM = BUILD / "lagswarm"
SANITIZED = BUILD.name == "sanitize"
STANDIN = {"LD_LIBRARY_PATH": str(ROOT / "build/standin")}
ENVIRONMENT = os.environ | {"LAGSWARM_CACHE": str(ROOT / "build/test-cache"), "LAGSWARM_PROGRAM": str(PROGRAM)}
# Compiling is most of the tests' time. Those marked `optimised` get the flags that users do.
ENVIRONMENT["LAGSWARM_CFLAGS"] = "-Og"
# glibc then spoils freed memory, so that a use of it fails every time and not now and then.
SPOILED_HEAP = {"MALLOC_PERTURB_": "55", "GLIBC_TUNABLES": "glibc.malloc.tcache_count=0"}
MPI = ("mpirun", "--allow-run-as-root", "--oversubscribe", "--mca", "btl", "self,vader", "-n")
DECAY = {"parameters": {"k": 1}, "equations": {"y": "-k*y"}, "history": {"y": 1}, "time": {"end": 1}}
ESTIMATES = ("error_estimate", "culprit")  # they go by a member's number, and cover what is observed
PEST = {"extends": "pest", "parameters": {"tau": "uniform(0.05, 0.5)", "beta": "uniform(0.4, 0.6)"}}


@cache
def lists_a_gpu(through_standin):
    listing = subprocess.run(
        [PROGRAM, "devices"],
        env=ENVIRONMENT | (STANDIN if through_standin else {}),
        capture_output=True,
        text=True,
        check=True,
    ).stdout
    return any(line.startswith("cuda:") and "cannot run" not in line for line in listing.splitlines())


def need_toolkit():
    if not lists_a_gpu(True):
        pytest.skip("needs the CUDA toolkit")


@dataclass
class Lagswarm:
    folder: Path
    flags: tuple = ("--backend", "cpu")
    environment: dict = field(default_factory=dict)
    printed: str = ""
    messages: str = ""

    def write(self, model, name="model.yaml"):
        text = model if isinstance(model, str | bytes) else yaml.safe_dump(model, sort_keys=False, allow_unicode=True)
        (self.folder / name).parent.mkdir(exist_ok=True)
        (self.folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return name

    def start(self, *words, launcher=(PROGRAM,), **options):
        return subprocess.Popen(
            [*launcher, *map(str, words)],
            cwd=self.folder,
            env={name: value for name, value in (ENVIRONMENT | self.environment).items() if value is not None},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            **options,
        )

    def call(self, *words, status=0, **options):
        with self.start(*words, **options) as process:
            try:
                self.printed, self.messages = process.communicate(timeout=300)
            finally:
                process.kill()
        assert process.returncode == status, self.messages
        assert "Sanitizer" not in self.messages and "runtime error" not in self.messages, self.messages
        return self.printed

    def load(self, name="out.nc"):
        return xr.load_dataset(self.folder / name)

    def run(self, model, *flags, status=0, **changes):
        """Keyword arguments replace the model's sections."""
        self.call(
            "run",
            self.write(model | changes if changes else model),
            "-o",
            "out.nc",
            "--force",
            *self.flags,
            *flags,
            status=status,
        )
        return self.load()

    def run_on_grid(self, model, *flags, **changes):
        """The same, where some member must take Adams steps. The grid's entry is looked up only when one needs it."""
        traces = {"LD_DEBUG": "bindings", "LD_DEBUG_OUTPUT": str(self.folder / "trace")}
        tracer = replace(self, environment=self.environment | traces | {"STANDIN_LOG": str(self.folder / "trace.log")})
        data = tracer.run(model, *flags, **changes)
        traced = [path.read_text() for path in self.folder.glob("trace.*")]
        for path in self.folder.glob("trace.*"):
            path.unlink()
        on_real_gpu = "cuda" in self.flags and "LD_LIBRARY_PATH" not in self.environment
        assert on_real_gpu or any("lagswarm_grid" in text for text in traced)
        return data

    def refuse(self, model, *flags):
        name = self.write(model)
        before = sorted(self.folder.iterdir())
        self.call("run", name, "-o", "refused.nc", *self.flags, *flags, status=2)
        assert sorted(self.folder.iterdir()) == before
        return self.messages


def flags(variable):
    meanings = dict(zip(variable.attrs["flag_values"], variable.attrs["flag_meanings"].split(), strict=True))
    return np.vectorize(meanings.get)(variable.values).tolist()


def assert_same_members(first, second, but=()):
    """To the bit, in every variable by member that the first has."""
    for name, variable in first.data_vars.items():
        if "member" in variable.dims and name not in but:
            np.testing.assert_array_equal(variable.values, second[name].values, err_msg=name)


def assert_close(got, want, within):
    np.testing.assert_allclose(np.asarray(got), want, rtol=within, atol=within)
