"""Reads the plans and chain states of format 1, whose Metropolis had no schemes and its own numbers."""

from dataclasses import asdict, replace
from typing import Any

from hsgen.generator.theory.paths import line_direction
from hsgen.generator.theory.theory import Theory
from hsgen.simulator.planning.choices import SamplerChoices
from hsgen.simulator.planning.families import families
from hsgen.simulator.planning.plan import make_plan
from hsgen.simulator.planning.stored_plan import SLOPE, Plan
from hsgen.simulator.sampling.tuning import Tuner
from hsgen.support.parallel import World

# Its parameters were the plaquette's slope, each line's, and from this place on the steps.
FIRST_STEP = 16
POOR_STEPS_BEFORE_WALKING = 10


def upgraded_plan(plan: Plan, theory: Theory, world: World) -> Plan:
    if plan.loops or not plan.algorithm.endswith("metropolis"):
        return plan
    return make_plan(theory, SamplerChoices(plan.algorithm, overrelax=plan.overrelax), world)


def upgraded_state(state: dict[str, Any], theory: Theory, plan: Plan) -> dict[str, Any]:
    if "plan" in state:
        return state
    old = state["sampler"]
    if old:
        for family, loop in plan.with_families(families(theory)):
            mu = line_direction(family.paths[0])
            slope = old["parameters"][0 if mu is None else 1 + mu]
            plan = plan.with_loop(replace(loop, values=loop.values | {SLOPE: slope}))
        walks = old["poor_steps"] >= POOR_STEPS_BEFORE_WALKING
        plan = replace(plan, steps=tuple(old["parameters"][FIRST_STEP:]), walks=walks)
    counts = {name: old.get(name, 0.0) for name in ("accepted", "tried")}
    return state | {"plan": plan.to_json(), "sampler": counts | {"tuner": asdict(Tuner())}}
