"""The observables wanted beyond the default ones."""

from dataclasses import dataclass
from math import inf

from hsgen.errors import InputError
from hsgen.generator.groups.group import GaugeGroup, as_group
from hsgen.generator.groups.representation import Representation
from hsgen.generator.theory.theory import Theory
from hsgen.simulator.observables.channels import Channel, channels_of
from hsgen.simulator.observables.operators import operators_in
from hsgen.simulator.observables.static_loops import SIGMA, SOMMER_SCALE, StaticLoops, static_loops_of

MAX_LOOP_SIDE = 64
MAX_SMOOTHING_STEPS = 100_000
MAX_FLOW_STEP = 0.1
# A step of the flow's Runge-Kutta scheme damps a mode of eigenvalue λ only while step·λ < 2.51.
STABLE_STEP_TIMES_EIGENVALUE = 2.4
MAX_FLOW_TIMES = 200
FLOW_TOLERANCE = 5e-4
FLOW_TOLERANCES = (1e-9, 1e-2)
# The weight c₁ of the rectangles; that of the plaquettes is 1 - 8c₁.
FLOW_ACTIONS = {"wilson": 0.0, "symanzik": -1 / 12}

# A history's columns for t²E(t). The underscore says that they are no observables.
CURVE = "_t2E"
# What a result gives of the rounded charge, and the names of those rows.
MOMENTS = ("q2", "susceptibility", "b2")
TOPOLOGY_ROWS = tuple(f"topology[{name}]" for name in MOMENTS)


def at_time(name: str, time: float) -> str:
    """Like energy[0.5] or energy[1]."""
    return f"{name}[{repr(float(time) + 0.0).removesuffix('.0')}]"


def curve_column(time: float) -> str:
    return at_time(CURVE, time)


def curve_time(column: str) -> float | None:
    name, _, time = column.partition("[")
    return float(time[:-1]) if name == CURVE else None


@dataclass(frozen=True)
class Request:
    """`energy` and `charge` are measured if `topology` is set, after any cooling and then any flow.

    `flow_time` is the last time given, and `earlier_flow_times` are those given before it. Without a
    `flow_step` the step adapts to `flow_tolerance`. `operators` and `correlate` are texts
    "NAME=PATH: POLYNOMIAL". With `flowed`, operators and Wilson loops are measured at each flow time too.
    """

    representations: tuple[Representation, ...] = ()
    split: bool = False
    polyakov_powers: int = 0
    wilson_loops: tuple[tuple[int, int], ...] = ()
    cooling: int = 0
    cooling_group: str = "subgroup"
    flow_time: float = 0.0
    flow_step: float | None = None
    topology: bool = False
    link_trace: bool = False
    earlier_flow_times: tuple[float, ...] = ()
    flow_action: str = "wilson"
    flow_tolerance: float = FLOW_TOLERANCE
    scales: bool = False
    scales_reference: float | None = None
    operators: tuple[str, ...] = ()
    spectrum: bool = False
    correlate: tuple[str, ...] = ()
    wilson_apart: bool = False
    flowed: bool = False
    potential: bool = False

    def __post_init__(self) -> None:
        for sides in self.wilson_loops:
            if not all(1 <= side <= MAX_LOOP_SIDE for side in sides):
                raise InputError(f"the sides of a Wilson loop must be between 1 and {MAX_LOOP_SIDE}: {sides}")
        self._check_flow()
        if self.scales and self.cooling:
            raise InputError("the scales are defined by the flow alone: give --scales or --cooling, not both")
        if self.scales_reference is not None and not 0 < self.scales_reference < inf:
            raise InputError(f"the scales' reference value must be above 0, not {self.scales_reference}")

    def _check_flow(self) -> None:
        if (step := self.flow_step) is not None and not 0 < step <= MAX_FLOW_STEP:
            raise InputError(f"the flow step must be above 0 and at most {MAX_FLOW_STEP}, not {step}")
        tightest, loosest = FLOW_TOLERANCES
        if not tightest <= self.flow_tolerance <= loosest:
            raise InputError(
                f"the flow tolerance must be between {tightest:g} and {loosest:g}, not {self.flow_tolerance}"
            )
        if self.flow_step is not None and self.flow_tolerance != FLOW_TOLERANCE:
            raise InputError("a fixed step has no tolerance: give --flow-step or --flow-tolerance, not both")
        if len(self.flow_times) > MAX_FLOW_TIMES:
            raise InputError(f"{len(self.flow_times)} flow times are given; the limit is {MAX_FLOW_TIMES}")
        longest = MAX_SMOOTHING_STEPS * (self.flow_step or MAX_FLOW_STEP)
        for time in self.flow_times:
            if not 0 <= time <= longest:
                raise InputError(
                    f"the flow time must be between 0 and {longest:g}, which is {MAX_SMOOTHING_STEPS} "
                    f"flow steps, not {time}"
                )

    @property
    def flow_times(self) -> tuple[float, ...]:
        """Each once, in the order in which the flow reaches them."""
        return tuple(sorted({*self.earlier_flow_times, self.flow_time}))

    @property
    def wants_flow(self) -> bool:
        return self.scales or any(self.flow_times)

    @property
    def wants_topology(self) -> bool:
        return self.topology or self.cooling > 0 or self.wants_flow

    @property
    def wants_scales_alone(self) -> bool:
        return self.scales and not (self.topology or any(self.flow_times))

    @property
    def smoothed_names(self) -> tuple[str, ...]:
        """The names that a result gives to what is measured after smoothing."""
        return (
            ("energy", "charge") * self.wants_topology
            + ("t0", "w0") * self.scales
            + (SOMMER_SCALE, SIGMA) * self.potential
        )

    def reference(self, group: GaugeGroup | int) -> float:
        """The value of t²E that defines the scales. The default is the usual 0.3 for SU(3)."""
        return self.scales_reference or 0.1125 * as_group(group).dimension / as_group(group).N

    def longest_flow_step(self, dimension: int) -> float:
        """Longer steps make the shortest waves grow, whose eigenvalue is 4d(1 - 8c₁) in d dimensions."""
        return STABLE_STEP_TIMES_EIGENVALUE / (4 * dimension * (1 - 8 * FLOW_ACTIONS[self.flow_action]))

    def channels(self, theory: Theory) -> tuple[Channel, ...]:
        """Those whose masses are wanted."""
        return channels_of(theory, self.spectrum, self.correlate)

    def static_loops(self, theory: Theory) -> StaticLoops | None:
        return static_loops_of(theory, self.representations) if self.potential else None

    def unmeasurable(self, theory: Theory) -> list[str]:
        """What is asked for and cannot be given, with the cause."""
        if not theory.is_open:
            return []
        slices, causes = theory.lattice[-1], []
        if self.polyakov_powers:
            causes.append(
                "--polyakov-powers cannot be measured: no Polyakov line winds across an open boundary"
            )
        loops = [f"{a}x{b}" for a, b in dict.fromkeys(self.wilson_loops) if min(a, b) >= slices]
        # With more directions, a loop also lies within the slices.
        if loops and theory.dimension == 2:
            causes.append(
                f"--wilson-loop {','.join(loops)} cannot be measured: between the open ends of {slices} "
                f"slices there is room for a side of at most {slices - 1}"
            )
        return causes

    def check_measurable(self, theory: Theory) -> None:
        """For new input alone: stored runs may hold such a request, and go on without its rows."""
        if causes := self.unmeasurable(theory):
            raise InputError("; ".join(causes))

    def check(self, theory: Theory) -> None:
        self.channels(theory)
        for representation in self.representations:
            theory.group.check(representation)
        self.static_loops(theory)
        operators_in(theory, self.operators)
        if self.topology and not theory.has_charge:
            raise InputError(
                f"the charge needs four dimensions, or two and U(N), but the lattice has {theory.dimension}: "
                "leave out --topology. --cooling and --flow-time measure the energy alone there"
            )
        if self.wants_topology and theory.is_open and theory.lattice[-1] < 3:
            raise InputError("energy and charge need a slice between the open ends, so at least 3 in all")
