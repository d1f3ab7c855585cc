"""Whether a lattice is large and cold enough for its energies to be those of the vacuum."""

from collections.abc import Iterator, Sequence

import numpy as np

from hsgen.analysis.estimates import Estimate
from hsgen.analysis.masses import FEWEST_MEASUREMENTS
from hsgen.generator.theory.theory import Theory
from hsgen.simulator.observables.means import centre_symmetry
from hsgen.workflow.results.parts import Measurements

# Below this size in units of 1/√σ, glueballs mix with pairs of torelons, and strings are no longer long.
SMALLEST_SIZE = 2.5
# ⟨|P|⟩²/⟨|P|²⟩ for the mean Polyakov line P is 2/π or π/4 if P is noise, and 1 if it has a value.
DECONFINED_RATIO = 0.92
# The same in units of the lightest glueball's Compton length, for a group that has no strings.
SMALLEST_SIZE_WITHOUT_STRINGS = 8.0


def has_strings(theory: Theory, direction: int) -> bool:
    """Whether a centre symmetry keeps a string round this direction from breaking."""
    return centre_symmetry(theory)[direction] != 1 and not theory.frozen


def has_value(data: Measurements, direction: int) -> bool:
    """Whether the Polyakov line in this direction breaks a centre symmetry."""
    modulus = data.columns.get(f"polyakov_abs[{direction}]", ())
    if len(modulus) < FEWEST_MEASUREMENTS or not has_strings(data.theory, direction):
        return False
    return bool(np.mean(modulus) ** 2 > DECONFINED_RATIO * np.square(modulus).mean())


def lattice_faults(
    chains: Sequence[Measurements],
    lines_are_ordered: bool,
    root: Estimate | None,
    glueball: Estimate | None = None,
) -> Iterator[tuple[str, str]]:
    """Why the energies are not those of a large, cold lattice: the cause, and its evidence and cure."""
    theory = chains[0].theory
    lacks_strings = theory.group.centre_order == 1 and not theory.scalars
    if any(has_value(data, theory.dimension - 1) for data in chains):
        finding = "its Polyakov line has a value. Lengthen the last direction, or take a stronger coupling"
        yield "the lattice is deconfined", finding
    elif lines_are_ordered:
        finding = "its spatial Polyakov lines are ordered. Take a larger lattice or a stronger coupling"
        yield "the lattice is too small to confine", finding
    elif root and (size := root.mean * min(theory.lattice)) < SMALLEST_SIZE:
        finding = f"its shortest extent is no more than {size:.2f}/√σ, and should be at least 3/√σ"
        yield "the lattice is too small", finding
    elif (
        glueball
        and lacks_strings
        and (size := glueball.mean * min(theory.lattice)) < SMALLEST_SIZE_WITHOUT_STRINGS
    ):
        finding = f"its shortest extent is {size:.1f}/m(0++), and should be at least 10/m(0++)"
        yield "the lattice is too small", finding
