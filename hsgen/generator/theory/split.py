"""Which part of a loop's exponent is linearised.

A split writes the exponent as F = G + R. Auxiliary fields make G linear in each link, so that it can
propose a move, and a Metropolis test on the remainder R accepts or rejects that move.
"""

from typing import NamedTuple

from hsgen.generator.algebra.words import TraceTerm
from hsgen.generator.groups.group import GaugeGroup
from hsgen.generator.theory.loop_action import MAX_DEGREE, LoopAction


class Split(NamedTuple):
    """G holds the terms up to `degree`, and with `keep_double_traces` every double trace as well.

    A degree of None stands for no split at all: G = F.
    """

    degree: int | None = None
    keep_double_traces: bool = False

    @property
    def name(self) -> str:
        if self.degree is None:
            return ""
        return f"split{self.degree}-traces" if self.keep_double_traces else f"split{self.degree}"


WHOLE = Split()
# G is a multiple of Re Tr U, fitted to F.
FITTED = Split(1)


def splits_worth_trying(action: LoopAction, group: GaugeGroup) -> list[Split]:
    """Each linearises more of the action than the one before it."""
    if action.with_scalars:
        # Nothing is fitted then. G has the linear terms, or else all that the rules reach.
        return [FITTED, WHOLE] if any(TraceTerm(x).degree == 2 for x, _ in action.with_scalars) else [WHOLE]
    if action.degree(group) <= 1:
        return [WHOLE]
    degree = action.degree_beside_double_traces(group)
    has_double_traces = any(action.double_traces)
    splits = [FITTED]
    if degree <= 2 and any(action.double_traces[:1]) and any(action.double_traces[1:]):
        # This keeps |Tr U|², and leaves the higher double traces to the test.
        splits.append(Split(2))
    if degree > 1 and has_double_traces:
        splits.append(Split(1, keep_double_traces=True))
    if degree > 2:
        splits.append(Split(2, keep_double_traces=has_double_traces))
    if degree <= MAX_DEGREE:
        splits.append(WHOLE)
    return splits
