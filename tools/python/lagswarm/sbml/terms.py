"""Expressions as trees, and as the text of a model file."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

from ..command import ModelError

MOST_NODES = 200_000  # functions that call each other twice over would otherwise never end
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
LOGIC = ("and", "or", "not")
BINDING = {
    "or": 1,
    "and": 2,
    "not": 3,
    **dict.fromkeys(COMPARISONS, 4),
    "+": 5,
    "-": 5,
    "*": 6,
    "/": 6,
    "neg": 7,
    "^": 8,
}
TIGHTEST = 9


class Unconvertible(ModelError):
    def __init__(self, what: str) -> None:
        super().__init__(f"cannot convert {what}")


@dataclass(frozen=True)
class Term:
    """`op` is an operator, a function, "number", "name", "t", "pi", or "past" of a name and a time.

    "delay" and "rateOf" are SBML's, and are gone from a draft.
    """

    op: str
    args: tuple["Term", ...] = ()
    value: float = 0
    key: str = ""
    size: int = field(default=1, compare=False)

    def __add__(self, other: "Term") -> "Term":
        if other.op == "neg" or (other.op == "number" and other.value < 0):
            return self - -other
        return other if self == ZERO else self if other == ZERO else apply("+", self, other)

    def __sub__(self, other: "Term") -> "Term":
        return self if other == ZERO else -other if self == ZERO else apply("-", self, other)

    def __neg__(self) -> "Term":
        return number(-self.value) if self.op == "number" else self.args[0] if self.op == "neg" else apply("neg", self)

    def __mul__(self, other: "Term") -> "Term":
        if self == -ONE:
            return -other
        return other if self == ONE else self if other == ONE else apply("*", self, other)

    def __truediv__(self, other: "Term") -> "Term":
        return self if other == ONE else apply("/", self, other)

    def nodes(self) -> Iterator["Term"]:
        waiting = [self]
        while waiting:
            term = waiting.pop()
            waiting += reversed(term.args)
            yield term

    def names(self) -> list[str]:
        return list(dict.fromkeys(node.key for node in self.nodes() if node.op == "name"))

    def has(self, *ops: str) -> bool:
        return any(node.op in ops for node in self.nodes())

    def rewritten(self, rule: Callable[["Term"], "Term"]) -> "Term":
        """From the leaves up."""
        return rule(apply(self.op, *(arg.rewritten(rule) for arg in self.args)) if self.args else self)

    def replaced(self, old: "Term", new: "Term") -> "Term":
        return self.rewritten(lambda node: new if node == old else node)


def number(value: float) -> Term:
    return Term("number", value=value + 0.0)


def name(key: str) -> Term:
    return Term("name", key=key)


def apply(op: str, *args: Term) -> Term:
    size = 1 + sum(arg.size for arg in args)
    if size > MOST_NODES:
        raise Unconvertible(f"an expression that expands to more than {MOST_NODES:,} terms")
    return Term(op, args, size=size)


def condition(term: Term) -> Term:
    return term if term.op in COMPARISONS + LOGIC or term in (ZERO, ONE) else apply("!=", term, ZERO)


ZERO, ONE, TIME = number(0), number(1), Term("t")


def written(term: Term, names: Mapping[str, str], least: int = 0) -> str:
    """In brackets if it binds less tightly than `least`."""
    op, args = term.op, term.args
    binding = BINDING["neg"] if op == "number" and term.value < 0 else BINDING.get(op, TIGHTEST)
    if not args:
        text = repr(term.value).removesuffix(".0") if op == "number" else names[term.key] if op == "name" else op
    elif op == "past":
        text = f"{names[args[0].key]}({written(args[1], names)})"
    elif op not in BINDING:
        text = f"{op}({', '.join(written(arg, names) for arg in args)})"
    elif len(args) == 1:
        text = ("-" if op == "neg" else "not ") + written(args[0], names, binding + 1 if op == "neg" else TIGHTEST)
    else:
        left = written(args[0], names, binding + (op == "^" or op in COMPARISONS))
        right = written(args[1], names, binding + 1)
        text = left + (op if op in "*/^" else f" {op} ") + (f"({right})" if right[0] == "-" and binding > 4 else right)
    return f"({text})" if binding < least else text
