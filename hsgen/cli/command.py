"""What every command does with its flags: it groups them by topic, and says when one is given twice."""

import logging
from collections import Counter
from typing import Any

from typer.core import TyperCommand

from hsgen.workflow.settings.options import TOPICS

log = logging.getLogger("hsgen")


class Command(TyperCommand):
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
                    value = (
                        parameter.opts[0]
                        if value or not parameter.secondary_opts
                        else parameter.secondary_opts[0]
                    )
                log.warning("%s is given %d times; the last counts: %s", parameter.opts[0], count, value)
        return super().parse_args(ctx, args)
