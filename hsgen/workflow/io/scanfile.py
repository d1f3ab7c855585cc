"""A scan's record, and the settings and directory of each of its runs."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property, reduce
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from hsgen.errors import InputError
from hsgen.simulator.planning.choices import COLD, HOT
from hsgen.support.parallel import SINGLE, World
from hsgen.support.text import parse_int
from hsgen.workflow.io.directory import SCAN_RECORD, RunDirectory, is_run, provenance
from hsgen.workflow.io.files import read_record, write_record
from hsgen.workflow.settings import values
from hsgen.workflow.settings.coordinates import coordinates
from hsgen.workflow.settings.options import MAX_RUNS, OPTIONS, RUN_KEYS
from hsgen.workflow.settings.run import Settings, parse_settings
from hsgen.workflow.settings.scan import at_point, parse_vary

FORMAT = 1


def is_scan(path: Path) -> bool:
    return (path / SCAN_RECORD).exists()


def _check_count(points: int, replicas: int) -> None:
    if points * replicas > MAX_RUNS:
        raise InputError(f"the scan has {points * replicas} runs; the limit is {MAX_RUNS}")


def _points(axes: Mapping[str, list[Any]], line: bool, replicas: int) -> list[dict[str, Any]]:
    lengths = [len(axis) for axis in axes.values()]
    if line and len(set(lengths)) > 1:
        raise InputError(f"along a line every coupling needs as many values, but they have {lengths}")
    _check_count(lengths[0] if line else prod(lengths), replicas)
    rows = zip(*axes.values(), strict=True) if line else product(*axes.values())
    return [dict(zip(axes, row, strict=True)) for row in rows]


@dataclass(frozen=True)
class Scan:
    """`table` holds the options that all runs share, and `points` the couplings that differ."""

    path: Path
    table: dict[str, Any]
    points: list[dict[str, Any]]
    replicas: int
    line: bool

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> "Scan":
        shared_keys = (*RUN_KEYS, OPTIONS["observe"].former)
        table = {key: value for key, value in options.items() if key in shared_keys}
        if "out" not in table:
            raise InputError("a scan needs --out, as a flag or in its run file")
        axes = parse_vary(options.get("vary"), table)
        replicas = OPTIONS["replicas"].read(options.get("replicas"))
        if not axes and "replicas" not in options:
            raise InputError("there is nothing to scan: give --vary, like F=1.0:2.0:0.25, or --replicas")
        line = OPTIONS["line"].read(options.get("line")) and bool(axes)
        points = _points(axes, line, replicas)
        first = parse_settings(at_point(table, points[0]))
        assert first.out is not None
        shared = first.to_table()
        if "N" in axes:
            # A run records its twist as a tensor modulo its own N.
            shared.pop("twist_tensor", None)
            if "twist" in table:
                shared["twist"] = parse_int(table["twist"], "twist")
            if tensor := values.split_list(table.get("twist_tensor")):
                shared["twist_tensor"] = [parse_int(entry, "twist-tensor") for entry in tensor]
        scan = cls(first.out, shared, points, replicas, line)
        # A run that steers itself cannot wait for its opposite's evidence.
        if (
            "check_start" not in table
            and not first.goal
            and all(scan.opposite(k) is not None for k in range(len(points)))
        ):
            return replace(scan, table=shared | {"check_start": False})
        return scan

    @classmethod
    def open(cls, path: Path, world: World = SINGLE) -> "Scan":
        keys = ("input", "points", "replicas", "line")
        record = world.on_root(lambda: read_record(path / SCAN_RECORD, FORMAT, keys))
        return cls(path, record["input"], record["points"], record["replicas"], record["line"])

    def write(self) -> None:
        record = {"input": self.table, "points": self.points, "replicas": self.replicas, "line": self.line}
        write_record(self.path / SCAN_RECORD, FORMAT, provenance() | record)

    def _varying(self, name: str) -> "Scan":
        """With one more name in every point, and the same runs."""
        first = self.runs(0)[0]
        wider = replace(self, points=[x | {name: coordinates(first).get(name, 0.0)} for x in self.points])
        with suppress(InputError):
            if wider.runs(0)[0] == first and not (name == "N" and first.theory.twist):
                return wider
        raise InputError(
            f"{self.path} cannot be given points at another {name}, since its own would have to change. "
            f"Make them a scan of their own, and give both to reweight or extrapolate with --vary {name}"
        )

    def grown(self, vary: object) -> "Scan":
        """With more points after its own. On a grid, what is not named takes all the values that it has."""
        axes = parse_vary(vary, self.table)
        if not axes:
            return self
        wider = reduce(Scan._varying, (name for name in axes if name not in self.points[0]), self)
        if self.line and (missing := [name for name in self.points[0] if name not in axes]):
            raise InputError(
                f"{self.path} runs along a line, so its new points need values of {missing[0]} too"
            )
        had = {name: list(dict.fromkeys(point[name] for point in wider.points)) for name in wider.points[0]}
        dimension = self.runs(0)[0].theory.dimension
        if any(len(values.parse_lattice(lattice)) != dimension for lattice in axes.get("lattice", ())):
            raise InputError(f"the lattices of {self.path} have {dimension} directions, and so must new ones")
        new = {frozenset(x.items()): x for x in _points(had | axes, self.line, self.replicas)}
        points = [*wider.points, *(point for key, point in new.items() if key not in wider._numbers)]
        _check_count(len(points), self.replicas)
        return replace(wider, points=points)

    @cached_property
    def _numbers(self) -> dict[frozenset[tuple[str, Any]], int]:
        """Of equal points the first counts."""
        return {frozenset(point.items()): number for number, point in reversed(list(enumerate(self.points)))}

    def opposite(self, point: int) -> int | None:
        """The point that differs only in starting hot for cold, or cold for hot."""
        own = self.points[point]
        other = own | {"start": {COLD: HOT, HOT: COLD}.get(own.get("start", ""))}
        return self._numbers.get(frozenset(other.items()))

    @cached_property
    def _settings_at(self) -> Callable[[int], Settings]:
        return cache(
            lambda k: parse_settings(at_point(self.table, self.points[k]), str(self.path / SCAN_RECORD))
        )

    def runs(self, point: int) -> list[Settings]:
        """The replicas of a point. No two runs of a scan share a random stream."""
        settings = self._settings_at(point)
        return [
            replace(
                settings,
                stream=settings.stream + point * self.replicas + replica,
                out=self.path / f"point{point:03d}-replica{replica}",
            )
            for replica in range(self.replicas)
        ]


class LoneRun(Scan):
    """A run's directory, read as a scan of one point."""

    def runs(self, point: int) -> list[Settings]:
        return [RunDirectory.open(self.path).settings]


def open_scan_or_run(path: Path) -> Scan:
    if is_scan(path):
        return Scan.open(path)
    if not is_run(path):
        cause = "it has no scan.json or run.json" if path.exists() else "it does not exist"
        raise InputError(f"{path} is not the directory of a scan or of a run: {cause}")
    return LoneRun(path, RunDirectory.open(path).record["input"], [{}], 1, False)
