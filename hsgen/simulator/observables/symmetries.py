"""Which observables depend on the sector that a chain has picked, among those that a symmetry relates."""

from functools import lru_cache

from hsgen.generator.theory.theory import Theory
from hsgen.simulator.observables.means import action_observable, centre_charges
from hsgen.simulator.observables.observable import Observable


@lru_cache(maxsize=16)
def centre_symmetry(theory: Theory) -> tuple[int, ...]:
    """For each direction, the k for which the part Z_k of the centre leaves the action as it is."""
    means = action_observable("action", theory).means
    return tuple(centre_charges((mean for mean in means if mean.coefficient), theory))


def depends_on_sector(observable: Observable, theory: Theory) -> bool:
    """Whether charge conjugation changes it, or a centre transformation that is an exact symmetry."""
    if any(complex(value).imag for mean in observable.means for _, value in mean.polynomial):
        return True
    if not observable.centre_directions:
        return False
    charges = centre_charges((mean for mean in observable.means if mean.coefficient), theory)
    return any(charge % order for charge, order in zip(charges, centre_symmetry(theory), strict=True))
