"""A scan's input: the couplings that vary, and the settings and directory of each of its runs."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from hsgen.errors import InputError
from hsgen.io.directory import SCAN_RECORD, provenance
from hsgen.io.files import read_record, write_record
from hsgen.model.representation import parse_representation
from hsgen.model.theory import MAX_DOUBLE_TRACES
from hsgen.settings import values
from hsgen.settings.options import MAX_RUNS, OPTIONS, RUN_KEYS
from hsgen.settings.run import Settings, parse_settings
from hsgen.settings.runfile import override
from hsgen.text import parse_float, parse_int

FORMAT = 1

_COUPLING = re.compile(r"(beta|alpha|gamma)\s*\[(.*)\]", re.IGNORECASE | re.DOTALL)


def is_scan(path: Path) -> bool:
    return (path / SCAN_RECORD).exists()


def coupling_name(text: str, dimension: int) -> str:
    """The name in its standard form: beta[F], alpha[1], alpha[2:1], gamma[A] or gamma[2:A]."""
    match = _COUPLING.fullmatch(text)
    if not match and re.match("alpha|beta|gamma", text, re.IGNORECASE):
        raise InputError(f"vary: a coupling is named like F, beta[F], alpha[1] or gamma[A], not {text!r}")
    kind, inside = (match[1].lower(), match[2]) if match else ("beta", text or "F")
    if kind == "beta":
        return f"beta[{parse_representation(inside)}]"
    direction, term = values.split_direction(inside, dimension)
    key = (
        parse_int(term, "the n of alpha[n]", 1, MAX_DOUBLE_TRACES)
        if kind == "alpha"
        else parse_representation(term)
    )
    return f"{kind}[{'' if direction == dimension - 1 else f'{direction}:'}{key}]"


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


def parse_vary(value: object, dimension: int) -> dict[str, list[float]]:
    axes: dict[str, list[float]] = {}
    for text, numbers in values.assignments(value):
        name = coupling_name(text, dimension)
        if name in axes:
            raise InputError(f"{name} is varied twice")
        axes[name] = parse_values(numbers, name)
    return axes


def _with_couplings(table: Mapping[str, Any], couplings: Mapping[str, float]) -> dict[str, Any]:
    table = dict(table)
    dimension = len(values.parse_lattice(table["lattice"]))
    for name, value in couplings.items():
        kind, _, key = name[:-1].partition("[")
        if kind == "alpha":
            direction, term = values.split_direction(key, dimension)
            alpha = list(values.parse_alpha(table.get("alpha"), dimension).get(direction, ()))
            alpha += [0.0] * (int(term) - len(alpha))
            alpha[int(term) - 1] = value
            table = override(table, {"alpha": {direction: alpha}})
        else:
            table = override(table, {kind: {key: value}})
    return table


@dataclass(frozen=True)
class Scan:
    """`table` holds the options that all runs share, and `points` the couplings that differ."""

    path: Path
    table: dict[str, Any]
    points: list[dict[str, float]]
    replicas: int
    line: bool

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> "Scan":
        table = {key: value for key, value in options.items() if key in RUN_KEYS}
        if "lattice" not in table or "out" not in table:
            missing = "lattice" if "out" in table else "out"
            raise InputError(f"a scan needs --{missing}, as a flag or in its run file")
        axes = parse_vary(options.get("vary"), len(values.parse_lattice(table["lattice"])))
        replicas = OPTIONS["replicas"].read(options.get("replicas"))
        if not axes and "replicas" not in options:
            raise InputError("there is nothing to scan: give --vary, like F=1.0:2.0:0.25, or --replicas")
        line = OPTIONS["line"].read(options.get("line")) and bool(axes)
        lengths = [len(axis) for axis in axes.values()]
        if line and len(set(lengths)) > 1:
            raise InputError(f"along a line every coupling needs as many values, but they have {lengths}")
        if (count := (lengths[0] if line else prod(lengths)) * replicas) > MAX_RUNS:
            raise InputError(f"the scan has {count} runs; the limit is {MAX_RUNS}")
        rows = zip(*axes.values(), strict=True) if line else product(*axes.values())
        points = [dict(zip(axes, row, strict=True)) for row in rows]
        first = parse_settings(_with_couplings(table, points[0]))
        assert first.out is not None
        return cls(first.out, first.to_table(), points, replicas, line)

    @classmethod
    def from_record(cls, path: Path, record: Mapping[str, Any]) -> "Scan":
        return cls(path, record["input"], record["points"], record["replicas"], record["line"])

    def write(self) -> None:
        record = {"input": self.table, "points": self.points, "replicas": self.replicas, "line": self.line}
        write_record(self.path / SCAN_RECORD, FORMAT, provenance() | record)

    def runs(self, point: int) -> list[Settings]:
        """The replicas of a point. No two runs of a scan share a random stream."""
        settings = parse_settings(
            _with_couplings(self.table, self.points[point]), str(self.path / SCAN_RECORD)
        )
        return [
            replace(
                settings,
                stream=settings.stream + point * self.replicas + replica,
                out=self.path / f"point{point:03d}-replica{replica}",
            )
            for replica in range(self.replicas)
        ]


def read_scan_record(path: Path) -> dict[str, Any]:
    return read_record(path / SCAN_RECORD, FORMAT, ("input", "points", "replicas", "line"))
