"""Which quantity each algebraic rule determines. SBML leaves that to be worked out."""

from .system import Quantity, System
from .terms import Term, Unconvertible


def is_free(quantity: Quantity) -> bool:
    return not (quantity.is_constant or quantity.is_ruled or quantity.changes or quantity.is_set)


def unknowns_of(system: System, rule: Term) -> list[str]:
    """Those that it names come before those that it depends on through others."""
    free = [quantity.key for quantity in system.sources(rule) if is_free(quantity)]
    return [key for key in free if key in rule.names()] or free


def match_rules(system: System) -> dict[str, Term]:
    """By augmenting paths. Marks the quantities that are solved for."""
    candidates = [unknowns_of(system, rule) for rule in system.algebraic]
    owners: dict[str, int] = {}

    def place(rule: int, tried: set[str]) -> bool:
        for key in candidates[rule]:
            if key not in tried:
                tried.add(key)
                if key not in owners or place(owners[key], tried):
                    owners[key] = rule
                    return True
        return False

    for rule in range(len(candidates)):
        if not place(rule, set()):
            raise Unconvertible(f"algebraic rule {rule + 1}: it has no variable of its own to determine")
    for rule, keys in enumerate(candidates):
        if any(key not in owners for key in keys):
            raise Unconvertible(f"algebraic rule {rule + 1}: it could determine any of {', '.join(keys)}")
    for key in owners:
        system.quantities[key].is_solved = True
    return {key: system.algebraic[rule] for key, rule in owners.items()}
