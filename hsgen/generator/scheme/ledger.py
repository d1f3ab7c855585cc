"""What each auxiliary cancels and what it leaves, for a reader who follows a scheme by eye."""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product

from hsgen.generator.algebra.coefficient import Coefficient, symbol
from hsgen.generator.algebra.expression import Expression
from hsgen.generator.algebra.words import TraceTerm
from hsgen.generator.scheme.identity import contribution, normal_form, without_zeros
from hsgen.generator.scheme.scheme import Auxiliary, Scheme


@dataclass(frozen=True)
class Entry:
    """Up to terms that end in the factor, -w|Q - h|² = Re adds = Re[leaves - cancels].

    `cancels` is the open terms that vanish, `leaves` is what is added to the others, and `remains` is
    all that is then still open.
    """

    auxiliary: Auxiliary
    cancels: Expression
    leaves: Expression
    adds: Expression
    remains: Expression


@dataclass(frozen=True)
class Ledger:
    """`opening` is the terms to be cancelled. In a proved scheme, nothing remains after the last entry."""

    opening: Expression
    entries: tuple[Entry, ...]
    uses_identities: bool


@lru_cache(maxsize=8)
def ledger(scheme: Scheme) -> Ledger:
    """The identities of one group lengthen most terms, so they are used only if they are needed."""
    literal = _followed(scheme, False)
    is_closed = not (literal.entries[-1].remains if literal.entries else literal.opening)
    return literal if is_closed or scheme.N is None else _followed(scheme, True)


def _followed(scheme: Scheme, uses_identities: bool) -> Ledger:
    couplings = _couplings_by_definitions(scheme)

    def opened(value: Expression) -> Expression:
        value = open_terms(value, scheme if uses_identities else replace(scheme, N=None))
        return scheme.at_fixed_N(_with_named_denominators(value.substitute(couplings), scheme))

    def shown(value: Expression) -> Expression:
        """A term that holds a piece of the loop is written in pieces alone."""
        cut = value.select(lambda term: any(letter.name in scheme.piece_names[1:] for letter in term.letters))
        return value - cut + cut.replace({"U": scheme.loop}).folded()

    entries = []
    opening = still_open = opened(scheme.target)
    for auxiliary in scheme.auxiliaries:
        added = opened(contribution(auxiliary))
        after = still_open + added
        met = after.select((still_open.terms.keys() & added.terms.keys()).__contains__)
        after += without_zeros(met, scheme) - met
        cancels = Expression({term: x for term, x in still_open.terms.items() if term not in after.terms})
        leaves = Expression({term: x for term, x in added.terms.items() if term not in cancels.terms})
        entries.append(Entry(auxiliary, *map(shown, (cancels, leaves, added, after))))
        still_open = after
    return Ledger(opening, tuple(entries), uses_identities)


def _couplings_by_definitions(scheme: Scheme) -> dict[str, Coefficient]:
    """If g = c(N)·β is defined, β is written as g/c(N), so that like terms visibly add up."""
    couplings = {}
    for definition, name in product(reversed(scheme.definitions), scheme.parameters):
        ratio = definition.value / symbol(name)
        if ratio and set(ratio.symbols) <= {"N"} and scheme.domain.signs(ratio) in ({1}, {-1}):
            couplings[name] = symbol(definition.name) / ratio
    return couplings


def _with_named_denominators(value: Expression, scheme: Scheme) -> Expression:
    """Likewise if g = 1/D(N) is defined, a coefficient over D or its factors is written with g."""
    for x in scheme.definitions:
        if x.value.symbols == {"N"} and x.value.denominator and x.value.numerator.keys() == {()}:
            over = Expression({term: y for term, y in value.terms.items() if y.denominator})
            value += over * (symbol(x.name) / x.value) - over
    return value


def open_terms(value: Expression, scheme: Scheme) -> Expression:
    """The terms of a real part that are not linear in the scheme's loops."""

    def is_open(term: TraceTerm) -> bool:
        return term.degree > int(any(letter.name in scheme.piece_names for letter in term.letters))

    return normal_form(value.select(is_open).real(), scheme).select(is_open).folded()
