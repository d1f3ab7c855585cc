"""What would remove a doubt, as data that a policy can act on, and the advice that is worded from it."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from hsgen.analysis.estimates import rounded_up

# Fewer events than this may be a chance, and forecast nothing.
FEWEST_FOR_A_RATE = 3


class Remedy(NamedTuple):
    """`updates` is how many to run for in all, or to discard; 0 if that is not known. `phrase` words it."""

    kind: str
    phrase: str
    updates: int = 0
    coupling: str = ""


LONGER = Remedy("run longer", "run for {length}")
THERMALISE = Remedy("thermalise longer", "thermalise for longer")
DISCARD = Remedy("discard", "cut it afterwards with --discard {updates}")
TEMPER_ACTION = Remedy("temper the action", "use --temper action")
TEMPER_RANGE = Remedy("temper a range", "use --temper {coupling} at a first-order transition")
OTHER_RANGE = Remedy("temper another coupling", "temper a coupling that parts their phases")
NARROWER_RANGE = Remedy("narrow the range", "narrow the range")
TUNED_RUNGS = Remedy("tune the rungs", "leave --rungs to be tuned")
TEMPER_DEFECT = Remedy("temper a defect", "with --temper defect")
LARGER_DEFECT = Remedy("enlarge the defect", "with a larger defect")
OPEN_BOUNDARY = Remedy("open the boundary", "--boundary open")
SMOOTHER = Remedy("smooth more", "smooth it more, with --cooling or --flow-time")

# How the second of two remedies follows the first, where not as ", or {phrase}".
_SEQUELS = {
    (THERMALISE.kind, TEMPER_ACTION.kind): ", and if they still differ {phrase}",
    (THERMALISE.kind, TEMPER_RANGE.kind): ", and if they still differ {phrase}",
    (LONGER.kind, OTHER_RANGE.kind): ", and if they still differ {phrase}",
    (LONGER.kind, THERMALISE.kind): "; if they made none, raise --thermalise",
    (THERMALISE.kind, NARROWER_RANGE.kind): " or {phrase}",
    (TEMPER_RANGE.kind, TEMPER_ACTION.kind): ", or --temper action if the action has several wells",
    (TEMPER_DEFECT.kind, OPEN_BOUNDARY.kind): " or {phrase}",
    (LARGER_DEFECT.kind, OPEN_BOUNDARY.kind): " or {phrase}",
}


def longer_for(needed: int, seen: int, updates: range) -> Remedy:
    """For events of which so many were `seen` in the measurements at these `updates`."""
    if not FEWEST_FOR_A_RATE <= seen < needed:
        return LONGER
    return LONGER._replace(updates=rounded_up(updates.start + len(updates) * updates.step * needed / seen))


def _phrase(remedy: Remedy) -> str:
    length = f"{remedy.updates} updates" if remedy.updates else "longer"
    return remedy.phrase.format(length=length, **remedy._asdict())


def advice_for(remedies: Sequence[Remedy]) -> str:
    """One sentence that names them in their order."""
    advice = _phrase(remedies[0]) if remedies else ""
    for first, second in pairwise(remedies):
        advice += _SEQUELS.get((first.kind, second.kind), ", or {phrase}").format(phrase=_phrase(second))
    return advice
