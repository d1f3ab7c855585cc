"""How a run is tempered: which other theories it samples beside its own, so as to get past a barrier."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from hsgen.generator.theory.theory import Theory

DEFECT, ACTION, RANGE = "defect", "action", "range"
MAX_RUNGS = 1024
# At a transition the order parameter is slow, and overrelaxation moves it further for the same work.
RANGE_OVERRELAX = 2

# The working columns of a tempered run: the round trips so far, and where the first replica is.
ROUND_TRIPS = "_round_trips"
POSITION = "_position"
# That of a ladder: the replica that was on the first rung, and so was measured.
REPLICA = "_replica"
# Those of a range. Each measurement adds one replica, in turn: its number; 1, or 0 while it has the stated
# coupling; its X and W(X), as `tempering/walkers.py` defines them; and each loop observable after the prefix.
WALKER = "_walker"
WALKER_COUNTS = "_walker_counts"
WALKER_CONJUGATE = "_walker_conjugate"
WALKER_LOG_WEIGHT = "_walker_log_weight"
WALKER_PREFIX = "_walker:"


class Lengths(NamedTuple):
    """The defaults of a run, and the fewest updates in which it can be tuned."""

    thermalise: int
    updates: int
    least_tuning: int


# A walker needs thousands of updates to cross a range, and so may a loop to leave its well.
LENGTHS = {
    DEFECT: Lengths(300, 1000, 60),
    ACTION: Lengths(5000, 10_000, 60),
    RANGE: Lengths(10_000, 40_000, 500),
}


@dataclass(frozen=True)
class Tempering:
    """`rungs` is the number of replicas, and `side` that of a defect. None leaves either to be tuned.

    A range covers the coupling `name` from `low` to `high`. The theory has its `stated` value, and the
    exponent -S of `conjugate` is the derivative of the theory's with respect to it. Until the range has been
    found, both ends are the stated value.
    """

    kind: str
    rungs: int | None = None
    side: int | None = None
    name: str = ""
    low: float = 0.0
    high: float = 0.0
    stated: float = 0.0
    conjugate: Theory | None = None

    @property
    def lacks_range(self) -> bool:
        return self.kind == RANGE and self.low == self.high

    def check_bounded(self, theory: Theory, coupling: float) -> None:
        """Refuses a value of the coupling at which the scalars have no distribution."""
        if self.conjugate and self.conjugate.field_paths:
            # It needs NumPy, which --help does without.
            from hsgen.generator.theory.uniform_fields import check_scalars

            added = (replace(x, action=x.action.scaled(coupling - self.stated)) for x in self.conjugate.terms)
            check_scalars(replace(theory, terms=(*theory.terms, *added)))

    def __str__(self) -> str:
        """As --temper takes it."""
        if self.kind == RANGE:
            return self.name if self.lacks_range else f"{self.name}={self.low!r}:{self.high!r}"
        return self.kind if self.side is None else f"{self.kind}={self.side}"
