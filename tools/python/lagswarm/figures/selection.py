"""Which variables a figure shows. The choice goes in the Dataset's attributes, where the panels read it.

A small array becomes its elements, which panels draw like any other variable. A large one stays whole.
"""

import math
from collections.abc import Sequence
from itertools import product

import xarray as xr

from ..command import ModelError
from ..results import labels_of, model_of, names, split

MOST_VARIABLES = 8  # unless the user names them
MOST_ELEMENTS = 4
MOST_EVENTS = 8
Places = dict[str, int]


def elements_of(data: xr.Dataset, dimensions: list[str]) -> dict[str, Places]:
    """Each under its subscripts, as in "[child,2]"."""
    return {
        f"[{','.join(label for _, label in element)}]": {
            axis: k for axis, (k, _) in zip(dimensions, element, strict=True)
        }
        for element in product(*(enumerate(labels_of(data, axis)) for axis in dimensions))
    }


def in_order_of_interest(data: xr.Dataset) -> list[str]:
    """What the model file asks to observe comes first."""
    output = model_of(data).get("output", {})
    asked = [
        split(word)[0]
        for key in ("variables", "observe")
        for word in ([output[key]] if isinstance(output.get(key), str) else output.get(key, []))
    ]
    return sorted(
        names(data, "variables"),
        key=lambda word: asked.index(split(word)[0]) if split(word)[0] in asked else len(asked),
    )


def expand(data: xr.Dataset, word: str, known: dict[str, list[str]], most: float) -> list[str]:
    """A name as it is, or as its elements."""
    name, subscripts = split(word)
    if name not in known:
        raise ModelError(f"the output has no variable '{name}'; it has {', '.join(known)}")
    if subscripts:
        word = f"{name}[{','.join(subscripts)}]"
        if word[len(name) :] not in elements_of(data, known[name]):
            raise ModelError(f"{name} has no element {word}")
        return [word]
    size = math.prod(data.sizes[axis] for axis in known[name])
    return [name + own for own in elements_of(data, known[name])] if known[name] and size <= most else [name]


def element_variables(
    data: xr.Dataset, element: str, dimensions: list[str], owners: Sequence[str]
) -> dict[str, xr.DataArray]:
    """Beside S_mean, there is then a variable S[child]_mean."""
    name = split(element)[0]
    places, added = elements_of(data, dimensions)[element[len(name) :]], {}
    for own, variable in data.data_vars.items():
        role = str(variable.attrs.get("role", own))
        owner = max((other for other in owners if f"{role}_".startswith(f"{other}_")), key=len, default=None)
        if owner == name and places.keys() <= set(variable.dims):
            added[element + role[len(name) :]] = variable.isel(places, drop=True)
    return added


def select(data: xr.Dataset, wanted: Sequence[str] | None, as_multiples: bool) -> xr.Dataset:
    """Lists the plain "variables" and "events", the whole "arrays", and what is "left_out"."""
    known = dict(split(word) for word in in_order_of_interest(data))
    events = dict(split(word) for word in names(data, "events"))
    most = math.inf if as_multiples else MOST_ELEMENTS
    groups = [expand(data, word, known, most) for word in wanted or known]
    shown = len(groups)
    while not wanted and shown > 1 and sum(map(len, groups[:shown])) > MOST_VARIABLES + MOST_ELEMENTS * as_multiples:
        shown -= 1
    chosen = [word for group in groups[:shown] for word in group]
    all_events = [word for name in events for word in expand(data, name, events, MOST_EVENTS)]
    chosen_events = [word for word in all_events if not events.get(word)][:MOST_EVENTS]
    added: dict[str, xr.DataArray] = {}
    for word in (word for word in chosen + chosen_events if "[" in word):
        added |= element_variables(data, word, (known if word in chosen else events)[split(word)[0]], [*known, *events])
    plain = [word for word in chosen if not known.get(word)]
    summaries = [split(word)[0] for word in names(data, "summaries")]
    lists = {
        "variables": plain,
        "arrays": [word for word in chosen if known.get(word)],
        "events": chosen_events,
        "left_out": [split(group[0])[0] for group in groups[shown:]]
        + [word for word in all_events if word not in chosen_events],
        "summaries": [
            f"{word}_{kind}"
            for word in plain
            for kind in ("mean", "equilibrium")
            if f"{split(word)[0]}_{kind}" in summaries
        ]
        + [name for name in ("root_real", "lyapunov_exponent") if name in summaries],
    }
    return data.assign(added).assign_attrs({f"lagswarm_{kind}": " ".join(words) for kind, words in lists.items()})
