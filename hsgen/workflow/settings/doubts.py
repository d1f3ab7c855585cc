"""Input that has one meaning to hsgen and may have another to its author."""

import logging
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

from hsgen.generator.theory.paths import Path, closes
from hsgen.generator.theory.polynomial import charge
from hsgen.generator.theory.theory import Theory
from hsgen.simulator.observables.channels import is_isotropic
from hsgen.simulator.observables.operators import operators_in
from hsgen.simulator.observables.request import FLOW_TOLERANCE, Request
from hsgen.support.parallel import SINGLE, World
from hsgen.workflow.settings.values import as_list, assignments, format_lattice

DECIMAL_COMMA = re.compile(r"(?<![\d.])(\d+),(\d+)(?![\d.])")
BARE_DIAGRAM = re.compile(r"(?:chi|χ)\s*\[\s*([2-9]|[1-9]\d)\s*\]")
# From here on, a bare number is likelier a dimension than the length of a row.
LIKELY_DIMENSION = re.compile(r"[5-9]|[1-9]\d")
RANGE = re.compile(":".join([r"\s*([+-]?\d+\.?\d*)\s*"] * 3))

log = logging.getLogger("hsgen")


def announce(notices: Iterable[str], world: World = SINGLE) -> None:
    """Once for all ranks. Empty ones are left out."""
    for notice in filter(None, notices) if world.is_root else ():
        log.warning("%s", notice)


def _has_one_value(text: str) -> bool:
    """Whether it is a range whose first step overshoots."""
    if not (numbers := RANGE.fullmatch(text)):
        return False
    start, stop, step = map(Decimal, numbers.groups())
    return step > abs(stop - start) > 0


def voice_doubts(options: Mapping[str, Any], world: World) -> None:
    alpha, notices = options.get("alpha"), []
    for entry in alpha.values() if isinstance(alpha, Mapping) else as_list(alpha):
        if isinstance(entry, str) and (pair := DECIMAL_COMMA.search(entry)) and not re.match(r"0\d", pair[2]):
            notices.append(
                f"alpha {entry} is read as a list, with the values {pair[1]} and {pair[2]}. If that is "
                f"a decimal comma, write {pair[1]}.{pair[2]}; for the list, write {pair[1]}.0,{pair[2]}.0"
            )
    if re.fullmatch(r"\d+", limit := str(options.get("wall_time")).strip()):
        notices.append(
            f"wall-time {limit} is read as seconds, where Slurm means minutes: write {limit}s or {limit}m"
        )
    for text in as_list(options.get("term")):
        if bare := BARE_DIAGRAM.search(str(text)):
            notices.append(
                f"{bare[0]} is the diagram with one row of {bare[1]} boxes, and not a dimension: "
                f"write chi[({bare[1]})] for that, chi[F] or chi[A]"
            )
    for name in (*(x for x, _ in assignments(options.get("beta"))), *map(str, as_list(options.get("rep")))):
        if LIKELY_DIMENSION.fullmatch(name):
            notices.append(
                f"{name} is the diagram with one row of {name} boxes, and not a dimension: write ({name}) "
                "for that, F, A or labels like dynkin:0,1"
            )
    for name, value in assignments(options.get("vary")):
        if _has_one_value(str(value)):
            notices.append(f"{name}={value} has one value: the last number of a range is a step, not a count")
    announce(notices, world)


def wrapping_loops(request: Request, theory: Theory) -> list[str]:
    """One warning for all Wilson loops with a side that goes all the way round some direction."""
    shortest = max(min(theory.lattice[: -1 if theory.is_open else None]), 2)
    loops = [format_lattice(sides) for sides in dict.fromkeys(request.wilson_loops) if max(sides) >= shortest]
    if not loops:
        return []
    lattice = f"the lattice {format_lattice(theory.lattice)}"
    finding = (
        f"loops {', '.join(loops)} wrap {lattice}, so they are not the loops"
        if len(loops) > 1
        else f"loop {loops[0]} wraps {lattice}, so it is not the loop"
    )
    return [f"the Wilson {finding} of a large volume, unless volume reduction holds"]


def _mixes_spacings(paths: Iterable[Path], theory: Theory) -> bool:
    return len({sum(step.direction == theory.dimension - 1 for step in path) for path in paths}) > 1


def unlike_spacings(request: Request, theory: Theory) -> list[str]:
    """What is asked for and treats all directions alike, though the action does not."""
    operators = operators_in(theory, request.operators)
    mixed = [x.name for x in operators if _mixes_spacings(x.term.loop.paths(theory.lattice), theory)]
    has_planes = theory.dimension > 2
    findings = {
        "cooling and the flow smooth all directions alike, and the energy averages all planes, so no scale "
        "that follows from it is in units of either spacing": request.wants_topology,
        "the Wilson loops average spatial and temporal planes: --wilson-apart gives each, in a new run or "
        "in measure": request.wilson_loops and not request.wilson_apart,
        "--rep averages spatial and temporal planes: --spatial-temporal gives each": (
            request.representations and has_planes and not request.split
        ),
        f"--observe averages spatial and temporal paths in {', '.join(mixed)}: a word like xyXY or atAT "
        "keeps to one kind": mixed,
    }
    found = [text for text, applies in findings.items() if applies]
    if not found or is_isotropic(theory):
        return []
    xi = theory.anisotropy
    cause = "the terms' anisotropy" if xi in (None, 1) else f"the anisotropy {xi:g}"
    return [f"with {cause} the directions have unlike spacings, but {text}" for text in found]


def missing_rows(request: Request, theory: Theory) -> list[str]:
    """Where the lattice or the action leaves only a part of what is asked for."""
    notices = request.unmeasurable(theory)
    if (request.split or request.wilson_apart) and theory.dimension == 2:
        notices.append("two dimensions have no spatial plane, so only the temporal rows are given")
    slices = theory.lattice[-1]
    cut = [
        format_lattice(sides)
        for sides in dict.fromkeys(request.wilson_loops)
        if theory.is_open and max(sides) >= slices and (theory.dimension > 2 or min(sides) < slices)
    ]
    if cut:
        notices.append(
            f"a side of {slices} or more does not fit between the open ends, so --wilson-loop "
            f"{','.join(cut)} leaves out the loops that have one along the last direction"
        )
    terms = enumerate(theory.written.terms, 1)
    if zero := [f"term[{n}]" for n, term in terms if term.action.with_scalars == ()]:
        notices.append(f"a term with scalars that is zero has no row: {', '.join(zero)}")
    return notices


def shortened_flow_step(request: Request, theory: Theory) -> list[str]:
    longest = request.longest_flow_step(theory.dimension)
    if not (request.wants_flow and request.flow_step and request.flow_step > longest * (1 + 1e-9)):
        return []
    return [
        f"a step of {request.flow_step:g} is too long for a stable {request.flow_action} flow in "
        f"{theory.dimension} dimensions, so steps of at most {longest:.3g} are taken. Whatever hsgen 0.1 "
        "measured with that step must be measured again"
    ]


def twist_seen_by_scalars(theory: Theory) -> list[str]:
    """A term that holds more U than U† changes when a link is multiplied by a phase of the centre."""
    charges = (
        charge(monomial)
        for path, polynomial in theory.field_paths.items()
        if not closes(path, theory.lattice)
        for monomial, _ in polynomial
    )
    is_seen = bool(theory.twisted) and any(x * n % theory.N for x in charges for n in theory.twist)
    return [
        "a fundamental scalar sees the twisted plaquettes, so the twist is a line of flux at one place and "
        "no boundary condition: the theory is not symmetric under translations"
    ] * is_seen


def request_doubts(request: Request, theory: Theory) -> list[str]:
    flow = "--flow-time or --scales"
    has_own_group = request.cooling_group != Request.cooling_group
    idle = [
        ("--flow-action", flow, request.flow_action != "wilson" and not request.wants_flow),
        ("--flow-tolerance", flow, request.flow_tolerance != FLOW_TOLERANCE and not request.wants_flow),
        ("--cooling-group", "--cooling", has_own_group and not request.cooling),
        ("--wilson-apart", "--wilson-loop", request.wilson_apart and not request.wilson_loops),
        ("--flowed", "--flow-time", request.flowed and not any(request.flow_times)),
        (
            "--flowed",
            "--wilson-loop or --observe",
            request.flowed and not (request.wilson_loops or request.operators),
        ),
        ("--scales-reference", "--scales", request.scales_reference is not None and not request.scales),
    ]
    notices = [f"{option} has no effect without {needed}" for option, needed, is_idle in idle if is_idle]
    checks = (missing_rows, unlike_spacings, shortened_flow_step, wrapping_loops)
    return notices + twist_seen_by_scalars(theory) + [x for check in checks for x in check(request, theory)]
