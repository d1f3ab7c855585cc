"""What is declared about an option, and the signatures and tables that follow from it."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from textwrap import fill
from typing import Any, Literal, TypeVar, get_args

from hsgen.support.text import match_keys
from hsgen.workflow.settings.kinds import SWITCH, Kind

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Option:
    """One flag, run-file key and Python keyword.

    `unset` says in words what the default does, where its value does not. `field` names the attribute that
    holds the value, if that is not the option's name. A run record omits an option that is recorded "if set"
    while it has its default. `former` is the name that it used to have: that still works, without showing in
    the help, and records and the field keep it. `short` is a flag of one letter. `declared` fills in `name`
    and `annotation`.
    """

    kind: Kind
    help: str
    default: Any = None
    unset: str = ""
    field: str = ""
    spellings: tuple[str, ...] = ()
    former: str = ""
    opposite: str = ""
    short: str = ""
    recorded: Literal["always", "if set", "never"] = "always"
    name: str = ""
    annotation: Any = None

    @property
    def key(self) -> str:
        return self.name.replace("_", "-")

    @property
    def default_text(self) -> str:
        return self.unset or ("" if self.default in (None, ()) or self.kind is SWITCH else str(self.default))

    @property
    def description(self) -> str:
        choices = f" {', '.join(self.kind.choices)}" if self.kind.choices else ""
        choices += (" or a file." if self.kind.names_input else ".") if choices else ""
        default = f" Default: {self.default_text}." if self.default_text else ""
        return self.help + choices + default + " Repeatable." * self.kind.repeats

    def read(self, value: object) -> Any:
        return self.default if value is None else self.kind.read(value, self.key)


def declared(*groups: type) -> dict[str, Option]:
    """The options of these TypedDicts, by name."""
    options = {}
    for group in groups:
        for name, annotated in group.__annotations__.items():
            annotation, option = get_args(annotated)
            field = option.field or option.former or name
            default = option.kind.default if option.default is None else option.default
            options[name] = replace(option, name=name, annotation=annotation, field=field, default=default)
    return options


def read_fields(group: type, table: Mapping[str, Any]) -> dict[str, Any]:
    """The checked values of a group's options, by the names of their fields."""
    return {option.field: option.read(table.get(name)) for name, option in declared(group).items()}


def write_fields(group: type, fields: Mapping[str, Any]) -> dict[str, Any]:
    """The inverse of `read_fields`, for the options that a run record holds."""
    table = {}
    for name, option in declared(group).items():
        value = fields[option.field]
        if option.recorded == "always" or (option.recorded == "if set" and value != option.default):
            table[option.former or name] = option.kind.write(value)
    return table


def match_options(table: Mapping[str, Any], options: Iterable[Option], where: str) -> dict[str, Any]:
    """The entries that are not None, under their declared names."""
    known = {option.name: option for option in options}
    spellings = {other: name for name, option in known.items() for other in option.spellings}
    spellings |= {option.former: name for name, option in known.items() if option.former}
    for key in table:
        match_keys({key: None}, known, where, spellings)
    return match_keys({key: x for key, x in table.items() if x is not None}, known, where, spellings)


def show_keywords(function: Callable[..., Any], annotations: Mapping[str, Any]) -> None:
    """In the function's signature, these take the place of its `**` parameter."""
    signature = inspect.signature(function)
    *own, _ = signature.parameters.values()
    keywords = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in annotations.items()
    ]
    function.__signature__ = signature.replace(parameters=own + keywords)  # type: ignore[attr-defined]


def with_keywords(group: type, only: Iterable[str] = ()) -> Callable[[Function], Function]:
    """Show `help` the keywords behind a function's `**options`, as `Unpack` shows them to mypy."""

    def decorate(function: Function) -> Function:
        known, own = declared(group), inspect.signature(function).parameters
        options = [known[name] for name in only or known if name not in own]
        show_keywords(function, {x.name: x.annotation for x in options})
        lines = (fill(f"{x.name}: {x.description}", 100, subsequent_indent="    ") for x in options)
        function.__doc__ = "\n".join([inspect.cleandoc(function.__doc__ or ""), "", *lines])
        return function

    return decorate
