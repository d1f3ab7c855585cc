"""Rewrites a weighted sum of products by Horner's rule, so that common factors are multiplied once."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

from hsgen.runtime.program import Operand, Product, Slot


def shared(terms: Iterable[Product], first_slot: int = 0) -> tuple[Product, ...]:
    """Terms with the same sum. They use the slots from `first_slot` on."""
    return tuple(_sum(list(terms), None, first_slot))


def _sum(terms: list[Product], slot: int | None, free: int) -> Iterator[Product]:
    # Each summand is the terms that fill its slot, if it has one, and then the term itself.
    summands: list[list[Product]] = []
    while terms:
        ends = Counter(
            (side, term.factors[side]) for term in terms if len(term.factors) > 1 for side in (0, -1)
        )
        if max(ends.values(), default=0) < 2:
            summands += [[term] for term in terms]
            break
        (side, factor), _ = ends.most_common(1)[0]
        sharing = [term for term in terms if len(term.factors) > 1 and term.factors[side] == factor]
        terms = [term for term in terms if term not in sharing]
        summands.append(_factored(sharing, free))
    # The commonest weight goes first, and multiplies its part of the sum just once.
    weights = Counter(summand[-1].weight for summand in summands if summand[-1].weight is not None)
    common = max(weights, key=weights.__getitem__, default=None)
    summands.sort(key=lambda summand: summand[-1].weight != common)
    for number, (*inner, term) in enumerate(summands, 1):
        yield from inner
        if common is not None and term.weight == common and weights[common] > 1:
            term = replace(term, rescale=True) if number == weights[common] else replace(term, weight=None)
        yield replace(term, slot=slot)


def _factored(terms: list[Product], free: int) -> list[Product]:
    before: list[Operand] = []
    after: list[Operand] = []
    rests = [list(term.factors) for term in terms]
    for side, taken in ((0, before), (-1, after)):
        while all(len(rest) > 1 and rest[side] == rests[0][side] for rest in rests):
            taken.append(rests[0][side])
            for rest in rests:
                del rest[side]
    weight = terms[0].weight if len({term.weight for term in terms}) == 1 else None
    inner = [
        replace(term, factors=tuple(rest), weight=term.weight if weight is None else None)
        for term, rest in zip(terms, rests, strict=True)
    ]
    return [*_sum(inner, free, free + 1), Product((*before, Slot(free), *reversed(after)), weight=weight)]
