"""lagswarm and its peers behind one face. Each has one knob, and a smaller setting is more accurate."""

import subprocess
import sys
from abc import ABC, abstractmethod
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from .process import Array, Cost, measure, read_columns, run_lagswarm
from .workloads import Workload

HERE = Path(__file__).parent


class Solver(ABC):
    name: str
    loosest, tightest = 1e-3, 1e-14  # every solver with a tolerance is searched over this range

    def __init__(self, workload: Workload, folder: Path) -> None:
        self.workload = workload
        self.folder = folder

    @abstractmethod
    def run(self, setting: float, members: int) -> Cost: ...

    @abstractmethod
    def finals(self) -> Array: ...


class Lagswarm(Solver):
    name = "lagswarm"

    def run(self, setting: float, members: int) -> Cost:
        return run_lagswarm(self.folder, self.workload.study(members, setting))

    def finals(self) -> Array:
        return read_columns(self.folder, [f"{name}_final" for name in self.workload.results])


class Peer(Solver):
    """Reads lagswarm's draws from a binary file and writes only the final states, so it does less than lagswarm."""

    def __init__(self, workload: Workload, folder: Path, draws: Array) -> None:
        super().__init__(workload, folder)
        self.draws = draws
        self.command = self.prepare()

    @abstractmethod
    def prepare(self) -> list[str | Path]: ...

    def run(self, setting: float, members: int) -> Cost:
        np.resize(self.draws, (members, self.draws.shape[1])).tofile(self.folder / "draws.bin")
        return measure(
            [*self.command, self.folder, str(setting)],
            OMP_NUM_THREADS="1",
            PYTHONPATH=str(HERE.parent),
        )

    def finals(self) -> Array:
        return np.fromfile(self.folder / "finals.bin").reshape(-1, len(self.workload.starts))

    def fill(self, template: str, name: str, fields: dict[str, str]) -> Path:
        text = (HERE / template).read_text()
        for key, value in fields.items():
            text = text.replace(f"@{key}@", value)
        (self.folder / name).write_text(text)
        return self.folder / name


class DeSolve(Peer):
    name = "deSolve"

    def prepare(self) -> list[str | Path]:
        w = self.workload
        inputs = [*w.drawn, *w.constants, *(f"{state}_start" for state in w.starts)]
        body = [f"const double {name} = given[{i}];" for i, name in enumerate(inputs)]
        body += [f"const double {state} = now[{i}];" for i, state in enumerate(w.starts)]
        for k, lag in enumerate(w.lags):
            read = {name: state for name, (state, which) in w.delayed.items() if which == k}
            body.append(
                f"static int which{k}[] = {{{', '.join(str(list(w.starts).index(s)) for s in read.values())}}};"
            )
            body.append(f"double past{k}[] = {{{', '.join(f'{s}_start' for s in read.values())}}};")
            body.append(f"if (t > {lag}) look_back(t - {lag}, which{k}, {len(read)}, past{k});")
            body += [f"const double {name} = past{k}[{i}];" for i, name in enumerate(read)]
        body += [f"const int early = t <= {w.lags[0]};"] + [f"const double {n} = {e};" for n, e in w.terms.items()]
        body += [f"rates[{i}] = {rate};" for i, rate in enumerate(w.rates)]
        self.fill("desolve.c.in", "model.c", {"INPUTS": str(len(inputs)), "BODY": "\n    ".join(body)})
        subprocess.run(
            ["R", "CMD", "SHLIB", "--preclean", "model.c"],
            cwd=self.folder,
            check=True,
            capture_output=True,
        )
        fields = {
            "DRAWN": ", ".join(f'"{name}"' for name in w.drawn),
            "INPUTS": ", ".join([*w.drawn, *w.constants.values()]),
            "STARTS": ", ".join(w.starts.values()),
            "LAGS": ", ".join(w.lags),
            "END": str(w.end),
            "DOSES": "NULL",
            "METHOD": "lsode" if w.is_stiff else "lsoda",
        }
        if w.doses:
            state, period = list(w.starts).index(w.doses[0]) + 1, f"{w.doses[1]} * {w.lags[0]}"
            fields["DOSES"] = (
                f'data.frame(var = {state}, time = seq({period}, {w.end}, {period}), value = {w.doses[2]}, method = "add")'
            )
        return ["Rscript", self.fill("desolve.R.in", "model.R", fields)]


class JiTCDDE(Peer):
    name = "JiTCDDE"

    def prepare(self) -> list[str | Path]:
        return [sys.executable, "-m", "benchmark.jitcdde_peer", self.workload.name]


def items(texts: Iterable[str]) -> str:
    """The inside of a tuple, as a sum of short ones, since Numba cannot read a long one."""
    return "".join(text if not i else f", {text}" if i % 16 else f",) + ({text}" for i, text in enumerate(texts))


class Numba(Peer):
    name, loosest, tightest = "Numba RK4", 4.0, 1e-4

    def prepare(self) -> list[str | Path]:
        w = self.workload
        states = list(w.starts)
        own = ", ".join([*w.drawn, *w.constants])
        lookups = [
            f"{name} = past(ring, {states.index(state)}, step + part - lag{lag}, h)"
            for name, (state, lag) in w.delayed.items()
        ]
        fields = {
            "OWN": own,
            "STATES": ", ".join(states),
            "COUNT": str(len(states)),
            "LAG_NAMES": ", ".join(f"lag{k}" for k in range(len(w.lags))),
            "LAGS_IN_STEPS": ", ".join(["divisions", *(f"{lag} / h" for lag in w.lags[1:])]),
            "FIRST_LAG": w.lags[0],
            "BODY": "\n    ".join([*lookups, *(f"{name} = {text}" for name, text in w.terms.items())]),
            "RATES": items(w.rates),
            "SET_UP": "\n        ".join(
                [
                    *(f"{n} = draws[member, {i}]" for i, n in enumerate(w.drawn)),
                    *(f"{n} = {e}" for n, e in w.constants.items()),
                ]
            ),
            "STARTS": items(w.starts.values()),
            "DRAWN": str(len(w.drawn)),
            "END": str(float(w.end)),
        }
        dosed, every, amount = w.doses or ("", 0, 0.0)
        fields["DOSED"] = items(
            f"now[{i}] + {amount}" if state == dosed else f"now[{i}]" for i, state in enumerate(states)
        )
        fields["EVERY"] = str(every)
        for k in (1, 2, 3):
            fields[f"STAGE{k}"] = items(
                f"now[{i}] + {'h' if k == 3 else 'half'} * k{k}[{i}]" for i in range(len(states))
            )
        fields["NEXT"] = items(
            f"now[{i}] + sixth * (k1[{i}] + 2 * (k2[{i}] + k3[{i}]) + k4[{i}])" for i in range(len(states))
        )
        return [sys.executable, self.fill("numba_rk4.py.in", "model.py", fields)]


class NumbaConvolution(Peer):
    name, loosest, tightest = "Numba convolution", 1.0, 1e-3

    def prepare(self) -> list[str | Path]:
        return [sys.executable, self.fill("numba_convolution.py", "model.py", {})]


PEERS = {peer.name: peer for peer in (Numba, DeSolve, JiTCDDE, NumbaConvolution)}


def peers_of(workload: Workload) -> list[type[Peer]]:
    """The first is the reference."""
    return [PEERS[name] for name in workload.peers] or [Numba, DeSolve, JiTCDDE]
