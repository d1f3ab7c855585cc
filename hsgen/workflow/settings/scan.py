"""What a scan varies, and the options at each of its points."""

import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from hsgen.errors import InputError
from hsgen.generator.theory.terms import parse_improvement
from hsgen.simulator.planning.choices import STARTS
from hsgen.support.text import parse_float
from hsgen.workflow.settings import values
from hsgen.workflow.settings.group import in_diagrams
from hsgen.workflow.settings.kinds import choice
from hsgen.workflow.settings.named import names_in
from hsgen.workflow.settings.options import MAX_RUNS, OPTIONS
from hsgen.workflow.settings.runfile import family_of, override
from hsgen.workflow.settings.varied import option_name, varied_name


def parse_values(value: object, name: str) -> list[float]:
    """A list, or START:STOP:STEP with STOP included if a step lands on it."""
    if isinstance(value, str) and ":" in value:
        if value.count(":") != 2:
            raise InputError(f"{name}: a range is written START:STOP:STEP, not {value!r}")
        # In decimal arithmetic 1.0:1.3:0.1 ends at 1.3 exactly.
        start, stop, step = (Decimal(repr(parse_float(part, name))) for part in value.split(":"))
        if not step or (stop - start) / step < 0:
            raise InputError(f"{name}: steps of {step} never lead from {start} to {stop}")
        if (stop - start) / step >= MAX_RUNS:
            raise InputError(f"{name}: the range {value} has more than {MAX_RUNS} values")
        return [float(start + i * step) for i in range(int((stop - start) / step) + 1)]
    if isinstance(value, str) and re.fullmatch(r"\s*[+-]?\d+,\d+\s*|.*(?<![\d.])\d+,0\d.*", value):
        raise InputError(
            f"{name}: {value} may have a decimal comma; write decimal points, like 1.5 or 1.0,5.0"
        )
    numbers = [parse_float(entry, name) for entry in values.split_list(value)]
    if not numbers:
        raise InputError(f"{name} has no values to scan")
    return numbers


def _axis(name: str, value: object) -> list[Any]:
    """The values of one of the options in VARIED."""
    is_range = isinstance(value, str) and ":" in value and name != "start"
    is_numbers = is_range or name in ("anisotropy", "theta")
    entries = parse_values(value, name) if is_numbers else values.split_list(value)
    if not entries:
        raise InputError(f"{name} has no values to scan")
    if name == "lattice":
        lattices = [values.parse_lattice(entry) for entry in entries]
        if len(set(map(len, lattices))) > 1:
            raise InputError("the lattices of a scan must have the same number of directions")
        return list(map(values.format_lattice, lattices))
    if name == "start":
        return [choice(STARTS).read(entry, "a start that is varied") for entry in entries]
    if name == "action":
        is_digits = re.fullmatch(r"[-+\d,\s]+", str(value))
        return parse_values(value, name) if is_digits else list(map(parse_improvement, entries))
    return [OPTIONS["N"].read(entry) for entry in entries] if name == "N" else list(entries)


def parse_vary(value: object, table: Mapping[str, Any]) -> dict[str, list[Any]]:
    """The values of each varied quantity, under its standard name."""
    named, pairs = names_in(table.get("term")), values.assignments(in_diagrams(value, *family_of(table)))
    lattices = [
        _axis("lattice", entries)[0] for text, entries in pairs if option_name(text, named) == "lattice"
    ]
    if not lattices and "lattice" not in table:
        raise InputError("a scan needs --lattice, as a flag or in its run file")
    dimension = len(values.parse_lattice(lattices[0] if lattices else table["lattice"]))
    axes: dict[str, list[Any]] = {}
    for text, entries in pairs:
        option, name = option_name(text, named), varied_name(text, named, dimension)
        if name in axes:
            raise InputError(f"{name} is varied twice")
        axes[name] = _axis(name, entries) if option else parse_values(entries, name)
    return axes


def at_point(table: Mapping[str, Any], point: Mapping[str, Any]) -> dict[str, Any]:
    """The options that all runs share, under the values of one point."""
    named = names_in(table.get("term"))
    table = {**table, **{name: value for name, value in point.items() if option_name(name, named)}}
    dimension = len(values.parse_lattice(table["lattice"]))
    for name, value in point.items():
        kind, _, key = name[:-1].partition("[")
        if name in named:
            table = override(table, {"coupling": {name: value}})
        elif kind == "alpha":
            direction, term = values.split_direction(key, dimension)
            alpha = list(values.parse_alpha(table.get("alpha"), dimension).get(direction, ()))
            alpha += [0.0] * (int(term) - len(alpha))
            alpha[int(term) - 1] = value
            table = override(table, {"alpha": {direction: alpha}})
        elif key:
            table = override(table, {kind: {key: value}})
    return table
