"""Counts what the `pest` kernel executes, in the stand-in driver, and models the speed that this allows.

Run by `tools/bench gpu`. Nothing here is measured on a GPU.
"""

import subprocess
from collections import Counter
from pathlib import Path

from .process import BUILD, read_columns, run_lagswarm
from .workloads import PEST

MEMBERS, TOLERANCE = 1024, 4.5e-7
# TFLOP/s in double and in single precision, and GB/s, from NVIDIA's data sheets. A multiply-add is two operations.
CARDS = {"RTX 4090": (1.29, 82.6, 1008), "A100 SXM 80 GB": (9.7, 19.5, 2039), "H100 SXM": (33.5, 66.9, 3350)}
# PTX has one instruction for a division, and the card makes about this many of it.
SLOTS = {"fma": 1, "mul": 1, "add": 1, "sub": 1, "min": 1, "max": 1, "setp": 1, "div": 9, "rcp": 6, "sqrt": 9}


def count(folder: Path, precision: str) -> tuple[Counter[str], float]:
    """Returns the totals of all launches that integrate, and the steps that they took."""
    log = folder / f"{precision}.log"
    environment = {"LD_LIBRARY_PATH": str(BUILD / "standin"), "STANDIN_COUNT": "1", "STANDIN_LOG": str(log)}
    flags = ("--backend", "cuda", "--set", f"precision={precision}")
    run_lagswarm(folder, PEST.study(MEMBERS, TOLERANCE), *flags, cores=2, launcher=[BUILD / "lagswarm"], **environment)
    totals: Counter[str] = Counter()
    for words in map(str.split, log.read_text().splitlines()):
        if words[0] == "count" and words[1] in ("lagswarm_adaptive", "lagswarm_grid"):
            totals[words[2]] += int(words[3])
    return totals, float((PEST.end / read_columns(folder, ["step_size"])).sum())


def report_gpu(folder: Path) -> None:
    subprocess.run(["make", "-s", "build/standin/libcuda.so.1"], cwd=BUILD.parent, check=True)
    run_lagswarm(folder, PEST.study(10_000, TOLERANCE))
    steps_a_member = float((PEST.end / read_columns(folder, ["step_size"])).mean())
    print(f"\nA member of the whole workload takes {steps_a_member:.0f} steps.")
    for column, (precision, suffix) in enumerate((("double", ".f64"), ("single", ".f32"))):
        totals, steps = count(folder, precision)
        kinds = {
            kind: sum(n for name, n in totals.items() if name.startswith(f"{kind}.") and name.endswith(suffix)) / steps
            for kind in SLOTS
        }
        slots, traffic = sum(SLOTS[kind] * n for kind, n in kinds.items()), 32 * totals["sectors"] / steps
        cached = 2 * 32 * totals["misses"] / steps  # each miss is charged a fetch and a write-back
        everything = sum(n for name, n in totals.items() if "." in name or name in ("bra", "ret")) / steps
        doubles = (
            sum(
                SLOTS.get(name.split(".")[0], name.startswith("cvt.")) * n
                for name, n in totals.items()
                if ".f64" in name
            )
            / steps
        )
        print(
            f"\n{precision}, for each member and step:",
            ", ".join(f"{n:.1f} {kind}" for kind, n in kinds.items() if n > 0.05),
        )
        print(f"{slots:.0f} arithmetic slots ({doubles:.1f} in double), {everything:.0f} instructions of all kinds")
        print(f"{totals['bytes'] / steps:.0f} bytes asked, {traffic:.0f} moved with no cache, {cached:.0f} with one")
        print(f"{100 * totals['coalesced'] / totals['accesses']:.1f}% of accesses coalesced")
        print("Million members a second that arithmetic allows, then memory with no cache and with one:")
        for card, rates in CARDS.items():
            # Integer and move instructions share the issue slots of single precision.
            seconds = max(doubles / (rates[0] * 0.5e12), (everything if column else slots) / (rates[column] * 0.5e12))
            limits = (1e-6 / seconds, 1e3 * rates[2] / traffic, 1e3 * rates[2] / cached)
            print(f"| {card} | {precision} |", *(f"{limit / steps_a_member:.1f} |" for limit in limits))
