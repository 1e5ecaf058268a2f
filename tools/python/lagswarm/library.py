"""The C library, through ctypes, which releases the GIL during each call."""

import ctypes
import os
import weakref
from collections.abc import Mapping, Sequence
from ctypes import POINTER, c_char_p, c_int, c_int64, c_void_p
from functools import cache
from pathlib import Path
from typing import Any

from .command import BAD_INPUT, ModelError, RunError, places_of, warn_of

LIBRARY = "liblagswarm.so.0"
MOST_AXES = 5
NoteCallback = ctypes.CFUNCTYPE(None, c_char_p, c_void_p)


class Output(ctypes.Structure):
    _fields_ = [
        ("name", c_char_p),
        ("flags", c_char_p),
        ("rank", c_int),
        ("shape", c_int64 * MOST_AXES),
        ("first", c_int64),
        ("strides", c_int64 * MOST_AXES),
    ]


class Outputs(ctypes.Structure):
    _fields_ = [("given_width", c_int64), ("result_width", c_int64), ("count", c_int), ("outputs", POINTER(Output))]


SIGNATURES: dict[str, tuple[Any, ...]] = {
    "job_new": (c_void_p,),
    "job_free": (None, c_void_p),
    "error": (c_char_p, c_void_p),
    "on_note": (None, c_void_p, NoteCallback, c_void_p),
    "load_file": (c_int, c_void_p, c_char_p),
    "option": (c_int, c_void_p, c_char_p, c_char_p),
    "compile": (c_int, c_void_p, POINTER(c_char_p), c_int, POINTER(Outputs)),
    "evaluate": (c_int, c_void_p, c_void_p, c_int64, c_void_p),
}


@cache
def library() -> ctypes.CDLL:
    """That of LAGSWARM_PROGRAM's build, or of this package's, or else the system's."""
    program = Path(os.environ.get("LAGSWARM_PROGRAM", "/nowhere/lagswarm")).parent
    paths = [place / LIBRARY for place in (program, program / "../lib", *places_of("lib"))]
    try:
        loaded = ctypes.CDLL(str(next((path for path in paths if path.exists()), LIBRARY)))
    except OSError as error:
        raise RunError(f"the lagswarm library was not found: {error}") from None
    for name, (result, *arguments) in SIGNATURES.items():
        function = getattr(loaded, f"lagswarm_{name}")
        function.restype, function.argtypes = result, arguments
    return loaded


def free(handle: int, process: int) -> None:
    """A forked child has none of the job's threads to wait for."""
    if os.getpid() == process:
        library().lagswarm_job_free(handle)


class Job:
    """A model that is compiled for one list of given parameters."""

    def __init__(self, path: str, options: Mapping[str, str], parameters: Sequence[str]) -> None:
        self.handle = library().lagswarm_job_new()
        if not self.handle:
            raise MemoryError
        weakref.finalize(self, free, self.handle, os.getpid()).atexit = False
        notes: list[str] = []
        self.notes = notes
        self.callback = NoteCallback(lambda note, _: notes.append(note.decode(errors="replace")))
        library().lagswarm_on_note(self.handle, self.callback, None)
        self.call("load_file", os.fsencode(path))
        for name, value in options.items():
            self.call("option", name.encode(), value.encode())
        self.layout = Outputs()
        self.call("compile", (c_char_p * len(parameters))(*map(str.encode, parameters)), len(parameters), self.layout)

    def call(self, function: str, *arguments: Any) -> None:
        status = getattr(library(), f"lagswarm_{function}")(self.handle, *arguments)
        notes = self.notes[:]
        self.notes.clear()
        warn_of(notes, 4)
        if status:
            cause = library().lagswarm_error(self.handle).decode(errors="replace")
            raise (ModelError if status == BAD_INPUT else RunError)(cause)
