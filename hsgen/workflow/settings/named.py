"""Couplings that stand by name in the terms' polynomials, as c does in "rectangle: c*chi[F]"."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from hsgen.errors import InputError
from hsgen.generator.theory.scalars import parse_scalars
from hsgen.generator.theory.terms import WrittenTerm, parse_term, split_term
from hsgen.generator.theory.theory import Theory
from hsgen.generator.theory.written_action import WrittenAction
from hsgen.support.text import parse_float
from hsgen.workflow.settings.values import assignments, term_texts

MAX_NAMES = 32

# A character's brackets and a number's exponent match first, so that their letters are not names.
_TOKEN = re.compile(r"\[[^\]]*\]|[\d.]+(?:[eE][+-]?\d+)?|(?P<name>[^\W\d]\w*)")
_RESERVED = ("n", "u", "tr", "dag", "re", "chi", "χ", "abs")


def names_in(terms: object) -> set[str]:
    """The names that the polynomials leave open."""
    found = (match["name"] for text in term_texts(terms) for match in _TOKEN.finditer(split_term(text)[1]))
    return {name for name in found if name and name.lower() not in _RESERVED}


def parse_named(value: object) -> dict[str, float]:
    named: dict[str, float] = {}
    for name, number in assignments(value):
        if not name.isidentifier():
            raise InputError(
                f"a coupling is written NAME=VALUE, like c=-0.3, not {f'{name}={number}'[:60]!r}"
            )
        if name.lower() in _RESERVED:
            raise InputError(
                f"{name} has a meaning of its own in a polynomial: give the coupling another name"
            )
        if name in named:
            raise InputError(f"the coupling {name} is given twice")
        named[name] = parse_float(number, f"the coupling {name}")
    if len(named) > MAX_NAMES:
        raise InputError(f"{len(named)} couplings are named; the limit is {MAX_NAMES}")
    return named


def refuse_scalars_names(couplings: Collection[str], scalars: Collection[str]) -> None:
    if clashes := [name for name in couplings if name in scalars]:
        raise InputError(
            f"{clashes[0]} is the name of a scalar, so it cannot name a coupling too: rename one of them"
        )


def _filled(text: str, values: Mapping[str, float]) -> str:
    def number(match: re.Match[str]) -> str:
        if (value := values.get(match["name"])) is None:
            return match[0]
        # Without brackets, "2c" would become one number, and "c^2" would keep a minus sign.
        joins = re.search(r"[\w.]$", match.string[: match.start()])
        return f"({value!r})" if joins or repr(value).startswith("-") else repr(value)

    polynomial = split_term(text)[1]
    return text.removesuffix(polynomial) + _TOKEN.sub(number, polynomial)


@dataclass(frozen=True)
class NamedCouplings:
    """`templates` are the texts of all terms, with the names still in them."""

    templates: tuple[str, ...] = ()
    values: tuple[tuple[str, float], ...] = ()

    @classmethod
    def read(cls, terms: object, couplings: object, scalars: object = None) -> "NamedCouplings":
        templates, values = term_texts(terms), parse_named(couplings)
        fields = {scalar.name for scalar in parse_scalars(assignments(scalars))}
        refuse_scalars_names(values, fields)
        if unused := sorted(values.keys() - names_in(templates)):
            known = ", ".join(sorted(names_in(templates) - fields)) or "none"
            raise InputError(f"no term's polynomial holds the coupling {unused[0]}; their names are: {known}")
        return cls(tuple(templates), tuple(sorted(values.items())))

    def filled(self) -> list[str]:
        return [_filled(text, dict(self.values)) for text in self.templates]

    def to_table(self) -> dict[str, Any]:
        return {"term": list(self.templates), "coupling": dict(self.values)} if self.values else {}

    def slopes(self, theory: Theory) -> dict[str, tuple[WrittenTerm, ...]]:
        """For each name in which the terms are linear, their derivatives with respect to it."""
        found = {}
        for name, _ in self.values:
            slopes = [self._slope(text, name, theory) for text in self.templates if name in names_in(text)]
            if all(slopes):
                found[name] = tuple(filter(None, slopes))
        return found

    def slope_theories(self, theory: Theory) -> dict[str, Theory]:
        """For each name c in which the action is linear, the theory whose action is dS/dc."""
        found = {}
        for name, terms in self.slopes(theory).items():
            written = WrittenAction(terms=terms, anisotropy=theory.written.anisotropy)
            lowered = written.lowered(theory.group, theory.lattice)
            found[f"dS[{name}]"] = replace(theory, terms=lowered, written=written)
        return found

    def _slope(self, text: str, name: str, theory: Theory) -> WrittenTerm | None:
        def rise(start: float) -> WrittenTerm:
            texts = (_filled(text, dict(self.values) | {name: x}) for x in (start, start + 1))
            low, high = (split_term(filled)[1] for filled in texts)
            difference = f"{split_term(text)[0]}: ({high}) - ({low})"
            return parse_term(difference, theory.group, theory.scalars, theory.lattice)

        # The arithmetic is exact, so equal rises at unrelated places mean a straight line.
        try:
            first, *others = map(rise, (1.0, 2.375, 11.03125))
        except InputError:
            return None
        return first if all(other.action == first.action for other in others) else None
