"""Ensembles of delay, constrained and age-structured models: a thin layer over the `lagswarm` command."""

from .command import LagswarmError, ModelError, RunError
from .figure import plot
from .results import load, unstack
from .running import run, summary

__all__ = ["LagswarmError", "ModelError", "RunError", "load", "plot", "run", "summary", "unstack"]
