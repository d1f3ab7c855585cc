"""The list of commands, and what each does with its flags."""

import logging
from collections import Counter
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

import hsgen
from hsgen.workflow.settings.options import TOPICS

_ON_SCHEMES = ("derive", "verify", "explore")
_ON_STORED_DATA = ("reweight", "extrapolate", "measure", "report", "export")
COMMANDS = (*_ON_SCHEMES, "run", "resume", "scan", *_ON_STORED_DATA, "reproduce", "cache")

log = logging.getLogger("hsgen")


class Command(TyperCommand):
    """Groups its flags by topic, and says when one is given twice."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {name: [] for name in ("Arguments", "Options", *TOPICS)}
        for parameter in self.get_params(ctx):
            if row := parameter.get_help_record(ctx):
                topic = getattr(parameter, "rich_help_panel", None) or "Options"
                sections["Arguments" if parameter.param_type_name == "argument" else topic].append(row)
        for title, rows in sections.items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        values, _, given = self.make_parser(ctx).parse_args(list(args))
        for parameter, count in Counter(given).items():
            if count > 1 and not parameter.multiple:
                value = values[parameter.name]
                if not isinstance(value, str):
                    value = (parameter.opts if value else parameter.secondary_opts or parameter.opts)[0]
                log.warning("%s is given %d times; the last counts: %s", parameter.opts[0], count, value)
        return super().parse_args(ctx, args)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"hsgen {hsgen.__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Derive, prove, generate and run heatbath algorithms for non-linear lattice gauge actions."""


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
