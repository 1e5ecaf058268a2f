"""What a model says in words: its title, notes, citation, names and units."""

import html
import re
from collections.abc import Mapping
from typing import Any

import libsbml

from .draft import Draft
from .system import Quantity, System

NAMED_UNITS = {"60 second": "minute", "3600 second": "hour", "86400 second": "day", "604800 second": "week"}
SIZES = {1: "length", 2: "area", 3: "volume"}
LEVEL_2_UNITS = {"substance": "mole", "volume": "litre", "area": "metre2", "length": "metre", "time": "second"}


def plain_text(markup: str) -> str:
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def citations(model: Any) -> list[str]:
    """The model's own identifiers, and those of the papers that describe it."""
    terms = map(model.getCVTerm, range(model.getNumCVTerms()))
    return [
        term.getResourceURI(k)
        for term in terms
        if term.getModelQualifierType() in (libsbml.BQM_IS, libsbml.BQM_IS_DESCRIBED_BY)
        or term.getBiologicalQualifierType() == libsbml.BQB_IS_DESCRIBED_BY
        for k in range(term.getNumResources())
    ]


def factor_text(unit: Any) -> str:
    scale, kind = unit.getMultiplier() * 10.0 ** unit.getScale(), libsbml.UnitKind_toString(unit.getKind())
    text = kind if scale == 1 else NAMED_UNITS.get(f"{scale:.12g} {kind}", f"({scale:.12g} {kind})")
    return str(text if unit.getExponentAsDouble() == 1 else f"{text}^{unit.getExponentAsDouble():g}")


def unit_text(model: Any, key: str, kind: str = "") -> str:
    """`kind` names the model's default, for when there is no key."""
    if not key and kind:
        key = getattr(model, f"get{kind.title()}Units")() if model.getLevel() > 2 else kind
    if (definition := model.getUnitDefinition(key)) is not None:
        return " ".join(map(factor_text, definition.getListOfUnits()))
    return LEVEL_2_UNITS.get(key, key)


def unit_of(system: System, quantity: Quantity, as_amount: bool) -> str:
    model, element = system.model, quantity.element
    if quantity.is_compartment:
        return unit_text(model, element.getUnits(), SIZES.get(element.getSpatialDimensionsAsDouble(), ""))
    if not quantity.is_species:
        return unit_text(model, element.getUnits()) if hasattr(element, "getUnits") else ""
    substance = unit_text(model, element.getSubstanceUnits(), "substance")
    if as_amount or not quantity.is_concentration:
        return substance
    size = unit_of(system, system.quantities[quantity.size.key], True)
    return f"{substance}/{size if size.isalpha() else f'({size})'}" if substance and size else ""


def describe(draft: Draft, system: System, amounts: Mapping[str, str]) -> None:
    model, keys = system.model, set(draft.declared())
    draft.title = model.getName() or model.getId()
    sources = " ".join(citations(model))
    draft.description = " ".join(filter(None, [sources and f"Source: {sources}", plain_text(model.getNotesString())]))
    draft.time_unit = unit_text(model, "", "time")
    units = {key: unit_of(system, quantity, False) for key, quantity in system.quantities.items()}
    units |= {state: unit_of(system, system.quantities[key], True) for key, state in amounts.items()}
    draft.units = {key: unit for key, unit in units.items() if unit and key in keys}
    elements = {key: quantity.element for key, quantity in system.quantities.items()}
    elements |= {reaction.getId(): reaction for reaction in model.getListOfReactions()}
    for key, element in (elements | {event.key: event.element for event in system.events}).items():
        if element.getName() not in ("", element.getId()):
            draft.remarks.setdefault(key, []).insert(0, element.getName())
