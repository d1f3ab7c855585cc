"""Which means are zero by a symmetry of the action."""

from collections import Counter
from math import gcd

from hsgen.generator.groups.kinds import MatrixKind
from hsgen.generator.theory.paths import links_of
from hsgen.generator.theory.polynomial import Traces, charge, letters_of
from hsgen.generator.theory.theory import Theory
from hsgen.simulator.observables.means import action_observable, depends_on_sector, sum_of
from hsgen.simulator.observables.observable import Observable, PathMean, Quantity


def twist_fraction(theory: Theory) -> float:
    """The part of the charge that is not whole: in SU(N), the Pfaffian of the twist over N ('t Hooft)."""
    if theory.dimension == 2:
        return 0.5 * (bool(theory.twisted) and theory.group.has_real_traces)
    n01, n02, n03, n12, n13, n23 = theory.twist or (0,) * 6
    order = theory.N * theory.group.index
    return (n01 * n23 - n02 * n13 + n03 * n12) % order / order


def charge_step(theory: Theory) -> float:
    """The distance between the values that the charge can take.

    Flux through the torus gives half an instanton in SO(3). With a twist it does in any SO(N), and in U(N) it
    gives an Nth of one.
    """
    group = theory.group
    if theory.dimension == 4 and theory.twist and group.has_winding_number:
        return 1 / group.N
    is_halved = group.kind is MatrixKind.REAL and (group.N == 3 or bool(theory.twist))
    return 0.5 if is_halved and theory.dimension == 4 else 1.0


def may_break_parity(theory: Theory) -> bool:
    """Only a loop through all four directions can hold a θ term. In two, a twist ties Q to its own sign."""
    if theory.dimension == 2:
        return any(2 * n % theory.N for n in theory.twist)
    has_theta = any(len({step.direction for step in path}) == 4 for path in theory.loops)
    return has_theta or twist_fraction(theory) not in (0.0, 0.5)


def _monomials(observable: Observable) -> list[PathMean]:
    """Each with a `PathMean` of its own."""
    return [
        mean._replace(polynomial=(term,))
        for mean in observable.means
        for term in mean.polynomial
        if mean.coefficient and term[1]
    ]


def _odd_fields(traces: Traces) -> set[str]:
    counts = Counter(letter.field for letter in letters_of(traces) if not letter.is_link)
    return {name for name, count in counts.items() if count % 2}


def _changes_with_one_link(mean: PathMean, theory: Theory, order: int) -> bool:
    """Whether it gets a phase if one link is multiplied by an element of the centre of this order."""
    passes: Counter[object] = Counter()
    for link in links_of(mean.path, theory.dimension):
        site = tuple(x % extent for x, extent in zip(link.offset, theory.lattice, strict=True))
        passes[link.direction, site] += (link.direction in theory.moving) * (-1 if link.backwards else 1)
    return any(gcd(count * charge(mean.monomial), order) != order for count in passes.values())


def vanishes(observable: Observable, theory: Theory) -> bool:
    """By parity, charge conjugation, the centre on a slice or on single links, or the sign of a scalar."""
    if observable.quantity is Quantity.CHARGE:
        return not may_break_parity(theory)
    if observable.name == "clover_charge":
        return not theory.written.theta
    action = [mean.monomial for mean in _monomials(action_observable("action", theory))]
    order = gcd(theory.group.centre_order, *map(charge, action))
    odd_in_action = {name for traces in action for name in _odd_fields(traces)}
    return bool(observable.means) and all(
        depends_on_sector(sum_of("", theory, [mean]), theory)
        or _changes_with_one_link(mean, theory, order)
        or _odd_fields(mean.monomial) - odd_in_action
        for mean in _monomials(observable)
    )
