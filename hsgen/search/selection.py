"""The tuned schemes that a run may choose from."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from hsgen.catalogue.paper import paper_scheme
from hsgen.codegen.kernel import product_count
from hsgen.errors import InputError
from hsgen.model.action import coupling_values, signs_of
from hsgen.model.theory import LoopAction
from hsgen.scheme.file import loads
from hsgen.scheme.proof import prove
from hsgen.scheme.reduction import with_reduced_step
from hsgen.scheme.scheme import Scheme
from hsgen.search.derivation import find_schemes
from hsgen.search.engine import matrices
from hsgen.search.ensemble import loop_ensemble
from hsgen.search.fitting import fitted
from hsgen.search.force import check_force
from hsgen.search.tuning import Tuned, tune

__all__ = ["Tuned", "non_dominated", "tuned_at", "tuned_candidates"]

# Schemes are tuned until they hold this many matrices in all; twice as many if they open differently.
TUNING_BUDGET = 28
# Stiffness is an estimate: a smaller gain than this does not earn a scheme a place.
STIFFNESS_RESOLUTION = 1.03
HOPELESS = 1.25

Item = TypeVar("Item")


def tuned_candidates(
    action: LoopAction,
    N: int,
    dimension: int,
    choice: str = "best",
    *,
    line: bool = False,
    scheme_text: str | None = None,
) -> list[Tuned]:
    """Proved and tuned schemes for exactly this action, fewest Gaussians first.

    "best" gives those that no other beats in Gaussians, products and stiffness at once; "paper" gives
    the paper's smallest, and "file" the one in `scheme_text`. With `line` the loop is a Polyakov line.
    """
    if choice == "best":
        return _searched(action, N, dimension, line)
    if choice == "paper":
        return [tuned_at(paper_scheme(action, N), action, N, dimension, line)]
    if choice == "file" and scheme_text is not None:
        return [tuned_at(loads(scheme_text, "the scheme file"), action, N, dimension, line)]
    raise InputError(f"the scheme must be best, paper, or a file with its text, not {choice!r}")


def tuned_at(scheme: Scheme, action: LoopAction, N: int, dimension: int, line: bool = False) -> Tuned:
    """Raises InputError unless the scheme is one for this action, and ProofError unless it holds."""
    scheme, couplings = fitted(scheme, action, N)
    ensemble = loop_ensemble(action, N, dimension, line)
    tuned = tune(scheme, couplings, ensemble)
    check_force(tuned, action, ensemble)
    return tuned


def non_dominated(
    items: Iterable[Item], costs: Callable[[Item], Sequence[float]], slack: float = 1
) -> list[Item]:
    """Those that no other matches in every cost, in order. The last cost must gain the factor `slack`."""
    front: list[tuple[Sequence[float], Item]] = []

    def covers(mine: Sequence[float], theirs: Sequence[float]) -> bool:
        return (
            all(a <= b for a, b in zip(mine[:-1], theirs[:-1], strict=True))
            and mine[-1] <= slack * theirs[-1]
        )

    for item in items:
        cost = costs(item)
        if not any(covers(other, cost) for other, _ in front):
            front = [entry for entry in front if not covers(cost, entry[0])] + [(cost, item)]
    return [item for _, item in front]


def _searched(action: LoopAction, N: int, dimension: int, line: bool) -> list[Tuned]:
    couplings = coupling_values(action)
    ensemble = loop_ensemble(action, N, dimension, line)
    # Double traces alone keep the centre symmetry, so there is no mean to take out.
    centred = any(beta for _, beta in action.characters)
    schemes = find_schemes(*signs_of(action), N=N, couplings=couplings, centred=centred)
    front = _front(tune(scheme, couplings, ensemble) for scheme in _shortlist(schemes))
    if action.reduced:
        front = _front(tune(with_reduced_step(x.scheme), couplings, ensemble, guess=x.values) for x in front)
    for candidate in front:
        prove(candidate.scheme)
    return front


def _shortlist(schemes: Sequence[Scheme]) -> list[Scheme]:
    """The smallest, and then the smallest of each other opening, which may well be less stiff."""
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
    tuned = list(tuned)
    # Counting products takes a proof, which is not spent on a scheme that a product cannot redeem.
    hopeful = [
        x
        for x in tuned
        if not any(y.gaussians <= x.gaussians and y.stiffness * HOPELESS < x.stiffness for y in tuned)
    ]
    return non_dominated(
        hopeful, lambda x: (x.gaussians, product_count(x.scheme), x.stiffness), STIFFNESS_RESOLUTION
    )
