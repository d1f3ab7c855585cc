"""Flags for commands that list theirs one by one."""

from typing import Annotated, Any

import typer


def flag(name: str, metavar: str, text: str) -> Any:
    """A flag of one command alone. One of a single letter takes a single dash too."""
    names = (name, name[1:]) if len(name) == len("--N") else (name,)
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


Json = Annotated[bool, typer.Option("--json", help="Print one JSON object on standard output.")]
