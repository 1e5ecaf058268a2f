"""Prints the tables of docs/performance.md."""

import argparse
import importlib.metadata
import subprocess
import tempfile
from pathlib import Path

from .chance import report_chance
from .compare import compare
from .features import report_features
from .fits import report_coverage, report_fits
from .gpu_counts import report_gpu
from .imported import imported_workload
from .process import BUILD
from .solvers import peers_of
from .workloads import WORKLOADS

REPORTS = {"chance": report_chance, "features": report_features, "fits": report_fits}
ON_REQUEST = {"gpu": report_gpu, "coverage": report_coverage}


def describe_machine() -> None:
    def first_line(*command: str | Path) -> str:
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()[0]

    print(
        next(
            (line for line in Path("/proc/cpuinfo").read_text().splitlines() if "model name" in line),
            "",
        )
    )
    print(
        first_line(BUILD / "lagswarm", "devices"),
        first_line("cc", "--version"),
        sep="\n",
    )
    with tempfile.TemporaryDirectory(dir=BUILD) as folder:
        peak = Path(folder) / "peak"
        subprocess.run(["cc", "-O2", "-march=native", Path(__file__).with_name("peak.c"), "-o", peak], check=True)
        print("peak of one core:", max(float(first_line(peak)) for _ in range(5)), "GFLOP/s")
    print(
        "deSolve",
        first_line("Rscript", "-e", 'cat(format(packageVersion("deSolve")))'),
        end="",
    )
    print(
        "".join(
            f", {name} {importlib.metadata.version(name)}"
            for name in ("jitcdde", "numba", "vbjax", "rebop", "bioscrape", "emcee", "libroadrunner")
        )
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/bench", description=__doc__)
    parser.add_argument(
        "parts",
        nargs="*",
        help=f"{', '.join([*WORKLOADS, *REPORTS])} (default: all of those), {', '.join(ON_REQUEST)}, or an SBML file",
    )
    parser.add_argument("--error", type=float, action="append", help="default: 1e-5 and 1e-8")
    parser.add_argument("--peer", action="append", help="deSolve, JiTCDDE, Numba, hand-tuned or none (default: all)")
    parser.add_argument("--seconds", type=float, default=4, help="the least length of a timed run")
    arguments = parser.parse_args()
    parts = arguments.parts or [*WORKLOADS, *REPORTS]
    if unknown := {part for part in parts if not part.endswith(".xml")} - {*WORKLOADS, *REPORTS, *ON_REQUEST}:
        parser.error(f"unknown part {unknown.pop()}")
    describe_machine()
    print(
        "\n| workload | wanted | solver | setting | error | members | members/s | lagswarm's lead | peak MB |\n|"
        + " --- |" * 9
    )
    for part in parts:
        with tempfile.TemporaryDirectory(dir=BUILD) as folder:
            if report := (REPORTS | ON_REQUEST).get(part):
                report(Path(folder))
                continue
            workload = WORKLOADS.get(part) or imported_workload(Path(part).resolve(), Path(folder))
            peers = [
                peer for peer in peers_of(workload) if not arguments.peer or peer.name.split()[0] in arguments.peer
            ]
            compare(workload, peers, arguments.error or [1e-5, 1e-8], arguments.seconds, Path(folder))


main()
