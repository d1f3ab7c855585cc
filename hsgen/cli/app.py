"""The list of commands."""

from importlib import import_module
from typing import Annotated

import typer

import hsgen
from hsgen.cli.command import Command

COMMANDS = (
    "derive",
    "verify",
    "explore",
    "run",
    "resume",
    "scan",
    "reweight",
    "measure",
    "report",
    "export",
    "reproduce",
    "cache",
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"hsgen {hsgen.__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Derive, prove, generate and run heatbath algorithms for non-linear SU(N) lattice actions."""


def build_app() -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback()(_options)
    for name in COMMANDS:
        app.command(name, cls=Command)(import_module(f"hsgen.cli.{name}").command)
    return app
