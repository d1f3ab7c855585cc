"""The terms of an action: a loop, and a polynomial in its traces."""

import re
from dataclasses import dataclass

from hsgen.errors import InputError
from hsgen.generator.theory.loop_action import LoopAction
from hsgen.generator.theory.loops import Loop, parse_loop
from hsgen.generator.theory.paths import Path
from hsgen.generator.theory.polynomial import parse_action
from hsgen.support.text import parse_float

MAX_TERMS = 1000
# The rectangles' coefficient c₁.
IMPROVEMENTS = {"wilson": 0.0, "symanzik": -1 / 12, "iwasaki": -0.331, "dbw2": -1.4088}


@dataclass(frozen=True)
class Term:
    """Adds `action` to the exponent for every loop of these shapes. `text` names it in messages."""

    text: str
    paths: tuple[Path, ...]
    action: LoopAction


@dataclass(frozen=True)
class WrittenTerm:
    """A term as its user wrote it, for any lattice. It counts the loop that starts at each site."""

    text: str
    loop: Loop
    action: LoopAction


def split_term(text: str) -> tuple[str | None, str]:
    """The loop, if there is one, and the polynomial. A colon in brackets belongs to a representation."""
    match = re.fullmatch(r"([^:\[(]*):(.*)", text, re.DOTALL)
    return (match[1].strip(), match[2].strip()) if match else (None, text.strip())


def parse_term(text: str, N: int) -> WrittenTerm:
    loop, polynomial = split_term(text)
    if loop is None:
        raise InputError(
            f'the term {text[:80]!r} names no loop: write "LOOP: POLYNOMIAL", like "rectangle: -0.3*chi[F]"'
        )
    return WrittenTerm(text.strip(), parse_loop(loop), parse_action(polynomial, N))


def parse_improvement(value: object) -> float:
    """c₁, from the name of an action, a number or a fraction."""
    text = str(value).strip().lower()
    if text in IMPROVEMENTS:
        return IMPROVEMENTS[text]
    above, slash, below = text.partition("/")
    try:
        return parse_float(above, "action") / (parse_float(below, "action") if slash else 1)
    except (InputError, ZeroDivisionError):
        raise InputError(
            f"action must be {', '.join(IMPROVEMENTS)} or the rectangles' coefficient c₁, not {text[:60]!r}"
        ) from None
