"""The terms of an action without their couplings, as `derive` and `explore` take them."""

from collections.abc import Iterable, Sequence

from hsgen.errors import InputError
from hsgen.generator.groups.family import GroupFamily
from hsgen.generator.groups.group import GaugeGroup
from hsgen.generator.groups.representation import Representation, parse_representation
from hsgen.generator.theory.loop_action import MAX_DOUBLE_TRACES
from hsgen.support.text import parse_int

_SIGNS = {
    **dict.fromkeys(("+", "+1", "1", "plus", "positive"), 1),
    **dict.fromkeys(("-", "−", "-1", "minus", "negative"), -1),
}


def parse_terms(
    rep: str | Iterable[str], double_traces: int | str, family: GroupFamily, N: int | None
) -> tuple[tuple[Representation, ...], int]:
    """The representations and the number of double traces. N is None if it is symbolic."""
    representations = tuple(map(parse_representation, [rep] if isinstance(rep, str) else rep))
    K = parse_int(double_traces, "the number of double traces", 0, MAX_DOUBLE_TRACES)
    for representation in representations:
        if representations.count(representation) > 1:
            raise InputError(f"the representation {representation} is given twice")
        family.least_N(representation)
        if N is not None:
            GaugeGroup(family, N).check(representation)
    return representations, K


def parse_signs(sign: str | int | Sequence[str | int] | None, count: int) -> list[tuple[int, ...]]:
    """Each choice of signs for `count` couplings; without `sign`, all positive and all negative."""
    if sign is None:
        return [(1,) * count, (-1,) * count]
    given = [sign] if isinstance(sign, str | int) else sign
    words = [word for item in given for word in str(item).lower().replace(",", " ").split()]
    words = [part for word in words for part in ([word] if word.strip("+-−") else word)]
    if unknown := [word for word in words if word not in _SIGNS]:
        raise InputError(f"a sign is + or -, not {unknown[0][:60]!r}")
    if len(words) not in (1, count):
        each = f", or one for each of the {count} couplings" if count > 1 else ""
        raise InputError(f"give one sign{each}, not {len(words)}; without --sign, both are derived")
    return [tuple(_SIGNS[word] for word in words) * (count // len(words))]
