"""A beam search over the rules, highest rank first. It is deterministic, and it always ends."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence

from hsgen.generator.algebra.coefficient import Coefficient
from hsgen.generator.algebra.words import TraceTerm
from hsgen.generator.scheme.scheme import Scheme
from hsgen.generator.search import graph
from hsgen.generator.search.rules.diagonalise import diagonalise
from hsgen.generator.search.rules.factorise import factorise
from hsgen.generator.search.rules.halve import halve
from hsgen.generator.search.rules.halve_scalar import halve_scalar
from hsgen.generator.search.rules.hop import hop
from hsgen.generator.search.rules.outweigh import outweigh
from hsgen.generator.search.rules.peel import peel_factored, peel_merged
from hsgen.generator.search.rules.square import square
from hsgen.generator.search.state import State
from hsgen.generator.search.terms import MatrixMonomial, TermKind, powers_of, rank, readings

Rule = Callable[[State], Iterator[State]]

RULES: tuple[Rule, ...] = (
    factorise,
    diagonalise,
    halve,
    halve_scalar,
    square,
    outweigh,
    peel_factored,
    peel_merged,
    hop,
)
BEAM_WIDTH = 16
# Steps taken from one start before the beam narrows to a single state, which then runs to its end.
BUDGET = 1500
# Without a fixed N, counts are compared at this one, where matrices outweigh scalars.
LARGE_N = 1000


def search(starts: Iterable[State], rules: Sequence[Rule] = RULES, budget: int = BUDGET) -> list[Scheme]:
    """Complete schemes, not yet proved: fewest Gaussians first, then the shallowest."""
    finished = [state for start in starts for state in _finished(start, rules, budget)]
    finished.sort(key=lambda state: (matrices(state.scheme), graph.depth(state.graph)))
    return list(dict.fromkeys(state.scheme for state in finished))


def _finished(start: State, rules: Sequence[Rule], budget: int) -> Iterator[State]:
    states = [start]
    while True:
        yield from (state for state in states if not state.to_cancel)
        states = [state for state in states if state.to_cancel]
        if not states:
            return
        top = max(rank(state.leading) for state in states)
        highest = [state for state in states if rank(state.leading) == top]
        beam = _best(highest, BEAM_WIDTH if budget > 0 else 1)
        # Only steps that lower the measure are taken, so no rule can make the search loop.
        reached = [new for old in beam for rule in rules for new in rule(old) if new.measure < old.measure]
        budget -= len(reached)
        states = [state for state in states if rank(state.leading) != top] + reached


def matrices(scheme: Scheme, N: int | None = None) -> float:
    """The Gaussians in units of one general matrix."""
    N = N or scheme.N or LARGE_N
    return scheme.gaussians.evaluate({"N": N}) / (N * N * (1 if scheme.matrices.has_real_traces else 2))


def conditions(scheme: Scheme) -> frozenset[Coefficient]:
    """What the scheme assumes to be positive."""
    return frozenset(definition.value for definition in scheme.definitions if definition.assumed)


def _best(states: list[State], width: int) -> list[State]:
    """The most promising states. For variety, those that resemble a better one go to the back."""
    if len(states) <= width:
        return states
    outlooks = sorted(((_outlook(x), graph.depth(x.graph), i) for i, x in enumerate(states)))
    seen: Counter[object] = Counter()
    order = []
    for outlook, depth, i in outlooks:
        kind = outlook, frozenset(map(_shape, states[i].to_cancel.terms)), conditions(states[i].scheme)
        order.append((seen[kind], outlook, depth, i))
        seen[kind] += 1
    ordered = [states[i] for *_, i in sorted(order)]
    # In a symbolic search, one way to a scheme that holds for all couplings always stays open.
    spare = [state for state in ordered if state.couplings is None and not conditions(state.scheme)][:1]
    return ordered[:width] + [state for state in spare if not any(state is kept for kept in ordered[:width])]


def _shape(term: TraceTerm) -> object:
    return powers_of(term) or next(iter(readings(term)), term)


def _outlook(state: State) -> float:
    """Matrices spent, plus a guess at those to come. A carried term needs a peel for each power of U."""
    monomials, products = set(), 0.0
    for term in state.to_cancel.terms:
        if rank(term)[1] is TermKind.CARRIED:
            monomial = next(iter(readings(term)))
            monomials |= {MatrixMonomial(power, monomial.traces) for power in range(1, monomial.power + 1)}
        else:
            products += 0.8 if term.degree == rank(state.leading)[0] else 0.3
    return matrices(state.scheme) + sum(monomial.degree > 1 for monomial in monomials) + products
