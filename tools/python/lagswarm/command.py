"""Runs the command, and turns its progress, warnings and exit status into Python's."""

import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

Progress = Callable[[int, int], object]
BAD_INPUT = 2


class LagswarmError(Exception):
    """Anything that lagswarm refuses or fails at."""


class ModelError(LagswarmError, ValueError):
    """The model, a table or an option is wrong."""


class RunError(LagswarmError, RuntimeError):
    """The run failed, or every member did."""


def places_of(folder: str) -> list[Path]:
    """Where this package's own program or library may lie: in a wheel, after `make install`, or in a checkout."""
    package = Path(__file__).resolve().parent
    return [package / "bin", package / "../../../.." / folder, package / "../../../build"]


def find_program() -> str:
    found = os.environ.get("LAGSWARM_PROGRAM") or shutil.which(
        "lagswarm", path=os.pathsep.join([*map(str, places_of("bin")), os.environ.get("PATH", "")])
    )
    if not found:
        raise RunError("the lagswarm command was not found; install it, or set LAGSWARM_PROGRAM")
    return found


def warn_of(messages: Sequence[str], stacklevel: int) -> None:
    for message in messages:
        if message.startswith("warning: "):
            warnings.warn(message.removeprefix("warning: "), stacklevel=stacklevel + 1)


def show_progress(done: int, members: int) -> None:
    print(f"\r{done:,} of {members:,} members", end="", file=sys.stderr, flush=True)


def read_messages(process: subprocess.Popen[str], progress: Progress | None) -> list[str]:
    assert process.stderr is not None
    lines, members = [], 0
    for line in process.stderr:
        counts = re.fullmatch(r"progress (\d+) (\d+)\n", line)
        if not counts:
            lines.append(line)
        elif progress:
            members = int(counts[2])
            progress(int(counts[1]), members)
    if members and progress and process.wait() == 0:
        progress(members, members)
    if members and progress is show_progress:
        print(file=sys.stderr)
    return [
        message.strip() for message in re.split(r"^lagswarm: ", "".join(lines), flags=re.MULTILINE) if message.strip()
    ]


def call(arguments: Sequence[str], progress: Progress | None = None) -> str:
    """Returns what the command printed. An interrupt stops it in good order, with its checkpoints kept."""
    with tempfile.TemporaryFile("w+", encoding="utf-8") as printed:
        environment = os.environ | {"LAGSWARM_PROGRESS": "1"}
        with subprocess.Popen(
            [find_program(), *arguments],
            stdout=printed,
            stderr=subprocess.PIPE,
            env=environment,
            encoding="utf-8",
            errors="replace",
        ) as process:
            try:
                messages = read_messages(process, progress)
            except BaseException:
                process.send_signal(signal.SIGINT)
                process.communicate()
                raise
        printed.seek(0)
        text = printed.read()
    warn_of(messages, 4)
    if process.returncode == 128 + signal.SIGINT:
        raise KeyboardInterrupt
    if process.returncode:
        cause = messages[-1] if messages else f"lagswarm ended with status {process.returncode}"
        raise (ModelError if process.returncode == BAD_INPUT else RunError)(
            re.sub(r" To go on:\n.*", " Pass resume=True to go on.", cause)
        )
    return text
