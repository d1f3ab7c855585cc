"""A *study* is the points of one or more directories, runs and scans alike, that are analysed together."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from hsgen.errors import InputError
from hsgen.simulator.planning.choices import COLD, HOT
from hsgen.simulator.planning.tempering import RANGE
from hsgen.workflow.io.directory import RunDirectory, is_run
from hsgen.workflow.io.scanfile import LoneRun, Scan, open_scan_or_run
from hsgen.workflow.settings.coordinates import (
    START,
    coordinates,
    definitions,
    fixed_parts,
    is_coupling,
    smoothing,
    standard_name,
)
from hsgen.workflow.settings.doubts import announce
from hsgen.workflow.settings.options import MAX_RUNS, Location
from hsgen.workflow.settings.run import Settings

LONGEST_QUOTE = 120


@dataclass(frozen=True)
class Member:
    """Point `index` of a scan, with the `replicas` that count. `couplings` are what the study varies."""

    scan: Scan
    index: int
    replicas: Sequence[int]
    couplings: dict[str, Any]

    @cached_property
    def settings(self) -> Settings:
        return self.scan.runs(self.index)[0]

    @property
    def label(self) -> str:
        return (
            str(self.scan.path)
            if isinstance(self.scan, LoneRun)
            else f"point {self.index} of {self.scan.path}"
        )

    @property
    def tempered(self) -> str | None:
        """The coupling over whose range its runs are tempered."""
        tempering = self.settings.tempering
        return tempering.name if tempering and tempering.kind == RANGE else None


@dataclass(frozen=True)
class Study:
    """`line` says that the couplings vary together, and not over a grid."""

    scans: list[Scan]
    members: list[Member]
    line: bool

    @staticmethod
    def of(scan: Scan) -> "Study":
        members = [Member(scan, k, range(scan.replicas), point) for k, point in enumerate(scan.points)]
        return Study([scan], members, scan.line)

    @property
    def title(self) -> str:
        return ", ".join(str(scan.path) for scan in self.scans)

    @property
    def varied_couplings(self) -> list[str]:
        points = [member.couplings for member in self.members]
        return [name for name in points[0] if is_coupling(name) and len({x[name] for x in points}) > 1]


def paths_in(given: Location | Iterable[Location], *more: Location) -> list[Path]:
    """Each directory once."""
    paths = list(map(Path, [*([given] if isinstance(given, str | PathLike) else given), *more]))
    if not paths:
        raise InputError("no directory is given")
    found: dict[Path, Path] = {}
    for path in paths:
        if found.setdefault(path.resolve(), path) is not path:
            announce([f"{path} is given twice, and counts once"])
    return list(found.values())


def _updates_of(run: Settings) -> int:
    return RunDirectory.open(run.out).latest()[1].updates if run.out and is_run(run.out) else -1


def _without_repeats(members: list[Member]) -> list[Member]:
    """Runs of one theory from one start with the same random numbers are one chain. The longest counts."""
    chains: dict[object, list[tuple[int, int, Settings]]] = {}
    for number, member in enumerate(members):
        for replica, run in enumerate(member.scan.runs(member.index)):
            place = frozenset((name, x) for name, x in coordinates(run).items() if x)
            chain = place, run.seed, run.stream, run.tempering
            chains.setdefault(chain, []).append((number, replica, run))
    kept, repeats = set(), list[str]()
    for copies in chains.values():
        number, replica, run = max(copies, key=lambda x: _updates_of(x[2])) if copies[1:] else copies[0]
        kept.add((number, replica))
        repeats += [f"{other.out} is the chain of {run.out}" for _, _, other in copies if other is not run]
    if repeats:
        more = f", and {len(repeats) - 1} more runs repeat others" * (len(repeats) > 1)
        announce([f"{repeats[0]}{more}. A chain counts once; a run with another --seed is a new one"])
    left = (replace(x, replicas=[k for k in x.replicas if (n, k) in kept]) for n, x in enumerate(members))
    return [member for member in left if member.replicas]


def _difference(members: Sequence[Member], values: Sequence[Any]) -> str:
    """Two members that differ, in words. A value of None does not count."""
    known = [(member, value) for member, value in zip(members, values, strict=True) if value is not None]
    pair = [*known[:1], *(x for x in known if x[1] != known[0][1])][:2]
    texts = (f"{member.label} has {str(value)[:LONGEST_QUOTE] or 'none'}" for member, value in pair)
    return ", and ".join(texts) if len(pair) > 1 else ""


def _refuse_differences(
    members: Sequence[Member], tables: Sequence[Mapping[str, Any]], advice: str = ""
) -> None:
    for name in dict.fromkeys(name for table in tables for name in table):
        if difference := _difference(members, [table.get(name) for table in tables]):
            raise InputError(f"the directories differ in {name}: {difference}{advice.format(name=name)}")


def _places(members: Sequence[Member]) -> list[dict[str, Any]]:
    places = [coordinates(member.settings) for member in members]
    names = dict.fromkeys(name for place in places for name in place)
    return [dict.fromkeys(names, 0.0) | place for place in places]


def joined_study(scans: list[Scan], also_varied: Iterable[object] = ()) -> Study:
    """The lattice may differ, and whatever a scan varies, a run tempers or `also_varied` names.

    Where no coupling is varied or tempered, the first that differs is taken to be varied.
    """
    members = [member for scan in scans for member in Study.of(scan).members]
    also = [standard_name(str(text), members[0].settings) for text in also_varied]
    if len(scans) == 1:
        return Study.of(scans[0])
    if (count := sum(len(member.replicas) for member in members)) > MAX_RUNS:
        raise InputError(f"the directories have {count} runs; the limit is {MAX_RUNS}")
    places = _places(members)
    differing = [name for name in places[0] if len({place[name] for place in places}) > 1]
    _refuse_differences(members, [fixed_parts(x.settings, "N" not in differing) for x in members])
    _refuse_differences(members, [definitions(x.settings) for x in members])
    if difference := _difference(members, [smoothing(x.settings) or None for x in members]):
        announce([f"{difference}, so their energy, charge and flowed loops are not the same observables"])
    tempered = [member.tempered for member in members if member.tempered]
    varied = [*(name for scan in scans for name in scan.points[0]), *tempered]
    if not (tempered or any(is_coupling(name) and name in differing for name in varied)):
        varied += list(filter(is_coupling, differing))[:1]
    # The start sets frozen links, and so chooses the theory.
    is_start_free = not any(x.settings.theory.frozen and x.settings.start not in (COLD, HOT) for x in members)
    varied += [*also, "lattice", *[START] * is_start_free]
    fixed = [{name: x for name, x in place.items() if name not in varied} for place in places]
    _refuse_differences(members, fixed, ". If that is meant, give --vary {name}")
    shown = [name for name in dict.fromkeys(varied) if name in differing or name in tempered]
    members = [
        replace(member, couplings={name: place.get(name, 0.0) for name in shown})
        for member, place in zip(members, places, strict=True)
    ]
    lines = [scan.line for scan in scans if not isinstance(scan, LoneRun)]
    return Study(scans, _without_repeats(members), bool(lines) and all(lines))


def open_study(paths: Sequence[Path], also_varied: Iterable[object] = ()) -> Study:
    return joined_study(list(map(open_scan_or_run, paths)), also_varied)
