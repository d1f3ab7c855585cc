"""Characters and loop actions as numerical polynomials in the traces."""

from collections import defaultdict

from hsgen.model.characters import character_terms
from hsgen.model.representation import Representation
from hsgen.model.theory import LoopAction

Terms = dict[tuple[int, ...], float]


def normalised_character(representation: Representation, N: int) -> Terms:
    dimension = representation.dimension(N)
    return {monomial: float(value / dimension) for monomial, value in character_terms(representation).items()}


def loop_exponent(action: LoopAction, N: int) -> Terms:
    terms: Terms = defaultdict(float)
    for representation, coupling in action.characters:
        for monomial, value in normalised_character(representation, N).items():
            terms[monomial] += coupling * value
    for n, alpha in enumerate(action.double_traces, 1):
        terms[-n, n] -= alpha
    return {monomial: value for monomial, value in terms.items() if value}


def curvature_at_identity(terms: Terms, N: int) -> float:
    """The c for which c·Re Tr U has the same second derivative at U = 1."""
    return sum(
        value * N ** (len(monomial) - 1.0) * sum(n * n for n in monomial) for monomial, value in terms.items()
    )
