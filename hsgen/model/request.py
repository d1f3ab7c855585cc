"""The observables wanted beyond the default ones."""

from dataclasses import dataclass
from math import isfinite

from hsgen.errors import InputError
from hsgen.model.representation import Representation
from hsgen.model.sampler import GROUPS
from hsgen.model.theory import MAX_DOUBLE_TRACES, Theory

MAX_LOOP_SIDE = 64
MAX_SMOOTHING_STEPS = 100_000
# The Runge-Kutta scheme of the flow turns unstable near 0.15 in four dimensions.
MAX_FLOW_STEP = 0.1


@dataclass(frozen=True)
class Request:
    """`energy` and `charge` are measured if `topology` is set, after any cooling and then any flow."""

    representations: tuple[Representation, ...] = ()
    split: bool = False
    polyakov_powers: int = 0
    wilson_loops: tuple[tuple[int, int], ...] = ()
    cooling: int = 0
    cooling_group: str = "subgroup"
    flow_time: float = 0.0
    flow_step: float = 0.02
    topology: bool = False
    link_trace: bool = False

    def __post_init__(self) -> None:
        if not 0 <= self.polyakov_powers <= MAX_DOUBLE_TRACES:
            raise InputError(f"the powers of the Polyakov line must be between 0 and {MAX_DOUBLE_TRACES}")
        for sides in self.wilson_loops:
            if not all(1 <= side <= MAX_LOOP_SIDE for side in sides):
                raise InputError(f"the sides of a Wilson loop must be between 1 and {MAX_LOOP_SIDE}: {sides}")
        if not 0 <= self.cooling <= MAX_SMOOTHING_STEPS:
            raise InputError(
                f"cooling must be between 0 and {MAX_SMOOTHING_STEPS} sweeps, not {self.cooling}"
            )
        if self.cooling_group not in GROUPS:
            raise InputError(f"the cooling group must be {' or '.join(GROUPS)}, not {self.cooling_group!r}")
        if not 0 < self.flow_step <= MAX_FLOW_STEP:
            raise InputError(
                f"the flow step must be above 0 and at most {MAX_FLOW_STEP}, not {self.flow_step}"
            )
        if not (isfinite(self.flow_time) and 0 <= self.flow_time <= MAX_SMOOTHING_STEPS * self.flow_step):
            raise InputError(f"the flow time must be between 0 and {MAX_SMOOTHING_STEPS} flow steps")

    @property
    def wants_topology(self) -> bool:
        return self.topology or self.cooling > 0 or self.flow_time > 0

    def check(self, theory: Theory) -> None:
        for representation in self.representations:
            representation.check(theory.N)
        if self.wants_topology and theory.dimension != 4:
            raise InputError(
                f"energy and charge need four dimensions, but the lattice has {theory.dimension}"
            )
