"""The name of each key in the model file. An id keeps its own, unless the language or the output needs that."""

from .draft import Draft

BUILT_IN = {"t", "age", "pi", "and", "or", "not", "if"}
OUTPUTS = {
    *("member", "status", "time", "end_time", "step_size", "regime", "cycle_period", "quantile", "trajectory"),
    *("ensemble_count", "factor", "switch", "root_real", "root_imag", "analysis_status", "lyapunov_exponent"),
}
SUFFIXES = ("final", "mean", "std", "min", "max", "ensemble_mean", "ensemble_std", "quantile", "history", "equilibrium")
LONGEST = 90  # leaves room for the suffixes


def wished_for(key: str) -> str:
    return key.replace(" local ", "_").replace(" ", "_")


def names_of(draft: Draft) -> dict[str, str]:
    summarised = [wished_for(key) for key in (*draft.history, *draft.observe)]
    taken = BUILT_IN | OUTPUTS | {f"{variable}_{suffix}" for variable in summarised for suffix in SUFFIXES}
    taken |= {node.op for term in draft.terms() for node in term.nodes() if node.args} - {"neg", "past"}
    taken |= {f"{wished_for(key)}_time" for key in draft.events}
    names, keys = (
        {},
        sorted(draft.declared(), key=lambda key: (" " in key, not key.endswith((" amount", " concentration")))),
    )
    wishes = set(map(wished_for, keys))
    for key in keys:
        wish = wished_for(key)
        name = wish[:LONGEST]
        while name in taken or (name != wish and name in wishes):
            name += "_"
        if name != wish:
            draft.remark(key, f"renamed from {wish}")
        names[key] = name
        taken.add(name)
    return names
