"""The next stage of a run with targets: a cut, a new chain with a remedy, more updates, or the end."""

from dataclasses import replace
from math import ceil

from hsgen.analysis.estimates import rounded_up
from hsgen.simulator.planning.tempering import LENGTHS
from hsgen.simulator.planning.work import multiply_adds
from hsgen.workflow.io.stages import Stage, present_chain
from hsgen.workflow.results.remedies import DISCARD, LONGER, advice_for
from hsgen.workflow.results.run import RunResult
from hsgen.workflow.results.standing import Obstacle
from hsgen.workflow.settings.options import MAX_UPDATES
from hsgen.workflow.steering.beginning import FIRST_UPDATES
from hsgen.workflow.steering.cures import CURES, new_chain_against
from hsgen.workflow.steering.prices import Prices
from hsgen.workflow.steering.schedule import Tuning, better_schedule, length_under, wider_interval

# Stopping as soon as an error dips below its target would favour errors that are too small. So the chain is
# looked at only after it has grown by a factor between these, and by the middle one without a forecast.
LEAST_GROWTH, BLIND_GROWTH, MOST_GROWTH = 1.1, 2.0, 4.0
# A near forecast is overshot, so that its stage is likely to be the last. A far one is not yet trusted.
NEAR, MARGIN, CAUTION = 2.0, 1.05, 1.5
# A doubt that length may or may not remove gets a chain that grows by this factor, and has so many updates.
PATIENCE, PATIENT_UPDATES = 4, 2000
# If no remedy is left for it then, a plain chain goes on to so many.
LAST_UPDATES = 20_000
# A run gives up on a forecast that has grown at least half as fast as the chain, while that grew by this
# factor. It does so only after so many updates, and so many multiply-adds, which take about half a minute.
STAGNATION, STAGNANT_UPDATES, STAGNANT_WORK = 16, 50_000, 1e12


def _earlier_looks(result: RunResult, obstacle: Obstacle) -> list[tuple[int, int | None]]:
    """The chain's length and the obstacle's forecast, each time since it has been there; the latest first."""
    looks, done = [], result.updates
    for stage in reversed(present_chain(result.stages)[1:]):
        if obstacle.cause not in stage.pending:
            break
        done -= stage.updates
        looks.append((done, stage.pending[obstacle.cause]))
    return looks


def _has_lasted(result: RunResult, obstacle: Obstacle) -> bool:
    tempering, looks = result.settings.tempering, _earlier_looks(result, obstacle)
    least = LENGTHS[tempering.kind].updates if tempering else PATIENT_UPDATES
    return bool(looks) and result.updates >= max(PATIENCE * looks[-1][0], least)


def _is_stagnant(result: RunResult, obstacle: Obstacle) -> bool:
    done = result.updates
    work = done * Prices.of(result).per_update(result.settings.measure_every)
    if done < STAGNANT_UPDATES or multiply_adds(result.settings.theory, work) < STAGNANT_WORK:
        return False
    then, forecast = next(
        (x for x in _earlier_looks(result, obstacle) if STAGNATION * x[0] <= done), (0, None)
    )
    if not (then and obstacle.length):
        return bool(then)
    return bool(forecast and 2 * obstacle.length / done > forecast / then)


def _ending(obstacle: Obstacle, finding: str) -> Stage:
    others = [x for x in obstacle.remedies if x.kind not in (LONGER.kind, DISCARD.kind, *CURES)]
    advice = f". What may help: {advice_for(others)}" if others else ""
    return Stage(0, f"{obstacle.finding}, and {finding}, so the run stops{advice}")


def _against(result: RunResult, obstacle: Obstacle) -> Stage | None:
    """A stage that does more than lengthen the chain, if the time for one has come."""
    kinds = [remedy.kind for remedy in obstacle.remedies]
    if DISCARD.kind in kinds:
        cut = obstacle.remedies[kinds.index(DISCARD.kind)].updates
        reason = f"{obstacle.finding}, so the chain up to update {cut} is discarded and made up for"
        return Stage(max(cut - result.discard, result.settings.measure_every), reason, {"discard": cut})
    if not kinds:
        return None
    if LONGER.kind not in kinds:
        is_suggestion = not CURES.keys() & set(kinds)
        return new_chain_against(result, obstacle) or (
            None if is_suggestion else _ending(obstacle, "no remedy is left that the options allow")
        )
    has_lasted = _has_lasted(result, obstacle)
    if has_lasted and obstacle.length and obstacle.length > MAX_UPDATES:
        return _ending(obstacle, f"that would take some {obstacle.length:.0e} updates")
    is_stagnant = _is_stagnant(result, obstacle)
    if is_stagnant or (has_lasted and not obstacle.length):
        if stage := new_chain_against(result, obstacle):
            return stage
        has_had_remedy = result.settings.tempering and len(kinds) > 1
        if (
            is_stagnant
            or has_had_remedy
            or (result.updates >= LAST_UPDATES and not result.settings.tempering)
        ):
            return _ending(obstacle, "a longer chain has not brought the end nearer")
    return None


def _aim(done: int, forecast: float | None) -> float:
    if forecast is None:
        return max(BLIND_GROWTH * done, FIRST_UPDATES)
    if forecast <= NEAR * done:
        return max(MARGIN * forecast, LEAST_GROWTH * done)
    return min(MOST_GROWTH * done, forecast / CAUTION)


def _longer(result: RunResult, obstacles: list[Obstacle]) -> Stage:
    """For the obstacle that takes longest, with the schedule and the interval that serve its row."""
    done = result.updates
    worst = max(obstacles, key=lambda x: x.length or BLIND_GROWTH * done)
    forecast: float | None = worst.length
    tuning = wider_interval(result, worst.row)
    if worst.length and not tuning and (tuning := better_schedule(result, worst.row, worst.length)):
        forecast = length_under(tuning, done, worst.length)
    tuning = tuning or Tuning({})
    updates = _aim(done, forecast) - done
    if tuning.updates:
        updates = tuning.updates if tuning.choices else min(tuning.updates, updates)
    interval = tuning.choices.get("measure_every", result.settings.measure_every)
    end = min(ceil((done + updates) / interval) * interval, MAX_UPDATES)
    outlook = f", of about {rounded_up(forecast):.6g} in all" if forecast and forecast > end else ""
    reason = "; ".join(filter(None, [worst.finding, tuning.reason]))
    return Stage(end - done, f"{reason}: on to {end} updates{outlook}", dict(tuning.choices))


def _decided(result: RunResult, obstacles: list[Obstacle]) -> Stage:
    stages = [stage for obstacle in obstacles if (stage := _against(result, obstacle))]
    if stages:
        # A new chain makes all else void, and a cut may remove what seemed hopeless.
        return max(stages, key=lambda stage: (stage.afresh, stage.updates))
    curable = [x for x in obstacles if any(remedy.kind == LONGER.kind for remedy in x.remedies)]
    # The errors of a row that stays in doubt are not worth more work.
    hopeless = [x for x in obstacles if x not in curable and _has_lasted(result, x)]
    worthwhile = [x for x in obstacles if x.row not in {y.row for y in hopeless}]
    if hopeless and not any(x.row in result.standing.wanted for x in worthwhile if result.standing):
        return _ending(hopeless[0], "hsgen has no remedy for that")
    return _longer(result, worthwhile)


def next_stage(result: RunResult) -> Stage | None:
    """A stage that only ends the run is stored for its reason. After that, there is none."""
    standing = result.standing
    if not standing or not standing.obstacles or standing.is_at_limit:
        return None
    stage = _decided(result, standing.obstacles)
    stage = replace(stage, pending={obstacle.cause: obstacle.length for obstacle in standing.obstacles})
    return None if stage == result.stages[-1] else stage
