"""Reasons not to trust a result. Each cause gets one line, and each row the warning of its gravest cause."""

from collections.abc import Iterable, Mapping
from enum import IntEnum, auto
from math import ceil, isfinite
from types import MappingProxyType
from typing import NamedTuple

from hsgen.analysis.autocorrelation import SHORTEST_CHAIN
from hsgen.analysis.estimates import Estimate
from hsgen.workflow.results import wording
from hsgen.workflow.results.remedies import DISCARD, LONGER, Remedy, advice_for

# In a doubt's text this stands for the rows that it concerns and that no graver doubt does.
NAMES = "\0"
# Among those that a doubt concerns, this stands for all that is derived from observables, such as scales.
DERIVED = "\0derived"
MARK = "†"
MARK_NOTE = f"{MARK} Not to be trusted: see the warnings."


class Gravity(IntEnum):
    """The gravest first."""

    BROKEN = auto()
    # The chain was seen to stay in one part of its distribution.
    STUCK = auto()
    # The same is to be feared, and the chain would not show it.
    SUSPECT = auto()
    DRIFT = auto()
    # The means may be right, but their errors are not known.
    ERRORS = auto()
    REMARK = auto()


class Doubt(NamedTuple):
    """One cause. `text` is its line, and `concerns` gives the rows that it touches their own warnings.

    The `remedies` are to be tried in their order.
    A scan gathers the points that have one `brief`, which is the cause without this run's numbers. It
    then gives the `advice` of the point that has the most updates to `discard`.
    """

    gravity: Gravity
    text: str
    concerns: Mapping[str, str] = MappingProxyType({})
    brief: str = ""
    remedies: tuple[Remedy, ...] = ()

    @property
    def advice(self) -> str:
        return advice_for(self.remedies)

    @property
    def discard(self) -> int:
        return next((remedy.updates for remedy in self.remedies if remedy.kind == DISCARD.kind), 0)


def remarks(texts: Iterable[str]) -> list[Doubt]:
    return [Doubt(Gravity.REMARK, text) for text in texts]


def short_chain(estimates: Mapping[str, Estimate | None]) -> Doubt:
    """For those that have come with a warning of their own."""
    text = f"the chain is too short (under {SHORTEST_CHAIN} τ_int) to trust the errors of {NAMES}"
    short = {name: found for name, found in estimates.items() if found and found.warning}
    slowest = max((found.tau_int for found in short.values() if isfinite(found.tau_int)), default=0)
    concerns = {name: found.warning for name, found in short.items()}
    remedy = LONGER._replace(updates=ceil(SHORTEST_CHAIN * slowest))
    return Doubt(Gravity.ERRORS, text, concerns, "the chain is too short to trust the error", (remedy,))


def ranked(doubts: Iterable[Doubt]) -> list[Doubt]:
    """The gravest first, each with the rows that are left to it. Those with one text become one."""
    merged: dict[str, Doubt] = {}
    for doubt in doubts:
        earlier = merged.get(doubt.text, doubt)
        concerns, longest = {**doubt.concerns, **earlier.concerns}, max(doubt.remedies, earlier.remedies)
        merged[doubt.text] = doubt._replace(concerns=concerns, remedies=longest)
    kept, taken = [], set[str]()
    for doubt in sorted(merged.values(), key=lambda doubt: doubt.gravity):
        own = {name: text for name, text in doubt.concerns.items() if name not in taken}
        taken |= own.keys()
        names = ", ".join(name for name in own if name != DERIVED)
        if names or NAMES not in doubt.text:
            kept.append(doubt._replace(text=doubt.text.replace(NAMES, names), concerns=own))
    return kept


def marked(found: Estimate) -> str:
    """Its cell in a table."""
    return wording.cell(found) + f" {MARK}" * bool(found.warning)


def marked_rows(estimates: Mapping[str, Estimate | None], missing: str) -> wording.Table:
    """The rows of a table of means. `missing` is shown for what is None."""
    return [
        [name, marked(found), wording.tau_int(found)] if found else [name, missing, "-"]
        for name, found in estimates.items()
    ]


def mark_note(table: wording.Table) -> str:
    return MARK_NOTE if any(cell.endswith(MARK) for row in table for cell in row) else ""
