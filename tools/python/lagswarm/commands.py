"""The commands that this package carries out for the `lagswarm` program."""

import argparse
import os
import re
import sys
import warnings
from collections.abc import Sequence

from .command import BAD_INPUT, LagswarmError, ModelError
from .figures import FORMATS, KINDS, plot
from .reporting import report
from .sbml import import_sbml


def comma_list(text: str) -> list[str]:
    """A comma between brackets belongs to a name."""
    return [word.strip() for word in re.findall(r"(?:[^,\[]|\[[^]]*\]?)+", text)]


def parser_for(
    commands: "argparse._SubParsersAction[argparse.ArgumentParser]", name: str, source: str, target: str, purpose: str
) -> argparse.ArgumentParser:
    parser = commands.add_parser(name, description=purpose)
    parser.add_argument("source", metavar=source)
    parser.add_argument("-o", "--output", metavar=target, required=True)
    parser.add_argument("--force", action="store_true", help="replace an existing file")
    return parser


def parse(words: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="lagswarm")
    commands = parser.add_subparsers(dest="command", required=True)
    parser_for(commands, "import", "MODEL.xml", "MODEL.yaml", "Converts an SBML model.")
    for drawing in (
        parser_for(commands, "plot", "OUT.nc", "FIGURE", f"Draws what an output holds, as {', '.join(FORMATS)}."),
        parser_for(commands, "report", "OUT.nc", "OUT.html", "Writes one page that stands alone."),
    ):
        drawing.add_argument("--variables", type=comma_list, action="extend", help="as in S,I or S[child]")
        drawing.add_argument("--panels", type=comma_list, action="extend", help=", ".join(KINDS))
    return parser.parse_args(words)


def carry_out(arguments: argparse.Namespace) -> None:
    if os.path.exists(arguments.output):
        if os.path.samefile(arguments.source, arguments.output):
            raise ModelError(f"that would replace {arguments.source}; choose another name")
        if not arguments.force:
            raise ModelError(f"{arguments.output} already exists; add --force to replace it, or choose another name")
    if arguments.command == "import":
        import_sbml(arguments.source, arguments.output)
    else:
        draw = plot if arguments.command == "plot" else report
        draw(arguments.source, arguments.output, variables=arguments.variables, panels=arguments.panels)


def main(words: Sequence[str]) -> int:
    warnings.showwarning = lambda message, *_, **__: print(f"lagswarm: warning: {message}", file=sys.stderr)
    try:
        carry_out(parse(words))
    except (LagswarmError, OSError) as error:
        print(f"lagswarm: {error}", file=sys.stderr)
        return BAD_INPUT if isinstance(error, ModelError | OSError) else 1
    return 0
