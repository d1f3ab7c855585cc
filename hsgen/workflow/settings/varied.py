"""The names of what a scan can vary."""

import re
from collections.abc import Collection

from hsgen.errors import InputError
from hsgen.generator.groups.representation import parse_representation
from hsgen.generator.theory.loop_action import MAX_DOUBLE_TRACES
from hsgen.support.text import parse_int
from hsgen.workflow.settings import values

# The options that a scan can vary, besides couplings.
VARIED = ("N", "lattice", "action", "anisotropy", "theta", "start")
_COUPLING = re.compile(r"(beta|alpha|gamma)\s*\[(.*)\]", re.IGNORECASE | re.DOTALL)


def _coupling_name(text: str, dimension: int) -> str:
    """The name in its standard form: beta[F], alpha[1], alpha[2:1], gamma[A] or gamma[2:A]."""
    match = _COUPLING.fullmatch(text)
    kind, inside = (match[1].lower(), match[2]) if match else ("beta", "F" if text in ("", "beta") else text)
    if not match:
        try:
            parse_representation(inside)
        except InputError as error:
            if not re.match(r"[^\W\d]", text) or ":" in text:
                raise
            raise InputError(
                "vary: a coupling is named like F, beta[F], alpha[1] or gamma[A], or is a name in a term's "
                f"polynomial, or one of {', '.join(VARIED)}; {text[:60]!r} is none of these"
            ) from error
    if kind == "beta":
        return f"beta[{parse_representation(inside)}]"
    direction, term = values.split_direction(inside, dimension)
    key = (
        parse_int(term, "the n of alpha[n]", 1, MAX_DOUBLE_TRACES)
        if kind == "alpha"
        else parse_representation(term)
    )
    return f"{kind}[{'' if direction == dimension - 1 else f'{direction}:'}{key}]"


def option_name(text: str, named: Collection[str]) -> str | None:
    return None if text in named else next((name for name in VARIED if name.lower() == text.lower()), None)


def varied_name(text: str, named: Collection[str], dimension: int) -> str:
    """The standard name of a coupling or an option. `named` has those that stand in the terms."""
    return text if text in named else option_name(text, named) or _coupling_name(text, dimension)
