"""Events as jumps."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from .draft import Fields, Terms
from .system import Event, System
from .terms import TIME, ZERO, Term, Unconvertible, apply, condition, name

MIRRORED = {"<": ">", "<=": ">=", "==": "=="}


@dataclass
class Jumps:
    system: System
    amounts: Mapping[str, str]  # the state of each species that is kept as an amount
    moving: set[str]
    running: Callable[[Term], Term]

    def is_disturbed(self, event: Event, *terms: Term) -> bool:
        """Whether another event, at the same instant, could change them."""
        others = {key for other in self.system.events if other is not event for key in other.assignments}
        return any(quantity.key in others for term in terms for quantity in self.system.sources(term))

    def is_stepwise(self, term: Term) -> bool:
        """Whether only events change it."""
        sources = self.system.sources(term)
        formulas = [term, *filter(None, map(self.system.formula, self.system.reached(term)))]
        return not any(q.is_ruled or q.changes for q in sources) and not any(f.has("t", "delay") for f in formulas)

    def clock_time(self, trigger: Term, *ops: str) -> Term | None:
        """The fixed time that a trigger compares t with, by one of these operators."""
        if trigger.op in MIRRORED and trigger.args[1] == TIME:
            trigger = apply(MIRRORED[trigger.op], *trigger.args[::-1])
        if trigger.op not in ops or trigger.args[0] != TIME or not self.is_stepwise(trigger.args[1]):
            return None
        return None if any(q.is_set for q in self.system.sources(trigger.args[1])) else trigger.args[1]

    def timing(self, event: Event) -> Fields:
        """lagswarm does not search for an instant at which two values are equal."""
        trigger = condition(event.trigger)
        fields: Fields = {"when": self.running(trigger)}
        if time := self.clock_time(trigger, "=="):
            fields["when"] = apply(">=", TIME, self.running(time))
            if not event.element.getTrigger().getInitialValue() and not (time.op == "number" and time.value >= 0):
                raise Unconvertible(f"the trigger of the event '{event.key}', which holds for an instant only")
        elif trigger.op == "==" and self.is_stepwise(trigger):
            fields["when"] = apply("<=", apply("abs", self.running(trigger.args[0] - trigger.args[1])), ZERO)
        elif any(node.op == "==" and not self.is_whole(node) for node in trigger.nodes()):
            raise Unconvertible(f"the trigger of the event '{event.key}', which holds for an instant only")
        if event.delay:
            fields["delay"] = self.running(event.delay)
        return fields if event.element.getTrigger().getInitialValue() else fields | {"at_start": "true"}

    def is_whole(self, equality: Term) -> bool:
        """Whether both sides move in steps, and so can be equal for a while."""
        return all(side.op in ("floor", "ceil") or self.is_stepwise(side) for side in equality.args)

    def assignments(self, event: Event) -> Terms:
        """A compartment's new size leaves the amounts in it as they are."""
        quantities = self.system.quantities
        assigned = {
            self.amounts.get(key, key): value * quantities[key].size if key in self.amounts else value
            for key, value in event.assignments.items()
        }
        for key, quantity in quantities.items():
            if not quantity.is_concentration or not quantity.rate:
                continue
            if quantity.size.key in event.assignments:
                assigned[key] = assigned.get(key, name(key)) * quantity.size / event.assignments[quantity.size.key]
            elif any(source.key in event.assignments for source in self.system.sources(quantity.size)):
                raise Unconvertible(f"the event '{event.key}', which resizes the compartment of '{key}' through a rule")
        return assigned

    def keeps_values(self, event: Event, assigned: Terms) -> bool:
        """Sizes, and concentrations that follow them, count as they are at the jump."""
        if not event.element.getUseValuesFromTriggerTime():
            return False
        if not event.delay and not self.is_disturbed(event, *event.assignments.values()):
            return False
        late = [self.system.quantities[key].size for key in event.assignments if key in self.amounts]
        late += [name(key) for key in assigned if key not in event.assignments and key in self.system.quantities]
        if any(term.key in self.moving and (event.delay or self.is_disturbed(event, term)) for term in late):
            if all(not value.has("name", "t") for value in event.assignments.values()):
                return False
            raise Unconvertible(f"the event '{event.key}', which takes only some of its values at the trigger")
        return True

    def convert(self, event: Event) -> Fields:
        may_lapse = event.delay or self.is_disturbed(event, event.trigger)
        if (
            may_lapse
            and not event.element.getTrigger().getPersistent()
            and not self.clock_time(event.trigger, ">", ">=")
        ):
            raise Unconvertible(f"the event '{event.key}', which is not persistent")
        assigned, fields = self.assignments(event), self.timing(event)
        if self.keeps_values(event, assigned):
            fields["values"] = "at_trigger"
        return fields | {"set": {key: self.running(value) for key, value in assigned.items()}}
