"""What the CUDA back end costs, through the stand-in driver as an A100, and the speed that this allows.

Run by `tools/bench gpu`. The host's time is measured. Nothing here is measured on a GPU.
"""

import math
import re
import shutil
import subprocess
from collections import Counter
from pathlib import Path

import numpy as np
import yaml

from .machine_code import hot_loop, hot_ptx_loop, in_double
from .process import BUILD, read_columns, run_lagswarm
from .workloads import PEST, TWO_LAGS, WORKLOADS, Model

TOLERANCE = 4.5e-7
BLOCK_THREADS = 128
BATCH = 12 * BLOCK_THREADS * 108  # an A100's
STEPPERS = ("lagswarm_adaptive", "lagswarm_grid")
# TFLOP/s in double precision and GB/s, from NVIDIA's data sheets. A multiply-add is two operations.
CARDS = {"RTX 4090": (1.29, 1008), "A100 SXM 80 GB": (9.7, 2039), "H100 SXM": (33.5, 3350)}
LAUNCHES, LAUNCH_SECONDS = 150, 1e-5  # assumed for a batch, and for the real driver's own work on each

Log = list[list[str]]


def run_as_a100(folder: Path, model: Model, **settings: str) -> Log:
    log, driver = folder / "driver.log", BUILD / "standin"
    log.unlink(missing_ok=True)
    environment = {"LD_LIBRARY_PATH": str(driver), "LD_PRELOAD": str(driver / "libcuda.so.1"), "STANDIN_LOG": str(log)}
    environment |= {"STANDIN_A100": "1", "STANDIN_UNCHECKED": "1"}
    run_lagswarm(folder, model, "--backend", "cuda", cores=2, launcher=[BUILD / "lagswarm"], **environment, **settings)
    return [line.split() for line in log.read_text().splitlines()]


def totals(log: Log, kernels: tuple[str, ...] = ()) -> Counter[str]:
    counts: Counter[str] = Counter()
    for words in log:
        if words[0] == "count" and (not kernels or words[1] in kernels):
            counts[words[2]] += int(words[3])
    return counts


def launches(log: Log, kernels: tuple[str, ...] = ()) -> int:
    return sum(words[0] == "launch" and (not kernels or words[2] in kernels) for words in log)


def busy_lanes(log: Log) -> float:
    counts = totals(log, STEPPERS)
    return counts["useful"] / counts["issued"]


def host_seconds(folder: Path, output: Model, batches: int) -> float:
    """For each further member, on all threads. Each worker's first batch is computed, and the rest replay it.

    The span is short, since the host's work does not depend on it.
    """
    study = PEST.study(batches * BATCH, TOLERANCE)
    study["time"] |= {"end": 0.1}
    log = run_as_a100(folder, study | {"output": output}, STANDIN_REPLAY="1")
    times = [float(words[2]) for words in log if words[0] == "host"][batches // 4 :]
    return float(np.polyfit(np.arange(len(times)), times, 1)[0]) / BATCH


def compile_kernel(folder: Path, model: Model, form: str) -> Path:
    (folder / "model.yaml").write_text(yaml.safe_dump(model, sort_keys=False))
    flags = ["--emit", form, "--arch", "sm_80", "--force", "-o", str(folder / form)]
    subprocess.run([BUILD / "lagswarm", "kernel", folder / "model.yaml", *flags], check=True)
    return folder / form


def assembler_report(ptx: Path) -> str:
    assembler = shutil.which("ptxas") or "/usr/local/cuda/bin/ptxas"
    command = [assembler, "-v", "-arch=sm_80", str(ptx), "-o", "/dev/null"]
    return subprocess.run(command, capture_output=True, text=True, check=True).stderr


def stack_bytes(folder: Path, states: int) -> int:
    equations = {f"y{i}": f"y{i}*(1 - y{i}(t - 1)) + y{(i + 1) % states} - y{i}" for i in range(states)}
    model = {"equations": equations, "history": dict.fromkeys(equations, 0.5), "time": {"end": 9}}
    report = assembler_report(compile_kernel(folder, model, "ptx"))
    return max(map(int, re.findall(r"(\d+) bytes (?:stack frame|cumulative stack)", report)))


def occupancy(folder: Path, model: Model) -> str:
    """An A100's multiprocessor has 65,536 registers and room for 2,048 threads. A thread gets registers in eights."""
    report, cells = assembler_report(compile_kernel(folder, model, "ptx")), []
    for kernel in reversed(STEPPERS):
        found = re.search(rf"properties for {kernel}\n.* (\d+) bytes spill stores.*\n.*Used (\d+) registers", report)
        assert found is not None
        spilled, registers = map(int, found.groups())
        blocks = 65536 // (BLOCK_THREADS * 8 * math.ceil(registers / 8))
        cells.append(f"{registers} registers, {spilled} bytes spilled, {blocks * BLOCK_THREADS / 2048:.0%}")
    return "; ".join(cells)


def report_model(folder: Path, lanes: float, host: float) -> None:
    """Every kernel's PTX is counted as it runs, and scaled to machine code by the ratio in the Adams step's loop."""
    study = PEST.study(512, TOLERANCE) | {"output": {"members": 0, "interval": 5}}
    study["time"] |= {"spot_check": False}  # its share of so few members would be too large
    loop, ptx_loop = (
        hot_loop(compile_kernel(folder, study, "cubin")),
        hot_ptx_loop(compile_kernel(folder, study, "ptx")),
    )
    counts = totals(run_as_a100(folder, study, STANDIN_COUNT="2"))
    doubles = in_double(counts) / 512 * in_double(loop) / in_double(ptx_loop)
    traffic = 2 * 32 * counts["misses"] / 512  # each miss is charged a fetch and a write-back
    print(f"| machine instructions in an Adams step | {loop.total()}, of which {in_double(loop)} in double precision |")
    print(f"| double-precision instructions for a member, in all kernels | {doubles:,.0f} |")
    print(f"| bytes moved for a member, with no cache | {32 * counts['sectors'] / 512:,.0f} |")
    print(f"| bytes moved for a member, with a thread's share of the cache | {traffic:,.0f} |")
    print("\nMillion members a second, modelled:\n\n| card | arithmetic | memory | host |\n| --- | --- | --- | --- |")
    for card, (teraflops, gigabytes) in CARDS.items():
        limits = (
            0.5e12 * teraflops * lanes / doubles,
            1e9 * gigabytes / traffic,
            1 / (host + LAUNCHES * LAUNCH_SECONDS / BATCH),
        )
        print(f"| {card} |", *(f"{limit / 1e6:.1f} |" for limit in limits))


def report_gpu(folder: Path) -> None:
    subprocess.run(["make", "-s", "build/standin/libcuda.so.1"], cwd=BUILD.parent, check=True)
    print("\n| what | through the stand-in |\n| --- | --- |")
    for name, precision in (("pest", "double"), ("pest", "single"), ("mackey_glass", "double")):
        cells = occupancy(folder, WORKLOADS[name].study(1000, 1e-5) | {"precision": precision})
        print(f"| occupancy of the grid and the adaptive kernel: {name} in {precision} | {cells} |", flush=True)
    unchecked = {"end": PEST.end, "tolerance": TOLERANCE, "spot_check": False}
    # So few members are less alike within a warp than a full batch's are.
    pest = run_as_a100(folder, PEST.study(16384, TOLERANCE) | {"time": unchecked}, STANDIN_COUNT="1")
    steps = float((PEST.end / read_columns(folder, ["step_size"])).mean())
    print(f"| lanes at work on pest, with {steps:.0f} steps a member | {100 * busy_lanes(pest):.0f}% |")
    lags = {"latent": "linspace(0.8, 1.2, 21)", "immune": "linspace(8, 12, 41)"}
    sweep = run_as_a100(folder, TWO_LAGS.study(1, 1e-6) | {"parameters": lags}, STANDIN_COUNT="1")
    print(f"| lanes at work on a sweep of 861 pairs of lags | {100 * busy_lanes(sweep):.0f}% |")
    print(f"| its launches that take steps, and of all kinds | {launches(sweep, STEPPERS)} and {launches(sweep)} |")
    print(f"| stack of a model with 100 states | {stack_bytes(folder, 100)} bytes |", flush=True)
    with_bands = host_seconds(folder, {"members": 0, "interval": 0.001}, 200)
    print(f"| host time for a member, with bands at 101 times and no rows | {1e6 * with_bands:.4f} µs |", flush=True)
    print(f"| host time for a member, with rows | {1e6 * host_seconds(folder, {}, 24):.3f} µs |")
    report_model(folder, busy_lanes(pest), with_bands)
