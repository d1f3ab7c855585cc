"""Settles, before a chain starts, which proved schemes it uses and in what schedule."""

import logging
from dataclasses import asdict, dataclass, replace
from itertools import product
from typing import TYPE_CHECKING, Any

from hsgen.cache import recall
from hsgen.errors import InputError
from hsgen.model.sampler import Sampler
from hsgen.model.theory import LoopAction, Theory
from hsgen.parallel import SINGLE, World
from hsgen.runtime import modes
from hsgen.simulation.cost import predicted_cost
from hsgen.simulation.memory import check_memory, layout_for
from hsgen.text import read_text

if TYPE_CHECKING:
    from hsgen.search.selection import Tuned

log = logging.getLogger("hsgen")

FORMAT = 1
OVERRELAX_CHOICES = (0, 1, 2, 3, 5)
PAPER_OVERRELAX = 5
# Overheating is nearly deterministic. A heatbath now and then makes the chain ergodic beyond doubt.
HEATBATH_EVERY = 16
# More sweeps in an update must promise more than this gain.
WORTH_A_SWEEP = 1.1


@dataclass(frozen=True)
class LoopPlan:
    """`role` is "plaquette", "reduced", or "line:" and a direction. `factor` is as in the kernel."""

    role: str
    scheme_text: str
    values: dict[str, float]
    stiffness: float
    bare_stiffness: float
    gaussians: int
    products: int
    factor: str

    @property
    def direction(self) -> int | None:
        return int(self.role.removeprefix("line:")) if self.role.startswith("line:") else None

    @property
    def source(self) -> str:
        return proved_source(self.scheme_text)


@dataclass(frozen=True)
class Plan:
    algorithm: str
    overrelax: int
    redraw: bool
    group: str
    loops: tuple[LoopPlan, ...] = ()
    predicted_cost: float = 0.0

    def first_sweep(self, update: int, thermalising: bool) -> int:
        if self.algorithm == "cooling":
            return modes.COOL
        # Reflections alone cannot leave a cold start.
        if update == 0 or (thermalising and update % 2 == 0):
            return modes.HEATBATH
        if self.algorithm.startswith("overheat"):
            return modes.OVERHEAT if update % HEATBATH_EVERY else modes.HEATBATH
        return modes.OVERRELAX if self.algorithm == "overrelaxation" else modes.HEATBATH

    @property
    def draws_every_sweep(self) -> bool:
        return self.redraw or self.overrelax == 0

    @property
    def stores_plaquette_matrices(self) -> bool:
        return any(loop.role == "plaquette" and loop.factor == "matrix" for loop in self.loops)

    def to_json(self) -> dict[str, Any]:
        return {"format": FORMAT, **asdict(self), "loops": [asdict(loop) for loop in self.loops]}

    @staticmethod
    def from_json(stored: dict[str, Any]) -> "Plan":
        """Holds schemes and no code: kernels are generated, and so proved, when a chain is built."""
        fields = dict(stored)
        if fields.pop("format", None) != FORMAT:
            raise InputError(
                f"this plan has format {stored.get('format')!r}; this hsgen reads format {FORMAT}"
            )
        try:
            return Plan(**{**fields, "loops": tuple(LoopPlan(**loop) for loop in fields["loops"])})
        except (KeyError, TypeError) as error:
            raise InputError(f"the stored plan is damaged: {error}") from None


def proved_source(scheme_text: str) -> str:
    def generate() -> str:
        from hsgen.codegen.kernel import kernel_source
        from hsgen.scheme.file import loads

        return kernel_source(loads(scheme_text, "the run's scheme"))

    return recall("sources", scheme_text, generate)


def loop_plan(role: str, tuned: "Tuned") -> LoopPlan:
    from hsgen.cache import load_module
    from hsgen.scheme.file import dumps

    text = dumps(tuned.scheme)
    module = load_module(proved_source(text))
    values = {name: float(tuned.values[name]) for name in module.PARAMETERS}
    stiffness = float(tuned.stiffness), float(tuned.bare_stiffness)
    return LoopPlan(role, text, values, *stiffness, tuned.gaussians, module.PRODUCTS, module.FACTOR)


def loop_actions(theory: Theory) -> dict[str, LoopAction]:
    """The action of each role. The plaquette's is needed wherever some direction is not reduced."""
    actions = {"plaquette": theory.plaquette_action()} if max(theory.lattice) > 1 else {}
    if min(theory.lattice) == 1:
        actions["reduced"] = theory.plaquette_action(reduced=True)
    return actions | {f"line:{line.direction}": theory.line_action(line) for line in theory.deformations}


def _candidates(
    role: str, action: LoopAction, N: int, dimension: int, choice: str, text: str | None
) -> list[LoopPlan]:
    def search() -> list[dict[str, Any]]:
        from hsgen.search.selection import tuned_candidates

        found = tuned_candidates(action, N, dimension, choice, line=role.startswith("line"), scheme_text=text)
        return [asdict(loop_plan(role, tuned)) for tuned in found]

    return [
        LoopPlan(**loop)
        for loop in recall("schemes", repr((role, action, N, dimension, choice, text)), search)
    ]


def _choices(theory: Theory, scheme: str) -> list[list[LoopPlan]]:
    """The candidates of each role. A scheme file serves the roles whose action it fits."""
    actions, shape = loop_actions(theory), (theory.N, theory.dimension)
    if scheme in ("best", "paper"):
        return [_candidates(role, action, *shape, scheme, None) for role, action in actions.items()]
    from hsgen.catalogue.files import scheme_path

    text, choices, refusals = read_text(scheme_path(scheme)), [], {}
    for role, action in actions.items():
        try:
            choices.append(_candidates(role, action, *shape, "file", text))
        except InputError as refusal:
            refusals[role] = refusal
            choices.append(_candidates(role, action, *shape, "best", None))
    if len(refusals) == len(actions):
        raise InputError(f"{scheme}: {next(iter(refusals.values()))}")
    for role in refusals:
        log.warning("%s does not fit the %s action, so hsgen's own scheme is used there", scheme, role)
    return choices


def _schedules(theory: Theory, sampler: Sampler, loops: tuple[LoopPlan, ...]) -> list[Plan]:
    paper, algorithm = sampler.scheme == "paper", sampler.algorithm
    noisy = [loop for loop in loops if loop.gaussians]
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


def _cheapest(theory: Theory, sampler: Sampler, choices: list[list[LoopPlan]]) -> Plan:
    plans = [plan for loops in product(*choices) for plan in _schedules(theory, sampler, loops)]
    costed = [replace(plan, predicted_cost=float(f"{predicted_cost(theory, plan):.5g}")) for plan in plans]
    return min(costed, key=lambda plan: plan.predicted_cost * WORTH_A_SWEEP**plan.overrelax)


def plan_from_tuned(theory: Theory, sampler: Sampler, tuned: "Tuned", role: str | None = None) -> Plan:
    """Uses one given scheme in `role` (by default the plaquette's), and the best in the others."""
    role = role or ("reduced" if tuned.scheme.reduced else "plaquette")
    choices = [
        [loop_plan(role, tuned)]
        if other == role
        else _candidates(other, action, theory.N, theory.dimension, "best", None)
        for other, action in loop_actions(theory).items()
    ]
    return _cheapest(theory, sampler, choices)


def _metropolis_plan(sampler: Sampler) -> Plan:
    if sampler.scheme != "best" or sampler.auxiliaries != "auto" or sampler.group != "subgroup":
        raise InputError(
            "Metropolis has no auxiliaries and works in subgroups: leave out scheme, auxiliaries and group"
        )
    return Plan(sampler.algorithm, sampler.overrelax or 0, False, sampler.group)


def make_plan(theory: Theory, sampler: Sampler, world: World = SINGLE) -> Plan:
    check_memory(theory, layout_for(theory, world))
    if sampler.algorithm.endswith("metropolis"):
        return _metropolis_plan(sampler)
    return Plan.from_json(
        world.on_root(lambda: _cheapest(theory, sampler, _choices(theory, sampler.scheme)).to_json())
    )
