"""One PTX instruction as a C statement. Anything not listed here is an error."""

import re

SPECIAL = {
    "%tid.x": "thread->tid",
    "%ctaid.x": "thread->ctaid",
    "%ntid.x": "thread->ntid",
}
INFIX = {
    "add": "+",
    "sub": "-",
    "mul": "*",
    "div": "/",
    "rem": "%",
    "and": "&",
    "or": "|",
    "xor": "^",
}
ORDER = {
    "eq": "==",
    "ne": "!=",
    "lt": "<",
    "le": "<=",
    "gt": ">",
    "ge": ">=",
    "lo": "<",
    "ls": "<=",
    "hi": ">",
    "hs": ">=",
}
OPPOSITE = {
    "equ": "ne",
    "neu": "eq",
    "ltu": "ge",
    "leu": "gt",
    "gtu": "le",
    "geu": "lt",
}
LIBM = {
    "abs": "fabs",
    "min": "fmin",
    "max": "fmax",
    "sqrt": "sqrt",
    "fma": "fma",
    "ex2": "exp2",
    "lg2": "log2",
}
ROUNDING = {"rni": "nearbyint", "rzi": "trunc", "rmi": "floor", "rpi": "ceil"}
TYPE = re.compile(r"[usbf](8|16|32|64)|pred")


class UnknownInstruction(Exception):
    pass


def member(kind):
    return kind.replace("b", "u")


def bits(kind):
    return int(kind[1:])


def c_type(kind):
    return {"f32": "float", "f64": "double"}.get(kind) or f"{'' if kind[0] == 's' else 'u'}int{bits(kind)}_t"


def register(name):
    return "r_" + name.lstrip("%")


def value(operand, kind):
    if operand in SPECIAL:
        return SPECIAL[operand]
    if re.fullmatch(r"0[dDfF][0-9A-Fa-f]{8,16}", operand):
        return f"(Register){{0x{operand[2:]}U}}.{member(kind)}"
    if re.fullmatch(r"-?(0x[0-9A-Fa-f]+|\d+)U?", operand):
        number = int(operand.rstrip("U"), 0)
        return str(int(number != 0)) if kind == "pred" else f"({c_type(kind)}){number % 2**64}U"
    if operand.startswith("%"):
        return f"{register(operand)}.{member(kind)}"
    return f"(uint64_t){symbol(operand)}"


def symbol(name):
    return "s_" + name.replace("$", "_")


def items(operand):
    return [item.strip() for item in operand.strip("{}").split(",")]


def access(name, modifiers, kind, operands, site):
    address, data = (operands[1], operands[0]) if name == "ld" else operands
    base, _, offset = address.strip("[]").partition("+")
    space = next((s for s in ("global", "local", "param", "shared") if s in modifiers), "generic")
    if set(modifiers) - {space, "nc", "v2", "v4"}:
        raise UnknownInstruction
    place = f"{value(base, 'u64')} + {int(offset or 0)}"
    if space == "shared":
        place = f"(uint32_t)({place})"
    how = "ACCESS_READ" if name == "ld" else "ACCESS_WRITE"
    if base.startswith("%") or space != "param":
        place = f"thread->locate(thread, {place}, {len(items(data)) * bits(kind) // 8}, SPACE_{space.upper()}, {how}, {site})"
    whole = {"s": "s64", "f": kind}.get(kind[0], "u64")  # a load fills the register
    moves = [
        f"{register(item)}.{whole} = p[{i}];" if name == "ld" else f"p[{i}] = {value(item, kind)};"
        for i, item in enumerate(items(data))
        if item != "_"
    ]
    return f"{{ {c_type(kind)} *p = (void *)({place}); {' '.join(moves)} }}"


def atomic(modifiers, kind, operands, site):
    """Threads run one at a time, so it is a load and a store."""
    (operation,) = set(modifiers) - {"global", "relaxed", "gpu"}
    *target, address, operand = operands
    base, _, offset = address.strip("[]").partition("+")
    place = f"thread->locate(thread, {value(base, 'u64')} + {int(offset or 0)}, {bits(kind) // 8}, SPACE_GLOBAL, ACCESS_ATOMIC, {site})"
    result = integer(operation, [], kind, ["old", value(operand, kind)], operands)
    returned = "".join(f"{value(name, kind)} = old;" for name in target)
    return f"{{ {c_type(kind)} *p = {place}, old = *p; *p = {result}; {returned} }}"


def move(kind, target, source):
    parts = items(source if source.startswith("{") else target)
    width = bits(kind) // len(parts)
    if source.startswith("{"):
        return (
            f"{value(target, kind)} = "
            + " | ".join(f"(uint64_t){value(p, f'u{width}')} << {i * width}" for i, p in enumerate(parts))
            + ";"
        )
    return " ".join(
        f"{value(p, f'u{width}')} = {value(source, kind)} >> {i * width};" for i, p in enumerate(parts) if p != "_"
    )


def convert(modifiers, to, source, operand):
    x = value(operand, source)
    for modifier in modifiers:
        if modifier in ROUNDING:
            x = f"{ROUNDING[modifier]}({x})"
        elif modifier == "sat" and to[0] == "f":
            x = f"fmin(fmax({x}, 0), 1)"
        elif modifier not in ("rn", "ftz"):
            raise UnknownInstruction
    if source[0] == "f" and to[0] != "f":  # PTX saturates. Only a float's NaN into 32 bits gives zero.
        low, high = (-(2 ** (bits(to) - 1)), 2 ** (bits(to) - 1) - 1) if to[0] == "s" else (0, 2 ** bits(to) - 1)
        of_nan = 0 if source == "f32" and bits(to) < 64 else 2 ** (bits(to) - 1)
        return f"isnan({x}) ? ({c_type(to)}){of_nan}U : {x} >= {high}.0 ? ({c_type(to)}){high}U : ({c_type(to)})fmax({x}, {low}.0)"
    return f"({c_type(to)}){x}"


def compare(how, a, b):
    if how in ("nan", "num"):
        return f"{'!' * (how == 'num')}__builtin_isunordered({a}, {b})"
    if how in OPPOSITE:
        return f"!({compare(OPPOSITE[how], a, b)})"
    return f"({a} < {b} || {a} > {b})" if how == "ne" else f"{a} {ORDER[how]} {b}"


def floating(name, modifiers, kind, x):
    suffix = "f" * (kind == "f32")
    if (name, modifiers, kind) == ("fma", ["rm"], "f32"):
        return f"round_down((long double){x[0]} * {x[1]} + {x[2]})"
    if name in ("add", "mul") and (modifiers, kind) == (["rz"], "f32"):
        return f"round_inward((long double){x[0]} {'+' if name == 'add' else '*'} {x[1]})"
    if set(modifiers) - {"rn", "approx", "ftz", "full"}:
        raise UnknownInstruction
    if name in LIBM:
        return f"__builtin_{LIBM[name]}{suffix}({', '.join(x)})"
    if name in ("add", "sub", "mul", "div"):
        return f"{x[0]} {INFIX[name]} {x[1]}"
    return {
        "neg": "-{0}",
        "rcp": "1 / {0}",
        "rsqrt": "1 / sqrt({0})",
        "copysign": "copysign({1}, {0})",
    }[name].format(*x)


def integer(name, modifiers, kind, x, operands):
    size = bits(kind)
    if name in ("mul", "mad", "madc"):
        product = f"(unsigned __int128)((__int128){x[0]} * {x[1]})"
        if "wide" in modifiers:
            return product + (f" + {value(operands[3], 'u64')}" if name == "mad" else "")
        x = [
            f"({c_type(member('u' + kind[1:]))})({product} >> {size * ('hi' in modifiers)})",
            *(x[2:] or ["0"]),
        ]
        name = "addc" if name == "madc" else "add"
    if name in ("add", "addc", "sub", "subc"):
        sign = INFIX[name[:3]]
        total = f"((unsigned __int128)(uint{size}_t){x[0]} {sign} (uint{size}_t){x[1]}{f' {sign} carry' * (len(name) == 4)})"
        return f"(sum = {total}, carry = sum >> {size} & 1, sum)" if "cc" in modifiers else total
    if name in ("shl", "shr"):
        count = value(operands[2], "u32")
        return f"((__int128){x[0]} {'<<' if name == 'shl' else '>>'} ({count} > {size} ? {size} : {count}))"
    if name == "shf" and "wrap" in modifiers:
        pair = f"((uint64_t){x[1]} << 32 | {x[0]})"
        return f"{pair} << ({x[2]} & 31) >> 32" if "l" in modifiers else f"{pair} >> ({x[2]} & 31)"
    if modifiers or (name == "bfe" and kind[0] == "s"):
        raise UnknownInstruction
    if name in INFIX:
        return f"{x[0]} {INFIX[name]} {x[1]}"
    forms = {
        "min": "{0} < {1} ? {0} : {1}",
        "max": "{0} > {1} ? {0} : {1}",
        "neg": "-{0}",
        "not": "~{0}",
        "abs": "{0} < 0 ? -{0} : {0}",
        "clz": f"{{0}} ? __builtin_clzll({{0}}) - {64 - size} : {size}",
        "bfe": "{0} >> {1} & ((1ULL << {2}) - 1)",
        "bfi": "({1} & ~(((1ULL << {3}) - 1) << {2})) | ({0} & ((1ULL << {3}) - 1)) << {2}",
        "prmt": "permute({0}, {1}, {2})",
    }
    return forms[name].format(*x)


def statement(opcode, operands, site):
    name, *rest = opcode.split(".")
    kinds = [part for part in rest if TYPE.fullmatch(part)]
    modifiers = [part for part in rest if part not in kinds]
    if name == "ret":
        return "return;"
    if name == "trap":
        return "thread->trap();"
    if name == "bra":
        return f"goto {symbol(operands[0])};"
    kind, target = kinds[-1], operands[0]
    if name in ("ld", "st"):
        return access(name, modifiers, kind, operands, site)
    if name in ("atom", "red"):
        return atomic(modifiers, kind, operands, site)
    if name == "mov" and "{" in "".join(operands):
        return move(kind, *operands)
    if name == "cvt":
        return f"{register(target)}.{ {'s': 's64', 'f': kinds[0]}.get(kinds[0][0], 'u64') } = {convert(modifiers, *kinds, operands[1])};"
    x = [value(operand, kind) for operand in operands[1:]]
    if name == "setp":
        (how,) = modifiers
        return f"{value(target, 'pred')} = {compare(how, *x)};"
    if name in ("mov", "cvta"):
        result = x[0]
    elif name == "selp":
        result = f"{value(operands[3], 'pred')} ? {x[0]} : {x[1]}"
    elif kind == "pred":
        result = f"!{x[0]}" if name == "not" else f"{x[0]} {INFIX[name]} {x[1]}"
    elif kind[0] == "f":
        result = floating(name, modifiers, kind, x)
    else:
        result, kind = integer(name, modifiers, kind, x, operands), "u64"
    return f"{value(target, kind)} = {result};"


def translate_instruction(opcode, operands, site):
    try:
        return statement(opcode, operands, site)
    except (UnknownInstruction, KeyError, IndexError, ValueError):
        raise UnknownInstruction(f"unknown PTX instruction: {opcode} {', '.join(operands)}") from None
