"""What would remove a doubt, as data that a policy can act on, and the advice that is worded from it."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple


class Remedy(NamedTuple):
    """`updates` is how many to run for in all, or to discard; 0 if that is not known."""

    kind: str
    updates: int = 0
    coupling: str = ""


LONGER = Remedy("run longer")
THERMALISE = Remedy("thermalise longer")
DISCARD = Remedy("discard")
TEMPER_ACTION = Remedy("temper the action")
TEMPER_RANGE = Remedy("temper a range")
OTHER_RANGE = Remedy("temper another coupling")
NARROWER_RANGE = Remedy("narrow the range")
TUNED_RUNGS = Remedy("tune the rungs")
TEMPER_DEFECT = Remedy("temper a defect")
LARGER_DEFECT = Remedy("enlarge the defect")
OPEN_BOUNDARY = Remedy("open the boundary")
SMOOTHER = Remedy("smooth more")

_PHRASES = {
    LONGER: "run for {length}",
    THERMALISE: "thermalise for longer",
    DISCARD: "cut it afterwards with --discard {updates}",
    TEMPER_ACTION: "use --temper action",
    TEMPER_RANGE: (
        "use --temper {coupling}=LOW:HIGH, over a range that reaches both phases, at a first-order transition"
    ),
    OTHER_RANGE: "temper a coupling that parts their phases",
    NARROWER_RANGE: "narrow the range",
    TUNED_RUNGS: "leave --rungs to be tuned",
    TEMPER_DEFECT: "with --temper defect",
    LARGER_DEFECT: "with a larger defect",
    OPEN_BOUNDARY: "--boundary open",
    SMOOTHER: "smooth it more, with --cooling or --flow-time",
}
# How the second of two remedies follows the first, where not as ", or {phrase}".
_SEQUELS = {
    (THERMALISE, TEMPER_ACTION): ", and if they still differ {phrase}",
    (THERMALISE, TEMPER_RANGE): ", and if they still differ {phrase}",
    (LONGER, OTHER_RANGE): ", and if they still differ {phrase}",
    (LONGER, THERMALISE): "; if they made none, raise --thermalise",
    (THERMALISE, NARROWER_RANGE): " or {phrase}",
    (TEMPER_RANGE, TEMPER_ACTION): ", or --temper action if the action has several wells",
    (TEMPER_DEFECT, OPEN_BOUNDARY): " or {phrase}",
    (LARGER_DEFECT, OPEN_BOUNDARY): " or {phrase}",
}


def _phrase(remedy: Remedy) -> str:
    length = f"{remedy.updates} updates" if remedy.updates else "longer"
    return _PHRASES[Remedy(remedy.kind)].format(length=length, **remedy._asdict())


def advice_for(remedies: Sequence[Remedy]) -> str:
    """One sentence that names them in their order."""
    sequels = (
        _SEQUELS.get((Remedy(first.kind), Remedy(second.kind)), ", or {phrase}").format(
            phrase=_phrase(second)
        )
        for first, second in pairwise(remedies)
    )
    return _phrase(remedies[0]) + "".join(sequels) if remedies else ""
