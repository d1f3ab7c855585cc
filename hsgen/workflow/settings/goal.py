"""Reads --until: the errors at which a run ends."""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from hsgen.errors import InputError
from hsgen.generator.groups.representation import parse_representation
from hsgen.support.text import parse_float
from hsgen.workflow.settings.values import assignments

MAX_TARGETS = 1000
# The options that hsgen chooses for a run with targets, unless they are given.
STEERED = ("thermalise", "overrelax", "measure_every", "temper")
NAMES_LISTED = 40
# The flags that add rows, by how the rows' names begin.
FLAGS_FOR_ROWS = {
    "mass|sqrt_sigma": "--spectrum or --correlate",
    r"V\[|force|ratio|r0|sigma": "--potential, and --rep for other charges than F",
    "t0|w0": "--scales",
    "energy|charge|topology|q2": "--cooling or --flow-time",
    "wilson": "--wilson-loop, and --flowed for flow times",
    "chi_": "--spatial-temporal",
    "chi": "--rep",
    "polyakov_(abs2|re|im)": "--polyakov-powers",
}


class Target(NamedTuple):
    """The `error` that the row of this `name` is to reach; with `is_share`, in per cent of its mean."""

    name: str
    error: float
    is_share: bool = False

    def wanted(self, mean: float) -> float:
        return self.error / 100 * abs(mean) if self.is_share else self.error

    @property
    def written(self) -> float | str:
        """As --until takes it."""
        return f"{self.error!r}".removesuffix(".0") + "%" if self.is_share else self.error


@dataclass(frozen=True)
class Goal:
    """The `targets` of a run. `free` names the options that are left to hsgen, and `limit` is --updates."""

    targets: tuple[Target, ...]
    free: tuple[str, ...] = STEERED
    limit: int | None = None

    def to_table(self) -> dict[str, Any]:
        """None marks the options that a record must leave out."""
        until = {target.name: target.written for target in self.targets}
        return dict.fromkeys(self.free) | {"updates": self.limit, "until": until}


def _target(name: str, value: object) -> Target:
    if not name:
        raise InputError(
            f'until is written NAME=ERROR, like "chi[F]=1e-4" or sqrt_sigma=0.5%, not {str(value)[:60]!r}'
        )
    text = str(value).strip()
    error = parse_float(text.removesuffix("%"), f"the target of {name[:80]}")
    if not error > 0:
        raise InputError(f"the target of {name[:80]} must be above 0, not {text[:60]}")
    return Target(name, error, text.endswith("%"))


def distinct(targets: Iterable[Target]) -> tuple[Target, ...]:
    """Sorted by name, since the order of the input must not change a chain."""
    found: dict[str, Target] = {}
    for target in targets:
        if found.setdefault(target.name, target) != target:
            raise InputError(f"until: {target.name} is given two targets")
    if len(found) > MAX_TARGETS:
        raise InputError(f"{len(found)} targets are given; the limit is {MAX_TARGETS}")
    return tuple(sorted(found.values()))


def parse_targets(value: object) -> tuple[Target, ...]:
    return distinct(_target(name, error) for name, error in assignments(value))


def plain_name(name: str) -> str:
    """Equal for all spellings of one row: spaces, case, trailing zeros and a representation's aliases."""
    name = "".join(name.split())
    if parts := re.fullmatch(r"(\w*chi\w*|V|force|ratio)\[(.+?)\](\[\d+\])?", name, re.IGNORECASE):
        with suppress(InputError):
            name = f"{parts[1]}[{parse_representation(parts[2])}]{parts[3] or ''}"
    name = re.sub(r"\[(\d+\.\d*)\]", lambda time: f"[{float(time[1]):g}]", name)
    return re.sub(r"^topology\[(.*)\]$", r"\1", name.casefold())


def row_named(
    name: str, rows: Collection[str], option: str = "until", lack: str = "the result will have no row"
) -> str:
    """Refuses a name that is no row of the result, and says how to get it."""
    alike = [name] if name in rows else [row for row in rows if plain_name(row) == plain_name(name)]
    if len(alike) == 1:
        return alike[0]
    listed = ", ".join(list(alike or rows)[:NAMES_LISTED]) + " and more" * (len(alike or rows) > NAMES_LISTED)
    if alike:
        raise InputError(f"{option}: {name[:80]!r} may be any of {listed}")
    flag = next((flag for start, flag in FLAGS_FOR_ROWS.items() if re.match(start, name)), "")
    advice = f". Rows of that kind come with {flag}" if flag else ""
    raise InputError(f"{option}: {lack} {name[:80]!r}; its rows are {listed}{advice}")
