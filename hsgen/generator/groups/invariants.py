"""Polynomials in the traces of a loop, and their one form on SU(N) in the elementary symmetric functions.

A monomial is a sorted tuple of non-zero integers. Among traces, n stands for Tr U^n. Among elementary
functions, k stands for e_k of the eigenvalues and -k for its conjugate, which is e_(N-k) on SU(N).
"""

from collections.abc import Iterable, Mapping
from functools import cache, reduce
from typing import Any

Powers = tuple[int, ...]
Terms = dict[Powers, Any]


def degree(powers: Powers) -> int:
    return sum(map(abs, powers))


def merged(*parts: Powers) -> Powers:
    return tuple(sorted(sum(parts, ())))


def negated(powers: Powers) -> Powers:
    return tuple(-n for n in reversed(powers))


def is_double_trace(powers: Powers) -> bool:
    return len(powers) == 2 and not sum(powers)


def collected(pairs: Iterable[tuple[Any, Any]]) -> dict[Any, Any]:
    """Adds the values of equal keys, and drops those that come to zero."""
    terms: dict[Any, Any] = {}
    for key, value in pairs:
        terms[key] = terms[key] + value if key in terms else value
    return {key: value for key, value in terms.items() if value}


def upright(powers: Powers) -> Powers:
    """The one of a monomial and its conjugate that stands for both, since they have one real part."""
    return max(powers, negated(powers), key=lambda side: (sum(side), side))


def times(left: Mapping[Powers, Any], right: Mapping[Powers, Any]) -> Terms:
    return collected((merged(a, b), x * y) for a, x in left.items() for b, y in right.items())


def elementary(k: int, N: int) -> Powers:
    """e_k as a monomial, for k from 0 to N."""
    return () if k in (0, N) else (k,) if 2 * k <= N else (k - N,)


def conjugate_elementary(powers: Powers, N: int) -> Powers:
    return merged(*(elementary(-k % N, N) for k in powers))


def in_elementary(terms: Mapping[Powers, Any], N: int) -> Terms:
    """These functions are independent, and the degree of the result is the lowest of any equal polynomial."""
    return collected(
        (key, value * count) for powers, value in terms.items() for key, count in _product(powers, N).items()
    )


@cache
def _product(powers: Powers, N: int) -> Terms:
    return reduce(times, (_power_sum(n, N) for n in powers), {(): 1})


@cache
def _power_sum(n: int, N: int) -> Terms:
    """Newton's identities."""
    if n < 0:
        return {conjugate_elementary(key, N): value for key, value in _power_sum(-n, N).items()}
    return collected(
        (merged(key, elementary(k, N)), value * (-1) ** (k + 1))
        for k in range(1, min(n, N) + 1)
        for key, value in (_power_sum(n - k, N) if k < n else {(): n}).items()
    )
