"""The CUDA back end through the stand-in driver, and its kernels through NVIDIA's assembler."""

import re
import shutil
import signal
import subprocess
import sys

import numpy as np
import pytest
from benchmark.machine_code import hot_loop, in_double
from harness import BUILD, DECAY, MPI, PEST, ROOT, SPOILED_HEAP, assert_close, assert_same_members, need_toolkit

ENSEMBLE = PEST | {"time": {"end": 10}, "ensemble": {"samples": 600}}


def log(standin):
    return [line.split() for line in (standin.folder / "driver.log").read_text().splitlines()]


def test_one_and_two_devices_give_the_cpus_answer(standin, cpu):
    one = standin.run(ENSEMBLE, "--backend", "auto", "--threads", "2")
    assert one.attrs["backend"] == "cuda" and "on cuda (Stand-in 0)" in standin.messages
    assert "lagswarm_make" in {line[2] for line in log(standin)}
    standin.environment["STANDIN_DEVICES"] = "2"
    assert_same_members(one, standin.run(ENSEMBLE, "--set", "ensemble.samples=4000").isel(member=slice(600)))
    assert {line[1] for line in log(standin) if line[0] == "launch"} == {"0", "1"}
    for name, variable in cpu.run(ENSEMBLE).data_vars.items():
        if name != "factor_name" and not name.endswith("_prcc"):
            assert_close(one[name], variable.values, 1e-10)


def test_auto_gives_a_few_members_to_the_cpu(standin):
    assert standin.run({"extends": "pest"}, "--backend", "auto").attrs["backend"] == "cpu"
    assert "will finish so few members sooner" in standin.messages


DRAWS = {
    "a": "uniform(0, 1)",
    "b": "loguniform(1e-3, 10)",
    "c": "normal(a, b)",
    "d": "truncnormal(0, 1, 40*a - 5, 45)",
    "e": "lognormal(0, 2)",
    "f": "triangular(0, a, 1)",
    "g": "gamma(b, 2)",
    "h": "beta(0.5, 20*b)",
    "swept": "geomspace(0.1, 7, 3)",
    "k": "sin(c)^2 + atan(e)*tanh(g) + log10(b)*cos(d)/9 + exp(-e)*f^h + abs(tan(a))*swept",
}


@pytest.mark.parametrize("design", ["random", "lhs", "saltelli"])
def test_parameters_have_the_same_bits_on_every_back_end(standin, cpu, design):
    model = DECAY | {
        "parameters": DRAWS,
        "time": {"end": 0.01},
        "ensemble": {"samples": 40, "design": design, "seed": 5},
    }
    assert_same_members(standin.run(model)[list(DRAWS)], cpu.run(model))


def test_the_draws_are_the_same_without_curands_header(standin, cpu):
    """A header that does not compile counts as none."""
    cpu.write("#error", "include/curand_philox4x32_x.h")
    model = DECAY | {"parameters": {"k": "uniform(0, 1)"}, "ensemble": {"samples": 99, "seed": 2**63 + 1}}
    standin.environment |= {"CUDA_HOME": str(cpu.folder), "LAGSWARM_CACHE": str(cpu.folder / "cache")}
    assert_same_members(standin.run(model)[["k"]], cpu.run(model))


def test_an_a100_sorts_and_merges_in_tiles(standin, cpu):
    """One batch of several tiles, with values that the sort must leave out."""
    model = {
        "parameters": {"k": "normal(0, 1)"},
        "equations": {"y": "sqrt(k + 2)"},
        "history": {"y": 0},
        "time": {"end": 1, "spot_check": False},
        "ensemble": {"samples": 19000},
        "output": {"interval": 1, "variables": "y"},
    }
    standin.environment["STANDIN_A100"] = "1"
    data = standin.run(model)
    finals = np.sort(data["y_final"].dropna("member"))
    assert data["ensemble_count"][1] == len(finals) < 19000
    assert_close(data["y_ensemble_std"][1], finals.std(), 1e-12)
    for quantiles in (data["y_quantile"][:, 1], data["y_final_quantile"]):
        assert_close(np.searchsorted(finals, quantiles) / len(finals), [0.05, 0.5, 0.95], 0.002)
    assert sum(line[2] == "lagswarm_start" for line in log(standin)) == 2  # one for each worker


def ring_of(count):
    equations = {f"y{i}": f"y{i}*(1 - y{i}(t - tau)) + 0.1*(y{(i + 1) % count} - y{i})" for i in range(count)}
    return {
        "parameters": {"tau": "uniform(0.5, 1)"},
        "define": {"larger": "max(y0, y1)"},
        "equations": equations,
        "history": {name: 0.5 + 0.001 * i for i, name in enumerate(equations)},
        "stop": {"high": "y3 > 1.1"},
        "time": {"end": 40, "spot_check": False},
        "ensemble": {"samples": 35},
        "output": {"observe": ["larger"], "interval": 10},
    }


@pytest.mark.slow
def test_a_large_model_works_in_the_workspace(standin, cpu):
    on_gpu, on_cpu = standin.run_on_grid(ring_of(18)), cpu.run(ring_of(18))
    assert set(on_gpu["status"].values) == {0, 1}
    for name in ("y0_final", "y17_std", "larger_max", "high_time", "y5_ensemble_mean"):
        assert_close(on_gpu[name], on_cpu[name].values, 1e-9)


@pytest.mark.slow
def test_the_other_optimiser(standin, cpu):
    standin.environment["STANDIN_ARCH"] = "990"
    model = ENSEMBLE | {"time": {"end": 60}, "ensemble": {"samples": 40}, "output": {"interval": 20}}
    assert_close(standin.run_on_grid(model)["S_quantile"], cpu.run(model)["S_quantile"].values, 1e-10)


def test_a_busy_card_is_left_out(standin):
    standin.environment |= {"STANDIN_DEVICES": "2", "STANDIN_BUSY": "0"}
    standin.run(DECAY)
    assert "leaving out device 0" in standin.messages and "on cuda (Stand-in 1)" in standin.messages
    standin.call("run", "model.yaml", "--devices", "0", status=1)
    assert "busy" in standin.messages


@pytest.mark.skipif(not (BUILD / "lagswarm-mpi").exists(), reason="needs lagswarm-mpi")
@pytest.mark.parametrize(("first", "cards"), [(2, "Stand-in 0, Stand-in 1"), (0, "Stand-in 0")], ids=["own", "common"])
def test_ranks_share_cards_out_by_uuid(standin, first, cards):
    """Each rank sees two cards, numbered from 0. The second rank's are the first's, or two others."""
    standin.environment["STANDIN_DEVICES"] = "2"
    words = [BUILD / "lagswarm-mpi", "run", standin.write(DECAY), "-o", "out.nc", *standin.flags]
    standin.call(*words, launcher=(*MPI, "1", *words, ":", "-n", "1", "env", f"STANDIN_FIRST={first}"))
    assert f"on cuda ({cards}), 2 ranks" in standin.messages


def test_kernels_are_prepared_with_no_card(standin, cpu):
    cpu.environment = {"LAGSWARM_CACHE": str(cpu.folder / "cache")}
    assert "sm_80" in cpu.call("prepare", cpu.write(DECAY), "--backend", "cuda", "--arch", "sm_80")
    prepared = sorted((cpu.folder / "cache").iterdir())
    standin.environment |= cpu.environment | {"STANDIN_ARCH": "80"}
    standin.call("prepare", "model.yaml", *standin.flags)
    assert len(prepared) == 3 and sorted((cpu.folder / "cache").iterdir()) == prepared
    standin.call("run", "model.yaml", *standin.flags, status=1)  # the stand-in cannot run machine code
    assert log(standin)[-1] == ["module", "0", "cubin"]


def test_long_runs_are_cut_into_launches(standin, cpu):
    model = {"extends": "pest", "time": {"end": 3000}}
    assert_close(standin.run(model)["S_final"], cpu.run(model)["S_final"].values, 1e-9)
    assert sum(line[2] == "lagswarm_grid" for line in log(standin)) >= 4


@pytest.mark.parametrize("memory", [9_000_000, 12_000_000])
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
    standin.environment["STANDIN_LOSE"] = str(launches * 3 // 4)
    standin.call("run", "model.yaml", "-o", "again.nc", *standin.flags, status=1)
    assert "GPU was lost" in standin.messages and "--resume" in standin.messages
    del standin.environment["STANDIN_LOSE"]
    standin.call("run", "model.yaml", "-o", "again.nc", "--resume", *standin.flags)
    assert "resuming" in standin.messages
    assert_same_members(whole, standin.load("again.nc"))


def test_selftest(standin):
    report = standin.call("selftest")
    assert report.count(" ok\n") == 12 and report.count("members/s") == 3 and report.count("modelled") == 1


def test_an_unknown_instruction_is_an_error(tmp_path):
    (tmp_path / "k.ptx").write_text(".entry k()\n{\n.reg .b32 %r<2>;\nvote.sync.ballot.b32 %r0, %r1, -1;\nret;\n}\n")
    done = subprocess.run(
        [sys.executable, "-B", ROOT / "tests/standin/translate.py", tmp_path / "k.ptx", tmp_path / "k.so"],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1 and "unknown PTX instruction: vote" in done.stderr


@pytest.mark.unsanitized
@pytest.mark.parametrize("arch", ["sm_80", *(pytest.param(f"sm_{n}", marks=pytest.mark.slow) for n in (75, 90, 120))])
def test_kernels_fit_in_registers(cpu, arch):
    """The launch bounds cap the registers, so a kernel that wants more shows it by spilling."""
    model = {"sm_75": "media", "sm_90": "leslie_gower"}.get(arch, "pest")
    implicit, *others = frames_of(cpu, model, arch)
    assert others == [(0, 0, 0)] * 8 and implicit[1:] == (0, 0)


@pytest.mark.unsanitized
@pytest.mark.slow
def test_a_hundred_states_need_little_stack(cpu):
    assert max(stack for stack, _, _ in frames_of(cpu, cpu.write(ring_of(100)), "sm_80")) <= 4096


@pytest.mark.unsanitized
@pytest.mark.slow
def test_the_hot_loop_in_single_precision_has_no_double(cpu):
    need_toolkit()
    for precision, kind in (("single", "FFMA"), ("double", "DFMA")):
        cpu.call(
            "kernel", "pest", "--set", f"precision={precision}", "--emit", "cubin", "--arch", "sm_89", "-o", precision
        )
        loop = hot_loop(cpu.folder / precision)
        assert loop[kind] > 50 and (in_double(loop) == 0) == (precision == "single"), loop


def frames_of(cpu, model, arch):
    """Each function's bytes of stack, of spill stores and of spill loads."""
    need_toolkit()
    cpu.call("kernel", model, "--emit", "ptx", "--arch", arch, "-o", "k.ptx")
    report = subprocess.run(
        [shutil.which("ptxas") or "/usr/local/cuda/bin/ptxas", "-v", f"-arch={arch}", "k.ptx"],
        cwd=cpu.folder,
        capture_output=True,
        text=True,
        check=True,
    ).stderr
    frames = re.findall(r"(\d+) bytes stack frame, (\d+) bytes spill stores, (\d+) bytes spill loads", report)
    return [tuple(map(int, frame)) for frame in frames]


@pytest.mark.unsanitized
@pytest.mark.parametrize("model", ["age_structured", "harvest", "large.yaml"])
def test_other_models_compile_to_ptx(cpu, model):
    """NVRTC 13.0 reads freed memory on some arrangements of these kernels."""
    cpu.environment = SPOILED_HEAP
    equations = {"y": "-y(t - 1)"} | {f"f{i}": f"y - f{i}" for i in range(17)}
    cpu.write({"equations": equations, "history": dict.fromkeys(equations, 1), "time": {"end": 9}}, "large.yaml")
    need_toolkit()
    assert ".entry lagswarm_grid" in cpu.call("kernel", model, "--emit", "ptx")


RACE = """
.entry k(.param .u64 out)
{
.reg .b64 %rd<2>;
.reg .b32 %r<2>;
ld.param.u64 %rd0, [out];
mov.u32 %r0, %tid.x;
mul.wide.u32 %rd1, %r0, SPACING;
add.s64 %rd0, %rd0, %rd1;
st.global.u64 [%rd0], %rd1;
st.global.u64 [%rd0+8], %rd1;
ret;
}
"""
LAUNCHER = """
import ctypes as c, sys
driver = c.CDLL("libcuda.so.1")
def call(name, *arguments):
    function = c.c_void_p()
    driver.cuGetProcAddress_v2(name.encode(), c.byref(function), 12000, c.c_uint64(0), None)
    assert c.CFUNCTYPE(c.c_int)(function.value)(*arguments) == 0
context, stream, module, kernel, memory = (c.c_void_p() for _ in range(5))
driver.cuInit(0)
call("cuDevicePrimaryCtxRetain", c.byref(context), 0)
call("cuCtxSetCurrent", context)
call("cuStreamCreate", c.byref(stream), 1)
call("cuModuleLoadData", c.byref(module), sys.argv[1].encode())
call("cuModuleGetFunction", c.byref(kernel), module, b"k")
call("cuMemAlloc", c.byref(memory), c.c_size_t(4096))
call("cuLaunchKernel", kernel, 1, 1, 1, 32, 1, 1, 0, stream, (c.c_void_p * 1)(c.addressof(memory)), None)
call("cuStreamSynchronize", stream)
"""


@pytest.mark.parametrize("spacing", [16, 8])
def test_the_stand_in_catches_a_thread_that_overruns_into_its_neighbour(standin, spacing):
    ptx = RACE.replace("SPACING", str(spacing))
    standin.call("-c", LAUNCHER, ptx, launcher=[sys.executable], status=0 if spacing == 16 else -signal.SIGABRT)
    assert ("what another has written" in standin.messages) == (spacing == 8)
