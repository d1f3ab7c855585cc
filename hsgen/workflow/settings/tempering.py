"""Reads --temper and --rungs."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from hsgen.errors import InputError
from hsgen.generator.groups.representation import parse_representation
from hsgen.generator.theory.theory import Theory
from hsgen.generator.theory.written_action import Deformation, WrittenAction, check_coupling
from hsgen.simulator.planning.choices import SamplerChoices
from hsgen.simulator.planning.tempering import ACTION, DEFECT, RANGE, Tempering
from hsgen.support.text import parse_float, parse_int
from hsgen.workflow.settings.named import NamedCouplings, refuse_scalars_names
from hsgen.workflow.settings.options import OPTIONS
from hsgen.workflow.settings.values import split_direction
from hsgen.workflow.settings.varied import varied_name

OFF = "off"
FORMS = "defect, defect=SIDE, action, off, a coupling like F, or its range like F=2.4:2.8"


def is_off(value: object) -> bool:
    return value is False or str(value).strip().lower() == OFF


def parse_tempering(
    table: Mapping[str, Any], theory: Theory, named: NamedCouplings, sampler: SamplerChoices
) -> Tempering | None:
    rungs, text = OPTIONS["rungs"].read(table.get("rungs")), table.get("temper")
    if text is None or is_off(text):
        if rungs:
            raise InputError(f"rungs counts the replicas of a tempered run: give --temper too, as {FORMS}")
        return None
    if not isinstance(text, str):
        raise InputError(f"temper must be one text: {FORMS}")
    if sampler.algorithm in ("cooling", "overrelaxation"):
        raise InputError(f"tempering needs thermal updates, and the algorithm {sampler.algorithm} has none")
    name, equals, value = (part.strip() for part in text.partition("="))
    if value.count(":") == 1:
        return _range(name, value, theory, named, rungs)
    if name.lower() == DEFECT:
        side = parse_int(value, "the defect's side", 1, max(theory.lattice[:-1])) if equals else None
        if theory.is_open and theory.lattice[-1] < 3:
            raise InputError("a defect needs at least 3 slices between open boundaries")
        return Tempering(DEFECT, rungs, side)
    if name.lower() == ACTION and not equals:
        return Tempering(ACTION, rungs)
    if name and not equals:
        return _range(name, None, theory, named, rungs)
    raise InputError(f"temper must be {FORMS}; not {text[:60]!r}")


def _range(
    text: str, ends: str | None, theory: Theory, named: NamedCouplings, rungs: int | None
) -> Tempering:
    try:
        name = varied_name(text, dict(named.values), theory.dimension)
    except InputError:
        refuse_scalars_names([text], [scalar.name for scalar in theory.scalars])
        raise InputError(
            f"temper must be {FORMS}. A coupling is named like F, alpha[1] or gamma[A], or by --coupling; "
            f"not {text[:60]!r}"
        ) from None
    stated, conjugate = _coupling(name, theory, named)
    tempering = Tempering(RANGE, rungs, None, name, stated, stated, stated, conjugate)
    if ends is None:
        return tempering
    low, high = (parse_float(end, f"the range of {name}") for end in ends.split(":"))
    for end in (low, high):
        check_coupling(end, f"an end of the range of {name}")
    if low >= high:
        raise InputError(f"the range of {name} is written LOW:HIGH, and {low} is not below {high}")
    if not low <= stated <= high:
        raise InputError(
            f"the theory has {name} = {stated}, which lies outside the tempered range {low} to {high}: "
            "state a value inside it, or widen it"
        )
    for end in (low, high):
        try:
            tempering.check_bounded(theory, end)
        except InputError as error:
            raise InputError(f"at {name} = {end:g}, an end of the tempered range, {error}") from None
    return replace(tempering, low=low, high=high)


def _coupling(name: str, theory: Theory, named: NamedCouplings) -> tuple[float, Theory]:
    """Its stated value, and the theory whose exponent it multiplies."""
    written, (kind, _, key) = theory.written, name.removesuffix("]").partition("[")
    if name in (values := dict(named.values)):
        if (slope := named.slope_theories(theory).get(f"dS[{name}]")) is None:
            raise InputError(f"the action is not linear in {name}, so no range of it can be tempered")
        return values[name], slope
    if kind == "beta":
        representation = parse_representation(key)
        improvement = written.action if str(representation) == "F" else None
        stated = dict(written.beta).get(representation, 0.0)
        unit = WrittenAction(((representation, 1.0),), action=improvement, anisotropy=written.anisotropy)
    elif kind in ("alpha", "gamma"):
        direction, term = split_direction(key, theory.dimension)
        line = next((x for x in written.deformations if x.direction == direction), Deformation(direction))
        if kind == "alpha":
            stated = dict(enumerate(line.alpha, 1)).get(int(term), 0.0)
            line = Deformation(direction, (0.0,) * (int(term) - 1) + (1.0,))
        else:
            stated = dict(line.gamma).get(parse_representation(term), 0.0)
            line = Deformation(direction, gamma=((parse_representation(term), 1.0),))
        unit = WrittenAction(deformations=(line,))
    elif name == "theta":
        stated, unit = written.theta or 0.0, WrittenAction(theta=1.0)
    else:
        raise InputError(
            f"a range can be tempered only of a coupling that multiplies a term, and {name} is none. "
            'Write the term with a name in it, like --term "rectangle: c*chi[F]" --coupling c=-0.3'
        )
    return stated, replace(theory, terms=unit.lowered(theory.group, theory.lattice), written=unit)
