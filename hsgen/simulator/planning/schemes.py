"""Asks the generator for what a plan needs: the schemes of a family, and the kernels of scalar fields.

The search needs SymPy, which is slow to import. So its answers are cached, and it is imported late.
"""

from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

from hsgen.generator.groups.group import GaugeGroup
from hsgen.generator.theory.scalars import Scalar
from hsgen.generator.theory.split import WHOLE, Split
from hsgen.generator.theory.stored_fields import norm_ratio
from hsgen.generator.theory.theory import Theory
from hsgen.generator.theory.uniform_fields import one_site_square
from hsgen.runtime.cache import load_module, recall
from hsgen.simulator.planning.families import Family
from hsgen.simulator.planning.stored_plan import NO_FACTOR, SLOPE, LoopPlan, ScalarPlan, proved_source

if TYPE_CHECKING:
    from hsgen.generator.search.selection import Tuned


def loop_plan(family: str, tuned: "Tuned", group: GaugeGroup) -> LoopPlan:
    from hsgen.generator.scheme.file import dumps
    from hsgen.generator.search.splits import numeric_terms

    scheme, text = tuned.scheme, dumps(tuned.scheme)
    kernel = load_module(proved_source(text))
    loop = LoopPlan(
        family,
        scheme_text=text,
        values={name: float(tuned.values[name]) for name in kernel.PARAMETERS},
        stiffness=float(tuned.stiffness),
        bare_stiffness=float(tuned.bare_stiffness),
        # With scalars, the auxiliaries are quaternions where the fields are.
        gaussians=tuned.gaussians // (2 if scheme.letters and group.is_quaternion else 1),
        products=kernel.PRODUCTS,
        factor=NO_FACTOR if scheme.is_split and not scheme.target else kernel.FACTOR,
    )
    if not scheme.is_split:
        return loop
    # The linearised part G without its fitted term. The key (1, 2) stands for Tr U · Tr U², and so on.
    terms = numeric_terms(scheme.target, scheme.resolve(group.N, loop.values | {SLOPE: 0.0}))
    return replace(
        loop,
        split=max(1, scheme.target.degree),
        misfit=float(tuned.misfit),
        remainder_products=kernel.REMAINDER_PRODUCTS,
        fixed_slope=float(complex(terms.get((1,), 0) + terms.get((-1,), 0)).real),
    )


def tuned_for(
    theory: Theory, family: Family, choice: str = "best", split: Split = WHOLE, text: str | None = None
) -> list["Tuned"]:
    """The same schemes as `candidates`, in symbolic form."""
    from hsgen.generator.search.selection import tuned_candidates

    return tuned_candidates(
        family.action,
        theory.group,
        theory.dimension,
        choice,
        line=family.winds,
        scheme_text=text,
        split=split.degree,
        keep_double_traces=split.keep_double_traces,
        pieces=family.pieces,
        sizes={f"X{k}": size for k, size in enumerate(family.sizes)},
    )


def candidates(
    theory: Theory, family: Family, choice: str = "best", split: Split = WHOLE, text: str | None = None
) -> list[LoopPlan]:
    """Proved and tuned schemes for the family.

    `choice` is "best" for those that the search finds for this split, "paper" for the paper's, or "file"
    for the one in `text`.
    """

    def search() -> list[dict[str, Any]]:
        found = tuned_for(theory, family, choice, split, text)
        return [asdict(loop_plan("", tuned, theory.group)) for tuned in found]

    # The family's name is no part of the question, so that like families share one answer.
    kind = family.action, family.pieces, family.winds, family.sizes
    question = kind, theory.group, theory.dimension, choice, split, text
    return [LoopPlan(**loop | {"family": family.name}) for loop in recall("schemes", repr(question), search)]


def first_guess(theory: Theory, scalar: Scalar) -> ScalarPlan:
    """The Gaussian in which the field has the size that its terms on one site give it."""
    square = one_site_square(theory, scalar) * norm_ratio(scalar.flavours, theory.group)
    return ScalarPlan(scalar.name, float(f"{scalar.real_components(theory.group) / 2 / square:.4g}"), 1.0)


def scalar_source(function: str, *arguments: object) -> str:
    """What the function of this name in `codegen.scalar_kernels` gives."""

    def generate() -> str:
        from hsgen.generator.codegen import scalar_kernels

        return getattr(scalar_kernels, function)(*arguments)

    return recall("sources", repr((function, *arguments)), generate)
