"""The last auxiliaries of a loop that holds a link twice, which make it linear in each of its pieces."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from math import prod
from typing import NamedTuple

from hsgen.algebra.coefficient import Coefficient, symbol
from hsgen.algebra.expression import ONE, A, B, Expression, variable
from hsgen.algebra.words import Space
from hsgen.errors import InputError
from hsgen.scheme.proof import prove
from hsgen.scheme.scheme import MAX_PIECES, Auxiliary, Scheme, piece_names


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


def in_pieces(scheme: Scheme, pieces: int) -> Scheme:
    """The plain scheme, made linear in each of this many pieces. Every cut has a free scale."""
    if not 1 <= pieces <= MAX_PIECES:
        raise InputError(f"a loop is cut into between 1 and {MAX_PIECES} pieces, not {pieces}")
    if pieces > 2:
        return _with_cuts(scheme, pieces)
    return with_reduced_step(scheme) if pieces == 2 else scheme


def with_reduced_step(scheme: Scheme, scale: str | Coefficient = "x_R") -> Scheme:
    """Appends R with h = f†A + xB and w = 1/(2x). A name for x makes it a new free scale."""
    scheme = without_names(scheme, piece_names(2))
    (factor,) = prove(scheme).factors
    positive = scheme.positive
    if isinstance(scale, str):
        positive += (unused_name(scale, scheme),)
        scale = symbol(positive[-1])
    # In a split, R is the remainder.
    last = _cutting(unused_name("C" if scheme.is_split else "R", scheme), factor, A, B.dag(), scale)
    return replace(
        scheme, auxiliaries=(*scheme.auxiliaries, last), positive=positive, reduced=True, factors=()
    )


def _with_cuts(scheme: Scheme, pieces: int) -> Scheme:
    scheme = without_names(scheme, piece_names(pieces))
    letters = [variable(name, Space.UNITARY) for name in piece_names(pieces)]
    factors = {(0, pieces): prove(scheme).factors[0]}
    for number, (start, middle, stop) in enumerate(cuts(0, pieces), 1):
        scale = unused_name(f"x_C{number}", scheme)
        left, right = prod(letters[start:middle], start=ONE), prod(letters[middle:stop], start=ONE)
        cut = _cutting(unused_name(f"C{number}", scheme), factors[start, stop], left, right, symbol(scale))
        factors[start, middle] = factors[start, stop] * cut.variable / symbol(scale)
        factors[middle, stop] = cut.variable.dag()
        scheme = replace(scheme, auxiliaries=(*scheme.auxiliaries, cut), positive=(*scheme.positive, scale))
    return replace(scheme, cut=pieces, factors=())


def _cutting(name: str, factor: Expression, left: Expression, right: Expression, x: Coefficient) -> Auxiliary:
    """Turns Re Tr(f†·left·right) into Re Tr(Q†f†·left)/x + Re Tr(Q·right)."""
    return Auxiliary(name, 1 / (2 * x), factor.dag() * left + right.dag() * x)


def without_cuts(scheme: Scheme) -> Scheme:
    """The plain scheme from which this one was cut."""
    if scheme.pieces == 1:
        return scheme
    kept = tuple(auxiliary for auxiliary in scheme.auxiliaries if not scheme.is_cutting(auxiliary))
    if kept != scheme.auxiliaries[: len(scheme.auxiliaries) - scheme.pieces + 1]:
        raise InputError(
            f"this {scheme.loop_kind} scheme cannot be adapted to another loop or to another linear term: "
            f"only its last auxiliar{'ies' if scheme.cut else 'y'} may hold {' and '.join(scheme.loops)}"
        )
    positive = tuple(name for name in scheme.positive if name not in scheme.cut_scales)
    return replace(
        scheme, auxiliaries=kept, positive=positive, reduced=False, cut=0, factors=(), requirements=()
    )


def unused_name(name: str, scheme: Scheme) -> str:
    while name in scheme.names:
        name += "_"
    return name


def without_names(scheme: Scheme, reserved: Collection[str]) -> Scheme:
    """Renames whatever a plain scheme calls like a piece, as it is free to."""
    if set(reserved).isdisjoint(scheme.names):
        return scheme
    names = {name: unused_name(name, scheme) if name in reserved else name for name in scheme.names}
    symbols = {old: symbol(new) for old, new in names.items() if old != new}
    images = {x.name: variable(names[x.name], x.space) for x in scheme.auxiliaries}
    return replace(
        scheme,
        exponent=scheme.exponent.substitute(symbols),
        linearised=scheme.linearised and scheme.linearised.substitute(symbols),
        remainder=scheme.remainder and scheme.remainder.substitute(symbols),
        auxiliaries=tuple(
            Auxiliary(
                names[x.name],
                x.weight.substitute(symbols),
                x.shift.substitute(symbols).replace(images),
                x.space,
            )
            for x in scheme.auxiliaries
        ),
        positive=tuple(names[name] for name in scheme.positive),
        real=tuple(names[name] for name in scheme.real),
        definitions=tuple(
            replace(x, name=names[x.name], value=x.value.substitute(symbols)) for x in scheme.definitions
        ),
        factors=(),
        requirements=tuple(x._replace(value=x.value.substitute(symbols)) for x in scheme.requirements),
    )
