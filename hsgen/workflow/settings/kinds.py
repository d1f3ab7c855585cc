"""The kinds of value that options take: how each is read, checked, and written into a run record."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hsgen.errors import InputError
from hsgen.support.text import parse_float, parse_int
from hsgen.workflow.settings import values


def _unchanged(value: Any, _name: str = "") -> Any:
    return value


@dataclass(frozen=True)
class Kind:
    """`read` takes a flag's text or a value of TOML or Python, and the name to use in its messages."""

    metavar: str
    read: Callable[..., Any] = _unchanged
    write: Callable[[Any], Any] = _unchanged
    default: Any = None
    repeats: bool = False
    choices: tuple[str, ...] = ()
    # A file that a run file names is found beside the run file.
    names_input: bool = False


def whole(low: int, high: int, metavar: str = "COUNT") -> Kind:
    return Kind(metavar, lambda value, name: parse_int(value, name, low, high))


def real(metavar: str) -> Kind:
    return Kind(metavar, parse_float)


def reals(metavar: str) -> Kind:
    """A repeatable number, as a tuple in the order given. A record holds a single one bare."""

    def read(value: object, name: str) -> tuple[float, ...]:
        return tuple(parse_float(entry, name) for entry in values.as_list(value))

    return Kind(metavar, read, lambda given: list(given) if len(given) > 1 else given[0], repeats=True)


def choice(names: tuple[str, ...], metavar: str = "NAME") -> Kind:
    return Kind(metavar, lambda value, name: values.parse_choice(value, name, names), choices=names)


def or_auto(kind: Kind) -> Kind:
    """The word auto is read as None."""
    return Kind(
        kind.metavar,
        lambda value, name: None if str(value).strip().lower() == "auto" else kind.read(value, name),
    )


def each(metavar: str, read: Callable[[Any, str], Any], write: Callable[[Any], Any]) -> Kind:
    """A repeatable option, as a tuple of its distinct values."""

    def read_all(value: object, name: str) -> tuple[Any, ...]:
        return tuple(dict.fromkeys(read(entry, name) for entry in values.as_list(value)))

    return Kind(metavar, read_all, lambda entries: list(map(write, entries)), default=(), repeats=True)


def keyword_or_file(metavar: str, keywords: tuple[str, ...], prefix: str | None = None) -> Kind:
    """One of the keywords, a name that begins with `prefix`, or else an absolute path."""

    def read(value: object, name: str, folder: Path = Path()) -> str:
        if prefix and str(value).strip().lower().startswith(prefix):
            return str(value).strip().lower()
        try:
            return values.parse_choice(value, name, keywords)
        except InputError:
            return str(values.parse_path(value, name, folder).absolute())

    return Kind(metavar, read, choices=keywords, names_input=True)


SWITCH = Kind("", values.parse_switch, default=False)
DURATION = Kind("TIME", values.parse_duration)
FOLDER = Kind("DIR", values.parse_path)
