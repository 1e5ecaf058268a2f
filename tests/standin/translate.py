"""PTX to a shared library for the stand-in driver. Arguments: the PTX file, the library, and "count" to count."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from instructions import (
    UnknownInstruction,
    register,
    symbol,
    translate_instruction,
    value,
)

PRELUDE = """
#include "machine.h"
#include <math.h>
#include <string.h>
static float round_down(long double x) { return (float)x > x ? nextafterf((float)x, -INFINITY) : (float)x; }
static float round_inward(long double x) { return x < 0 ? -round_down(-x) : round_down(x); }
static uint32_t permute(uint32_t a, uint32_t b, uint32_t choice) {
    uint32_t result = 0;
    for (int i = 0; i < 4; i++, choice >>= 4) {
        uint8_t byte = ((uint64_t)b << 32 | a) >> 8 * (choice & 7);
        result |= (uint32_t)(choice & 8 ? (byte & 128 ? 255 : 0) : byte) << 8 * i;
    }
    return result;
}
"""
VARIABLE = r"\.(?:param|local|global|const|shared)\s+(?:\.align \d+\s+)?\.[a-z](\d+)\s+(?:\.ptr[^,)]*?\s)?([\w$]+)(?:\[(\d+)\])?"
FUNCTION = re.compile(
    r"\.(entry|func)\s+(?:\(([^)]*)\)\s*)?([\w$]+)\s*\(([^)]*)\)([^{;]*)(;|\{.*?\n\}\n)",
    re.DOTALL,
)


def variables(text):
    return [(name, int(size) // 8 * int(count or 1)) for size, name, count in re.findall(VARIABLE, text or "")]


def stack_bytes(name, bodies):
    """Its own local arrays and those of its deepest chain of calls. The assembler may add spills."""
    own = sum(size for _, size in variables("".join(re.findall(r"\.local\s+\.align.*", bodies[name]))))
    called = set(re.findall(r"\bcall[.\w]*\s+(?:\(\w+\),\s*)?([\w$]+)", bodies[name]))
    return own + max((stack_bytes(other, bodies) for other in called), default=0)


class Translator:
    def __init__(self, counting):
        self.counting = counting
        self.opcodes = {}
        self.sites = 0
        self.bare_registers = set()

    def declaration(self, text):
        if text.startswith(".reg"):
            names = []
            for name, count in re.findall(r"(%?\w+)(?:<(\d+)>)?", text.split(None, 2)[2]):
                names += [f"{name}{i}" for i in range(int(count))] if count else [name]
            self.bare_registers |= {name for name in names if not name.startswith("%")}
            return f"Register {', '.join(map(register, names))};"
        if text.startswith(".pragma"):
            return ""
        ((name, size),) = variables(text)
        return f"_Alignas(16) unsigned char {symbol(name)}[{size}]; memset({symbol(name)}, 255, {size});"

    def instruction(self, text):
        guard, opcode, rest = re.fullmatch(r"(?:@(!?%?\w+)\s+)?([\w.]+)\s*(.*)", text, re.DOTALL).groups()
        if opcode.startswith("call"):
            result, name, given = re.fullmatch(r"(?:\((\w+)\),\s*)?([\w$]+),\s*\((.*)\)", rest, re.DOTALL).groups()
            arguments = [symbol(argument) for argument in [result, *re.findall(r"\w+", given)] if argument]
            code = f"{symbol(name)}({', '.join(['thread', *arguments])});"
        else:
            rest = re.sub(r"(?<![%\w])\w+", lambda word: "%" * (word[0] in self.bare_registers) + word[0], rest)
            self.sites += opcode[:2] in ("ld", "st", "at")
            code = translate_instruction(opcode, re.findall(r"\{[^}]*\}|[^,\s]+", rest), self.sites)
        if self.counting:
            code = f"thread->instructions++; thread->executed[{self.opcodes.setdefault(opcode, len(self.opcodes))}]++; {code}"
        return f"if ({'!' * guard.startswith('!')}{value(guard.lstrip('!'), 'pred')}) {{ {code} }}" if guard else code

    def body(self, text):
        lines = ["unsigned __int128 sum; unsigned carry = 0;"]
        for brace, label, line in re.findall(r"\s*(?:([{}])|([\w$]+):|([^;]+);)", text):
            if line:
                lines.append(self.declaration(line) if line.startswith(".") else self.instruction(line))
            else:
                lines.append(brace or f"{symbol(label)}:;")
        return "\n".join(lines)

    def module(self, ptx):
        ptx = re.sub(r"//.*", "", ptx)
        shared = re.findall(r"^\s*\.shared.*;", ptx, re.MULTILINE)
        if len({variables(line)[0][0] for line in shared}) > 1:
            raise UnknownInstruction("more than one shared variable")
        ptx = re.sub(r"^\s*\.shared.*;", "", ptx, flags=re.MULTILINE)
        data = re.findall(rf"^{VARIABLE}(?: = \{{(.*)\}})?;", ptx, re.MULTILINE)
        fields = "".join(f"_Alignas(16) uint{size}_t {symbol(name)}_[{count or 1}];" for size, name, count, _ in data)
        parts = [
            PRELUDE,
            f"static const struct {{ {fields} int end; }} data = {{ {''.join('{' + (item[3] or '0') + '},' for item in data)} 0 }};",
        ]
        parts += [f"#define {symbol(name)} data.{symbol(name)}_" for _, name, _, _ in data]
        parts += [f"#define {symbol(variables(line)[0][0])} 0" for line in shared[:1]]
        kernels, bodies = [], {name: body for _, _, name, _, _, body in FUNCTION.findall(ptx)}
        for kind, result, name, given, directives, body in FUNCTION.findall(ptx):
            names = [symbol(parameter) for parameter, _ in variables(result) + variables(given)]
            if kind == "func":
                head, opening = (
                    f"static void {symbol(name)}({', '.join(['Thread *thread', *(f'unsigned char *{n}' for n in names)])})",
                    "",
                )
            else:
                head = f"static void {symbol(name)}(Thread *thread, unsigned char **parameters)"
                opening = "".join(f"unsigned char *{n} = parameters[{i}];" for i, n in enumerate(names))
                most = re.search(r"\.maxntid (\d+)", directives)
                kernels.append(
                    f'{{"{name}", {symbol(name)}, {len(names)}, {{{", ".join(str(size) for _, size in variables(given))}}}, {most[1] if most else 1024}, {stack_bytes(name, bodies)}}},'
                )
            parts.append(f"{head};" if body == ";" else f"{head} {{ {opening}\n{self.body(body)}\n}}")
        opcodes = "".join(f'"{opcode}", ' for opcode in self.opcodes)
        parts.append(
            f"const Module module = {{(const Kernel[]){{{''.join(kernels)} {{0}}}}, &data, sizeof data, (const char *const[]){{{opcodes}0}}, {self.sites + 1}}};"
        )
        return "\n".join(parts)


def main(source, library, mode=""):
    try:
        code = Translator(mode == "count").module(Path(source).read_text())
    except UnknownInstruction as error:
        sys.exit(str(error))
    draft = f"{library}.{os.getpid()}.{Path(source).name}"
    flags = [
        "-O0",
        "-w",
        "-fwrapv",
        "-ffp-contract=off",
        "-shared",
        "-fPIC",
        f"-I{Path(__file__).parent}",
    ]
    subprocess.run(
        [shutil.which("clang") or "cc", *flags, "-xc", "-", "-o", draft, "-lm"],
        input=code,
        text=True,
        check=True,
    )
    os.replace(draft, library)


if __name__ == "__main__":
    main(*sys.argv[1:])
