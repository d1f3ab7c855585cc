"""The flags of the commands. Values stay text: `hsgen.workflow.settings` parses them."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Annotated, Any

import typer

from hsgen.workflow.settings.declaration import declared, show_keywords
from hsgen.workflow.settings.kinds import SWITCH
from hsgen.workflow.settings.options import OPTIONS, TOPICS

Text = str | None
Command = Callable[..., None]

RunFile = Annotated[
    Text, typer.Argument(metavar="[RUN.toml]", help="A run file; flags override it.", show_default=False)
]
Directory = Annotated[str, typer.Argument(metavar="DIR", help="The directory of a run or a scan.")]

_TOPIC_OF = {name: topic for topic, group in TOPICS.items() for name in declared(group)}


def flag(name: str, metavar: str, text: str, *spellings: str, **settings: Any) -> Any:
    """One of a single letter takes a single dash too. `settings` are Typer's."""
    names = (name, name[1:]) if len(name) == len("--N") else (name,)
    return typer.Option(*names, *spellings, metavar=metavar, help=text, show_default=False, **settings)


Directories = Annotated[list[str], typer.Argument(metavar="DIR...", help="Directories of runs and scans.")]
AlsoVaried = Annotated[
    list[str] | None, flag("--vary", "NAME", "A further coupling, or N, in which the directories may differ.")
]
Of = Annotated[Text, flag("--of", "EXPRESSION", 'What is extrapolated, like "mass[0++]/sqrt_sigma".')]
Against = Annotated[Text, flag("--against", "EXPRESSION", 'What goes to 0, like "sqrt_sigma^2" or "1/N^2".')]
Degree = Annotated[Text, flag("--degree", "COUNT", "That of the fitted polynomial. Default: 1.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object on standard output.")]


def declared_flag(name: str, former: bool = False) -> Any:
    """The annotation from which Typer makes this option's flag, or the hidden flag of its former name."""
    option, topic = OPTIONS[name], _TOPIC_OF[name]
    if former:
        name = option.former
        option = replace(option, name=name)
    first, *others = [f"--{spelling.replace('_', '-')}" for spelling in (name, *option.spellings)]
    others += filter(None, [option.short])
    value: Any = list[str] | None if option.kind.repeats else Text
    if option.kind is SWITCH:
        first += f"/--{option.opposite or f'no-{option.key}'}"
        value = bool | None
    made = flag(first, option.kind.metavar, option.description, *others, hidden=former, rich_help_panel=topic)
    return Annotated[value, made]


def with_flags(names: Iterable[str]) -> Callable[[Command], Command]:
    """Show Typer the flags of these options in place of the command's `**flags`."""

    def decorate(command: Command) -> Command:
        flags = {name: declared_flag(name) for name in names if name not in command.__annotations__}
        flags |= {OPTIONS[x].former: declared_flag(x, former=True) for x in flags if OPTIONS[x].former}
        show_keywords(command, flags)
        command.__annotations__ |= flags
        return command

    return decorate
