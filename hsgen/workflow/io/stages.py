"""The stages of a run. They follow one another without a gap, and the first one also thermalises."""

from collections.abc import Sequence
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Stage:
    """So many more `updates`, and the `reason` for them in one plain line."""

    updates: int
    reason: str = "the run was started"


def length(stages: Sequence[Stage]) -> int:
    return sum(stage.updates for stage in stages)


def ending_at(
    stages: Sequence[Stage], end: int, reason: str = "the run's record asks for more"
) -> list[Stage]:
    """The stages cut off after `end` updates, or else followed by one that leads there for this reason."""
    if end > length(stages):
        return [*stages, Stage(end - length(stages), reason)]
    kept = list(stages)
    while len(kept) > 1 and length(kept[:-1]) >= end:
        kept.pop()
    return [*kept[:-1], replace(kept[-1], updates=end - length(kept[:-1]))]
