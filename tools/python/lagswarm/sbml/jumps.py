"""Events as jumps."""

from collections.abc import Callable, Mapping

from .draft import Fields, Terms
from .system import Event, System
from .terms import TIME, ZERO, Term, Unconvertible, apply, condition, name


def is_disturbed(system: System, event: Event, *terms: Term) -> bool:
    """Whether another event, at the same instant, could change them."""
    others = {key for other in system.events if other is not event for key in other.assignments}
    return any(quantity.key in others for term in terms for quantity in system.sources(system.without_rates(term)))


def assignments_of(event: Event, system: System, amounts: Mapping[str, str]) -> Terms:
    """A compartment's new size leaves the amounts in it as they are."""
    assigned = {
        amounts.get(key, key): value * system.quantities[key].size if key in amounts else value
        for key, value in event.assignments.items()
    }
    for key, quantity in system.quantities.items():
        if quantity.is_concentration and quantity.rate and quantity.size.key in event.assignments:
            assigned[key] = assigned.get(key, name(key)) * quantity.size / event.assignments[quantity.size.key]
    return assigned


def timing_of(event: Event, system: System, moving: set[str], running: Callable[[Term], Term]) -> Fields:
    """lagswarm does not look for the instant at which two values are equal, unless that is plain."""
    trigger = condition(event.trigger)
    if trigger.op != "==":
        return {"when": running(trigger)}
    left, right = trigger.args if trigger.args[1] != TIME else trigger.args[::-1]
    if left == TIME and not right.has("t") and not moving.intersection(right.names()) and not event.delay:
        return {"at": running(right)}
    sources = system.sources(trigger)
    if (
        trigger.has("t", "delay", "rateOf")
        or any(q.is_ruled or q.changes for q in sources)
        or moving & {key for key in trigger.names() if system.formula(key)}
    ):
        raise Unconvertible(f"the trigger of the event '{event.key}', which holds for an instant only")
    return {"when": apply("<=", apply("abs", running(left - right)), ZERO)}


def jump_of(
    event: Event, system: System, amounts: Mapping[str, str], moving: set[str], running: Callable[[Term], Term]
) -> Fields:
    trigger = event.element.getTrigger()
    if not trigger.getPersistent() and (event.delay or is_disturbed(system, event, event.trigger)):
        raise Unconvertible(f"the event '{event.key}', which is not persistent")
    assigned, fields = assignments_of(event, system, amounts), timing_of(event, system, moving, running)
    if event.delay:
        fields["delay"] = running(event.delay)
    if "when" in fields and not trigger.getInitialValue():
        fields["at_start"] = "true"
    may_go_stale = event.delay or is_disturbed(system, event, *event.assignments.values())
    if event.element.getUseValuesFromTriggerTime() and may_go_stale:
        sizes = [system.quantities[key].size for key in assigned if key not in event.assignments and key in moving]
        sizes += [system.quantities[key].size for key in event.assignments if key in amounts]
        if "at" in fields or any(
            size.key in moving and (event.delay or is_disturbed(system, event, size)) for size in sizes
        ):
            raise Unconvertible(f"the event '{event.key}', which takes only some of its values at the trigger")
        fields["values"] = "at_trigger"
    return fields | {"set": {key: running(value) for key, value in assigned.items()}}
