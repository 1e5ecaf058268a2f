"""Instruction counts from a kernel's machine code, through NVIDIA's disassembler."""

import importlib.metadata
import re
import subprocess
from collections import Counter
from pathlib import Path

LINE = re.compile(r"(\.L_x_\d+):|/\*[0-9a-f]+\*/\s+(?:@!?U?P\w+\s+)?([A-Z][\w.]*)(.*);")


def disassembler() -> str:
    files = importlib.metadata.files("nvidia-cuda-nvdisasm") or []
    return next(str(file.locate()) for file in files if file.name == "nvdisasm")


def hot_loop(cubin: Path) -> Counter[str]:
    """The instructions of one Adams step: the grid kernel's innermost loop with the most multiply-adds and a division."""
    text = subprocess.run([disassembler(), "-c", cubin], capture_output=True, text=True, check=True).stdout
    kernel = next(section for section in text.split(".section") if ".text.lagswarm_grid," in section)
    opcodes: list[str] = []
    labels: dict[str, int] = {}
    loops: list[tuple[int, int]] = []
    for label, opcode, operands in LINE.findall(kernel):
        if label:
            labels[label] = len(opcodes)
            continue
        opcodes.append(opcode)
        if opcode.startswith("BRA"):
            loops += [(labels[target], len(opcodes)) for target in re.findall(r"\.L_x_\d+", operands) if target in labels]
    innermost = [
        Counter(opcodes[first:end])
        for first, end in loops
        if not any(first < other_first and other_end < end for other_first, other_end in loops)
    ]
    dividing = [loop for loop in innermost if any(opcode.startswith("MUFU.RCP") for opcode in loop)]
    return max(dividing, key=lambda loop: loop["DFMA"] + loop["FFMA"])


def in_double(counts: Counter[str]) -> int:
    """The instructions that take the double-precision units, conversions included."""
    return sum(n for opcode, n in counts.items() if re.match(r"D(ADD|MUL|FMA|SETP|MNMX)|.*\.F64", opcode))
