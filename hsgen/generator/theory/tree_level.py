"""The force between two static charges at weak coupling, and the distances at which it is Coulomb's.

The method is that of S. Necco and R. Sommer, hep-lat/0108008, for any action.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import product
from math import pi

import numpy as np

from hsgen.generator.theory.paths import links_of
from hsgen.generator.theory.theory import Theory

# The momenta along each direction, for each step of the distance and beyond. They are those of an
# antiperiodic box, whose images change a force by under one part in a thousand.
MOMENTA_PER_DISTANCE, MORE_MOMENTA = 5, 40


def _static_action(theory: Theory, size: int) -> np.ndarray:
    """At each spatial momentum, the action of a weak wave of the links in time that is constant in time."""
    last = theory.dimension - 1
    couplings = np.zeros((size,) * last, complex)
    for path, action in theory.unwound_loops.items():
        curvature = theory.group.curvature(action.terms(theory.group))
        in_time = (link for link in links_of(path, theory.dimension) if link.direction == last)
        for a, b in product(in_time, repeat=2):
            apart = np.subtract(a.offset, b.offset)[:last]
            sense = 1 if a.backwards == b.backwards else -1
            couplings[tuple(apart % size)] += sense * curvature * np.exp(-1j * pi * apart.sum() / size)
    return np.fft.fftn(couplings).real


def _distances(action: np.ndarray, axes: Sequence[int], longest: int) -> np.ndarray:
    size, space = len(action), action.ndim
    momenta = 2 * pi * (np.arange(size) + 0.5) / size
    green = np.mean([np.moveaxis(1 / action, mu, 0).reshape(size, -1).mean(axis=1) for mu in axes], axis=0)
    forces = -np.diff(np.cos(np.outer(np.arange(longest + 1), momenta)) @ green) / size
    # The longest waves give the coupling, and two of them remove the term in k⁴.
    near, far = (action[(n,) * space] / (space * momenta[n] ** 2) for n in (0, 1))
    return ((9 * near - far) / 8 * forces * (4 * pi if space == 3 else 2 * pi)) ** (-1 / (space - 1))


@lru_cache(maxsize=16)
def improved_distances(theory: Theory, axes: tuple[int, ...], longest: int) -> dict[int, float] | None:
    """For each r from 2 on, where Coulomb's force equals V(r) - V(r - 1) of this action at tree level.

    None if the action has no such force, as when it has neither a minimum nor a maximum at U = 1.
    """
    if theory.dimension == 2:
        return {r: r - 0.5 for r in range(2, longest + 1)}
    action = _static_action(theory, MOMENTA_PER_DISTANCE * longest + MORE_MOMENTA)
    with np.errstate(all="ignore"):
        found = _distances(action, axes, longest)[1:]
    is_sound = (action * action.flat[0] > 0).all() and (np.diff(found, prepend=0) > 0).all()
    return dict(enumerate(found.round(4).tolist(), 2)) if is_sound else None
