"""From an action to its schemes."""

from collections.abc import Mapping, Sequence

from hsgen.algebra.coefficient import Coefficient, symbol
from hsgen.algebra.expression import total
from hsgen.errors import InputError
from hsgen.model.action import character, coupling_name, dimension, exponent
from hsgen.model.representation import Representation
from hsgen.model.theory import MAX_DOUBLE_TRACES
from hsgen.scheme.proof import prove
from hsgen.scheme.reduction import with_reduced_step
from hsgen.scheme.scheme import Definition, Scheme
from hsgen.search.engine import conditions, search
from hsgen.search.identities import equal_forms, fewest_boxes, stated_exponent
from hsgen.search.state import State

MAX_DEGREE = 8

Signed = Sequence[tuple[Representation, int]]


def derive_schemes(
    characters: Signed, double_traces: Sequence[int] = (), *, reduced: bool = False, N: int | None = None
) -> list[Scheme]:
    """Proved schemes for couplings of these signs, fewest Gaussians first.

    The list has the smallest scheme for each set of conditions on the couplings, and ends with the
    smallest that has none.
    """
    smallest: dict[frozenset[Coefficient], Scheme] = {}
    for scheme in find_schemes(characters, double_traces, N=N):
        smallest.setdefault(conditions(scheme), scheme)
        if not conditions(scheme):
            break
    schemes = [with_reduced_step(scheme) if reduced else scheme for scheme in smallest.values()]
    for scheme in schemes:
        prove(scheme)
    return schemes


def covering(schemes: Sequence[Scheme]) -> list[Scheme]:
    """The smallest scheme and, if it holds for one sign of a discriminant, the smallest for the other."""
    if not (assumed := conditions(schemes[0])):
        return [schemes[0]]
    opposite = frozenset(-value for value in assumed)
    return [schemes[0], next(scheme for scheme in schemes if conditions(scheme) <= opposite)]


def find_schemes(
    characters: Signed,
    double_traces: Sequence[int] = (),
    *,
    N: int | None = None,
    couplings: Mapping[str, float] | None = None,
    centred: bool = False,
) -> list[Scheme]:
    """Every scheme that the search reaches, not yet proved. `couplings` are sizes, and need an N."""
    characters = [(representation, sign) for representation, sign in characters if sign]
    _check_limits(characters, double_traces, N)
    action, names = stated_exponent(characters, double_traces, N)
    lines, _ = exponent((), double_traces)
    if N is None:
        # A name for β/d keeps N out of the denominators.
        definitions = {
            rep: Definition(
                coupling_name(rep).replace("beta", "g"), symbol(coupling_name(rep)) / dimension(rep)
            )
            for rep, _ in characters
            if rep.degree > 1
        }
        min_N = max([2, *(rep.rows for rep, _ in characters)])
        scheme = Scheme(action, positive=names, definitions=tuple(definitions.values()), min_N=min_N)
        parts = (
            character(rep) * (sign * symbol(definitions[rep].name))
            for rep, sign in characters
            if rep in definitions
        )
        forms = [total(parts)]
    else:
        scheme = Scheme(action, positive=names, N=N)
        forms = equal_forms(
            [(rep, sign * symbol(coupling_name(rep)) / rep.dimension(N)) for rep, sign in characters], N
        )
    return search(State.start(scheme, form + lines, couplings, centred) for form in forms)


def _check_limits(characters: Signed, double_traces: Sequence[int], N: int | None) -> None:
    for representation, _ in characters:
        degree = (representation if N is None else fewest_boxes(representation, N)).degree
        if degree > MAX_DEGREE:
            raise InputError(
                f"{representation} has degree {degree}, and schemes are derived up to degree {MAX_DEGREE}"
            )
    if len(double_traces) > MAX_DOUBLE_TRACES:
        raise InputError(f"there are {len(double_traces)} double traces; the limit is {MAX_DOUBLE_TRACES}")
