"""One member of a model file, as Python functions. Expressions are walked as trees, and never run as code."""

import ast
import itertools
import operator
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from scipy.optimize import newton

Document = dict[str, Any]
Formula = Callable[["Moment"], Any]
BUNDLED = Path(__file__).resolve().parents[2] / "configs/models"
OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.Not: operator.not_,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tanh", "floor", "abs", "mod")},
    "atan": np.arctan,
    "min": min,
    "max": max,
}


def formula_of(node: ast.expr) -> Formula:
    match node:
        case ast.Constant(value=int() | float() as number):
            return lambda moment: number
        case ast.Name(id=name):
            return lambda moment: moment[name]
        case ast.UnaryOp(op=op, operand=operand):
            unary, inner = OPERATORS[type(op)], formula_of(operand)
            return lambda moment: unary(inner(moment))
        case ast.BinOp(a, op, b) | ast.Compare(a, [op], [b]):
            binary, left, right = OPERATORS[type(op)], formula_of(a), formula_of(b)
            return lambda moment: binary(left(moment), right(moment))
        case ast.BoolOp(op=op, values=values):
            joined, parts = all if isinstance(op, ast.And) else any, [formula_of(value) for value in values]
            return lambda moment: joined(part(moment) for part in parts)
        case ast.Call(func=ast.Name(id=name), args=given):
            arguments = [formula_of(argument) for argument in given]
            if name == "if_":
                return lambda moment: arguments[1 if arguments[0](moment) else 2](moment)
            if name in FUNCTIONS:
                return lambda moment: FUNCTIONS[name](*(argument(moment) for argument in arguments))
            return lambda moment: moment.at(arguments[0](moment))[name]
    raise ValueError(f"not supported: {ast.dump(node)}")


def parse(text: object) -> Formula:
    return formula_of(ast.parse(re.sub(r"\bif\(", "if_(", str(text)).replace("^", "**"), mode="eval").body)


def merged(base: Document, changes: Document) -> Document:
    result = dict(base)
    for key, value in changes.items():
        result[key] = merged(base[key], value) if isinstance(value, dict) and isinstance(base.get(key), dict) else value
    return {key: value for key, value in result.items() if value is not None}


class Model:
    def __init__(self, document: Document) -> None:
        self.document = document
        self.states = list(document["equations"])
        self.rates = [parse(text) for text in document["equations"].values()]
        self.formulas = {
            name: parse(text) for key in ("parameters", "define") for name, text in document.get(key, {}).items()
        }
        self.constraints = {name: parse(text) for name, text in document.get("constraints", {}).items()}
        self.history = {name: parse(text) for name, text in document.get("history", {}).items()}
        self.guesses = {name: self.constant(document["history"][name]) for name in self.constraints}

    def constant(self, text: object) -> float:
        return float(parse(text)(Moment(self, 0.0, [], lambda time: [])))

    def with_parameter(self, name: str, value: float) -> "Model":
        return Model(merged(self.document, {"parameters": {name: float(value)}}))

    def lags(self) -> list[float]:
        """The constant lags of the equations, with those of a branch that is not taken at first."""
        found = set()
        for key in ("equations", "define", "constraints"):
            for text in self.document.get(key, {}).values():
                for node in ast.walk(ast.parse(str(text).replace("if(", "if_(").replace("^", "**"))):
                    match node:
                        case ast.Call(func=ast.Name(id=name), args=[time]) if name not in FUNCTIONS:
                            found.add(-self.constant(ast.unparse(time)))
        return sorted(found)


def members(document: Document) -> Iterator[Model]:
    """One for each combination of the parameters that are lists, in lagswarm's order."""
    swept = {name: value for name, value in document.get("parameters", {}).items() if isinstance(value, list)}
    if "extends" in document:
        document = merged(yaml.safe_load((BUNDLED / f"{document['extends']}.yaml").read_text()), document)
    for values in itertools.product(*swept.values()):
        yield Model(merged(document, {"parameters": dict(zip(swept, values, strict=True))}))


class Moment:
    """Every name's value at one time. `past` gives the states at another."""

    def __init__(self, model: Model, time: Any, states: Any, past: Callable[[Any], Any]) -> None:
        self.model, self.past = model, past
        self.known = {"t": time, "pi": np.pi, **dict(zip(model.states, states, strict=False))}

    def at(self, time: Any) -> "Moment":
        return self if np.all(time == self.known["t"]) else Moment(self.model, time, self.past(time), self.past)

    def __getitem__(self, name: str) -> Any:
        if name not in self.known:
            self.known[name] = self.solve(name) if name in self.model.constraints else self.model.formulas[name](self)
        return self.known[name]

    def solve(self, name: str) -> Any:
        """By the secant method from the guess, for a constraint that holds no other algebraic variable."""

        def residual(value: Any) -> Any:
            tried = Moment(self.model, self.known["t"], [self.known[state] for state in self.model.states], self.past)
            tried.known[name] = value
            return self.model.constraints[name](tried)

        guess = self.model.guesses[name]
        return newton(residual, guess + 0 * residual(guess), tol=1e-14, rtol=1e-13, maxiter=200)

    def rates(self) -> Any:
        return np.array(np.broadcast_arrays(*(rate(self) for rate in self.model.rates)))
