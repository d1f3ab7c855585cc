"""The Wilson loops that give the static potential.

A loop has two sides of length r along a spatial axis, and two of length t along the last direction. Each of
the first two is smeared to one of several *levels*, so the loops of one size form a matrix.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from math import ceil

from hsgen.errors import InputError
from hsgen.generator.groups.representation import FUNDAMENTAL, Representation
from hsgen.generator.theory.theory import Theory
from hsgen.simulator.observables.channels import FEWEST_OPEN_SLICES, correlated_slices

SOMMER_SCALE, SIGMA = "r0", "sigma"
MAX_DISTANCE, MAX_TIME = 24, 16
# A force needs two distances, and a plateau the times up to 3.
SHORTEST_AXIS, FEWEST_TIMES = 4, 3
# Beyond this time, a loop over half of the slices is seldom more than noise, and is not worth its cost.
ALWAYS_USEFUL_TIME = 4
# The smoothest level is smeared over about a third of the lattice, which is r₀ on a usual one. Each other
# level has a third of the steps of the next. Steps come in pairs.
STEPS_PER_SQUARED_DISTANCE, LEVEL_RATIO, LEVELS = 1 / 3, 3, 3


@dataclass(frozen=True)
class StaticLoops:
    """They are averaged over the `axes`, and over all places within the `slices`.

    `smearing` has the steps that lead to each level from the field as it is.
    """

    representations: tuple[Representation, ...]
    axes: tuple[int, ...]
    distances: range
    times: range
    slices: range
    smearing: tuple[int, ...]

    @property
    def pairs(self) -> list[tuple[int, int]]:
        """Of levels. The matrix is symmetric."""
        return [(i, j) for i in range(len(self.smearing)) for j in range(i, len(self.smearing))]

    def array(self, representation: Representation) -> str:
        """The name in a history. The underscore says that it is no observable."""
        return f"_loops:{representation}"

    def columns(self, representation: Representation, distance: int) -> list[str]:
        """[t][pair of levels]"""
        places = product(self.times, range(len(self.pairs)))
        return [f"{self.array(representation)}[{distance - 1},{t},{k}]" for t, k in places]

    @property
    def rows(self) -> list[str]:
        """Those that a result may have."""
        sizes = list(product(self.representations, self.distances))
        return [
            *(row_of("V", x, r) for x, r in sizes),
            *(row_of("force", x, r) for x, r in sizes if r > 1),
            *(row_of("ratio", x, r) for x, r in sizes if x != FUNDAMENTAL),
            SOMMER_SCALE,
            SIGMA,
        ]


def row_of(quantity: str, representation: Representation | str, distance: int) -> str:
    return f"{quantity}[{representation}][{distance}]"


def _smearing(theory: Theory, longest: int) -> tuple[int, ...]:
    """A slice of one dimension has no staples."""
    if theory.dimension == 2:
        return (0,)
    pairs = max(STEPS_PER_SQUARED_DISTANCE * longest**2 / 2, LEVEL_RATIO)
    return tuple(sorted({2 * ceil(round(pairs / LEVEL_RATIO**k, 6)) for k in range(LEVELS)}))


def _check(theory: Theory, representations: tuple[Representation, ...]) -> None:
    if theory.dimension > 4:
        raise InputError(f"--potential needs two to four dimensions, but the lattice has {theory.dimension}")
    if theory.frozen:
        raise InputError(
            "--potential needs a gauge field, and with --freeze some links are a fixed background"
        )
    if (longest := max(theory.lattice[:-1])) < SHORTEST_AXIS:
        raise InputError(
            f"the lattice is too small for --potential: distances go up to half of a spatial extent, so one "
            f"must be at least {SHORTEST_AXIS}, and the longest is {longest}"
        )
    if theory.lattice[-1] < (fewest := FEWEST_OPEN_SLICES if theory.is_open else 2 * FEWEST_TIMES):
        raise InputError(
            f"the lattice is too small for --potential: a plateau needs at least {fewest} slices in the last "
            f"direction{' with an open boundary' * theory.is_open}, not {theory.lattice[-1]}"
        )
    for representation in representations:
        if not theory.group.degree_of(representation):
            raise InputError(f"{representation} is a singlet of {theory.group.name}, and so has no potential")


@lru_cache(maxsize=16)
def static_loops_of(theory: Theory, representations: tuple[Representation, ...]) -> StaticLoops:
    """Of F and of these. A shorter axis has another potential, so only the longest are taken."""
    _check(theory, representations)
    extent, slices = max(theory.lattice[:-1]), correlated_slices(theory)
    longest, T = min(extent // 2, MAX_DISTANCE), theory.lattice[-1]
    latest = T // 2 if T // 2 <= ALWAYS_USEFUL_TIME else (T - 1) // 2
    return StaticLoops(
        tuple(dict.fromkeys((FUNDAMENTAL, *representations))),
        tuple(mu for mu, x in enumerate(theory.lattice[:-1]) if x == extent),
        range(1, longest + 1),
        range(min(latest, len(slices) - 1, MAX_TIME) + 1),
        slices,
        _smearing(theory, longest),
    )
