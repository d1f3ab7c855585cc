"""The last auxiliaries of a loop that holds a link twice, which make it linear in each of its pieces."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from math import prod
from typing import NamedTuple

from hsgen.errors import InputError
from hsgen.generator.algebra.coefficient import Coefficient, symbol
from hsgen.generator.algebra.expression import ONE, Expression, variable
from hsgen.generator.scheme.proof import prove
from hsgen.generator.scheme.scheme import MAX_PIECES, Auxiliary, Scheme, piece_names, pieces_in_order


class Cut(NamedTuple):
    """Parts the pieces from `start` up to `stop` before the piece `middle`; all count from 0."""

    start: int
    middle: int
    stop: int


def cuts(start: int, stop: int) -> Iterator[Cut]:
    """In the order in which they are drawn. The left part is the shorter, since its factor is the noisier."""
    if stop - start > 1:
        middle = (start + stop) // 2
        yield Cut(start, middle, stop)
        yield from cuts(start, middle)
        yield from cuts(middle, stop)


def in_pieces(scheme: Scheme, pieces: int, scale: Coefficient | None = None) -> Scheme:
    """The plain scheme, made linear in each of this many pieces. Without `scale`, each cut has a free one."""
    if not 1 <= pieces <= MAX_PIECES:
        raise InputError(f"a loop is cut into between 1 and {MAX_PIECES} pieces, not {pieces}")
    if pieces == 1:
        return scheme
    scheme = without_names(scheme, piece_names(pieces))
    letters = pieces_in_order(pieces)
    factors = {(0, pieces): prove(scheme).factors[0]}
    for (name, free), (start, middle, stop) in zip(_cut_names(scheme, pieces), cuts(0, pieces), strict=True):
        if (x := scale) is None:
            free = unused_name(free, scheme)
            scheme, x = replace(scheme, positive=(*scheme.positive, free)), symbol(free)
        left, right = prod(letters[start:middle], start=ONE), prod(letters[middle:stop], start=ONE)
        cut = _cutting(unused_name(name, scheme), factors[start, stop], left, right, x)
        if middle - start > 1:
            factors[start, middle] = factors[start, stop] * cut.variable / x
        factors[middle, stop] = cut.variable.dag()
        scheme = replace(scheme, auxiliaries=(*scheme.auxiliaries, cut))
    return replace(scheme, pieces=pieces, factors=())


def _cut_names(scheme: Scheme, pieces: int) -> list[tuple[str, str]]:
    """Each cut's auxiliary and scale. A single cut is the paper's R, unless R is a split's remainder."""
    if pieces == 2:
        return [("C" if scheme.is_split else "R", "x_R")]
    return [(f"C{number}", f"x_C{number}") for number in range(1, pieces)]


def _cutting(name: str, factor: Expression, left: Expression, right: Expression, x: Coefficient) -> Auxiliary:
    """Turns Re Tr(f†·left·right) into Re Tr(Q†f†·left)/x + Re Tr(Q·right)."""
    return Auxiliary(name, 1 / (2 * x), factor.dag() * left + right.dag() * x)


def without_cuts(scheme: Scheme) -> Scheme:
    """The plain scheme from which this one was cut."""
    if scheme.pieces == 1:
        return scheme
    kept = tuple(auxiliary for auxiliary in scheme.auxiliaries if not scheme.is_cutting(auxiliary))
    if kept != scheme.auxiliaries[: len(scheme.auxiliaries) - scheme.pieces + 1]:
        last = "auxiliaries" if scheme.pieces > 2 else "auxiliary"
        raise InputError(
            f"this {scheme.loop_kind} scheme cannot be adapted to another loop or to another linear term: "
            f"only its last {last} may hold {' and '.join(scheme.piece_names)}"
        )
    positive = tuple(name for name in scheme.positive if name not in scheme.cut_scales)
    return replace(scheme, auxiliaries=kept, positive=positive, pieces=1, factors=(), requirements=())


def unused_name(name: str, scheme: Scheme) -> str:
    while name in scheme.names:
        name += "_"
    return name


def without_names(scheme: Scheme, reserved: Collection[str]) -> Scheme:
    """Renames whatever a plain scheme calls like a piece, as it is free to."""
    if set(reserved).isdisjoint(scheme.names):
        return scheme
    if taken := [name for name, _ in scheme.letters if name in reserved]:
        raise InputError(f"{taken[0]} is the name of a piece of this path, so the field needs another")
    names = {name: unused_name(name, scheme) if name in reserved else name for name in scheme.names}
    symbols = {old: symbol(new) for old, new in names.items() if old != new}
    images = {x.name: variable(names[x.name], x.space) for x in scheme.auxiliaries}
    auxiliaries = []
    for x in scheme.auxiliaries:
        weight, shift = x.weight.substitute(symbols), x.shift.substitute(symbols).replace(images)
        auxiliaries.append(Auxiliary(names[x.name], weight, shift, x.space))
    return replace(
        scheme,
        exponent=scheme.exponent.substitute(symbols),
        linearised=scheme.linearised and scheme.linearised.substitute(symbols),
        remainder=scheme.remainder and scheme.remainder.substitute(symbols),
        auxiliaries=tuple(auxiliaries),
        positive=tuple(names[name] for name in scheme.positive),
        real=tuple(names[name] for name in scheme.real),
        definitions=tuple(
            replace(x, name=names[x.name], value=x.value.substitute(symbols)) for x in scheme.definitions
        ),
        factors=(),
        requirements=tuple(x._replace(value=x.value.substitute(symbols)) for x in scheme.requirements),
    )
