"""Turns a remedy into the stage that applies it, if the options leave room and it has not been tried."""

from collections.abc import Callable, Iterator
from contextlib import suppress

from hsgen.analysis.autocorrelation import SHORTEST_CHAIN
from hsgen.analysis.gamma import drifts
from hsgen.errors import InputError
from hsgen.simulator.planning.tempering import ACTION, DEFECT
from hsgen.workflow.io.stages import Stage, choices_in
from hsgen.workflow.results import remedies
from hsgen.workflow.results.run import RunResult
from hsgen.workflow.results.standing import Obstacle
from hsgen.workflow.results.starts import PLAQUETTE, lies_elsewhere
from hsgen.workflow.steering.beginning import first_thermalisation

LONGER_THERMALISATION = 4
# How often it is lengthened for a tempered chain, for a plain one, and for a plain one that is still moving.
TEMPERED_TRIES, TRIES, MOVING_TRIES = 1, 2, 4
MOST_COUPLINGS = 3
MOST_DEFECTS = 2


def _is_free(result: RunResult, option: str) -> bool:
    return bool(result.settings.goal and option in result.settings.goal.free)


def _temperings_tried(result: RunResult) -> list[str]:
    """As --temper took them."""
    texts = (text for stage in result.stages for text in (stage.failed, stage.choices.get("temper")) if text)
    return list(dict.fromkeys(texts))


def _thermalise(result: RunResult, finding: str) -> Iterator[Stage]:
    settings, second = result.settings, result.parts["starts"].details or {}
    apart = [x for name in second.get("apart", ()) for x in (second["history"][name], result.history[name])]
    tries = TEMPERED_TRIES if settings.tempering else MOVING_TRIES if any(map(drifts, apart)) else TRIES
    longer = LONGER_THERMALISATION * settings.thermalise
    chosen = choices_in(result.stages)
    if "thermalise" not in chosen or longer > first_thermalisation(settings) * LONGER_THERMALISATION**tries:
        return
    choices = {name: chosen[name] for name in ("temper", "least") if name in chosen} | {"thermalise": longer}
    late = second.get("history", {}).get(PLAQUETTE, ())
    # The starts may meet in the end by a chance passage, and then the chain must be long enough to show more.
    if apart and not settings.tempering and lies_elsewhere(late, result.columns[PLAQUETTE], settings):
        choices["least"] = SHORTEST_CHAIN * settings.thermalise
    yield Stage(0, f"{finding}, so a new chain thermalises for longer", choices, afresh=True)


def _tempered(result: RunResult, temper: str, reason: str) -> Iterator[Stage]:
    if _is_free(result, "temper") and temper not in _temperings_tried(result):
        yield Stage(0, reason, {"temper": temper}, afresh=True)


def _temper_action(result: RunResult, finding: str) -> Iterator[Stage]:
    return _tempered(result, ACTION, f"{finding}, so a new chain tempers the action")


def _couplings(result: RunResult) -> list[str]:
    """Those whose range may be tempered. With scalars, a term of theirs is likeliest to part the phases."""
    settings, names = result.settings, list[str]()
    named = [name for name, _ in settings.named.values]
    betas = ["F", *(str(representation) for representation, _ in settings.theory.written.beta)]
    for text in named + betas if settings.theory.scalars else betas + named:
        with suppress(InputError):
            names.append(str(settings.with_choices({"temper": text}).tempering))
    return list(dict.fromkeys(names))[:MOST_COUPLINGS]


def _temper_range(result: RunResult, finding: str) -> Iterator[Stage]:
    tried = {text.partition("=")[0] for text in _temperings_tried(result)}
    for name in (name for name in _couplings(result) if name not in tried):
        yield from _tempered(result, name, f"{finding}, so a new chain tempers {name}")


def _temper_defect(result: RunResult, finding: str) -> Iterator[Stage]:
    """It would replace any other tempering, which the run has for a reason."""
    tempering, tried = (
        result.settings.tempering,
        [x for x in _temperings_tried(result) if x.startswith(DEFECT)],
    )
    if not tempering:
        yield from _tempered(result, DEFECT, f"{finding}, so a new chain tempers a defect")
    elif tempering.kind == DEFECT and len(tried) < MOST_DEFECTS:
        side = result.tempering["side"] + 1
        if side <= max(result.settings.theory.lattice[:-1]):
            reason = f"{finding}, so a new chain tempers a defect of side {side}"
            yield from _tempered(result, f"{DEFECT}={side}", reason)


# Any other remedy changes the theory, a row's definition or what the user gave, and is only suggested.
CURES: dict[str, Callable[[RunResult, str], Iterator[Stage]]] = {
    remedies.THERMALISE.kind: _thermalise,
    remedies.TEMPER_ACTION.kind: _temper_action,
    remedies.TEMPER_RANGE.kind: _temper_range,
    remedies.OTHER_RANGE.kind: _temper_range,
    remedies.TEMPER_DEFECT.kind: _temper_defect,
    remedies.LARGER_DEFECT.kind: _temper_defect,
}


def new_chain_against(result: RunResult, obstacle: Obstacle) -> Stage | None:
    """The first stage of a chain with the first of its remedies that is left."""
    cures = (CURES[remedy.kind] for remedy in obstacle.remedies if remedy.kind in CURES)
    return next((stage for cure in cures for stage in cure(result, obstacle.finding)), None)
