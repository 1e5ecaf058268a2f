"""Values up to the start, from attributes, initial assignments and rules."""

import warnings

from .draft import Draft
from .mathml import finite
from .system import Quantity, System
from .terms import ONE, TIME, ZERO, Term, Unconvertible, name, number


def is_linear(term: Term, key: str) -> bool:
    inner = [arg for arg in term.args if key in arg.names()]
    is_scaled = len(inner) == 1 and (term.op == "*" or (term.op == "/" and inner[0] is term.args[0]))
    return not inner or ((is_scaled or term.op in ("+", "-", "neg")) and all(is_linear(arg, key) for arg in inner))


class Starts:
    """A start that others use becomes a parameter, so that they follow when it is changed."""

    def __init__(self, system: System, solved: dict[str, Term], draft: Draft) -> None:
        self.system, self.solved, self.draft = system, solved, draft
        self.fixed: set[str] = set()  # the ids that are parameters
        self.open: list[str] = []

    def given(self, quantity: Quantity) -> Term:
        if quantity.given is not None:
            return finite(quantity.given, f"'{quantity.key}'")
        if not quantity.is_compartment and not (quantity.rate or quantity.changes):
            raise Unconvertible(f"'{quantity.key}': it has no value")
        quantity.given = int(quantity.is_compartment)
        if not quantity.is_compartment or quantity.element.getSpatialDimensionsAsDouble() != 0:
            warnings.warn(f"'{quantity.key}' has no value at the start, so it gets {quantity.given}", stacklevel=2)
        self.draft.remark(quantity.key, "SBML gives it no value")
        return number(quantity.given)

    def own(self, quantity: Quantity, as_amount: bool) -> Term:
        """Leaves any rule aside."""
        is_amount = not quantity.is_concentration if quantity.initial else quantity.is_given_as_amount
        value = self.early(quantity.initial) if quantity.initial else self.given(quantity)
        if is_amount == as_amount or value == ZERO:
            return value
        return value / self.early(quantity.size) if is_amount else value * self.early(quantity.size)

    def solution(self, key: str) -> Term:
        rule = self.solved[key]
        if not is_linear(rule, key):
            raise Unconvertible(f"a start that needs '{key}', whose algebraic rule is not linear in it")
        at_zero, at_one = (self.early(rule.replaced(name(key), value)) for value in (ZERO, ONE))
        return at_zero / (at_zero - at_one)

    def of(self, key: str) -> Term:
        """What the id stands for. It depends on t only in a model with delays."""
        if key in self.open:
            raise Unconvertible(f"starts that depend on each other: {', '.join(self.open[self.open.index(key) :])}")
        self.open.append(key)
        if formula := self.system.formula(key):
            value = self.early(formula)
        elif key in self.solved:
            value = self.solution(key)
        else:
            value = self.own(self.system.quantities[key], not self.system.quantities[key].is_concentration)
        self.open.pop()
        return value

    def shared(self, key: str) -> Term:
        if key in self.fixed:
            return name(key)
        if f"{key} start" not in self.draft.parameters:
            value = self.of(key)
            if value.has("t"):
                return value
            self.draft.parameters[f"{key} start"] = value
        return name(f"{key} start")

    def early(self, term: Term) -> Term:
        """Before the start, initial assignments and rules hold, and nothing else moves."""

        def rule(node: Term) -> Term:
            if node.op == "delay":
                return node.args[0].replaced(TIME, TIME - node.args[1])
            return (
                self.shared(node.key)
                if node.op == "name"
                else ZERO
                if node == TIME and not self.system.has_past
                else node
            )

        return self.system.without_rates(term).rewritten(rule)
