"""Chooses the proved schemes that a chain uses, and their schedule, by predicted cost."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import sqrt

from hsgen.errors import InputError
from hsgen.generator.groups.group import GaugeGroup
from hsgen.generator.theory.loop_action import LoopAction
from hsgen.generator.theory.split import FITTED, WHOLE, Split, splits_worth_trying
from hsgen.generator.theory.theory import Theory
from hsgen.simulator.planning.choices import SamplerChoices
from hsgen.simulator.planning.cost import (
    overrelaxes_for_free,
    predicted_acceptance,
    predicted_cost,
    ranking_cost,
)
from hsgen.simulator.planning.families import Family, families
from hsgen.simulator.planning.hidden_wells import hidden_weight_in, hidden_weight_of, walled_weight_of
from hsgen.simulator.planning.memory import check_memory, layout_for
from hsgen.simulator.planning.precision import check_precision
from hsgen.simulator.planning.schedules import schedules
from hsgen.simulator.planning.schemes import candidates, first_guess
from hsgen.simulator.planning.stored_plan import SLOPE, LoopPlan, Plan
from hsgen.support.parallel import SINGLE, World
from hsgen.support.text import read_text

log = logging.getLogger("hsgen")

# The factor by which the predicted cost must fall to justify a change of plan during thermalisation.
WORTH_A_CHANGE = 1.25
# Schemes above this degree are slow to find and slow to mix. They are looked for only if the best plan
# without them accepts less than GOOD_ACCEPTANCE of its moves.
ALWAYS_SEARCHED_DEGREE = 2
GOOD_ACCEPTANCE = 0.6
# The size of a scalar is slower than the links, whose model does not see it. So with scalars the links take
# this many overrelaxations; and for none, one or more, the scalars take so many sweeps after each of theirs.
SCALAR_OVERRELAX = 1
SCALAR_SWEEPS = (1, 3, 6)

# For each family of loops, the schemes from which it may choose.
Choices = Sequence[Sequence[LoopPlan]]


def make_plan(theory: Theory, sampler: SamplerChoices, world: World = SINGLE) -> Plan:
    """The plan of least predicted cost among those that the user's choices allow."""
    check_memory(theory, layout_for(theory, world, sampler.precision))

    def choose() -> Plan:
        plan = _chosen(theory, sampler)
        split = (family for family, loop in plan.with_families(families(theory)) if loop.split)
        missed = (hidden_weight_in(theory, family) for family in split)
        return replace(plan, hidden_weight=max(hidden_weight_of(theory), walled_weight_of(theory), *missed))

    plan = on_root(world, choose)
    check_precision(theory, plan)
    return plan


def on_root(world: World, choose: Callable[[], Plan]) -> Plan:
    """The first rank chooses and tells the others, so that all have the same plan to the last digit."""
    return Plan.from_json(world.on_root(lambda: choose().to_json()))


def _chosen(theory: Theory, sampler: SamplerChoices) -> Plan:
    if sampler.algorithm == "cooling" and theory.field_paths:
        raise InputError("cooling is for links alone, but this action has scalars")
    if sampler.algorithm.endswith("metropolis"):
        return _metropolis(theory, sampler)
    leaves_schemes_open = sampler == SamplerChoices(overrelax=sampler.overrelax, precision=sampler.precision)
    if leaves_schemes_open:
        return automatic_plan(theory, sampler)
    return cheapest(theory, sampler, _named_schemes(theory, sampler.scheme))


def cheapest(theory: Theory, sampler: SamplerChoices, choices: Choices) -> Plan:
    """One scheme for each family, and a schedule.

    There may be hundreds of families, too many to try all combinations. So the schedule is held while one
    family after another takes its best scheme, given those of the others. That is done twice.
    """

    def best_schedule(loops: tuple[LoopPlan, ...]) -> Plan:
        return min(schedules(sampler, loops), key=rank)

    if theory.scalars and sampler.overrelax is None and sampler.scheme != "paper":
        sampler = replace(sampler, overrelax=SCALAR_OVERRELAX)
    rank = partial(ranking_cost, theory)

    best = best_schedule(tuple(options[0] for options in choices))
    for _ in range(2):
        for options in choices:
            if len(options) > 1:
                best = min(map(best.with_loop, options), key=rank)
    best = best_schedule(best.loops)
    steps, cost = _first_steps(theory, best.loops), predicted_cost(theory, best)
    scalars = tuple(first_guess(theory, scalar) for scalar in theory.scalars)
    sweeps = SCALAR_SWEEPS[min(best.overrelax, 2)] * bool(scalars)
    best = replace(best, scalars=scalars, scalar_sweeps=sweeps, guided=bool(scalars))
    return replace(best, precision=sampler.precision, steps=steps, predicted_cost=cost)


def rescheduled(theory: Theory, plan: Plan, sampler: SamplerChoices) -> Plan:
    """The same schemes and tuned values, with the overrelaxations of `sampler`."""
    rivals = (replace(plan, overrelax=x.overrelax, redraw=x.redraw) for x in schedules(sampler, plan.loops))
    best = min(rivals, key=partial(predicted_cost, theory))
    return replace(best, predicted_cost=predicted_cost(theory, best))


def _first_steps(theory: Theory, loops: Sequence[LoopPlan]) -> tuple[float, ...]:
    """A first guess at the size of a random step in each direction, should the links have to take any."""
    stiffness = max((abs(loop.bare_stiffness) for loop in loops), default=0.0)
    return (float(f"{1 / (theory.N * sqrt(1 + stiffness)):.4g}"),) * theory.dimension


def automatic_plan(theory: Theory, sampler: SamplerChoices) -> Plan:
    for any_degree in (False, True):
        choices = [_open_schemes(theory, family, any_degree) for family in families(theory).values()]
        plan = cheapest(theory, sampler, choices)
        if predicted_acceptance(theory, plan) >= GOOD_ACCEPTANCE:
            break
    if sampler.overrelax is None and not plan.overrelax and overrelaxes_for_free(theory, plan):
        plan = rescheduled(theory, plan, replace(sampler, overrelax=1))
    return replace(plan, automatic=True)


def _open_schemes(theory: Theory, family: Family, any_degree: bool) -> list[LoopPlan]:
    """The schemes that `auto` considers for one family."""
    splits = splits_worth_trying(family.action, theory.group)
    if family.action.is_anchored and family.pieces > 1:
        # A link that the path holds twice needs all that can be linearised.
        splits = [WHOLE]
    elif WHOLE in splits and len(splits) > 1 and hidden_weight_in(theory, family):
        # exp(F) has a second maximum, which the proposals of a split would never visit.
        splits = [WHOLE]
    elif not any_degree and family.action.degree_beside_double_traces(theory.group) > ALWAYS_SEARCHED_DEGREE:
        splits = [split for split in splits if split.degree == 1]
    return [loop for split in splits for loop in candidates(theory, family, split=split)]


def reconsidered(theory: Theory, plan: Plan, misfits: dict[str, float]) -> Plan:
    """For a plan that rejects many moves: one that linearises more and promises much better, or else itself.

    `misfits` has the variance of each family's remainder, as measured on the chain.
    """
    choices = []
    for family, loop in plan.with_families(families(theory)):
        measured = replace(loop, misfit=misfits.get(loop.family, 0.0))
        choices.append([measured, *_linearising_more(theory, family, measured)])
    sampler = SamplerChoices(overrelax=plan.overrelax, precision=plan.precision)
    present = cheapest(theory, sampler, [options[:1] for options in choices])
    best = cheapest(theory, sampler, choices)
    if WORTH_A_CHANGE * ranking_cost(theory, best) >= ranking_cost(theory, present):
        return plan
    try:
        check_precision(theory, best)
    except InputError:
        # Single precision is too coarse for the new plan.
        return plan
    best = replace(best, scalars=plan.scalars, guided=plan.guided)
    return replace(best, automatic=True, hidden_weight=plan.hidden_weight)


def at_squares(theory: Theory, plan: Plan, squares: Mapping[str, float]) -> Plan:
    """The same schemes, tuned for scalars of this measured mean Tr X†X."""
    for family, loop in plan.with_families(families(theory)):
        if loop.gaussians and family.inputs:
            tuned = candidates(theory, family.at_squares(squares, theory.group))
            plan = plan.with_loop(next((x for x in tuned if x.scheme_text == loop.scheme_text), loop))
    return plan


def _linearising_more(theory: Theory, family: Family, measured: LoopPlan) -> list[LoopPlan]:
    """Their misfits are taken to be underestimated by as much as that of the measured scheme was."""
    if measured.split is None:
        return []
    others = _open_schemes(theory, family, any_degree=True)
    predicted = next((x.misfit for x in others if x.scheme_text == measured.scheme_text), 0.0)
    ratio = max(1.0, measured.misfit / predicted) if predicted else 1.0
    return [replace(x, misfit=ratio * x.misfit) for x in others if x.gaussians > measured.gaussians]


def _named_schemes(theory: Theory, scheme: str) -> Choices:
    """Those that --scheme asks for."""
    if scheme in ("best", "paper"):
        return [candidates(theory, family, scheme) for family in families(theory).values()]
    from hsgen.generator.paper.catalogue import scheme_path

    choices, refusals = schemes_from_file(theory, read_text(scheme_path(scheme)))
    if refusals and len(refusals) == len(choices):
        raise InputError(f"{scheme}: {next(iter(refusals.values()))}")
    for name in refusals:
        log.warning("%s does not fit the %s action, so hsgen's own scheme is used there", scheme, name)
    return choices


def schemes_from_file(theory: Theory, text: str) -> tuple[Choices, dict[str, InputError]]:
    """The scheme in `text` for each family whose action it fits, and whole schemes for the others.

    For those others, the second result says why it does not fit.
    """
    choices, refusals = [], {}
    for name, family in families(theory).items():
        try:
            choices.append(candidates(theory, family, "file", text=text))
        except InputError as refusal:
            refusals[name] = refusal
            choices.append(candidates(theory, family))
    return choices, refusals


def _metropolis(theory: Theory, sampler: SamplerChoices) -> Plan:
    """Every loop proposes from a multiple of Re Tr U, and none is cut, so no auxiliary is drawn."""
    if sampler.scheme != "best" or sampler.auxiliaries != "auto" or sampler.group != "subgroup":
        raise InputError(
            "Metropolis has no auxiliaries and works in subgroups: leave out scheme, auxiliaries and group"
        )
    choices = []
    for family in families(theory).values():
        # Uncut, a path with scalars that holds a link twice leaves even its linear terms to the test.
        split = Split(0) if family.action.is_anchored and family.pieces > 1 else FITTED
        (loop,) = candidates(theory, replace(family, pieces=1), split=split)
        slope = {} if loop.has_scalars else {SLOPE: _curvature(family.action, theory.group)}
        choices.append([replace(loop, values=loop.values | slope)])
    return cheapest(theory, replace(sampler, overrelax=sampler.overrelax or 0), choices)


def _curvature(action: LoopAction, group: GaugeGroup) -> float:
    """The c for which c·Re Tr U has the second derivative of the action at U = 1, double traces aside."""
    terms = replace(action, double_traces=()).terms(group).items()
    return sum(value * group.N ** (len(powers) - 1.0) * sum(n * n for n in powers) for powers, value in terms)
