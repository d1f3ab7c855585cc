"""The schemes that `explore` lists: those of the search that no other beats, and the paper's."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from hsgen.api.verify import gaussian_count
from hsgen.catalogue.paper import paper_scheme
from hsgen.codegen.kernel import product_count
from hsgen.errors import InputError
from hsgen.model.representation import Representation
from hsgen.model.sampler import Sampler
from hsgen.model.theory import LoopAction, Theory
from hsgen.scheme.reduction import with_reduced_step
from hsgen.scheme.scheme import Scheme
from hsgen.search.derivation import find_schemes
from hsgen.search.engine import conditions, matrices
from hsgen.search.selection import Tuned, non_dominated

if TYPE_CHECKING:
    from hsgen.simulation.plan import Plan

# Without couplings, this many schemes are proved and compared for each set of conditions.
COMPARED = 4


@dataclass(frozen=True)
class Candidate:
    """A proved scheme. With couplings it is `tuned`, and `plan` has its schedule of least predicted cost.

    `role` names the family of loops that it serves. `N` is None if it is symbolic.
    """

    name: str
    role: str
    scheme: Scheme
    N: int | None
    is_paper: bool
    tuned: Tuned | None = None
    plan: Plan | None = None

    @property
    def products(self) -> int:
        return product_count(self.scheme)

    @property
    def gaussians(self) -> int | str:
        return gaussian_count(self.scheme, self.N)

    @property
    def auxiliaries(self) -> str:
        kinds = Counter(
            ("Hermitian" if x.space.is_hermitian else "matrix") if x.space.is_matrix else "scalar"
            for x in self.scheme.auxiliaries
        )
        return (
            " + ".join(f"{kinds[kind]} {kind}" for kind in ("matrix", "Hermitian", "scalar") if kinds[kind])
            or "none"
        )

    def to_json(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "role": self.role,
            "source": "paper" if self.is_paper else "search",
            "verified": True,  # products are counted only once the proof has passed
            "auxiliaries": len(self.scheme.auxiliaries),
            "kinds": [x.space.value for x in self.scheme.auxiliaries],
            "gaussians": self.gaussians,
            "products": self.products,
            "assumes": [f"{x.value} > 0" for x in self.scheme.definitions if x.assumed],
            "stiffness": self.tuned and self.tuned.stiffness,
            "bare_stiffness": self.tuned and self.tuned.bare_stiffness,
            "values": self.tuned and self.tuned.values,
            "predicted_cost": self.plan and self.plan.predicted_cost,
            "schedule": self.plan and self.plan.schedule,
        }


def symbolic_candidates(
    representations: Sequence[Representation],
    double_traces: int,
    reduced: bool,
    N: int | None,
    notes: list[str],
) -> Iterator[Candidate]:
    """For couplings that are all positive, and all negative. Appends to `notes` what the paper lacks."""
    role = "reduced" if reduced else "plaquette"
    for sign, word in ((1, "plus"), (-1, "minus")):
        characters, alphas = tuple((rep, sign) for rep in representations), (sign,) * double_traces
        groups: dict[object, list[Scheme]] = {}
        for scheme in find_schemes(characters, alphas, N=N):
            groups.setdefault(conditions(scheme), []).append(scheme)
            if not conditions(scheme) and len(groups[conditions(scheme)]) == COMPARED:
                break
        schemes = [
            scheme
            for group in groups.values()
            for scheme in non_dominated(
                (with_reduced_step(x) if reduced else x for x in group[:COMPARED]),
                lambda x: (matrices(x), product_count(x)),
            )
        ]
        yield from (Candidate(f"{word}-{i}", role, x, N, False) for i, x in enumerate(schemes, 1))
        try:
            yield Candidate(
                f"{word}-paper", role, paper_scheme(LoopAction(characters, alphas, reduced), N), N, True
            )
        except InputError as refusal:
            notes.append(_reason(refusal))


def tuned_candidates_of(theory: Theory, notes: list[str], precision: str = "double") -> Iterator[Candidate]:
    """Whole schemes and splits for each family of loops. Appends to `notes` what the paper lacks."""
    from hsgen.simulation.families import families
    from hsgen.simulation.schemes import WHOLE, splits_of, tuned_for

    for role, family in families(theory).items():
        splits = splits_of(family, theory.N)
        kinds = [(split.name, "best", split) for split in reversed(splits)] + [("paper", "paper", WHOLE)]
        for kind, choice, split in kinds:
            try:
                found = tuned_for(theory, family, choice, split)
            except InputError as refusal:
                if choice == "best":
                    raise
                notes.append(_reason(refusal))
                continue
            for i, tuned in enumerate(found, 1):
                labels = [role.replace(":", ""), kind, str(i) * (not kind or len(found) > 1)]
                plan = plan_with(theory, Sampler(scheme=choice, precision=precision), tuned, role)
                name = "-".join(filter(None, labels))
                yield Candidate(name, role, tuned.scheme, theory.N, choice == "paper", tuned, plan)


def plan_with(theory: Theory, sampler: Sampler, tuned: Tuned, role: str) -> Plan:
    """Uses one given scheme for one family, and the best whole ones for the others, as its file would."""
    from hsgen.simulation.families import families
    from hsgen.simulation.plan import cheapest
    from hsgen.simulation.schemes import candidates, loop_plan

    choices = [
        [loop_plan(role, tuned, theory.N)] if name == role else candidates(theory, family)
        for name, family in families(theory).items()
    ]
    return cheapest(theory, sampler, choices)


def _reason(refusal: InputError) -> str:
    """Without the advice, which is meant for `run`."""
    return str(refusal).partition(";")[0]
