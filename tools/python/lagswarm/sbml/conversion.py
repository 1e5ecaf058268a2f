"""An SBML model as a draft: which quantities are parameters, definitions, states or constraints."""

import warnings
from typing import Any

from .algebraic import match_rules
from .draft import Draft, Terms
from .jumps import Jumps
from .metadata import describe
from .starts import Starts
from .system import Quantity, System
from .terms import ONE, TIME, ZERO, Term, Unconvertible, apply, condition, name


class Conversion:
    def __init__(self, model: Any) -> None:
        self.system, self.draft = System(model), Draft()
        self.solved = match_rules(self.system)
        self.starts = Starts(self.system, self.solved, self.draft)
        self.delayed: dict[Term, str] = {}
        quantities = self.system.quantities.values()
        self.moving = {q.key for q in quantities if q.is_ruled or q.changes or q.is_set or self.has_moving_past(q)}
        self.amounts = {q.key: f"{q.key} substance" for q in quantities if self.is_kept_as_amount(q)}
        self.starts.fixed = {q.key for q in quantities} - self.moving - set(self.amounts)

    def has_moving_past(self, quantity: Quantity) -> bool:
        """An initial assignment also holds before the start, where a delay can see it."""
        if not self.system.has_past or not quantity.initial:
            return False
        return Starts(self.system, self.solved, Draft()).of(quantity.key).has("t")

    def is_kept_as_amount(self, quantity: Quantity) -> bool:
        """An amount stays as it is when its compartment grows, and random events can count it."""
        if not quantity.is_concentration or quantity.is_ruled:
            return False
        compartment = self.system.quantities[quantity.size.key]
        is_unit = compartment.given in (1, None) and not compartment.initial
        return compartment.key in self.moving or (bool(quantity.changes) and not is_unit)

    def past(self, value: Term, lag: Term) -> Term:
        if not value.has("t") and set(value.names()) <= self.starts.fixed:
            return value
        if value.op != "name":
            key = self.delayed.setdefault(value, f"delayed {len(self.delayed) + 1}")
            self.draft.define[key], value = value, name(key)
        return apply("past", value, TIME - lag)

    def running(self, term: Term) -> Term:
        """As it stands in the model file."""
        return self.system.without_rates(term).rewritten(
            lambda node: self.past(*node.args) if node.op == "delay" else node
        )

    def add_quantity(self, quantity: Quantity) -> None:
        draft, key = self.draft, self.amounts.get(quantity.key, quantity.key)
        if quantity.rule:
            draft.define[key] = self.running(quantity.rule)
        elif quantity.is_solved:
            draft.constraints[key] = self.running(self.solved[key])
            draft.history[key] = ONE if quantity.given is None else self.starts.given(quantity)
            draft.remark(key, "its history is a first guess")
        else:
            start = self.starts.own(quantity, key != quantity.key or not quantity.is_concentration)
            (draft.history if quantity.key in self.moving else draft.parameters)[key] = start
            if quantity.key in self.moving and not quantity.changes:
                draft.equations[key] = self.running(quantity.rate or ZERO)

    def add_species(self, quantity: Quantity) -> None:
        key, own, size = quantity.key, name(quantity.key), quantity.size
        if key in self.amounts:
            self.draft.define[key] = name(self.amounts[key]) / size
        amount = name(self.amounts[key]) if key in self.amounts else own * size if quantity.is_concentration else own
        self.draft.define[f"{key} amount"] = amount
        self.draft.define[f"{key} concentration"] = own if quantity.is_concentration else own / size
        if key in self.draft.define:
            self.draft.observe.append(key)

    def add_reactions(self) -> None:
        changes: dict[str, Terms] = {key: {} for key in self.system.rates}
        for quantity in self.system.quantities.values():
            scale = quantity.size if quantity.is_concentration and quantity.key not in self.amounts else ONE
            state = self.amounts.get(quantity.key, quantity.key)
            moved = {by: change for by, change in quantity.changes.items() if change != ZERO}
            for by, change in moved.items():
                changes[by][state] = self.running(change) / scale
            if quantity.changes and not moved:
                self.draft.equations[state] = ZERO
        for key, rate in self.system.rates.items():
            if changes[key]:
                self.draft.transitions[key] = {"rate": self.running(rate), "change": changes[key]}
            else:
                self.draft.define[key] = self.running(rate)

    def share_starts(self) -> None:
        for key in self.draft.history:
            if f"{key} start" in self.draft.parameters:
                self.draft.history[key] = name(f"{key} start")
        for key, state in self.amounts.items():
            if f"{key} start" in self.draft.parameters:
                section = self.draft.history if key in self.moving else self.draft.parameters
                section[state] = name(f"{key} start") * self.starts.early(self.system.quantities[key].size)

    def convert(self) -> Draft:
        draft, system = self.draft, self.system
        valueless = [q for q in system.quantities.values() if q.key in self.starts.fixed and not q.has_start]
        for quantity in system.quantities.values():
            if quantity not in valueless:
                self.add_quantity(quantity)
        self.add_reactions()
        jumps = Jumps(system, self.amounts, self.moving, self.running)
        draft.jumps = {event.key: jumps.convert(event) for event in system.events}
        draft.events = {key: apply("not", condition(self.running(holds))) for key, holds in system.checks.items()}
        for quantity in system.quantities.values():
            if quantity.is_species:
                self.add_species(quantity)
        self.share_starts()
        if system.has_rates and any(start.has("t") for start in draft.history.values()):
            raise Unconvertible("rateOf together with a delay and an initial assignment that depends on time")
        used = {key for term in draft.terms() for key in term.names()}
        for quantity in valueless:
            if quantity.key in used or quantity.is_compartment:
                self.add_quantity(quantity)
            else:
                warnings.warn(f"'{quantity.key}' has no value and no use, and is left out", stacklevel=2)
        if len(draft.history) == len(draft.constraints):
            draft.equations["time elapsed"], draft.history["time elapsed"] = ONE, ZERO
            draft.remark("time elapsed", "a model needs a state")
        describe(draft, system, self.amounts)
        return draft


def draft_of(model: Any) -> Draft:
    return Conversion(model).convert()
