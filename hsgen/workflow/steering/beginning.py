"""What a chain of a run with targets begins with, before anything has been measured."""

from dataclasses import replace
from typing import Any

from hsgen.generator.theory.paths import displacement
from hsgen.simulator.observables.channels import STRING_TENSION
from hsgen.simulator.observables.observable import Quantity
from hsgen.simulator.planning.stored_plan import Plan
from hsgen.simulator.planning.tempering import ACTION, LENGTHS
from hsgen.workflow.io.stages import Stage
from hsgen.workflow.settings.run import Settings
from hsgen.workflow.steering.prices import Prices

FIRST_THERMALISATION = 100
# A ladder that weakens the action shows by its two starts whether it needs its full default.
LADDER_SHARE = 4
# The first look comes after so many updates, or so many measurements if that is later. A tempered chain has
# made this share of its default length by then.
FIRST_UPDATES, FIRST_MEASUREMENTS, TEMPERED_SHARE = 128, 16, 8
# The overrelaxations that usually serve best: for a mass, for a line round the lattice, and for any other row
# that feels long waves. Loops up to this length do not.
MASS_OVERRELAX, LINE_OVERRELAX, SLOW_OVERRELAX = 1, 7, 3
LONGEST_LOCAL_LOOP = 6
# An interval can only grow. So at first a measurement may cost up to so many times the updates before it.
FIRST_MEASURING_RATIO = 3.0


def first_thermalisation(settings: Settings) -> int:
    if not settings.tempering:
        return FIRST_THERMALISATION
    return LENGTHS[settings.tempering.kind].thermalise // (
        LADDER_SHARE if settings.tempering.kind == ACTION else 1
    )


def _usual_overrelax(settings: Settings, row: str) -> int:
    """0 for a row that the planner's own schedule serves."""
    observable, dimension = settings.observables.describe(row), settings.theory.dimension
    paths = [mean.path for mean in observable.means]
    if row.startswith(("mass[", STRING_TENSION)):
        return MASS_OVERRELAX
    if observable.quantity is Quantity.ACTION:
        return 0
    if observable.quantity is Quantity.MODULUS or any(any(displacement(path, dimension)) for path in paths):
        return LINE_OVERRELAX
    is_local = paths and not observable.flow_time and max(map(len, paths)) <= LONGEST_LOCAL_LOOP
    return 0 if is_local else SLOW_OVERRELAX


def choices_before_planning(settings: Settings) -> dict[str, Any]:
    """Scalars, tempering and the paper's scheme bring schedules of their own."""
    assert settings.goal
    choices = {"thermalise": first_thermalisation(settings)}
    has_own = settings.theory.scalars or settings.tempering or settings.sampler.scheme == "paper"
    if not has_own and (count := max(_usual_overrelax(settings, x.name) for x in settings.goal.targets)):
        choices["overrelax"] = count
    return {name: value for name, value in choices.items() if name in settings.goal.free}


def completed(stage: Stage, settings: Settings, plan: Plan) -> Stage:
    """A chain's first stage, with its interval and its length. `settings` hold its other choices."""
    assert settings.goal
    prices, interval, choices = Prices(settings, plan), settings.measure_every, dict(stage.choices)
    if "measure_every" in settings.goal.free:
        while prices.measurement() > FIRST_MEASURING_RATIO * interval * prices.update():
            interval *= 2
        choices["measure_every"] = interval
    updates = (
        LENGTHS[settings.tempering.kind].updates // TEMPERED_SHARE if settings.tempering else FIRST_UPDATES
    )
    updates = max(updates, FIRST_MEASUREMENTS * interval)
    measured = "every update" if interval == 1 else f"every {interval} updates"
    begins = f"{plan.schedule}, {settings.thermalise} updates to thermalise, and {updates} more"
    begins += f", measured {measured}"
    return replace(stage, updates=updates, reason=f"{stage.reason}: {begins}", choices=choices)
