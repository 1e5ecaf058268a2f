"""A draft as YAML, laid out for a person to edit."""

import re
import textwrap
from collections.abc import Iterator, Mapping

import yaml

from .draft import Draft, Fields
from .naming import names_of
from .terms import Term, written

WIDTH = 120
SAFE = re.compile(r"[\w(-][\w ().+*/^<>=!-]*(?<! )")
YAML_WORDS = ("null", "true", "false", "yes", "no", "on", "off", "-")


def scalar(text: str) -> str:
    if SAFE.fullmatch(text) and text.lower() not in YAML_WORDS and not text.startswith("- "):
        return text
    return yaml.safe_dump(text, default_style='"', allow_unicode=True, width=1 << 30).strip()


def on_one_line(text: str) -> str:
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())


def comment(words: list[str]) -> str:
    return f"  # {on_one_line('; '.join(words))}" if words else ""


class Writer:
    def __init__(self, draft: Draft) -> None:
        self.draft, self.names = draft, names_of(draft)

    def value(self, value: Term | Mapping[str, Term] | str) -> str:
        if isinstance(value, Mapping):
            return (
                "{" + ", ".join(f"{scalar(self.names[key])}: {self.value(term)}" for key, term in value.items()) + "}"
            )
        return value if isinstance(value, str) else scalar(written(value, self.names))

    def entry(self, key: str, value: Term | Fields, remark: str) -> Iterator[str]:
        head = f"  {scalar(self.names[key])}:"
        if isinstance(value, Term):
            yield f"{head} {self.value(value)}{remark}"
            return
        fields = [f"{field}: {self.value(part)}" for field, part in value.items()]
        line = f"{head} {{{', '.join(fields)}}}{remark}"
        yield from [line] if len(line) <= WIDTH else [head + remark, *(f"    {field}" for field in fields)]

    def lines(self) -> Iterator[str]:
        draft, remarks = self.draft, dict(self.draft.remarks)
        if draft.title:
            yield f"title: {scalar(draft.title)}"
        if draft.description:
            yield "description: >-"
            lines = textwrap.wrap(
                on_one_line(draft.description), WIDTH - 2, break_long_words=False, break_on_hyphens=False
            )
            yield from (f"  {line}" for line in lines)
        for section in (
            "parameters",
            "define",
            "transitions",
            "equations",
            "constraints",
            "jumps",
            "history",
            "events",
        ):
            entries = getattr(draft, section)
            yield from [f"{section}:"] if entries else []
            for key, value in entries.items():
                yield from self.entry(key, value, comment(remarks.pop(key, [])))
        units = {self.names[key]: unit for key, unit in draft.units.items()}
        if units := ({"time": draft.time_unit} if draft.time_unit else {}) | units:
            yield "units:"
            yield from (f"  {scalar(name)}: {scalar(unit)}" for name, unit in units.items())
        if draft.observe:
            yield f"output: {{observe: [{', '.join(scalar(self.names[key]) for key in draft.observe)}]}}"
        yield "time: {end: 100}  # SBML does not say how long to run"


def text_of(draft: Draft) -> str:
    return "".join(line + "\n" for line in Writer(draft).lines())
