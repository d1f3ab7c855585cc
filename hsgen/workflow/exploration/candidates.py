"""The schemes that `explore` lists: those of the search that no other beats, splits, and the paper's."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from hsgen.errors import InputError
from hsgen.generator.codegen.kernel import product_count
from hsgen.generator.groups.family import SU, GroupFamily
from hsgen.generator.groups.representation import Representation
from hsgen.generator.paper.catalogue import paper_scheme
from hsgen.generator.scheme.file import dumps
from hsgen.generator.scheme.reduction import in_pieces
from hsgen.generator.scheme.scheme import Scheme, gaussian_count
from hsgen.generator.search.derivation import schemes_of, split_schemes
from hsgen.generator.search.engine import conditions, matrices
from hsgen.generator.search.selection import Tuned, non_dominated
from hsgen.generator.search.signed_action import SignedAction
from hsgen.generator.theory.loop_action import LoopAction
from hsgen.generator.theory.loops import parse_loop
from hsgen.generator.theory.paths import Shape
from hsgen.generator.theory.split import WHOLE, splits_worth_trying
from hsgen.generator.theory.terms import split_term
from hsgen.generator.theory.theory import Theory
from hsgen.simulator.planning.choices import SamplerChoices
from hsgen.support.text import for_printing

if TYPE_CHECKING:
    from hsgen.simulator.planning.plan import Plan

# Without couplings, this many schemes are proved and compared for each set of conditions.
COMPARED = 4


@dataclass(frozen=True)
class Candidate:
    """A proved scheme. With couplings it is `tuned`, and `plan` has its schedule of least predicted cost.

    `family` names the family of loops that it serves. `N` is None if it is symbolic. Without couplings,
    `case` says for which sign or term it is; only schemes of one family and case are rivals.
    """

    name: str
    family: str
    scheme: Scheme
    N: int | None
    is_paper: bool
    tuned: Tuned | None = None
    plan: Plan | None = None
    acceptance: float | None = None
    case: str = ""

    @for_printing
    def __repr__(self) -> str:
        return f"<Candidate {self.name}: {self.auxiliaries}, {self.gaussians} Gaussians>"

    @property
    def role(self) -> str:
        """Another name for `family`."""
        return self.family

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
        counts = [f"{kinds[kind]} {kind}" for kind in ("matrix", "Hermitian", "scalar") if kinds[kind]]
        return " + ".join(counts) or "none"

    def to_json(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "role": self.family,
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
            "split": self.scheme.is_split,
            "linearised": str(self.scheme.target) if self.scheme.is_split else None,
            "predicted_acceptance": self.acceptance,
            "predicted_cost": self.plan and self.plan.predicted_cost,
            "schedule": self.plan and self.plan.schedule,
        }


def _front(schemes: Iterable[Scheme], pieces: int) -> list[Scheme]:
    groups: dict[object, list[Scheme]] = {}
    for scheme in schemes:
        groups.setdefault(conditions(scheme), []).append(scheme)
        if not conditions(scheme) and len(groups[conditions(scheme)]) == COMPARED:
            break
    front: list[Scheme] = []
    for group in groups.values():
        rivals = (in_pieces(x, pieces) for x in group[:COMPARED])
        front += non_dominated(rivals, lambda x: (matrices(x), product_count(x)))
    return front


def _symbolic(
    word: str, case: str, family: str, action: SignedAction, N: int | None, pieces: int, split: int | None
) -> Iterator[Candidate]:
    for i, scheme in enumerate(_front(schemes_of(action, N), pieces), 1):
        yield Candidate(f"{word}-{i}", family, scheme, N, False, case=case)
    for degree in range(1, (split or 0) + 1):
        for i, scheme in enumerate(_front(split_schemes(action, N, degree), pieces), 1):
            yield Candidate(f"{word}-split{degree}-{i}", family, scheme, N, False, case=case)


def symbolic_candidates(
    representations: Sequence[Representation],
    double_traces: int,
    reduced: bool,
    N: int | None,
    notes: list[str],
    split: int | None = None,
    groups: GroupFamily = SU,
) -> Iterator[Candidate]:
    """For couplings that are all positive, and all negative. Appends to `notes` what the paper lacks."""
    family = "reduced" if reduced else "plaquette"
    for sign, word, case in ((1, "plus", "positive couplings"), (-1, "minus", "negative couplings")):
        characters, alphas = tuple((rep, sign) for rep in representations), (sign,) * double_traces
        yield from _symbolic(
            word, case, family, SignedAction(characters, alphas, family=groups), N, 1 + reduced, split
        )
        try:
            scheme = paper_scheme(LoopAction(characters, alphas), N, 1 + reduced, groups)
            yield Candidate(f"{word}-paper", family, scheme, N, True, case=case)
        except InputError as refusal:
            notes.append(_reason(refusal))


def term_candidates(
    terms: Sequence[str],
    reduced: bool,
    lattice: Shape | None,
    N: int | None,
    split: int | None,
    groups: GroupFamily = SU,
) -> Iterator[Candidate]:
    """For each "[LOOP:] POLYNOMIAL", with the most cuts that its loop needs on the lattice."""
    for number, text in enumerate(terms, 1):
        word, polynomial = split_term(text)
        loop = parse_loop("plaquette" if word is None else word)
        pieces = max(loop.pieces_on(lattice)) if lattice else 1 + reduced
        action = SignedAction.parse(polynomial, N, family=groups)
        yield from _symbolic(f"term{number}", f"term {number}", loop.text, action, N, pieces, split)


def tuned_candidates_of(theory: Theory, notes: list[str], precision: str = "double") -> Iterator[Candidate]:
    """Whole schemes and splits for each family of paths. Appends to `notes` what the paper lacks."""
    from hsgen.simulator.planning import schemes as tuned_schemes
    from hsgen.simulator.planning.cost import predicted_acceptance
    from hsgen.simulator.planning.families import families

    for family in families(theory).values():
        stem = family.name.replace(":", "").replace(" ", "-")
        splits = splits_worth_trying(family.action, theory.group)
        kinds = [(split.name, "best", split) for split in reversed(splits)]
        kinds += [("paper", "paper", WHOLE)] * (not family.action.is_anchored)
        for kind, choice, split in kinds:
            try:
                found = tuned_schemes.tuned_for(theory, family, choice, split)
            except InputError as refusal:
                if choice == "best":
                    raise
                notes.append(_reason(refusal))
                continue
            is_paper = choice == "paper"
            for i, tuned in enumerate(found, 1):
                name = "-".join(filter(None, (stem, kind, str(i) * (not kind or len(found) > 1))))
                plan = plan_with(theory, SamplerChoices(precision=precision), tuned.scheme)
                accepted = predicted_acceptance(theory, plan) if tuned.scheme.is_split else None
                yield Candidate(name, family.name, tuned.scheme, theory.N, is_paper, tuned, plan, accepted)


def plan_with(theory: Theory, sampler: SamplerChoices, scheme: Scheme) -> Plan:
    """The plan that `run` would make from the scheme's file."""
    from hsgen.simulator.planning.plan import cheapest, schemes_from_file

    return cheapest(theory, sampler, schemes_from_file(theory, dumps(scheme))[0])


def _reason(refusal: InputError) -> str:
    """Without the advice, which is meant for `run`."""
    return str(refusal).partition(";")[0]
