"""The terms of an action without their couplings, as `derive` and `explore` take them."""

from collections.abc import Iterable

from hsgen.errors import InputError
from hsgen.model.representation import Representation, parse_representation
from hsgen.model.theory import MAX_DOUBLE_TRACES
from hsgen.settings.values import parse_group
from hsgen.text import parse_int


def parse_terms(
    rep: str | Iterable[str], double_traces: int | str, N: int | str | None
) -> tuple[tuple[Representation, ...], int, int | None]:
    """The representations, the number of double traces, and N unless it is symbolic."""
    representations = tuple(map(parse_representation, [rep] if isinstance(rep, str) else rep))
    K = parse_int(double_traces, "the number of double traces", 0, MAX_DOUBLE_TRACES)
    group = None if N is None else parse_group(N)
    for representation in representations:
        if representations.count(representation) > 1:
            raise InputError(f"the representation {representation} is given twice")
        if group is not None:
            representation.check(group)
    return representations, K, group
