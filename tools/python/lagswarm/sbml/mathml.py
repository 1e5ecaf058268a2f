"""MathML as terms, with the model's functions written out."""

import math
import operator
from collections.abc import Callable, Mapping
from functools import partial, reduce
from itertools import pairwise
from typing import Any

import libsbml

from .terms import ONE, TIME, ZERO, Term, Unconvertible, apply, condition, name, number

AVOGADRO = 6.02214179e23  # as SBML defines it
UNDEFINED = apply("sqrt", number(-1))  # a member that reaches this fails with the cause `domain`
Maker = Callable[..., Term]


def chained(op: str, *args: Term) -> Term:
    return joined("and", ONE, *(apply(op, left, right) for left, right in pairwise(args)))


def joined(op: str, empty: Term, *args: Term) -> Term:
    return reduce(partial(apply, op), map(condition, args)) if args else empty


def piecewise(*args: Term) -> Term:
    term = args[-1] if len(args) % 2 else UNDEFINED
    for value, holds in reversed(list(zip(args[::2], args[1::2], strict=False))):
        term = apply("if", condition(holds), value, term)
    return term


def quotient(top: Term, bottom: Term) -> Term:
    return apply("sign", top / bottom) * apply("floor", apply("abs", top / bottom))


def logarithm(base: Term, x: Term) -> Term:
    return apply("log10", x) if base == number(10) else apply("log", x) / apply("log", base)


def root(degree: Term, x: Term) -> Term:
    return apply("sqrt", x) if degree == number(2) else apply("^", x, ONE / degree)


def reciprocal_of(function: str, x: Term) -> Term:
    return ONE / apply(function, x)


def of_reciprocal(function: str, x: Term) -> Term:
    return apply(function, ONE / x)


RECIPROCALS = {"SEC": "cos", "CSC": "sin", "COT": "tan", "SECH": "cosh", "CSCH": "sinh", "COTH": "tanh"}
RENAMED = {"ABS": "abs", "EXP": "exp", "FLOOR": "floor", "CEILING": "ceil", "LN": "log", "POWER": "^"}
RELATIONS = {"LT": "<", "LEQ": "<=", "GT": ">", "GEQ": ">=", "EQ": "==", "NEQ": "!="}
MAKERS: dict[str, Maker] = {
    "PLUS": lambda *args: reduce(operator.add, args, ZERO),
    "TIMES": lambda *args: reduce(operator.mul, args, ONE),
    "MINUS": lambda x, y=None: -x if y is None else x - y,
    "DIVIDE": operator.truediv,
    "POWER": partial(apply, "^"),
    "NAME_TIME": lambda: TIME,
    "NAME_AVOGADRO": lambda: number(AVOGADRO),
    "CONSTANT_E": lambda: apply("exp", ONE),
    "CONSTANT_PI": lambda: Term("pi"),
    "CONSTANT_TRUE": lambda: ONE,
    "CONSTANT_FALSE": lambda: ZERO,
    "LOGICAL_AND": partial(joined, "and", ONE),
    "LOGICAL_OR": partial(joined, "or", ZERO),
    "LOGICAL_XOR": partial(joined, "!=", ZERO),
    "LOGICAL_NOT": lambda x: apply("not", condition(x)),
    "LOGICAL_IMPLIES": lambda x, y: apply("or", apply("not", condition(x)), condition(y)),
    "FUNCTION_PIECEWISE": piecewise,
    "FUNCTION_LOG": logarithm,
    "FUNCTION_ROOT": root,
    "FUNCTION_FACTORIAL": lambda x: apply("round", apply("exp", apply("lgamma", x + ONE))),
    "FUNCTION_QUOTIENT": quotient,
    "FUNCTION_REM": lambda x, y: x - y * quotient(x, y),
    "FUNCTION_MIN": lambda x, *more: apply("min", x, *more) if more else x,
    "FUNCTION_MAX": lambda x, *more: apply("max", x, *more) if more else x,
    "FUNCTION_DELAY": lambda x, lag: apply("delay", x, lag),
    "FUNCTION_RATE_OF": lambda x: apply("rateOf", x),
    **{f"RELATIONAL_{kind}": partial(chained, op) for kind, op in RELATIONS.items()},
    **{f"FUNCTION_{kind}": partial(apply, op) for kind, op in RENAMED.items()},
    **{f"FUNCTION_{op.upper()}": partial(apply, op) for op in RECIPROCALS.values()},
    **{f"FUNCTION_ARC{op.upper()}": partial(apply, f"a{op}") for op in RECIPROCALS.values()},
    **{f"FUNCTION_{kind}": partial(reciprocal_of, op) for kind, op in RECIPROCALS.items()},
    **{f"FUNCTION_ARC{kind}": partial(of_reciprocal, f"a{op}") for kind, op in RECIPROCALS.items()},
}
MAKERS_BY_TYPE = {getattr(libsbml, f"AST_{kind}"): maker for kind, maker in MAKERS.items()}


def finite(value: float, owner: str) -> Term:
    if not math.isfinite(value):
        raise Unconvertible(f"the value {'NaN' if math.isnan(value) else 'infinity'} in {owner}")
    return number(value)


def number_of(node: Any, owner: str) -> Term:
    if node.getType() == libsbml.AST_RATIONAL:
        return number(node.getNumerator()) / number(node.getDenominator())
    if node.getType() == libsbml.AST_REAL_E and math.isfinite(node.getValue()):  # libSBML would round twice
        digits, _, exponent = repr(node.getMantissa()).partition("e")
        return finite(float(f"{digits}e{int(exponent or 0) + node.getExponent()}"), owner)
    return finite(node.getValue(), owner)


class MathReader:
    def __init__(self, model: Any) -> None:
        self.functions = {function.getId(): function for function in model.getListOfFunctionDefinitions()}
        self.kinds: set[int] = set()  # of the nodes that it has read
        self.calls: dict[tuple[str, tuple[Term, ...]], Term] = {}

    def __call__(self, element: Any, owner: str, local: Mapping[str, Term] | None = None) -> Term | None:
        """None if the element is missing, or has no mathematics."""
        return self.term(element.getMath(), owner, local or {}) if element is not None and element.isSetMath() else None

    def term(self, node: Any, owner: str, local: Mapping[str, Term]) -> Term:
        kind = node.getType()
        self.kinds.add(kind)
        if node.isNumber():
            return number_of(node, owner)
        if kind == libsbml.AST_NAME:
            return local.get(node.getName(), name(node.getName()))
        args = tuple(self.term(node.getChild(k), owner, local) for k in range(node.getNumChildren()))
        if kind == libsbml.AST_FUNCTION:
            return self.call(node.getName(), args, owner)
        if kind not in MAKERS_BY_TYPE:
            raise Unconvertible(f"the function {node.getName()!r} in {owner}")
        try:
            return MAKERS_BY_TYPE[kind](*args)
        except TypeError:
            raise Unconvertible(f"{node.getName()!r} with {len(args)} arguments, in {owner}") from None

    def call(self, key: str, args: tuple[Term, ...], owner: str) -> Term:
        function = self.functions.get(key)
        if function is None or function.getBody() is None or function.getNumArguments() != len(args):
            raise Unconvertible(f"the function {key!r} in {owner}: it has no definition with {len(args)} arguments")
        if "http://sbml.org/annotations/distribution" in function.getAnnotationString():
            raise Unconvertible(f"the random function {key!r} in {owner}")
        if "http://en.wikipedia.org/wiki/Derivative" in function.getAnnotationString() and len(args) == 1:
            return apply("rateOf", *args)  # as COPASI writes it for the levels that lack one
        if (key, args) not in self.calls:
            bound = {function.getArgument(k).getName(): arg for k, arg in enumerate(args)}
            self.calls[key, args] = self.term(function.getBody(), f"the function '{key}'", bound)
        return self.calls[key, args]
