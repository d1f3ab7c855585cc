"""Which observables depend on the sector that a chain has picked, among those that a symmetry relates."""

from collections.abc import Iterable
from functools import lru_cache
from math import gcd

from hsgen.generator.theory.paths import displacement
from hsgen.generator.theory.theory import Theory
from hsgen.simulator.observables.loop_observables import action_observable
from hsgen.simulator.observables.observable import LoopMean, Observable


def _centre_charges(means: Iterable[LoopMean], theory: Theory) -> list[int]:
    """For each direction, the greatest divisor of N of which every monomial's N-ality is a multiple."""
    charges = [theory.N] * theory.dimension
    for path, polynomial, coefficient in means:
        for mu, distance in enumerate(displacement(path, theory.dimension)):
            if coefficient and (windings := distance // theory.lattice[mu]):
                charges[mu] = gcd(charges[mu], *(windings * sum(n) for n, value in polynomial if value))
    return charges


@lru_cache(maxsize=16)
def centre_symmetry(theory: Theory) -> tuple[int, ...]:
    """For each direction, the k for which the part Z_k of the centre leaves the action as it is."""
    charges = _centre_charges(action_observable("action", theory).means, theory)
    for path, polynomial in theory.field_paths.items():
        # A fundamental scalar that hops feels the centre, as the trace of a line does.
        links = ([x for word in monomial for x in word if x.is_link] for monomial, _ in polynomial)
        own = [sum(-1 if link.dagger else 1 for link in each) for each in links]
        for mu, distance in enumerate(displacement(path, theory.dimension)):
            charges[mu] = gcd(charges[mu], *own) if distance else charges[mu]
    return tuple(charges)


def depends_on_sector(observable: Observable, theory: Theory) -> bool:
    """Whether charge conjugation changes it, or a centre transformation that is an exact symmetry."""
    if any(complex(value).imag for _, polynomial, _ in observable.means for _, value in polynomial):
        return True
    if not observable.centre_directions:
        return False
    charges = _centre_charges(observable.means, theory)
    return any(charge % order for charge, order in zip(charges, centre_symmetry(theory), strict=True))
