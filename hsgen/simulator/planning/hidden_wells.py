"""How much of a theory's weight lies where its single loops would not find it."""

from functools import lru_cache

from hsgen.generator.groups.group import GaugeGroup
from hsgen.generator.theory.loop_action import LoopAction
from hsgen.generator.theory.theory import Theory
from hsgen.runtime.cache import recall
from hsgen.simulator.planning.cost import loops_per_link
from hsgen.simulator.planning.families import Family, families

# Less than this shifts no mean by more than the errors of a long run.
NEGLIGIBLE = 1e-5


def _plaquette_action(theory: Theory) -> tuple[LoopAction, tuple[float, ...]]:
    """All loops that do not wind, as if they were plaquettes; and the powers of exp(F) that a link feels.

    In two dimensions each plaquette has the weight exp(F). Above, a link that strays takes 2(d - 1) of
    them along, but the barrier is only that high in a smooth field: the weight must be hidden both at that
    power of exp(F) and at d/2, which gives the fluctuations of a plaquette.
    """
    plaquettes = 2 * (theory.dimension - 1)
    parts = (
        family.action.scaled(float(loops_per_link(theory, family).mean()) / plaquettes)
        for family in families(theory).values()
        if not (family.winds or family.action.is_anchored)
    )
    return sum(parts, LoopAction()), (1.0,) if theory.dimension == 2 else (plaquettes, theory.dimension / 2)


def _least_weight(kind: str, group: GaugeGroup, action: LoopAction, powers: tuple[float, ...]) -> float:
    """By the estimate of this name in `search.wells`, or 0 if it is negligible."""
    if action.degree(group) <= 1:
        return 0.0

    def estimate() -> float:
        from hsgen.generator.search import wells

        found = 1.0
        for power in powers:
            found = min(found, getattr(wells, kind)(action.scaled(power), group))
            if found < NEGLIGIBLE:
                return 0.0
        return float(f"{found:.2g}")

    return recall("hidden", repr((kind, action, group, powers)), estimate)


@lru_cache(maxsize=16)
def hidden_weight_of(theory: Theory) -> float:
    """The share of the plaquettes that the proposals of a split would miss."""
    return _least_weight("hidden_weight", theory.group, *_plaquette_action(theory))


def _weight_of_lines(kind: str, group: GaugeGroup, action: LoopAction) -> float:
    """Double traces that repel are convex in the density of eigenvalues, so they have one well."""
    if action.characters or action.monomials or min(action.double_traces, default=0.0) < 0:
        return _least_weight(kind, group, action, (1.0,))
    return 0.0


def hidden_weight_in(theory: Theory, family: Family) -> float:
    """The share of these loops that the proposals of a split would miss."""
    if family.winds:
        return _weight_of_lines("hidden_weight", theory.group, family.action)
    return hidden_weight_of(theory)


def walled_weight_of(theory: Theory) -> float:
    """The largest share of the plaquettes, or of any winding loops, that lies behind a barrier."""
    plaquettes = _least_weight("walled_weight", theory.group, *_plaquette_action(theory))
    lines = {family.action for family in families(theory).values() if family.winds}
    return max([plaquettes, *(_weight_of_lines("walled_weight", theory.group, action) for action in lines)])
