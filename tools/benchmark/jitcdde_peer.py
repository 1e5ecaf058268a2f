"""JiTCDDE on one workload: compiled once, with control parameters. Arguments: workload, folder, tolerance."""

import math
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import symengine
from jitcdde import jitcdde, t, y

from .workloads import WORKLOADS, Workload


def compile_once(w: Workload, controls: dict[str, Any], module: Path) -> None:
    names = {"t": t, "select": lambda flag, a, b: flag * a + (1 - flag) * b, **controls}
    # The early term must stay finite after it is switched off.
    names["exp"] = lambda x: symengine.exp(symengine.Min(x, 50))
    names |= {state: y(i) for i, state in enumerate(w.starts)}
    names |= {
        name: y(list(w.starts).index(state), t - controls[w.lags[lag]]) for name, (state, lag) in w.delayed.items()
    }
    for name, text in w.terms.items():
        names[name] = eval(text, names)
    system = jitcdde(
        [eval(rate, names) for rate in w.rates],
        control_pars=list(controls.values()),
        max_delay=20,
        verbose=False,
    )
    system.compile_C(simplify=False)
    system.save_compiled(str(module), overwrite=True)


def main() -> None:
    warnings.simplefilter("ignore")
    w, folder, tolerance = WORKLOADS[sys.argv[1]], Path(sys.argv[2]), float(sys.argv[3])
    controls = {name: symengine.Symbol(name) for name in (*w.drawn, *w.constants, "early")}
    module = folder / "compiled_model.so"
    if not module.exists():
        compile_once(w, controls, module)
    system = jitcdde(
        n=len(w.starts),
        module_location=str(module),
        control_pars=list(controls.values()),
        max_delay=20,
        verbose=False,
    )
    constants, starts = ([compile(text, "", "eval") for text in part.values()] for part in (w.constants, w.starts))
    finals = []
    for draw in np.fromfile(folder / "draws.bin").reshape(-1, len(w.drawn)):
        values = dict(zip(w.drawn, draw, strict=True))
        names = {"exp": math.exp, **values}
        inputs = [*draw, *(eval(constant, names) for constant in constants)]
        lags = [values[lag] for lag in w.lags]
        system.purge_past()
        system.max_delay = max(lags)
        system.constant_past([eval(start, names) for start in starts])
        system.set_parameters(*inputs, 1.0)
        system.set_integration_parameters(
            rtol=tolerance,
            atol=tolerance / 100,
            first_step=1e-3,
            min_step=1e-14,
            max_step=min(lags),
        )
        system.adjust_diff(1e-9)
        if any("early" in rate for rate in w.rates):
            system.integrate(lags[0])
            system.DDE.truncate(lags[0])
            system.set_parameters(*inputs, 0.0)
            system.adjust_diff(1e-9)
        finals.append(system.integrate(w.end))
    np.array(finals).tofile(folder / "finals.bin")


if __name__ == "__main__":
    main()
