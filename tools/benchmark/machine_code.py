"""Instruction counts from a kernel's machine code, through NVIDIA's disassembler."""

import importlib.metadata
import re
import subprocess
from collections import Counter
from pathlib import Path

# Each gives a label, or an opcode and its operands.
MACHINE_LINE = re.compile(r"(\.L_x_\d+):|/\*[0-9a-f]+\*/\s+(?:@!?U?P\w+\s+)?([A-Z][\w.]*)(.*);")
PTX_LINE = re.compile(r"^(\$L__\w+):|^\t(?:@!?%\w+\s+)?([a-z][\w.]*)(.*);", re.MULTILINE)
DOUBLE = re.compile(r"D(ADD|MUL|FMA|SETP|MNMX)|.*\.F64|(fma|mul|add|sub|min|max|setp|div|rcp|sqrt|cvt)\..*f64")


def disassembler() -> str:
    files = importlib.metadata.files("nvidia-cuda-nvdisasm") or []
    return next(str(file.locate()) for file in files if file.name == "nvdisasm")


def step_loop(lines: list[tuple[str, str, str]]) -> Counter[str]:
    """The innermost loop that divides and has the most multiply-adds. In the grid's kernel that is one Adams step."""
    opcodes: list[str] = []
    labels: dict[str, int] = {}
    loops: list[tuple[int, int]] = []
    for label, opcode, operands in lines:
        if label:
            labels[label] = len(opcodes)
            continue
        opcodes.append(opcode)
        if opcode.lower().startswith("bra"):
            loops += [(labels[word], len(opcodes)) for word in re.findall(r"[.$\w]+", operands) if word in labels]
    innermost = [
        Counter(opcodes[first:end])
        for first, end in loops
        if not any(first < other_first and other_end < end for other_first, other_end in loops)
    ]
    dividing = [loop for loop in innermost if any(opcode.startswith(("MUFU.RCP", "div.")) for opcode in loop)]
    return max(dividing, key=lambda loop: sum(n for opcode, n in loop.items() if "fma" in opcode.lower()))


def hot_loop(cubin: Path) -> Counter[str]:
    text = subprocess.run([disassembler(), "-c", cubin], capture_output=True, text=True, check=True).stdout
    kernel = next(section for section in re.split(r"\.section\s", text) if ".text.lagswarm_grid," in section)
    return step_loop(MACHINE_LINE.findall(kernel))


def hot_ptx_loop(ptx: Path) -> Counter[str]:
    kernel = next(entry for entry in ptx.read_text().split(".entry ") if entry.startswith("lagswarm_grid("))
    return step_loop(PTX_LINE.findall(kernel))


def in_double(counts: Counter[str]) -> int:
    """The instructions that take the double-precision units, conversions included."""
    return sum(n for opcode, n in counts.items() if DOUBLE.match(opcode))
