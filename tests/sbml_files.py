"""Small SBML files, from formulas."""

import libsbml


def with_math(element, formula, **attributes):
    if formula is not None:
        assert element.setMath(libsbml.parseL3Formula(formula)) == 0
    for name, value in attributes.items():
        assert getattr(element, f"set{name[0].upper()}{name[1:]}")(value) == 0, name
    return element


class File:
    def __init__(self, level=3, version=2, size=1.0, namespaces=None):
        self.document = libsbml.SBMLDocument(namespaces or libsbml.SBMLNamespaces(level, version))
        self.model = with_math(self.document.createModel(), None, id="made_up")
        with_math(self.model.createCompartment(), None, id="cell", size=size, constant=False)

    def species(self, name, **attributes):
        usual = {"compartment": "cell", "hasOnlySubstanceUnits": False, "boundaryCondition": False, "constant": False}
        return with_math(self.model.createSpecies(), None, id=name, **usual | attributes)

    def parameters(self, **values):
        for name, value in values.items():
            with_math(
                self.model.createParameter(), None, id=name, constant=False, **{} if value is None else {"value": value}
            )

    def reaction(self, name, rate, reactants=(), products=(), **local):
        reaction = with_math(self.model.createReaction(), None, id=name, reversible=False)
        for names, create in ((reactants, reaction.createReactant), (products, reaction.createProduct)):
            for species in names:
                with_math(create(), None, species=species, stoichiometry=1).setConstant(True)
        law = with_math(reaction.createKineticLaw(), rate)
        create = law.createLocalParameter if self.model.getLevel() > 2 else law.createParameter
        for key, value in local.items():
            with_math(create(), None, id=key, value=value)
        return reaction

    def rules(self, kind, **formulas):
        for name, formula in formulas.items():
            if kind == "Initial":
                with_math(self.model.createInitialAssignment(), formula, symbol=name)
            else:
                with_math(
                    getattr(self.model, f"create{kind}Rule")(),
                    formula,
                    **{} if kind == "Algebraic" else {"variable": name},
                )

    def event(self, name, trigger, delay=None, at_trigger=True, at_start=False, persistent=True, **assignments):
        event = with_math(self.model.createEvent(), None, id=name, useValuesFromTriggerTime=at_trigger)
        with_math(event.createTrigger(), trigger, initialValue=not at_start, persistent=persistent)
        if delay:
            with_math(event.createDelay(), delay)
        for variable, formula in assignments.items():
            with_math(event.createEventAssignment(), formula, variable=variable)
        return event

    def __str__(self):
        return libsbml.writeSBMLToString(self.document)
