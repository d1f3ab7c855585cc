"""The tuned schemes that a run may choose from."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from hsgen.errors import InputError
from hsgen.generator.algebra.coefficient import symbol
from hsgen.generator.algebra.expression import from_traces
from hsgen.generator.codegen.kernel import product_count
from hsgen.generator.groups.group import GaugeGroup, as_group
from hsgen.generator.paper.catalogue import paper_scheme
from hsgen.generator.scheme.file import dumps, loads
from hsgen.generator.scheme.proof import prove
from hsgen.generator.scheme.reduction import in_pieces
from hsgen.generator.scheme.scheme import Scheme
from hsgen.generator.search import splits
from hsgen.generator.search.derivation import schemes_of, schemes_with_scalars, smallest
from hsgen.generator.search.engine import matrices
from hsgen.generator.search.ensemble import LoopSample, loop_ensemble, trace_terms
from hsgen.generator.search.fitting import fitted
from hsgen.generator.search.force import check_force
from hsgen.generator.search.signed_action import SignedAction
from hsgen.generator.search.sizes import tune_at_sizes
from hsgen.generator.search.tuning import Tuned, tune, tune_cuts
from hsgen.generator.theory.action import coupling_values, signed_couplings
from hsgen.generator.theory.loop_action import LoopAction
from hsgen.generator.theory.polynomial import TracePolynomial

# Schemes are tuned until they hold this many matrices in all; twice as many if their first shifts differ.
TUNING_BUDGET = 28
# Stiffness is an estimate: a smaller gain than this does not earn a scheme a place.
STIFFNESS_RESOLUTION = 1.03
# Fewer products cannot make up for this factor in stiffness.
HOPELESS = 1.25

Item = TypeVar("Item")
Coupled = tuple[Scheme, dict[str, float]]  # with the values that are not left to tuning


def tuned_candidates(
    action: LoopAction,
    group: GaugeGroup | int,
    dimension: int,
    choice: str = "best",
    *,
    line: bool = False,
    scheme_text: str | None = None,
    split: int | None = None,
    keep_double_traces: bool = False,
    pieces: int = 1,
    sizes: Mapping[str, float] | None = None,
) -> list[Tuned]:
    """Proved and tuned schemes for exactly this action, fewest Gaussians first.

    "best" gives those that no other beats in Gaussians, products and stiffness at once; "paper" gives
    the paper's smallest, and "file" the one in `scheme_text`. With `line` the loop is a Polyakov line.

    With `split`, the best schemes linearise only a G of at most that degree, to which `keep_double_traces`
    adds every double trace. Each scheme is linear in each of `pieces` pieces. `sizes` are those of any
    scalar fields, of which the paper has none.
    """
    group = as_group(group)
    if action.with_scalars:
        scheme, couplings = _with_scalars(action.with_scalars, group, split, pieces, scheme_text)
        return [tune_at_sizes(scheme, group.N, couplings, sizes)]
    if choice == "best":
        ensemble = loop_ensemble(action, group, dimension, line)
        if split is None:
            return _best(_full_schemes(action, group), ensemble, pieces)
        return _best(_splits(action, ensemble, split, keep_double_traces), ensemble, pieces)
    if scheme_text is None:
        scheme = paper_scheme(action, group.N, pieces, group.family)
    else:
        scheme = loads(scheme_text, "the scheme file")
    return [tuned_at(scheme, action, group, dimension, line, pieces)]


def tuned_at(
    scheme: Scheme,
    action: LoopAction,
    group: GaugeGroup | int,
    dimension: int,
    line: bool = False,
    pieces: int = 1,
) -> Tuned:
    """Raises InputError unless the scheme is one for this action, and ProofError unless it holds."""
    ensemble = loop_ensemble(action, group, dimension, line)
    if pieces > 2:
        plain, _ = fitted(scheme, action, group)
        tuned = tune_cuts(tuned_at(plain, action, group, dimension, line, 2), plain, pieces, ensemble.N)
    else:
        scheme, couplings = fitted(scheme, action, group, pieces)
        fit = splits.least_misfit(scheme, couplings, ensemble) if scheme.is_split else {}
        tuned = tune(scheme, couplings | fit, ensemble)
    check_force(tuned, action, ensemble)
    return tuned


def non_dominated(
    items: Iterable[Item], costs: Callable[[Item], Sequence[float]], slack: float = 1
) -> list[Item]:
    """Those that no other matches in every cost, in order. The last cost must gain the factor `slack`."""
    front: list[tuple[Sequence[float], Item]] = []

    def covers(mine: Sequence[float], theirs: Sequence[float]) -> bool:
        matches = all(a <= b for a, b in zip(mine[:-1], theirs[:-1], strict=True))
        return matches and mine[-1] <= slack * theirs[-1]

    for item in items:
        cost = costs(item)
        if not any(covers(other, cost) for other, _ in front):
            front = [entry for entry in front if not covers(cost, entry[0])] + [(cost, item)]
    return [item for _, item in front]


def _full_schemes(action: LoopAction, group: GaugeGroup) -> list[Coupled]:
    couplings = coupling_values(action)
    schemes = schemes_of(SignedAction.of(action, group.family), group.N, couplings, _has_mean(action))
    return [(scheme, couplings) for scheme in _shortlist(schemes)]


def _splits(action: LoopAction, ensemble: LoopSample, degree: int, keep_double_traces: bool) -> list[Coupled]:
    group, sizes, N = ensemble.group, coupling_values(action), ensemble.N
    whole = SignedAction.of(action, group.family)
    bend = 0.0
    if 1 < degree < action.degree(group):
        monomial = splits.numeric_terms(splits.fitted_monomial(degree), {})
        _, bend = ensemble.fit(trace_terms(action, group), [{(1,): 1.0}, monomial])
    kept = splits.linearised_part(whole, N, degree, keep_double_traces, bend)
    if splits.FIT in kept.polynomial.symbols:
        sizes[splits.FIT] = abs(bend)
    found = []
    for scheme in _shortlist(schemes_of(kept, N, sizes, _has_mean(action))):
        scheme, couplings = splits.for_either_sign(splits.as_split(scheme, whole), signed_couplings(action))
        couplings = sizes | couplings
        found.append((scheme, couplings | splits.least_misfit(scheme, couplings, ensemble)))
    return found


def _with_scalars(
    polynomial: TracePolynomial, group: GaugeGroup, split: int | None, pieces: int, scheme_text: str | None
) -> Coupled:
    """The couplings are named g0, g1, ..., so that one kernel serves all their values."""
    couplings = {f"g{k}": value for k, (_, value) in enumerate(polynomial)}
    named = ((traces, symbol(f"g{k}")) for k, (traces, _) in enumerate(polynomial))
    action = SignedAction(polynomial=from_traces(named), family=group.family)
    degrees = [split] if scheme_text is None else [None, 1]
    schemes = [smallest(schemes_with_scalars(action, group.N, degree), pieces)[0] for degree in degrees]
    if scheme_text is not None:
        # In SU(2) these auxiliaries are quaternions, which the rules allow and a file might not.
        given = dumps(replace(loads(scheme_text, "the scheme file"), title=""))
        schemes = [scheme for scheme in schemes if dumps(scheme) == given]
    if not schemes:
        raise InputError("the scheme is none of those that explore lists for the terms with scalars")
    return schemes[0], couplings


def _has_mean(action: LoopAction) -> bool:
    """Double traces alone keep the centre symmetry, so there is no mean to take out."""
    return any(value for _, value in (*action.characters, *action.monomials))


def _best(schemes: Sequence[Coupled], ensemble: LoopSample, pieces: int) -> list[Tuned]:
    couplings = dict(schemes)
    front = _front(tune(scheme, values, ensemble) for scheme, values in schemes)
    if pieces > 1:
        plain = front
        front = [tune(in_pieces(x.scheme, 2), couplings[x.scheme], ensemble, x.values) for x in plain]
        if pieces > 2:
            front = [tune_cuts(x, y.scheme, pieces, ensemble.N) for x, y in zip(front, plain, strict=True)]
        front = _front(front)
    for candidate in front:
        prove(candidate.scheme)
    return front


def _shortlist(schemes: Sequence[Scheme]) -> list[Scheme]:
    """The schemes worth tuning: the smallest, and a few whose first shift differs, as they may mix faster."""
    chosen, openings, spent = [], set(), 0.0
    for scheme in schemes:
        opening = frozenset(term for first in scheme.auxiliaries[:1] for term in first.shift.terms)
        is_affordable = spent < (TUNING_BUDGET if opening in openings else 2 * TUNING_BUDGET)
        if is_affordable and matrices(scheme) <= 1.5 * matrices(schemes[0]) + 1:
            chosen.append(scheme)
            openings.add(opening)
            spent += max(1, matrices(scheme))
    return chosen


def _front(tuned: Iterable[Tuned]) -> list[Tuned]:
    if len(tuned := list(tuned)) == 1:
        return tuned
    # Counting products takes a proof. So a scheme that is both larger and much stiffer is dropped first.
    hopeful = [
        x
        for x in tuned
        if not any(y.gaussians <= x.gaussians and y.stiffness * HOPELESS < x.stiffness for y in tuned)
    ]
    return non_dominated(
        hopeful, lambda x: (x.gaussians, product_count(x.scheme), x.stiffness), STIFFNESS_RESOLUTION
    )
