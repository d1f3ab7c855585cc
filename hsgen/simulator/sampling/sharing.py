"""Rewrites a weighted sum of products by Horner's rule, so that common factors are multiplied once."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from heapq import heapify, heappop, heappush

from hsgen.runtime.program import Operand, Product, Slot


def shared(terms: Iterable[Product], first_slot: int = 0) -> tuple[Product, ...]:
    """Terms with the same sum. They use the slots from `first_slot` on."""
    return tuple(_sum(list(terms), None, first_slot))


def added_at_once(terms: Iterable[Product]) -> list[Product]:
    """Terms that only add successive slots become one, which passes over the sum once."""

    def next_slot(term: Product) -> int | None:
        last = term.factors[-1]
        only_adds = (term.is_sum or len(term.factors) == 1) and not term.scalar and term.weight is None
        return last.number + 1 if only_adds and isinstance(last, Slot) and not last.dagger else None

    merged: list[Product] = []
    for term in terms:
        number = next_slot(merged[-1]) if merged and merged[-1].slot == term.slot else None
        is_plain = not term.scalar and (term.weight is None or term.rescale)
        if number is not None and is_plain and term.factors == (Slot(number),):
            merged[-1] = replace(term, factors=(*merged[-1].factors, *term.factors), is_sum=True)
        else:
            merged.append(term)
    return merged


def _sum(terms: list[Product], slot: int | None, free: int) -> Iterator[Product]:
    # Each summand is the terms that fill its slot, if it has one, and then the term itself.
    summands = [part if len(part) == 1 else _factored(part, free) for part in _by_common_end(terms)]
    # The commonest weight goes first, and multiplies its part of the sum just once.
    weights = Counter(summand[-1].weight for summand in summands if summand[-1].weight is not None)
    common = max(weights, key=weights.__getitem__, default=None)
    summands.sort(key=lambda summand: summand[-1].weight != common)
    for number, (*inner, term) in enumerate(summands, 1):
        yield from inner
        if common is not None and term.weight == common and weights[common] > 1:
            term = replace(term, rescale=True) if number == weights[common] else replace(term, weight=None)
        yield replace(term, slot=slot)


def _by_common_end(terms: list[Product]) -> Iterator[list[Product]]:
    """The most terms that begin or end with one factor, then the most of those left, and so on.

    Of equally large parts, that with the earliest term goes first. Terms that share nothing come last, alone.
    """
    holders: dict[tuple[int, Operand], list[int]] = defaultdict(list)
    for index, term in enumerate(terms):
        if len(term.factors) > 1:
            holders[0, term.factors[0]].append(index)
            holders[1, term.factors[-1]].append(index)
    left = dict(enumerate(terms))
    # A part only ever loses terms, so its place in the queue need not be corrected until its turn comes.
    queue = [(-len(part), part[0], side, part) for (side, _), part in holders.items() if len(part) > 1]
    heapify(queue)
    while queue:
        _, _, side, queued = heappop(queue)
        part = [index for index in queued if index in left]
        if len(part) == len(queued):
            yield [left.pop(index) for index in part]
        elif len(part) > 1:
            heappush(queue, (-len(part), part[0], side, part))
    yield from ([term] for term in left.values())


def _factored(terms: list[Product], free: int) -> list[Product]:
    """The terms that sum the middles into the slot `free`, and the one that puts the common ends round it."""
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
