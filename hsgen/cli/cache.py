"""`hsgen cache`."""

from enum import StrEnum
from typing import Annotated

import typer

import hsgen
from hsgen.cli.flags import Json
from hsgen.cli.output import print_json


class Action(StrEnum):
    show = "show"
    clear = "clear"


def command(
    action: Annotated[
        Action, typer.Argument(metavar="[show|clear]", case_sensitive=False, show_default=False)
    ] = Action.show,
    clear: Annotated[bool, typer.Option("--clear", help="The same as the action clear.")] = False,
    as_json: Json = False,
) -> None:
    """Show or clear the cache of compiled kernels and tuned schemes. Clearing deletes only hsgen's files."""
    clear = clear or action == Action.clear
    contents = hsgen.clear_cache() if clear else hsgen.cache_contents()
    if as_json:
        print_json(contents.to_json() | {"cleared": clear})
    else:
        print(
            f"{contents.folder}: {'deleted ' * clear}{contents.kernels} compiled kernels and "
            f"{contents.answers} results of searches and proofs, {contents.size / 2**20:.1f} MiB"
        )
