"""From an action to its schemes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from hsgen.errors import InputError
from hsgen.generator.algebra.coefficient import Coefficient, symbol
from hsgen.generator.algebra.expression import total
from hsgen.generator.groups.group import GaugeGroup
from hsgen.generator.scheme.proof import prove
from hsgen.generator.scheme.reduction import in_pieces
from hsgen.generator.scheme.scheme import Definition, Scheme
from hsgen.generator.search.engine import conditions, search
from hsgen.generator.search.identities import equal_forms
from hsgen.generator.search.signed_action import SignedAction, common_denominator
from hsgen.generator.search.splits import as_split, linearised_part
from hsgen.generator.search.state import State
from hsgen.generator.search.terms import hopping, is_double_trace_term
from hsgen.generator.theory.action import character, coupling_name, dimension, exponent
from hsgen.generator.theory.loop_action import MAX_DEGREE, MAX_DOUBLE_TRACES


def smallest(schemes: Iterable[Scheme], pieces: int = 1) -> list[Scheme]:
    """The first scheme for each set of conditions on the couplings, up to the first that has none; proved."""
    first: dict[frozenset[Coefficient], Scheme] = {}
    for scheme in schemes:
        first.setdefault(conditions(scheme), scheme)
        if not conditions(scheme):
            break
    # With nothing to propose from, a link that is held twice takes random steps: no cut helps.
    chosen = [
        x if (x.letters or x.is_split) and not x.target.degree else in_pieces(x, pieces)
        for x in first.values()
    ]
    for scheme in chosen:
        prove(scheme)
    return chosen


def covering(schemes: Sequence[Scheme]) -> list[Scheme]:
    """The smallest scheme and, if it holds for one sign of a discriminant, the smallest for the other."""
    if not (assumed := conditions(schemes[0])):
        return [schemes[0]]
    opposite = frozenset(-value for value in assumed)
    return [schemes[0], next(scheme for scheme in schemes if conditions(scheme) <= opposite)]


def schemes_of(
    action: SignedAction, N: int | None, couplings: Mapping[str, float] | None = None, centred: bool = False
) -> list[Scheme]:
    """Every scheme that the search reaches, not yet proved. `couplings` are sizes, and need an N."""
    if action.letters:
        return schemes_with_scalars(action, N)
    characters = [(representation, sign) for representation, sign in action.characters if sign]
    _check_limits(action, N)
    (stated, names), family = action.stated(N), action.family
    lines, _ = exponent((), action.double_traces)
    if N is None:
        # A name for β/d keeps N out of the denominators, and so does one for the polynomial's.
        named = [
            (rep, sign, coupling_name(rep).replace("beta", "g")) for rep, sign in characters if rep.degree > 1
        ]
        definitions = [
            Definition(name, symbol(coupling_name(rep)) / dimension(rep, family)) for rep, _, name in named
        ]
        polynomial = action.polynomial.select(lambda term: term.degree > 1)
        if (denominator := common_denominator(polynomial)) != 1:
            definitions.append(Definition("g", 1 / denominator))
            polynomial *= denominator * symbol("g")
        scheme = replace(action.blank_scheme(stated, N, action.least_N), definitions=tuple(definitions))
        parts = [character(rep, family) * (sign * symbol(name)) for rep, sign, name in named]
        forms = [total([*parts, polynomial])]
    else:
        scheme = action.blank_scheme(stated, N)
        # The identities of the group would only lengthen a high double trace.
        high = action.polynomial.select(lambda term: term.degree > MAX_DEGREE)
        lines += high
        parts = [action.shortest(rep, N) * (sign * symbol(coupling_name(rep))) for rep, sign in characters]
        forms = equal_forms(total([*parts, action.polynomial - high]), GaugeGroup(family, N))
    scheme = replace(scheme, positive=names)
    return search(State.start(scheme, form + lines, couplings, centred) for form in forms)


def split_schemes(
    action: SignedAction, N: int | None, degree: int, keep_double_traces: bool = False
) -> list[Scheme]:
    """As `schemes_of`, for a G of at most this degree."""
    if action.letters:
        return schemes_with_scalars(action, N, degree)
    kept = linearised_part(action, N, degree, keep_double_traces)
    return [as_split(scheme, action) for scheme in schemes_of(kept, N)]


def schemes_with_scalars(action: SignedAction, N: int | None, degree: int | None = None) -> list[Scheme]:
    """G has the terms up to this degree in U that are linear or hopping. No rule reaches any others."""
    exponent, real = action.polynomial, tuple(sorted(action.polynomial.symbols - {"N"}))
    scheme = replace(action.blank_scheme(exponent, N, action.min_N), real=real, letters=action.letters)
    highest = MAX_DEGREE if degree is None else degree
    rest = exponent.folded().select(lambda term: term.degree > min(highest, 2 if hopping(term) else 1))
    if rest:
        scheme = replace(scheme, linearised=exponent.folded() - rest, remainder=rest)
    return search([State.start(scheme, scheme.target.substitute({"N": N} if N else {}))])


def _check_limits(action: SignedAction, N: int | None) -> None:
    degrees = {str(rep): action.degree_of(rep, N) for rep, sign in action.characters if sign}
    degrees["the polynomial"] = action.polynomial.select(lambda term: not is_double_trace_term(term)).degree
    for name, degree in degrees.items():
        if degree > MAX_DEGREE:
            raise InputError(f"{name} has degree {degree}, and schemes are derived up to degree {MAX_DEGREE}")
    if (count := len(action.double_traces)) > MAX_DOUBLE_TRACES:
        raise InputError(f"there are {count} double traces; the limit is {MAX_DOUBLE_TRACES}")
