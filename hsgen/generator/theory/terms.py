"""The terms of an action: a path, and a polynomial in the traces of its links and of any scalars."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from hsgen.errors import InputError
from hsgen.generator.groups.group import GaugeGroup, as_group
from hsgen.generator.groups.invariants import is_double_trace
from hsgen.generator.theory.loop_action import LARGEST_COUPLING, SMALLEST_COUPLING, LoopAction
from hsgen.generator.theory.loops import WITH_SCALARS, Loop, parse_loop
from hsgen.generator.theory.paths import Path, Shape, closes, starts
from hsgen.generator.theory.polynomial import TracePolynomial, in_powers, real_part, spelt
from hsgen.generator.theory.reader import Ends, read_polynomial
from hsgen.generator.theory.scalars import Scalar
from hsgen.support.text import parse_float

MAX_TERMS = 1000
# The rectangles' coefficient c₁.
IMPROVEMENTS = {"wilson": 0.0, "symanzik": -1 / 12, "iwasaki": -0.331, "dbw2": -1.4088}
# No word closes round a torus of this size, and it has every direction that a word can name.
UNBOUNDED = (2**24,) * 4


@dataclass(frozen=True)
class Term:
    """Adds `action` to the exponent for every path of these shapes.

    `text` names it in messages, and `loop` is the path as the user wrote it, unless a short form did.
    """

    text: str
    paths: tuple[Path, ...]
    action: LoopAction
    loop: Loop | None = None


@dataclass(frozen=True)
class WrittenTerm:
    """A term as its user wrote it, for any lattice. It counts the path that starts at each site."""

    text: str
    loop: Loop
    action: LoopAction

    def action_on(self, path: Path, lattice: Shape) -> LoopAction:
        """A link along an extent of 1 ends where it starts, so that Phi' is Phi there."""
        if self.action.with_scalars and closes(path, lattice):
            return LoopAction(with_scalars=_at_start(self.action.with_scalars))
        return self.action

    def lowered(self, lattice: Shape) -> Iterator[Term]:
        """A `Term` counts a straight line of links alone once, and not at each of its sites."""
        alike: dict[LoopAction, list[Path]] = {}
        for path in self.loop.paths(lattice):
            count = 1 if self.loop.anchored else starts(path, lattice)
            alike.setdefault(self.action_on(path, lattice).scaled(count), []).append(path)
        text = f'the term "{self.text[:80]}"'
        return (Term(text, tuple(paths), action, self.loop) for action, paths in alike.items())


def _at_start(polynomial: TracePolynomial) -> TracePolynomial:
    return real_part(
        (tuple(tuple(x._replace(name=x.field) for x in word) for word in traces), value)
        for traces, value in polynomial
    )


def split_term(text: str) -> tuple[str | None, str]:
    """The path, if there is one, and the polynomial. A colon in brackets belongs to a representation."""
    match = re.fullmatch(r"([^:\[(]*):(.*)", text, re.DOTALL)
    return (match[1].strip(), match[2].strip()) if match else (None, text.strip())


def holds_scalars(text: str, scalars: Sequence[Scalar]) -> bool:
    """Whether this term lies on a site or a link, or names a field."""
    path, polynomial = split_term(text)
    names = re.findall(r"\[[^\]]*\]|[\d.]+(?:[eE][+-]?\d+)?|([A-Za-z]\w*)", polynomial)
    return (path or "").lower() in WITH_SCALARS or any(scalar.name in names for scalar in scalars)


def ends_of(loop: Loop | None, scalars: Sequence[Scalar], lattice: Shape) -> Ends | None:
    return Ends(scalars, bool(loop.word), loop.closes_on(lattice)) if loop and loop.anchored else None


def parse_term(
    text: str, group: GaugeGroup | int, scalars: Sequence[Scalar] = (), lattice: Shape = UNBOUNDED
) -> WrittenTerm:
    (path, polynomial), anchored = split_term(text), holds_scalars(text, scalars)
    if path is None:
        kind, example = ("path", "site: -tr(Phi^2)") if anchored else ("loop", "rectangle: -0.3*chi[F]")
        raise InputError(
            f'the term {text[:80]!r} names no {kind}: write "{kind.upper()}: POLYNOMIAL", like "{example}"'
        )
    loop = parse_loop(path, anchored)
    return WrittenTerm(text.strip(), loop, parse_action(polynomial, group, ends_of(loop, scalars, lattice)))


def parse_action(text: str, group: GaugeGroup | int, ends: Ends | None = None) -> LoopAction:
    """Without scalars, multiples of one chi[R] become its coupling, and those of |Tr U^n|² a double trace."""
    group = as_group(group)
    reading = read_polynomial(text, group.N, ends, whole_characters=True, family=group.family)
    characters = tuple((rep, _checked(x, f"chi[{rep}]")) for rep, x in reading.characters.items())
    monomials = tuple((traces, _checked(x, spelt(traces))) for traces, x in reading.monomials)
    if ends:
        return LoopAction(with_scalars=monomials)
    terms = {in_powers(traces): value for traces, value in monomials}
    count = max((powers[1] for powers in terms if is_double_trace(powers)), default=0)
    double_traces = tuple(0.0 - terms.pop((-n, n), 0.0) for n in range(1, count + 1))
    constant = terms.pop((), 0.0)
    return LoopAction(characters, double_traces, tuple(sorted(terms.items())), constant)


def _checked(value: Fraction, name: str) -> float:
    size = float(min(abs(value), Fraction(10) ** 300))
    if value and not SMALLEST_COUPLING <= size <= LARGEST_COUPLING:
        raise InputError(
            f"the coefficient of {name} is too {'large' if size > 1 else 'small'}; its size must be 0 or "
            f"between {SMALLEST_COUPLING} and {LARGEST_COUPLING}"
        )
    return float(value)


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
