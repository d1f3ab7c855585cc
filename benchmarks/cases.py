"""The theories on which samplers are compared."""

from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

from hsgen.generator.paper.rows import paper_rows

Samplers = dict[str, dict[str, Any]]

EXPLICIT: Samplers = {name: {"algorithm": name} for name in ("overheat", "overheat-metropolis")}
METROPOLIS: Samplers = {"metropolis": {"algorithm": "metropolis"}}
PAPER: Samplers = {"paper": {"scheme": "paper", "overrelax": 5}}


@dataclass(frozen=True)
class Case:
    """`theory` has the options of `run`. The samplers `beside` are timed too, but are no rivals."""

    group: str
    theory: dict[str, Any]
    start: str = "cold"
    rivals: Samplers = field(default_factory=lambda: EXPLICIT)
    beside: Samplers = field(default_factory=dict)

    @property
    def is_new(self) -> bool:
        """Whether release 0.1.0 cannot run it."""
        return "term" in self.theory or "action" in self.theory

    @property
    def has_twin(self) -> bool:
        return not self.is_new and len(self.theory["beta"]) > 1


def _theory(N: int, lattice: str, F: float, other: dict[str, float], **rest: Any) -> dict[str, Any]:
    return {"N": N, "lattice": lattice, "beta": {"F": F, **other}, **rest}


def _row(name: str, group: str, lattice: str, **rest: Any) -> Case:
    row = paper_rows()[name]
    return Case(
        group, {"N": row.N, "lattice": lattice, "beta": row.beta, "alpha": row.alpha}, row.start, **rest
    )


def _double_traces(directions: str) -> list[str]:
    mixed = [a + c for a, b in combinations(directions, 2) for c in (b, b.upper())]
    return [f"{word}: -{3 - len(word)}*tr(U)*tr(dag(U))" for word in (*directions, *mixed)]


CASES = {
    **{
        name: _row(name, "paper", "4x4x4x8", beside=PAPER)
        for name in ("su4-2", "su4-11", "su5-3", "su5-111", "su5-21")
    },
    "su3-adjoint-positive": _row("su3-adjoint-positive", "bulk", "4x4x4x8"),
    "su3-adjoint-negative": _row("su3-adjoint-negative", "bulk", "4x4x4x4"),
    "su2-3": Case("bulk", _theory(2, "4x4x4x4", 2, {"(3)": 0.5})),
    "su3-42": Case("bulk", _theory(3, "4x4x4x4", 5, {"(4,2)": 0.8})),
    "su3-6": Case("bulk", _theory(3, "4x4x4x4", 5, {"(6)": 0.5})),
    "su4-22": Case("bulk", _theory(4, "4x4x4x4", 10, {"(2,2)": 1.5})),
    "su4-8": Case("bulk", _theory(4, "4x4x4x4", 10, {"(8)": 1})),
    "su4-8-negative": Case("bulk", _theory(4, "4x4x4x4", 13, {"(8)": -1})),
    "su5-3-negative": Case("bulk", _theory(5, "4x4x4x4", 22, {"(3)": -2.5})),
    "su16-3": Case("bulk", _theory(16, "4x4x4x2", 200, {"(3)": 20})),
    "su5-4-deformed": Case("bulk", _theory(5, "6x6x6x2", 22, {"(4)": 2}, alpha=[1, 0.1])),
    "su5-deformed-deconfined": _row("su5-deformed-deconfined", "lines", "6x6x6x1"),
    "su5-deformed-confined": _row("su5-deformed-confined", "lines", "6x6x6x1"),
    "su5-deformed-nt3": _row("su5-deformed-nt3", "lines", "6x6x6x3"),
    "su5-3-reduced": Case("reduced", _theory(5, "6x6x6x1", 20, {"(3)": 2.5})),
    "su5-4-reduced": Case("reduced", _theory(5, "6x6x6x1", 20, {"(4)": 2})),
    "su5-4-reduced-deformed": Case("reduced", _theory(5, "6x6x6x1", 22, {"(4)": 2}, alpha=[0.2, 0.05])),
    "su25-22-twisted": Case("reduced", _theory(25, "1x1x1x1", 460, {"(2,2)": 40}, twist=2), "twist-eater"),
    "su25-5-twisted": Case("reduced", _theory(25, "1x1x1x1", 460, {"(5)": 30}, twist=2), "twist-eater"),
    "su49-twisted-symanzik": Case(
        "loops", _theory(49, "1x1x1x1", 1440, {}, twist=2, action="symanzik"), "twist-eater", METROPOLIS
    ),
    "su25-eguchi-kawai": Case(
        "loops", _theory(25, "1x1x1", 500, {}, term=_double_traces("xyt")), "hot", METROPOLIS
    ),
}
