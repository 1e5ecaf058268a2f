"""A model with arrays as the plain model that a script would generate. It shares no code with the product."""

import ast
import itertools
import re

SECTIONS = ("parameters", "define", "equations", "constraints", "age_structure", "history", "initial", "events", "stop")


def plain_name(name, position):
    return name + "".join(f"_{k + 1}" for k in position)


class Writer(ast.NodeTransformer):
    def __init__(self, model):
        self.labels = {n: d if isinstance(d, list) else [None] * d for n, d in model["dimensions"].items()}
        self.lengths = {index: len(self.labels[dimension]) for index, dimension in model["indices"].items()}
        self.bound = {}

    def number(self, node):
        for labels in self.labels.values():
            if isinstance(node, ast.Name) and node.id in labels:
                return labels.index(node.id) + 1
        return eval(ast.unparse(node), {"mod": lambda a, b: a % b}, self.bound)

    def visit_Name(self, node):
        return ast.Constant(self.bound[node.id]) if node.id in self.bound else node

    def visit_Subscript(self, node):
        parts = node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice]
        return ast.Name(plain_name(node.value.id, [self.number(part) - 1 for part in parts]))

    def visit_Call(self, node):
        name = getattr(node.func, "id", None)
        if name == "if_" and all(n.id in self.bound for n in ast.walk(node.args[0]) if isinstance(n, ast.Name)):
            return self.visit(node.args[1 if self.number(node.args[0]) else 2])
        if name not in ("sum", "product"):
            return self.generic_visit(node)
        index, term = node.args[0].id, ast.unparse(node.args[1])
        terms = [self.expression(term, self.bound | {index: k + 1}) for k in range(self.lengths[index])]
        return parsed((" + " if name == "sum" else "*").join(f"({term})" for term in terms))

    def expression(self, value, bound):
        if isinstance(value, dict):
            return {key: self.expression(item, bound) for key, item in value.items()}
        if not isinstance(value, str):
            return value
        outer, self.bound = self.bound, bound
        text = ast.unparse(self.visit(parsed(value))).replace("if_(", "if(")
        self.bound = outer
        return text

    def section(self, entries):
        """Later keys replace earlier ones, so the general ones must come first."""
        written = {}
        for key, value in entries.items():
            name, *subscripts = re.findall(r"\w+", key)
            indices = [s for s in subscripts if s in self.lengths]
            for position in itertools.product(*(range(self.lengths[index]) for index in indices)):
                self.bound = {index: k + 1 for index, k in zip(indices, position, strict=True)}
                own = value
                for k in position if isinstance(value, list) else ():
                    own = own[k]
                element = plain_name(name, [self.number(parsed(s)) - 1 for s in subscripts])
                written[element] = self.expression(own, self.bound)
        return written


def parsed(text):
    return ast.parse(text.replace("^", "**").replace("if(", "if_("), mode="eval").body


def written_out(model):
    writer = Writer(model)
    plain = {key: value for key, value in model.items() if key not in ("dimensions", "indices")}
    plain |= {key: writer.section(model[key]) for key in SECTIONS if key in model}
    observed = model.get("output", {}).get("observe", [])
    if observed:
        names = [name for name in plain["define"] if re.sub(r"(_\d+)+$", "", name) in observed]
        plain["output"] = model["output"] | {"observe": names}
    return plain
