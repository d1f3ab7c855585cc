"""The proved and tuned schemes from which a plan chooses for one family of loops."""

from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from hsgen.model.loop_action import MAX_DEGREE, LoopAction
from hsgen.model.theory import Theory
from hsgen.planning.families import Family
from hsgen.planning.stored_plan import SLOPE, LoopPlan, proved_source
from hsgen.runtime.cache import load_module, recall

if TYPE_CHECKING:
    from hsgen.search.selection import Tuned


class Split(NamedTuple):
    """What is linearised: the terms up to a degree, and perhaps every double trace; or None, for all."""

    degree: int | None = None
    keep_double_traces: bool = False

    @property
    def name(self) -> str:
        return "" if self.degree is None else f"split{self.degree}{'-traces' * self.keep_double_traces}"


WHOLE = Split()
FITTED = Split(1)


def loop_plan(family: str, tuned: "Tuned", N: int) -> LoopPlan:
    from hsgen.scheme.file import dumps
    from hsgen.search.splits import numeric_terms

    scheme, text = tuned.scheme, dumps(tuned.scheme)
    module = load_module(proved_source(text))
    values = {name: float(tuned.values[name]) for name in module.PARAMETERS}
    stiffness = float(tuned.stiffness), float(tuned.bare_stiffness)
    whole = (family, text, values, *stiffness, tuned.gaussians, module.PRODUCTS, module.FACTOR)
    if not scheme.is_split:
        return LoopPlan(*whole)
    terms = numeric_terms(scheme.target, scheme.resolve(N, values | {SLOPE: 0.0}))
    degree = max([1, *(sum(map(abs, powers)) for powers in terms)])
    fixed = float(complex(terms.get((1,), 0) + terms.get((-1,), 0)).real)
    return LoopPlan(*whole, degree, float(tuned.misfit), module.REMAINDER_PRODUCTS, fixed)


def tuned_for(
    theory: Theory, family: Family, choice: str = "best", split: Split = WHOLE, text: str | None = None
) -> list["Tuned"]:
    from hsgen.search.selection import tuned_candidates

    return tuned_candidates(
        family.action,
        theory.N,
        theory.dimension,
        choice,
        line=family.winds,
        scheme_text=text,
        split=split.degree,
        keep_double_traces=split.keep_double_traces,
        pieces=family.pieces,
    )


def candidates(
    theory: Theory, family: Family, choice: str = "best", split: Split = WHOLE, text: str | None = None
) -> list[LoopPlan]:
    """`choice` is "best", "paper", or "file" with its text."""

    def search() -> list[dict[str, Any]]:
        return [asdict(loop_plan("", x, theory.N)) for x in tuned_for(theory, family, choice, split, text)]

    question = (family.action, family.pieces, family.winds, theory.N, theory.dimension, choice, split, text)
    return [LoopPlan(**loop | {"family": family.name}) for loop in recall("schemes", repr(question), search)]


def degree_beside_double_traces(action: LoopAction, N: int) -> int:
    return replace(action, double_traces=()).degree(N)


def splits_of(family: Family, N: int) -> list[Split]:
    """Those worth a try, each of which linearises more than the last."""
    action, degree = family.action, family.action.degree(N)
    if degree <= 1:
        return [WHOLE]
    double_traces = any(action.double_traces)
    others = degree_beside_double_traces(action, N)
    first_trace = [Split(2)] * (
        others <= 2 and any(action.double_traces[:1]) and any(action.double_traces[1:])
    )
    keeping = [Split(1, True)] * (double_traces and others > 1)
    quadratic = [Split(2, double_traces)] * (others > 2)
    return [FITTED, *first_trace, *keeping, *quadratic, *[WHOLE] * (others <= MAX_DEGREE)]
