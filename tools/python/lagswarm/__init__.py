"""Ensembles of delay, constrained and age-structured models: a thin layer over the `lagswarm` command and library."""

from .command import LagswarmError, ModelError, RunError
from .figures import plot
from .model import Model
from .posterior import to_arviz
from .reporting import report
from .results import load, unstack
from .running import fit, run, summary
from .sbml import import_sbml

__all__ = [
    "LagswarmError",
    "Model",
    "ModelError",
    "RunError",
    "fit",
    "import_sbml",
    "load",
    "plot",
    "report",
    "run",
    "summary",
    "to_arviz",
    "unstack",
]
