"""A model file before its names are settled."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from .terms import Term

Terms = dict[str, Term]
Fields = dict[str, Term | Terms | str]  # of a transition or a jump


@dataclass
class Draft:
    title: str = ""
    description: str = ""
    units: dict[str, str] = field(default_factory=dict)
    time_unit: str = ""
    parameters: Terms = field(default_factory=dict)
    define: Terms = field(default_factory=dict)
    transitions: dict[str, Fields] = field(default_factory=dict)
    equations: Terms = field(default_factory=dict)
    constraints: Terms = field(default_factory=dict)
    jumps: dict[str, Fields] = field(default_factory=dict)
    history: Terms = field(default_factory=dict)
    events: Terms = field(default_factory=dict)
    observe: list[str] = field(default_factory=list)
    remarks: dict[str, list[str]] = field(default_factory=dict)

    def remark(self, key: str, words: str) -> None:
        self.remarks.setdefault(key, []).append(words)

    def declared(self) -> list[str]:
        sections = (self.parameters, self.history, self.define, self.transitions, self.jumps, self.events)
        return [key for section in sections for key in section]

    def terms(self) -> Iterator[Term]:
        for section in (self.parameters, self.define, self.equations, self.constraints, self.history, self.events):
            yield from section.values()
        for fields in (*self.transitions.values(), *self.jumps.values()):
            for value in fields.values():
                yield from value.values() if isinstance(value, dict) else [value] if isinstance(value, Term) else []
