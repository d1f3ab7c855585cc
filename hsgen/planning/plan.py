"""Chooses the proved schemes that a chain uses, and their schedule, by predicted cost."""

import logging
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from math import sqrt

from hsgen.errors import InputError
from hsgen.model.loop_action import LoopAction
from hsgen.model.sampler import SamplerChoices
from hsgen.model.theory import Theory
from hsgen.parallel import SINGLE, World
from hsgen.planning.cost import predicted_acceptance, predicted_cost
from hsgen.planning.families import Family, families
from hsgen.planning.hidden_wells import hidden_weight_of
from hsgen.planning.memory import check_memory, layout_for
from hsgen.planning.precision import check_precision
from hsgen.planning.schemes import FITTED, WHOLE, candidates, degree_beside_double_traces, splits_of
from hsgen.planning.stored_plan import SLOPE, LoopPlan, Plan
from hsgen.text import read_text

log = logging.getLogger("hsgen")

OVERRELAX_CHOICES = (0, 1, 2, 3, 5)
PAPER_OVERRELAX = 5
# More sweeps in an update must promise more than this gain, and so must a change of plan.
WORTH_A_SWEEP = 1.1
WORTH_A_CHANGE = 1.25
# Auxiliaries of a high degree are slow to find and stiff: they are looked at only below this acceptance.
GOOD_ACCEPTANCE = 0.6
ALWAYS_SEARCHED_DEGREE = 2


def fitting(theory: Theory, text: str) -> tuple[list[list[LoopPlan]], dict[str, InputError]]:
    """A scheme file serves the families whose action it fits. The others say why, and get whole schemes."""
    choices, refusals = [], {}
    for name, family in families(theory).items():
        try:
            choices.append(candidates(theory, family, "file", text=text))
        except InputError as refusal:
            refusals[name] = refusal
            choices.append(candidates(theory, family))
    return choices, refusals


def _given(theory: Theory, scheme: str) -> list[list[LoopPlan]]:
    if scheme in ("best", "paper"):
        return [candidates(theory, family, scheme) for family in families(theory).values()]
    from hsgen.catalogue.files import scheme_path

    choices, refusals = fitting(theory, read_text(scheme_path(scheme)))
    if refusals and len(refusals) == len(choices):
        raise InputError(f"{scheme}: {next(iter(refusals.values()))}")
    for name in refusals:
        log.warning("%s does not fit the %s action, so hsgen's own scheme is used there", scheme, name)
    return choices


def _schedules(sampler: SamplerChoices, loops: tuple[LoopPlan, ...]) -> list[Plan]:
    paper, algorithm = sampler.scheme == "paper", sampler.algorithm
    noisy = any(loop.gaussians for loop in loops)
    if any(loop.split for loop in loops) and (algorithm == "cooling" or sampler.group != "subgroup"):
        raise InputError("cooling and the full group need a whole scheme, but this one is a split")
    if algorithm == "overrelaxation" and not noisy:
        raise InputError(
            "overrelaxation alone never changes a linear action, so it cannot sample it; "
            "it needs an action with auxiliaries. Use the heatbath."
        )
    if algorithm == "cooling":
        if sampler.overrelax:
            raise InputError("cooling has no overrelaxation sweeps; leave overrelax out")
        return [Plan(algorithm, 0, False, sampler.group, loops)]
    if algorithm == "auto":
        algorithm = "heatbath" if paper else "overheat"
    default = (PAPER_OVERRELAX,) if paper else OVERRELAX_CHOICES
    counts = default if sampler.overrelax is None else (sampler.overrelax,)
    automatic = (False,) if paper or not noisy else (False, True)
    redraws = {"auto": automatic, "held": (False,), "redrawn": (True,)}[sampler.auxiliaries]
    return [Plan(algorithm, *choice, sampler.group, loops) for choice in product(counts, redraws)]


def _rank(plan: Plan) -> float:
    return plan.predicted_cost * WORTH_A_SWEEP**plan.overrelax


def _costed(theory: Theory, plan: Plan) -> Plan:
    return replace(plan, predicted_cost=float(f"{predicted_cost(theory, plan):.5g}"))


def cheapest(theory: Theory, sampler: SamplerChoices, choices: Sequence[Sequence[LoopPlan]]) -> Plan:
    """One family after another takes its best scheme given the others', twice over."""

    def scheduled(loops: tuple[LoopPlan, ...]) -> Plan:
        return min((_costed(theory, plan) for plan in _schedules(sampler, loops)), key=_rank)

    best = scheduled(tuple(options[0] for options in choices))
    for options in [options for options in choices if len(options) > 1] * 2:
        # The schedule is held meanwhile, since there may be hundreds of families.
        best = min((_costed(theory, best.with_loop(loop)) for loop in options), key=_rank)
    best = scheduled(best.loops)
    return replace(best, precision=sampler.precision, steps=_first_steps(theory, best.loops))


def _first_steps(theory: Theory, loops: Sequence[LoopPlan]) -> tuple[float, ...]:
    stiffness = max((abs(loop.bare_stiffness) for loop in loops), default=0.0)
    return (float(f"{1 / (theory.N * sqrt(1 + stiffness)):.4g}"),) * theory.dimension


def _options(theory: Theory, family: Family, every: bool) -> list[LoopPlan]:
    splits = splits_of(family, theory.N)
    if WHOLE in splits and len(splits) > 1 and not family.winds and hidden_weight_of(theory):
        splits = [WHOLE]
    elif not every and degree_beside_double_traces(family.action, theory.N) > ALWAYS_SEARCHED_DEGREE:
        splits = [split for split in splits if split.degree == 1]
    return [loop for split in splits for loop in candidates(theory, family, split=split)]


def _automatic(theory: Theory, sampler: SamplerChoices) -> Plan:
    for every in (False, True):
        plan = cheapest(theory, sampler, [_options(theory, x, every) for x in families(theory).values()])
        if predicted_acceptance(theory, plan) >= GOOD_ACCEPTANCE:
            break
    return replace(plan, automatic=True)


def reconsidered(theory: Theory, plan: Plan, misfits: dict[str, float]) -> Plan:
    """A plan that linearises more, if with these measured misfits it promises much better; else this one."""
    choices = []
    for family, loop in plan.with_families(families(theory)):
        choices.append([replace(loop, misfit=misfits.get(loop.family, 0.0))])
        if loop.split is not None:
            others = _options(theory, family, every=True)
            predicted = next((x.misfit for x in others if x.scheme_text == loop.scheme_text), 0.0)
            # The prediction is taken to be as wrong for the others as it was for this one.
            ratio = max(1.0, misfits[loop.family] / predicted) if predicted else 1.0
            choices[-1] += [
                replace(x, misfit=ratio * x.misfit) for x in others if x.gaussians > loop.gaussians
            ]
    sampler = SamplerChoices(overrelax=plan.overrelax, precision=plan.precision)
    present, best = cheapest(theory, sampler, [x[:1] for x in choices]), cheapest(theory, sampler, choices)
    if WORTH_A_CHANGE * _rank(best) < _rank(present):
        # Single precision may be too coarse for the stiffer plan.
        with suppress(InputError):
            check_precision(theory, best)
            return replace(best, automatic=True, hidden_weight=plan.hidden_weight)
    return plan


def _curvature(action: LoopAction, N: int) -> float:
    """The c for which c·Re Tr U has the second derivative of the action at U = 1, double traces aside."""
    terms = replace(action, double_traces=()).terms(N).items()
    return sum(value * N ** (len(powers) - 1.0) * sum(n * n for n in powers) for powers, value in terms)


def _metropolis(theory: Theory, sampler: SamplerChoices) -> Plan:
    if sampler.scheme != "best" or sampler.auxiliaries != "auto" or sampler.group != "subgroup":
        raise InputError(
            "Metropolis has no auxiliaries and works in subgroups: leave out scheme, auxiliaries and group"
        )
    uncut = []
    for family in families(theory).values():
        (loop,) = candidates(theory, replace(family, pieces=1), split=FITTED)
        uncut.append([replace(loop, values=loop.values | {SLOPE: _curvature(family.action, theory.N)})])
    return cheapest(theory, replace(sampler, overrelax=sampler.overrelax or 0), uncut)


def _chosen(theory: Theory, sampler: SamplerChoices) -> Plan:
    if sampler.algorithm.endswith("metropolis"):
        return _metropolis(theory, sampler)
    if sampler == SamplerChoices(overrelax=sampler.overrelax, precision=sampler.precision):
        return _automatic(theory, sampler)
    return cheapest(theory, sampler, _given(theory, sampler.scheme))


def on_root(world: World, choose: Callable[[], Plan]) -> Plan:
    return Plan.from_json(world.on_root(lambda: choose().to_json()))


def make_plan(theory: Theory, sampler: SamplerChoices, world: World = SINGLE) -> Plan:
    check_memory(theory, layout_for(theory, world, sampler.precision))
    plan = on_root(world, lambda: replace(_chosen(theory, sampler), hidden_weight=hidden_weight_of(theory)))
    check_precision(theory, plan)
    return plan
