"""The CUDA back end through the stand-in driver, and its kernels through NVIDIA's assembler."""

import re
import shutil
import subprocess
import sys

import pytest
from harness import PEST, ROOT, SPOILED_HEAP, assert_close, assert_same_members, need_toolkit

ENSEMBLE = PEST | {"time": {"end": 10}, "ensemble": {"samples": 600}}


def log(standin):
    return [line.split() for line in (standin.folder / "driver.log").read_text().splitlines()]


def test_one_and_two_devices_give_the_cpus_answer(standin, cpu):
    one = standin.run(ENSEMBLE, "--backend", "auto")
    assert one.attrs["backend"] == "cuda" and "on cuda (Stand-in 0)" in standin.messages
    assert "lagswarm_draw" in {line[2] for line in log(standin)}
    standin.environment["STANDIN_DEVICES"] = "2"
    assert_same_members(one, standin.run(ENSEMBLE, "--set", "ensemble.samples=4000").isel(member=slice(600)))
    assert {line[1] for line in log(standin) if line[0] == "launch"} == {"0", "1"}
    for name, variable in cpu.run(ENSEMBLE).data_vars.items():
        assert_close(one[name], variable.values, 1e-10)


def test_long_runs_are_cut_into_launches(standin, cpu):
    model = {"extends": "pest", "time": {"end": 3000}}
    assert_close(standin.run(model)["S_final"], cpu.run(model)["S_final"].values, 1e-9)
    assert sum(line[2] == "lagswarm_grid" for line in log(standin)) >= 4


@pytest.mark.parametrize("memory", [2_600_000, 4_000_000])
def test_short_memory_shrinks_the_batch(standin, memory):
    plenty = standin.run(ENSEMBLE, "--set", "ensemble.samples=1500")
    standin.environment["STANDIN_MEMORY"] = str(memory)
    assert_same_members(plenty, standin.run(ENSEMBLE, "--set", "ensemble.samples=1500"))
    assert "short of memory" in standin.messages


FAULTS = {
    "stub": ({"STANDIN_INIT": "34"}, "stubs"),
    "no_device": ({"STANDIN_INIT": "100"}, "nvidia-smi"),
    "old_driver": ({"STANDIN_VERSION": "11080"}, "update the driver"),
    "old_card": ({"STANDIN_ARCH": "52"}, "not supported"),
    "new_ptx": ({"STANDIN_LOAD": "222"}, "update the driver"),
    "no_memory": ({"STANDIN_MEMORY": "1000"}, "out of memory"),
}


@pytest.mark.parametrize("name", FAULTS)
def test_faults_say_what_to_do(standin, name):
    settings, advice = FAULTS[name]
    standin.environment |= settings
    standin.call("run", standin.write(ENSEMBLE), "-o", "out.nc", "--backend", "cuda", status=1)
    assert advice in standin.messages and not (standin.folder / "out.nc").exists()
    if name not in ("new_ptx", "no_memory"):
        assert advice in standin.call("devices")
        assert standin.run(ENSEMBLE, "--backend", "auto").attrs["backend"] == "cpu" and "on cpu" in standin.messages


def test_without_a_gpu_cuda_never_falls_back(cpu):
    cpu.environment = {"CUDA_VISIBLE_DEVICES": ""}
    cpu.call("run", "pest", "-o", "out.nc", "--backend", "cuda", status=1)
    assert "--backend cpu" in cpu.messages and not list(cpu.folder.iterdir())


def test_a_lost_device_leaves_a_run_that_resumes(standin):
    model = ENSEMBLE | {"time": {"end": 2}, "ensemble": {"samples": 16000}}
    whole = standin.run(model)
    launches = sum(line[0] == "launch" for line in log(standin))
    standin.environment["STANDIN_LOSE"] = str(launches - 1)
    standin.call("run", "model.yaml", "-o", "again.nc", *standin.flags, status=1)
    assert "GPU was lost" in standin.messages and "--resume" in standin.messages
    del standin.environment["STANDIN_LOSE"]
    standin.call("run", "model.yaml", "-o", "again.nc", "--resume", *standin.flags)
    assert "resuming" in standin.messages
    assert_same_members(whole, standin.load("again.nc"))


def test_a_known_card_gets_machine_code(standin):
    standin.environment["STANDIN_ARCH"] = "80"
    for model, image in (({"extends": "pest"}, "cubin"), (ENSEMBLE, "fatbin")):
        standin.call("run", standin.write(model), *standin.flags, status=1)  # which the stand-in cannot run
        assert log(standin)[-1] == ["module", "0", image]


def test_selftest(standin):
    report = standin.call("selftest")
    assert report.count(" ok\n") == 12 and report.count("members/s") == 2


def test_an_unknown_instruction_is_an_error(tmp_path):
    (tmp_path / "k.ptx").write_text(".entry k()\n{\n.reg .b32 %r<2>;\nvote.sync.ballot.b32 %r0, %r1, -1;\nret;\n}\n")
    done = subprocess.run(
        [sys.executable, "-B", ROOT / "tests/standin/translate.py", tmp_path / "k.ptx", tmp_path / "k.so"],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1 and "unknown PTX instruction: vote" in done.stderr


@pytest.mark.unsanitized
@pytest.mark.parametrize("arch", ["sm_75", "sm_80", "sm_90", "sm_120"])
@pytest.mark.parametrize("model", ["pest", "media", "leslie_gower"])
def test_kernels_fit_in_registers(cpu, model, arch):
    need_toolkit()
    cpu.call("kernel", model, "--emit", "ptx", "--arch", arch, "-o", "k.ptx")
    report = subprocess.run(
        [shutil.which("ptxas") or "/usr/local/cuda/bin/ptxas", "-v", f"-arch={arch}", "k.ptx"],
        cwd=cpu.folder,
        capture_output=True,
        text=True,
        check=True,
    ).stderr
    # The launch bounds cap the registers, so a kernel that wants more shows it by spilling.
    frames = re.findall(r"(\d+) bytes stack frame, (\d+) bytes spill stores, (\d+) bytes spill loads", report)
    assert frames == [("0", "0", "0")] * 6, report


@pytest.mark.unsanitized
@pytest.mark.parametrize("model", ["age_structured", "harvest", "large.yaml"])
def test_other_models_compile_to_ptx(cpu, model):
    """NVRTC 13.0 reads freed memory on some arrangements of these kernels."""
    cpu.environment = SPOILED_HEAP
    equations = {"y": "-y(t - 1)"} | {f"f{i}": f"y - f{i}" for i in range(17)}
    cpu.write({"equations": equations, "history": dict.fromkeys(equations, 1), "time": {"end": 9}}, "large.yaml")
    need_toolkit()
    assert ".entry lagswarm_grid" in cpu.call("kernel", model, "--emit", "ptx")
