"""How much of a theory's weight lies where a linear proposal would not find it."""

from functools import lru_cache

from hsgen.model.loop_action import LoopAction
from hsgen.model.theory import Theory
from hsgen.planning.cost import loops_per_link
from hsgen.planning.families import families
from hsgen.runtime.cache import recall

# Less than this shifts no mean by more than the errors of a long run.
NEGLIGIBLE = 1e-5


@lru_cache(maxsize=16)
def hidden_weight_of(theory: Theory) -> float:
    """A share of the plaquettes, or 0 if it is negligible. Winding loops are left out.

    In two dimensions each plaquette has the weight exp(F). Above, a link that strays takes 2(d - 1) of
    them along, but the barrier is only that high in a smooth field: the weight must be hidden both at that
    power of exp(F) and at d/2, which gives the fluctuations of a plaquette.
    """
    N, dimension = theory.N, theory.dimension
    plaquettes = 2 * (dimension - 1)
    parts = (
        family.action.scaled(float(loops_per_link(theory, family).mean()) / plaquettes)
        for family in families(theory).values()
        if not family.winds
    )
    action = sum(parts, LoopAction())
    if action.degree(N) <= 1:
        return 0.0

    def estimate() -> float:
        from hsgen.search.wells import hidden_weight

        found = 1.0
        for power in (1.0,) if dimension == 2 else (plaquettes, dimension / 2):
            found = min(found, hidden_weight(action.scaled(power), N))
            if found < NEGLIGIBLE:
                return 0.0
        return float(f"{found:.2g}")

    return recall("hidden", repr((action, N, dimension)), estimate)
