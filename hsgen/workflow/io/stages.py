"""The stages of a run: how long each is, why, and what was chosen for it."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any


@dataclass(frozen=True)
class Stage:
    """So many more `updates`, and the `reason` for them in one plain line.

    `choices` are values of options, which hold from here on. Two more may be among them: the updates to
    `discard`, and the `least` length of the chain. With `afresh`, the stage begins a new chain, for which the
    earlier choices and measurements count no more. `pending` names what still kept the run from its targets,
    each with a forecast of the chain's whole length, or None. `failed` is a tempering that was not begun.
    """

    updates: int
    reason: str = "the run was started"
    choices: dict[str, Any] = field(default_factory=dict)
    afresh: bool = False
    pending: dict[str, int | None] = field(default_factory=dict)
    failed: str = ""

    def __post_init__(self) -> None:
        lengths = [self.updates, self.choices.get("discard", 0), self.choices.get("least", 0)]
        if not all(isinstance(x, int) and x >= 0 for x in (*lengths, *filter(None, self.pending.values()))):
            raise TypeError("the lengths of a stage are whole numbers")

    def to_json(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if value or key == "updates"}


def present_chain(stages: Sequence[Stage]) -> list[Stage]:
    """The stages of the chain whose measurements count."""
    return list(stages[max((k for k, stage in enumerate(stages) if stage.afresh), default=0) :])


def length(stages: Sequence[Stage]) -> int:
    """Of the present chain."""
    return sum(stage.updates for stage in present_chain(stages))


def choices_in(stages: Sequence[Stage]) -> dict[str, Any]:
    """Those that hold after the last one."""
    return {name: value for stage in present_chain(stages) for name, value in stage.choices.items()}


def ending_at(
    stages: Sequence[Stage], end: int, reason: str = "the run's record asks for more"
) -> list[Stage]:
    """The stages cut off after `end` updates, or else followed by one that leads there for this reason."""
    if end > length(stages):
        return [*stages, Stage(end - length(stages), reason)]
    kept = list(stages)
    while len(present_chain(kept)) > 1 and length(kept[:-1]) >= end and length(kept) > end:
        kept.pop()
    return [*kept[:-1], replace(kept[-1], updates=kept[-1].updates - (length(kept) - end))]
