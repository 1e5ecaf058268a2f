"""What an SBML model says of each of its ids, as terms."""

import math
import warnings
from dataclasses import dataclass, field
from typing import Any

import libsbml

from .mathml import MathReader, finite
from .terms import ONE, TIME, ZERO, Term, Unconvertible, apply, name, number


@dataclass(eq=False)
class Quantity:
    """A compartment, a parameter, a species or a stoichiometry."""

    key: str
    element: Any
    is_constant: bool
    given: float | None  # in its attribute
    initial: Term | None = None
    rule: Term | None = None
    rate: Term | None = None
    changes: dict[str, Term] = field(default_factory=dict)  # of a species' amount, by reaction
    is_set: bool = False  # by an event
    is_solved: bool = False  # from an algebraic rule
    is_species: bool = False
    size: Term = ONE  # of a species' compartment
    is_concentration: bool = False  # what its id stands for
    is_given_as_amount: bool = True

    @property
    def is_compartment(self) -> bool:
        return bool(self.element.getTypeCode() == libsbml.SBML_COMPARTMENT)

    @property
    def has_start(self) -> bool:
        return self.given is not None or self.initial is not None

    @property
    def is_ruled(self) -> bool:
        return self.rule is not None or self.rate is not None or self.is_solved


@dataclass
class Event:
    key: str
    element: Any
    trigger: Term
    delay: Term | None
    assignments: dict[str, Term]


def warn_of_absence(what: str) -> None:
    warnings.warn(f"{what} has no mathematics, and so no effect", stacklevel=2)


class System:
    def __init__(self, model: Any) -> None:
        self.model, self.math = model, MathReader(model)
        self.quantities: dict[str, Quantity] = {}
        self.rates: dict[str, Term] = {}
        self.algebraic: list[Term] = []
        self.events: list[Event] = []
        self.has_rates = False
        self.checks: dict[str, Term] = {}
        for compartment in model.getListOfCompartments():
            self.add(compartment, compartment.getSize() if compartment.isSetSize() else None)
        for parameter in model.getListOfParameters():
            self.add(parameter, parameter.getValue() if parameter.isSetValue() else None)
        for species in model.getListOfSpecies():
            self.add_species(species)
        for reaction in model.getListOfReactions():
            self.add_reaction(reaction)
        self.add_rules()
        for place, event in enumerate(model.getListOfEvents(), 1):
            self.add_event(event, event.getId() or f"event {place}")
        for place, constraint in enumerate(model.getListOfConstraints(), 1):
            if holds := self.optional(constraint, f"constraint {place}"):
                self.checks[f"{constraint.getIdAttribute() or f'constraint {place}'} broken"] = holds

    @property
    def has_past(self) -> bool:
        return libsbml.AST_FUNCTION_DELAY in self.math.kinds

    def optional(self, element: Any, owner: str, local: dict[str, Term] | None = None) -> Term | None:
        term = self.math(element, owner, local)
        if term is None:
            warn_of_absence(owner)
        return term

    def add(self, element: Any, given: float | None, key: str = "") -> Quantity:
        is_constant = bool(key) or element.getConstant()
        quantity = self.quantities[key or element.getId()] = Quantity(
            key or element.getId(), element, is_constant, given
        )
        return quantity

    def add_species(self, species: Any) -> None:
        as_amount = not species.isSetInitialConcentration()
        given = species.getInitialAmount() if as_amount else species.getInitialConcentration()
        quantity = self.add(species, None if as_amount and not species.isSetInitialAmount() else given)
        quantity.is_species, quantity.is_given_as_amount = True, as_amount
        compartment = self.quantities[species.getCompartment()]
        formula = self.model.getInitialAssignmentBySymbol(compartment.key) or self.model.getRuleByVariable(
            compartment.key
        )
        if compartment.element.getSpatialDimensionsAsDouble() != 0 or compartment.given is not None or formula:
            quantity.size = name(compartment.key)
            quantity.is_concentration = not species.getHasOnlySubstanceUnits()

    def stoichiometry(self, reference: Any, owner: str) -> Term:
        if reference.isSetStoichiometryMath():
            return self.math(reference.getStoichiometryMath(), owner) or ONE
        value = reference.getStoichiometry()
        if reference.isSetId() and self.model.getLevel() > 2:
            return name(self.add(reference, None if math.isnan(value) else value).key)
        if math.isnan(value):
            raise Unconvertible(f"{owner}: '{reference.getSpecies()}' has no stoichiometry")
        return finite(value, owner) / number(reference.getDenominator())

    def add_reaction(self, reaction: Any) -> None:
        key, law = reaction.getId(), reaction.getKineticLaw()
        owner = f"the reaction '{key}'"
        if reaction.isSetFast() and reaction.getFast():
            raise Unconvertible(f"the fast reaction '{key}'")
        if law is None or not law.isSetMath():
            raise Unconvertible(f"{owner}: it has no kinetic law")
        local = {}
        for parameter in map(law.getParameter, range(law.getNumParameters())):
            given = parameter.getValue() if parameter.isSetValue() else None
            local[parameter.getId()] = name(self.add(parameter, given, f"{key} local {parameter.getId()}").key)
        self.rates[key] = self.math.term(law.getMath(), owner, local)
        counts: dict[str, Term] = {}
        for references, sign in ((reaction.getListOfReactants(), -ONE), (reaction.getListOfProducts(), ONE)):
            for reference in references:
                before, count = counts.get(reference.getSpecies(), ZERO), sign * self.stoichiometry(reference, owner)
                are_numbers = before.op == count.op == "number"
                counts[reference.getSpecies()] = number(before.value + count.value) if are_numbers else before + count
        for species, count in counts.items():
            element = self.quantities[species].element
            factor = element.getConversionFactor() or self.model.getConversionFactor()
            if not element.getBoundaryCondition():
                self.quantities[species].changes[key] = count * name(factor) if factor else count

    def target(self, key: str, owner: str) -> Quantity:
        if key not in self.quantities:
            raise Unconvertible(f"{owner}: that is no compartment, species, parameter or stoichiometry")
        return self.quantities[key]

    def add_rules(self) -> None:
        for assignment in self.model.getListOfInitialAssignments():
            owner = f"the initial assignment to '{assignment.getSymbol()}'"
            self.target(assignment.getSymbol(), owner).initial = self.optional(assignment, owner)
        for rule in self.model.getListOfRules():
            owner = "an algebraic rule" if rule.isAlgebraic() else f"the rule for '{rule.getVariable()}'"
            term = self.optional(rule, owner)
            if rule.isAlgebraic():
                self.algebraic += [term] if term else []
            elif rule.isRate():
                self.target(rule.getVariable(), owner).rate = term
            else:
                self.target(rule.getVariable(), owner).rule = term

    def add_event(self, event: Any, key: str) -> None:
        owner = f"the event '{key}'"
        if event.isSetPriority() and event.getPriority().isSetMath():
            raise Unconvertible(f"the event priority of '{key}'")
        if event.isSetTimeUnits() and event.getTimeUnits() != "time":
            raise Unconvertible(f"the timeUnits of {owner}")
        trigger, assignments = self.optional(event.getTrigger(), f"the trigger of {owner}"), {}
        for assignment in event.getListOfEventAssignments() if trigger else []:
            variable = assignment.getVariable()
            if value := self.optional(assignment, f"the assignment to '{variable}' in {owner}"):
                assignments[variable], self.target(variable, owner).is_set = value, True
        if trigger and assignments:
            delay = self.math(event.getDelay(), owner)
            self.events.append(Event(key, event, trigger, None if delay == ZERO else delay, assignments))
        elif trigger:
            warn_of_absence(f"the list of assignments of {owner}")

    def rate_of(self, key: str) -> Term:
        quantity = self.quantities.get(key)
        if quantity is None or quantity.rule or quantity.is_solved:
            raise Unconvertible(f"rateOf '{key}', which a formula or an algebraic rule determines")
        if quantity.rate:
            return self.without_rates(quantity.rate)
        flow = sum((self.without_rates(change) * name(by) for by, change in quantity.changes.items()), ZERO)
        if not quantity.is_concentration:
            return flow
        growth = self.rate_of(quantity.size.key)
        return (flow if growth == ZERO else flow - name(key) * growth) / quantity.size

    def without_rates(self, term: Term) -> Term:
        """Before the start, nothing changes."""

        def rule(node: Term) -> Term:
            if node.op != "rateOf":
                return node
            self.has_rates, rate = True, self.rate_of(node.args[0].key)
            return apply("if", apply("<", TIME, ZERO), ZERO, rate) if self.has_past and rate != ZERO else rate

        return term.rewritten(rule)

    def formula(self, key: str) -> Term | None:
        """Of a reaction's rate, or of an assignment rule."""
        return self.quantities[key].rule if key in self.quantities else self.rates.get(key)

    def reached(self, term: Term) -> list[str]:
        """The ids that it depends on, however indirectly."""
        found = self.without_rates(term).names()
        for key in found:
            formula, quantity = self.formula(key), self.quantities.get(key)
            if formula is None and quantity is None:
                raise Unconvertible(f"'{key}' in a formula, where it has no value")
            if formula is None and quantity and quantity.is_concentration and not quantity.is_ruled:
                formula = quantity.size
            found += [more for more in self.without_rates(formula or ZERO).names() if more not in found]
        return found

    def sources(self, term: Term) -> list[Quantity]:
        return [self.quantities[key] for key in self.reached(term) if self.formula(key) is None]
