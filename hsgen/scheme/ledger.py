"""What each auxiliary cancels and what it leaves, for a reader who follows a scheme by eye."""

from dataclasses import dataclass
from itertools import product

from hsgen.algebra.coefficient import Coefficient, symbol
from hsgen.algebra.expression import Expression
from hsgen.algebra.words import Term
from hsgen.scheme.identity import contribution, normal_form, without_zeros
from hsgen.scheme.scheme import Auxiliary, Scheme


@dataclass(frozen=True)
class Entry:
    """Up to terms that end in the factor, -w|Q - h|² = Re[leaves - cancels].

    `cancels` is the open terms that vanish, and `leaves` is what is added to the others.
    """

    auxiliary: Auxiliary
    cancels: Expression
    leaves: Expression


def ledger(scheme: Scheme) -> list[Entry]:
    """The exponent and all that is left add up to all that is cancelled, in a proved scheme."""
    entries, couplings = [], _couplings_by_definitions(scheme)
    still_open = open_terms(scheme.target, scheme).substitute(couplings)
    for auxiliary in scheme.auxiliaries:
        added = open_terms(contribution(auxiliary), scheme).substitute(couplings)
        after = still_open + added
        met = after.select((still_open.terms.keys() & added.terms.keys()).__contains__)
        after += without_zeros(met, scheme) - met
        cancels = Expression({term: x for term, x in still_open.terms.items() if term not in after.terms})
        leaves = Expression({term: x for term, x in added.terms.items() if term not in cancels.terms})
        entries.append(Entry(auxiliary, cancels, leaves))
        still_open = after
    return entries


def _couplings_by_definitions(scheme: Scheme) -> dict[str, Coefficient]:
    """If g = c(N)·β is defined, β is written as g/c(N), so that like terms visibly add up."""
    couplings = {}
    for definition, name in product(reversed(scheme.definitions), scheme.parameters):
        ratio = definition.value / symbol(name)
        if ratio and set(ratio.symbols) <= {"N"} and scheme.domain.signs(ratio) in ({1}, {-1}):
            couplings[name] = symbol(definition.name) / ratio
    return couplings


def open_terms(value: Expression, scheme: Scheme) -> Expression:
    """The terms of a real part that are not linear in the scheme's loops."""

    def is_open(term: Term) -> bool:
        return term.degree > int(any(letter.name in scheme.loops for letter in term.letters))

    return normal_form(value.select(is_open).real(), scheme).select(is_open).folded()
