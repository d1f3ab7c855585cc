"""Operators: terms that a user gives a name, and that are only measured."""

import re
from functools import lru_cache
from typing import NamedTuple

from hsgen.errors import InputError
from hsgen.generator.theory.loop_action import LoopAction
from hsgen.generator.theory.terms import WrittenTerm, parse_term, split_term
from hsgen.generator.theory.theory import Theory

MAX_OPERATORS = 1000


class Operator(NamedTuple):
    """The mean of a term over its paths, which is measured under this name."""

    name: str
    term: WrittenTerm


def split_operator(text: str) -> tuple[str, str]:
    """The name and the term of "NAME=PATH: POLYNOMIAL"."""
    name, equals, term = (part.strip() for part in text.partition("="))
    if not equals or ":" in name or split_term(term)[0] is None:
        raise InputError(
            f'an operator is written "NAME=PATH: POLYNOMIAL", like "phi2=site: tr(Phi^2)", not {text[:80]!r}'
        )
    if not re.fullmatch(r"[^\W\d_][\w.+-]{0,79}", name) or name in ("update", "stream"):
        raise InputError(
            "an operator's name is up to 80 letters, digits and the signs _ . + -, begins with a letter, "
            f"and is neither update nor stream; {name[:80]!r} is not"
        )
    return name, term


def parse_operator(text: str, theory: Theory) -> Operator:
    name, written = split_operator(text)
    try:
        term = parse_term(written, theory.group, theory.scalars, theory.lattice)
        term.loop.paths(theory.lattice)
        if term.action in (LoopAction(), LoopAction(with_scalars=())):
            raise InputError("the polynomial is zero")
    except InputError as error:
        raise InputError(f"in the operator {name}: {error}") from None
    return Operator(name, term)


@lru_cache(maxsize=16)
def operators_in(theory: Theory, texts: tuple[str, ...]) -> tuple[Operator, ...]:
    operators = tuple(parse_operator(text, theory) for text in texts)
    for operator in operators:
        if not any(map(theory.mean_weight, operator.term.loop.paths(theory.lattice))):
            raise InputError(f"every path of the operator {operator.name} crosses the open boundary")
    return operators
