"""lagswarm and its peers behind one face. Each has one knob, and a smaller setting is more accurate."""

import subprocess
import sys
from abc import ABC, abstractmethod
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from .process import Array, Cost, measure, read_columns, run_lagswarm
from .workloads import PEST, Workload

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
        rowless = {"output": {"members": 0}} if members == self.workload.members else {}
        return run_lagswarm(self.folder, self.workload.study(members, setting) | rowless)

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

    def fields(self) -> dict[str, str]:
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
        return fields

    def prepare(self) -> list[str | Path]:
        return [sys.executable, self.fill("numba_rk4.py.in", "model.py", self.fields())]


class NumbaLanes(Numba):
    name = "Numba lanes"

    def prepare(self) -> list[str | Path]:
        w = self.workload
        states, own = list(w.starts), [*w.drawn, *w.constants]
        on_grid = [(name, state) for name, (state, lag) in w.delayed.items() if lag == 0]
        others = [(name, states.index(state), w.lags[lag]) for name, (state, lag) in w.delayed.items() if lag]

        def cell(row: object, array: str = "v") -> str:
            return f"{array}[({row}) * LANES + lane]"

        def row(first: str, i: int) -> str:
            return f"v[({first} + {i}) * LANES : ({first} + {i + 1}) * LANES]"

        slots = [cell(f"stage * DELAYED + {k}", "ring") for k in range(len(on_grid))]
        body = [f"{name}, {slot} = {slot}, {state}" for slot, (name, state) in zip(slots, on_grid, strict=True)]
        body += [f"{other[0]} = {cell(f'FIRST_OTHER + {3 * k} + (stage + 1) // 2')}" for k, other in enumerate(others)]
        start = [f"{cell(i)} = now[{i}]" for i in range(len(states))]
        store = start + [f"{cell(f'FIRST_SLOPE + {i}')} = k1[{i}]" for _, i, _ in others]
        start += [f"{cell(f'FIRST_OWN + {k}')} = {name}" for k, name in enumerate(own)]
        start += [f"ring[:, {k} * LANES + lane :: DELAYED * LANES] = {state}" for k, (_, state) in enumerate(on_grid)]
        start += [f"lags[{k}, lane] = {lag} / h" for k, (_, _, lag) in enumerate(others)]
        lines = {
            "STORE": store,
            "START_LANE": start,
            "LOOK_BACK": [
                f"look_back(v, past, {k}, {i}, lags[{k}], step, {w.starts[states[i]]})"
                for k, (_, i, _) in enumerate(others)
            ],
            "KEEP_VALUES": [f"past[step & (size - 1), {i}, 0] = {row('0', i)}" for _, i, _ in others],
            "KEEP_SLOPES": [f"past[step & (size - 1), {i}, 1] = {row('FIRST_SLOPE', i)}" for _, i, _ in others],
        }
        dosed, _, amount = w.doses or (states[0], 0, 0.0)
        fields = {key: "\n        ".join(some) for key, some in lines.items()} | {
            "BODY": "\n    ".join(body + [f"{name} = {text}" for name, text in w.terms.items()]),
            "LOAD_OWN": "\n    ".join(f"{name} = {cell(f'FIRST_OWN + {k}')}" for k, name in enumerate(own)),
            "LOAD": items(map(cell, range(len(states)))),
            "DELAYED": str(len(on_grid)),
            "OTHERS": str(len(others)),
            "OWN_COUNT": str(len(own)),
            "DOSED_STATE": str(states.index(dosed)),
            "AMOUNT": str(amount),
        }
        return [sys.executable, self.fill("numba_lanes.py.in", "lanes.py", self.fields() | fields)]


class HandTuned(Peer):
    name, loosest, tightest = "hand-tuned", 4.0, 1e-4

    def prepare(self) -> list[str | Path]:
        program = self.folder / "pest_kernel"
        subprocess.run(["cc", "-O3", "-march=native", HERE / "pest_kernel.c", "-o", program, "-lm"], check=True)
        return [program, str(self.workload.end)]


class NumbaUpwind(Peer):
    name, loosest, tightest = "Numba upwind", 0.5, 1e-3

    def prepare(self) -> list[str | Path]:
        return [sys.executable, self.fill("numba_upwind.py", "model.py", {})]


class RoadRunner(Peer):
    name = "libRoadRunner"

    def prepare(self) -> list[str | Path]:
        w = self.workload
        words = [str(w.source), str(w.end), ",".join(w.drawn), ",".join(w.starts)]
        return [sys.executable, "-m", "benchmark.roadrunner_peer", *words]


class NumbaConvolution(Peer):
    name, loosest, tightest = "Numba convolution", 1.0, 1e-3

    def prepare(self) -> list[str | Path]:
        return [sys.executable, self.fill("numba_convolution.py", "model.py", {})]


PEERS = {peer.name: peer for peer in (Numba, NumbaLanes, DeSolve, JiTCDDE, NumbaConvolution, NumbaUpwind, RoadRunner)}


def peers_of(workload: Workload) -> list[type[Peer]]:
    """The first is the reference."""
    usual: list[type[Peer]] = [Numba, NumbaLanes, DeSolve, JiTCDDE]
    return [PEERS[name] for name in workload.peers] or ([*usual, HandTuned] if workload is PEST else usual)
