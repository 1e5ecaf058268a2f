"""Each workload as a lagswarm model, and as plain delay equations for the peers."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

Model = dict[str, Any]
EXAMPLES = Path(__file__).resolve().parents[2] / "configs/examples"


@dataclass(frozen=True)
class Workload:
    """The expressions are valid C and Python. `early` is 1 until the first lag has passed, then 0."""

    name: str
    model: Model
    end: float
    drawn: tuple[str, ...]
    lags: tuple[str, ...]
    starts: dict[str, str]
    delayed: dict[str, tuple[str, int]]  # name: state, lag
    rates: tuple[str, ...]
    constants: dict[str, str] = field(default_factory=dict)
    terms: dict[str, str] = field(default_factory=dict)
    compared: tuple[str, ...] = ()  # lagswarm's names for the leading states or their arrays, if they differ
    doses: tuple[str, int, float] | None = None  # a state, the first lags from one dose to the next, and the amount
    peers: tuple[str, ...] = ()  # the only ones that can run it, the reference first
    is_stiff: bool = False  # so that a peer need not find it out
    source: Path | None = None  # an SBML file
    members: int = 0  # fixed, rather than chosen to fill the time; so many keep no rows

    def study(self, members: int, tolerance: float) -> Model:
        return {
            **self.model,
            "time": {"end": self.end, "tolerance": tolerance},
            "ensemble": {"samples": members, "seed": 1},
        }

    @property
    def results(self) -> tuple[str, ...]:
        return self.compared or tuple(self.starts)


def pest(name: str, end: float, members: int = 0) -> Workload:
    return Workload(
        name,
        {
            "extends": "pest",
            "parameters": {"tau": "uniform(0.05, 0.5)", "beta": "uniform(0.4, 0.6)"},
        },
        end,
        ("tau", "beta"),
        ("tau",),
        {"S": "1.5", "I": "0.7", "P": "0.3"},
        {"Sd": ("S", 0), "Id": ("I", 0), "Pd": ("P", 0)},
        (
            "S*(1 - S/3.0) - beta*I*S - S*P/(1 + S)",
            "beta*I*S - 2*I*P - 0.1*I",
            "gain*(Sd*Pd/(1 + Sd) + 2*Id*Pd) - 1.5*P",
        ),
        {"gain": "0.9*exp(-1.5*tau)"},
        members=members,
    )


# Each run ends while its members still move: any stable method, however crude, finds a steady state exactly.
PEST = pest("pest", 500)
LESLIE_GOWER = Workload(
    "leslie_gower",
    {"extends": "leslie_gower", "parameters": {"tau": "uniform(0, 10)"}},
    100,
    ("tau",),
    ("tau",),
    {"x": "1.0", "y": "15.0", "z": "12.0"},
    {"yd": ("y", 0), "zd": ("z", 0)},
    (
        "6.8*x*(1 - x/70.0) - 0.25*x*z/(0.5 + x) - 0.3*x*y - 0.09*x",
        "0.2*y - 0.316*y*(y + z)/(2.6*x + 1.8) - 0.45*y*z/(y + z + 1.4) + 1.6*z",
        "0.85*z - 0.23*z*(y + z)/(4.5*x + 0.71) + gain*yd*zd/(yd + zd + 1.4)",
    ),
    {"gain": "0.45*exp(-0.12*tau)"},
)
MACKEY_GLASS = Workload(
    "mackey_glass",
    {
        "parameters": {"tau": "uniform(10, 15)", "n": "uniform(7, 10)"},
        "equations": {"x": "0.2*x(t - tau)/(1 + x(t - tau)^n) - 0.1*x"},
        "history": {"x": 0.5},
    },
    2000,
    ("tau", "n"),
    ("tau",),
    {"x": "0.5"},
    {"xd": ("x", 0)},
    ("0.2*xd/(1 + pow(xd, n)) - 0.1*x",),
)
TWO_LAGS = Workload(
    "two_lags",
    {
        "parameters": {"latent": "uniform(0.8, 1.2)", "immune": "uniform(8, 12)"},
        "define": {"infection": "S*I(t - latent)"},
        "equations": {
            "S": "I(t - immune) - infection",
            "I": "infection - I",
            "R": "I - I(t - immune)",
        },
        "history": {"S": 5, "I": 0.1, "R": 1},
    },
    200,
    ("latent", "immune"),
    ("latent", "immune"),
    {"S": "5.0", "I": "0.1", "R": "1.0"},
    {"Ia": ("I", 0), "Ib": ("I", 1)},
    ("Ib - S*Ia", "S*Ia - I", "I - Ib"),
)
# The peers get the model's exact reduction to three delay equations.
AGE_STRUCTURED = Workload(
    "age_structured",
    {"extends": "age_structured", "parameters": {"tau": "uniform(1, 1.6)"}},
    500,
    ("tau",),
    ("tau",),
    {"V": "7.2888", "U": "75.7081/1.5", "A": "75.7081/1.5*exp(-1.5)"},
    {"Vd": ("V", 0), "Ud": ("U", 0), "Ad": ("A", 0)},
    (
        "1.8*V*(1 - V/30.0) - F - 0.1",
        "7*F - 0.5*U",
        "select(early, 75.7081/tau*exp(1.5*(t - tau)/tau - 0.5*t), matured) - 0.5*A",
    ),
    {"gain": "0.495*exp(0.5*tau)"},
    {
        "F": "gain*V*A/(2 + 0.99*V + 0.3*U)",
        "matured": "3.465*Vd*Ad/(2 + 0.99*Vd + 0.3*Ud)",
    },
    ("V", "u"),
)
# The peers get the constraint solved for E.
HARVEST = Workload(
    "harvest",
    {"extends": "harvest", "parameters": {"tau": "uniform(1, 2.6)"}},
    2000,
    ("tau",),
    ("tau",),
    {"S": "0.24", "I": "0.075", "R": "0.088"},
    {"Id": ("I", 0)},
    ("0.1*S*(1 - S) - S*Id", "S*Id - 0.23*I", "0.13*I - 0.1*R - 0.012*R/(20*R - 1)"),
)


def numbers_in(name: str) -> list[list[float]]:
    """An example's table, without its comment, its header and its labels."""
    return [[float(cell) for cell in line.split(",")[1:]] for line in (EXAMPLES / name).read_text().splitlines()[2:]]


def age_epidemic() -> Workload:
    """The example, with its two policies drawn and not swept. The peers get its sums written out."""
    contacts, (people, severity) = numbers_in("contacts.csv"), zip(*numbers_in("ages.csv"), strict=True)
    groups = range(len(people))
    mixing = ["school" if 1 <= i <= 3 else "elderly" if i >= 13 else "1.0" for i in groups]
    terms: dict[str, str] = {}
    for when in ("", "d"):
        terms |= {f"m{when}{j}": f"{mixing[j]}*{1 / people[j]}*I{when}_{j}" for j in groups}
        for i in groups:
            total = " + ".join(f"{contacts[i][j]}*m{when}{j}" for j in groups)
            terms[f"new{when}{i}"] = f"beta*{mixing[i]}*S{when}_{i}*({total})"
    return Workload(
        "age_epidemic",
        {
            "extends": str(EXAMPLES / "age_epidemic.yaml"),
            "scenarios": None,
            "parameters": {"school": "uniform(0.6, 1)", "elderly": "uniform(0.5, 1)"},
            "output": None,
        },
        150,
        ("beta", "latent", "infectious", "school", "elderly"),
        ("latent",),
        {f"{state}_{i}": str({"S": people[i], "I": 10.0, "H": 0.0}[state]) for state in "SIH" for i in groups},
        {f"{state}d_{i}": (f"{state}_{i}", 0) for state in "SI" for i in groups},
        (
            *(f"-new{i}" for i in groups),
            *(f"select(early, 0.0, newd{i}) - I_{i}*recovery" for i in groups),
            *(f"{severity[i]}*I_{i}*recovery - 0.1*H_{i}" for i in groups),
        ),
        {"recovery": "1/infectious"},
        terms,
        ("S", "I", "H"),
    )


AGE_EPIDEMIC = age_epidemic()
# A drug binds its target a million times faster than the cells respond.
STIFF = Workload(
    "stiff",
    {
        "parameters": {"tau": "uniform(2, 4)", "on": "loguniform(1e5, 1e7)"},
        "define": {"binding": "on*(drug*target - 0.1*bound)"},
        "equations": {
            "drug": "-0.2*drug - binding",
            "target": "cells - target - binding",
            "bound": "binding - 0.3*bound",
            "cells": "0.5*(2/(1 + target(t - tau)^2) - cells)",
        },
        "history": {"drug": 20, "target": 1, "bound": 0, "cells": 1},
    },
    40,
    ("tau", "on"),
    ("tau",),
    {"drug": "20.0", "target": "1.0", "bound": "0.0", "cells": "1.0"},
    {"late": ("target", 0)},
    ("-0.2*drug - binding", "cells - target - binding", "binding - 0.3*bound", "0.5*(2/(1 + late*late) - cells)"),
    terms={"binding": "on*(drug*target - 0.1*bound)"},
    peers=("deSolve",),
    is_stiff=True,
)
# The doses fall on the peers' grid, and the lag with them.
DOSED = Workload(
    "dosed",
    {
        "parameters": {"clearance": "uniform(0.1, 0.3)", "toxicity": "uniform(0.1, 0.3)"},
        "equations": {
            "drug": "-clearance*drug",
            "young": "0.8*young*((1 - toxicity*drug)*2/(1 + mature) - 1)",
            "mature": "0.6*(young(t - 2) - mature)",
        },
        "history": {"drug": 0, "young": 1, "mature": 1},
        "jumps": {"dose": {"every": 20, "from": 20, "set": {"drug": "drug + 1"}}},
    },
    195,
    ("clearance", "toxicity"),
    ("2.0",),
    {"drug": "0.0", "young": "1.0", "mature": "1.0"},
    {"late": ("young", 0)},
    ("-clearance*drug", "0.8*young*((1 - toxicity*drug)*2/(1 + mature) - 1)", "0.6*(late - mature)"),
    doses=("drug", 10, 1.0),
    peers=("Numba RK4", "Numba lanes", "deSolve"),
)
# numba_convolution.py has the same equation.
DISTRIBUTED = Workload(
    "distributed",
    {
        "parameters": {"r": "uniform(0.3, 0.5)", "shape": "uniform(2, 6)"},
        "equations": {"x": "r*x*(1 - convolve(x, gamma(shape, 4/shape)))"},
        "history": {"x": 0.3},
    },
    100,
    ("r", "shape"),
    (),
    {"x": "0.3"},
    {},
    (),
    peers=("Numba convolution",),
)
# numba_upwind.py has the same model.
AGE_CLASSES = Workload(
    "age_classes",
    {
        "parameters": {"maturity": "uniform(1.5, 2.5)"},
        "age_structure": {
            "u": {
                "mortality": "0.1 + 0.02*age + 0.001*integral(u)",
                "birth": "0.8*integral(u, maturity)",
                "initial": "20*exp(-age/3)",
                "max_age": 15,
            }
        },
    },
    20,
    ("maturity",),
    (),
    {"u": ""},
    {},
    (),
    peers=("Numba upwind",),
)
SHORT = pest("short", 1, 10_000_000)
WORKLOADS = {
    w.name: w
    for w in (
        PEST,
        LESLIE_GOWER,
        MACKEY_GLASS,
        TWO_LAGS,
        AGE_STRUCTURED,
        HARVEST,
        AGE_EPIDEMIC,
        STIFF,
        DOSED,
        DISTRIBUTED,
        AGE_CLASSES,
        SHORT,
    )
}
