"""Every option of a run or a scan, declared once: it is a flag, a key of a run file and a Python keyword.

Each class is a topic of `--help`. None leaves an option at the run file's value, or at its default.
"""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Annotated, Any, Protocol, TypedDict

from hsgen.generator.groups.group import MAX_N
from hsgen.generator.groups.representation import parse_representation
from hsgen.generator.paper import PREFIX
from hsgen.generator.theory.loop_action import MAX_DOUBLE_TRACES
from hsgen.generator.theory.terms import IMPROVEMENTS
from hsgen.generator.theory.theory import BOUNDARIES
from hsgen.simulator.observables.request import FLOW_ACTIONS, MAX_SMOOTHING_STEPS, Request
from hsgen.simulator.planning.choices import (
    ALGORITHMS,
    ARRAY,
    AUXILIARIES,
    GROUPS,
    MAX_OVERRELAX,
    PRECISIONS,
    STARTS,
    SamplerChoices,
)
from hsgen.simulator.planning.tempering import MAX_RUNGS
from hsgen.workflow.settings.declaration import Option, declared
from hsgen.workflow.settings.kinds import (
    DURATION,
    FOLDER,
    SWITCH,
    Kind,
    choice,
    each,
    keyword_or_file,
    or_auto,
    real,
    reals,
    whole,
)
from hsgen.workflow.settings.values import format_lattice, operator_texts, parse_wilson_loops

MAX_UPDATES = 10**12
MAX_THREADS = 1024
MAX_RUNS = 10_000

Location = str | PathLike[str]
Whole = int | str | None
Real = float | str | None
Name = str | None
Switch = bool | None
Texts = str | Sequence[str] | None

UPDATES = whole(0, MAX_UPDATES)
OPERATORS = Kind("NAME=PATH:POLYNOMIAL", operator_texts, list, default=(), repeats=True)
REPRESENTATIONS = each("REP", lambda text, _: parse_representation(str(text)), str)
WILSON_LOOPS = Kind(
    "2x3", parse_wilson_loops, lambda x: list(map(format_lattice, x)), default=(), repeats=True
)


class Array(Protocol):
    def __array__(self) -> Any: ...


class TheoryOptions(TypedDict, total=False):
    """These depend on one another, so `values.parse_theory` reads them together."""

    gauge_group: Annotated[
        Name,
        Option(
            Kind("GROUP"),
            'SU(N), U(N), SO(N), Sp(N) or G2, like "Sp(4)". A family alone, like Sp, takes its size from N.',
            unset="SU",
            short="-G",
            recorded="if set",
        ),
    ]
    N: Annotated[Whole, Option(whole(1, MAX_N, "N"), "The size of the group's matrices.")]
    lattice: Annotated[
        str | Sequence[int] | None, Option(Kind("8x8x8x4"), "Extents; the last direction is the compact one.")
    ]
    beta: Annotated[
        float | Texts | Mapping[str, float],
        Option(
            Kind("REP=VALUE", repeats=True),
            "Adds VALUE·Re χ_REP(U)/dim(REP) to -S for each plaquette, "
            'like F=5.7 or "(2,1)=2.8". For F it is the usual β = 2N/g².',
        ),
    ]
    alpha: Annotated[
        Texts | Sequence[float] | Mapping[int, Sequence[float]],
        Option(Kind("[DIR:]A1,A2", repeats=True), "Double-trace couplings, in the last direction or in DIR."),
    ]
    gamma: Annotated[
        Texts | Mapping[str, float],
        Option(Kind("[DIR:]REP=VALUE", repeats=True), "The coupling of a character of the Polyakov line."),
    ]
    term: Annotated[
        Texts | Mapping[str, str],
        Option(
            Kind("LOOP:POLYNOMIAL", repeats=True),
            'A term of -S, like "rectangle: -0.3*chi[F]".',
            spellings=("terms",),
        ),
    ]
    scalar: Annotated[
        Texts | Mapping[str, str],
        Option(
            Kind("NAME=KIND", repeats=True),
            "A scalar field for the terms: adjoint, fundamental, or fundamental:K for K flavours.",
            spellings=("scalars",),
            recorded="if set",
        ),
    ]
    freeze: Annotated[
        str | Sequence[str | int] | None,
        Option(Kind("x,y"), "Keep the links of these directions as they start.", recorded="if set"),
    ]
    coupling: Annotated[
        Texts | Mapping[str, float],
        Option(
            Kind("NAME=VALUE", repeats=True),
            "The value of a name in the terms' polynomials.",
            spellings=("couplings",),
        ),
    ]
    action: Annotated[
        Real,
        Option(Kind("NAME|C1"), f"Share β_F with rectangles: {', '.join(IMPROVEMENTS)} or their weight c₁."),
    ]
    anisotropy: Annotated[
        Real, Option(real("XI"), "Multiply plaquettes in the last direction by XI, and divide the others.")
    ]
    theta: Annotated[
        Real,
        Option(real("THETA"), "Add THETA times the clover charge to -S: an imaginary θ.", recorded="if set"),
    ]
    twist: Annotated[Whole, Option(Kind("K"), "The symmetric twist exp(2πi K/√N) in every plane.")]
    twist_tensor: Annotated[
        str | Sequence[int] | None, Option(Kind("N01,N02,..."), "A twist exp(2πi n/N) for each plane μ < ν.")
    ]
    boundary: Annotated[
        Name,
        Option(choice(BOUNDARIES), "The ends of the last direction:", unset="periodic", recorded="if set"),
    ]


class SamplerOptions(TypedDict, total=False):
    """The fields of `SamplerChoices`."""

    algorithm: Annotated[Name, Option(choice(ALGORITHMS), "The update:", SamplerChoices.algorithm)]
    scheme: Annotated[
        Location | None,
        Option(
            keyword_or_file("SCHEME", ("best", "paper"), PREFIX),
            "Which scheme: paper:NAME,",
            SamplerChoices.scheme,
        ),
    ]
    overrelax: Annotated[
        Whole, Option(or_auto(whole(0, MAX_OVERRELAX)), "Overrelaxation sweeps in an update.", unset="auto")
    ]
    auxiliaries: Annotated[
        Name,
        Option(choice(AUXILIARIES, "WHEN"), "The auxiliaries between sweeps:", SamplerChoices.auxiliaries),
    ]
    overrelax_in: Annotated[
        Name,
        Option(
            choice(GROUPS, "WHERE"),
            "Overrelax or cool in subgroups or in the whole group:",
            SamplerChoices.group,
            former="group",
        ),
    ]
    precision: Annotated[
        Name,
        Option(choice(PRECISIONS), "Of the links and updates:", SamplerChoices.precision, recorded="if set"),
    ]


class TemperingOptions(TypedDict, total=False):
    """`tempering.parse_tempering` reads these together."""

    temper: Annotated[
        Name,
        Option(
            Kind("WHAT"),
            "Cross barriers with replicas: defect or defect=SIDE for frozen topology, a coupling like F or "
            "its range like F=2.4:2.8 for a first-order transition, or action for loops with two wells. "
            "It makes the default run longer. off keeps --until from tempering.",
        ),
    ]
    rungs: Annotated[
        Whole, Option(or_auto(whole(2, MAX_RUNGS)), "The number of those replicas.", unset="tuned")
    ]


class GoalOptions(TypedDict, total=False):
    """`goal.parse_targets` reads it."""

    until: Annotated[
        Texts | Mapping[str, float | str],
        Option(
            Kind("NAME=ERROR", repeats=True),
            'Run until this row has this error, like "chi[F]=1e-4" or sqrt_sigma=0.5%. hsgen then chooses '
            "the thermalisation, schedule, measurements and tempering that are not given, and --updates is "
            "the most.",
        ),
    ]


class ChainOptions(TypedDict, total=False):
    """Fields of `Settings`. With the theory and the sampler they determine the chain."""

    start: Annotated[
        Location | Array | Mapping[str, Array] | None,
        Option(keyword_or_file("START", STARTS, ARRAY), "The first links:", "cold"),
    ]
    seed: Annotated[Whole, Option(whole(0, 2**63 - 1, "SEED"), "The random seed.", 1)]
    stream: Annotated[Whole, Option(whole(0, 2**62, "NUMBER"), "An independent stream of that seed.", 0)]
    thermalise: Annotated[Whole, Option(UPDATES, "Updates before measuring.", 200, spellings=("thermalize",))]


class JobOptions(TypedDict, total=False):
    """Fields of `Settings`: how far the chain goes, and where it is kept."""

    updates: Annotated[Whole, Option(UPDATES, "Updates after thermalisation.", 1000)]
    measure_every: Annotated[Whole, Option(whole(1, MAX_UPDATES), "Updates between measurements.", 1)]
    check_start: Annotated[
        Switch,
        Option(SWITCH, "Thermalise from the opposite start too, and compare.", True, "on", recorded="if set"),
    ]
    out: Annotated[
        Location | None,
        Option(FOLDER, "A new directory for checkpoints, measurements and configurations.", recorded="never"),
    ]


class ResumeOptions(TypedDict, total=False):
    """Fields of `Settings` that affect neither chain nor measurements, so a resume may change them."""

    checkpoint_every: Annotated[Whole, Option(UPDATES, "Updates between checkpoints.", 0, "by the clock")]
    save_every: Annotated[Whole, Option(UPDATES, "Updates between saved configurations.", 0, "never")]
    save_format: Annotated[
        Name, Option(choice(("nersc", "ildg", "openqcd", "hirep"), "FORMAT"), "Their format:", "nersc")
    ]
    wall_time: Annotated[Real, Option(DURATION, "Checkpoint and stop in time: 90s, 30m, 12h, 11:45:00.")]
    threads: Annotated[
        Whole,
        Option(
            whole(1, MAX_THREADS),
            "Threads of each process.",
            unset="all cores, or 1 for each MPI rank",
            recorded="never",
        ),
    ]


class ObservableOptions(TypedDict, total=False):
    """The fields of `Request`."""

    observe: Annotated[
        Texts | Mapping[str, str | Callable[..., Any]],
        Option(
            OPERATORS,
            'Measure the mean of a term, like "phi2=site: tr(Phi^2)".',
            former="operators",
            recorded="if set",
        ),
    ]
    rep: Annotated[
        Texts,
        Option(
            REPRESENTATIONS, "Measure the plaquette and any potential in REP too.", field="representations"
        ),
    ]
    wilson_loop: Annotated[
        Texts,
        Option(
            WILSON_LOOPS, "Measure this Wilson loop, or all of a range like 1x1:4x4.", field="wilson_loops"
        ),
    ]
    wilson_apart: Annotated[
        Switch,
        Option(
            SWITCH,
            "Measure spatial and temporal Wilson loops apart too.",
            unset="on if the action is anisotropic",
            recorded="if set",
        ),
    ]
    spatial_temporal: Annotated[
        Switch, Option(SWITCH, "Measure spatial and temporal plaquettes apart.", former="split")
    ]
    polyakov_powers: Annotated[
        Whole, Option(whole(0, MAX_DOUBLE_TRACES), "Measure Tr Ω^n for n up to COUNT.", 0)
    ]
    topology: Annotated[Switch, Option(SWITCH, "Measure clover energy and charge (4D; 2D for U(N)).")]
    cooling: Annotated[
        Whole, Option(whole(0, MAX_SMOOTHING_STEPS, "SWEEPS"), "Measure them after cooling a copy.", 0)
    ]
    cooling_group: Annotated[Name, Option(choice(GROUPS, "GROUP"), "Where to cool:", Request.cooling_group)]
    flow_time: Annotated[
        Real | Sequence[float | str],
        Option(reals("T"), "Measure them after the flow to this time; one flow serves all.", (0.0,), "none"),
    ]
    flow_action: Annotated[
        Name,
        Option(choice(tuple(FLOW_ACTIONS)), "The flow's action:", Request.flow_action, recorded="if set"),
    ]
    flow_step: Annotated[Real, Option(real("STEP"), "A fixed step for the flow.", unset="adaptive")]
    flow_tolerance: Annotated[
        Real,
        Option(
            real("ERROR"),
            "The largest error of an adaptive step, as the root mean square over the links.",
            Request.flow_tolerance,
            recorded="if set",
        ),
    ]
    flowed: Annotated[
        Switch,
        Option(
            SWITCH, "Measure each Wilson loop and each --observe at every flow time too.", recorded="if set"
        ),
    ]
    scales: Annotated[
        Switch, Option(SWITCH, "Flow until t0 and w0 are reached, and give both.", recorded="if set")
    ]
    scales_reference: Annotated[
        Real, Option(real("VALUE"), "The t²E that defines the scales.", unset="0.1125 dim(G)/N")
    ]
    spectrum: Annotated[
        Switch, Option(SWITCH, "Give the 0++, 2++ and torelon masses, and √σ.", recorded="if set")
    ]
    correlate: Annotated[
        Texts | Mapping[str, str],
        Option(
            OPERATORS,
            'Give the lightest mass that an operator sees, like "adj=plaquette: chi[A]".',
            recorded="if set",
        ),
    ]
    potential: Annotated[
        Switch,
        Option(SWITCH, "Give the static potential, its force, r0 and the string tension.", recorded="if set"),
    ]


class GridOptions(TypedDict, total=False):
    """Which runs a scan has."""

    vary: Annotated[
        Texts | Mapping[str, str | Sequence[float]],
        Option(
            Kind("NAME=VALUES", repeats=True),
            "A list or range: F=1.0,1.5, alpha[1]=0:0.6:0.1, a term's c=0.1,0.2, N=3,4, lattice=4^4,6^4 "
            "or start=cold,hot.",
        ),
    ]
    line: Annotated[
        Switch, Option(SWITCH, "Vary them together, or over all combinations.", unset="grid", opposite="grid")
    ]
    replicas: Annotated[Whole, Option(whole(1, MAX_RUNS), "Independent chains at each point.", 1)]


class WorkerOptions(TypedDict, total=False):
    """How the runs of a scan are shared out; a resume may change it."""

    processes: Annotated[
        Whole,
        Option(whole(1, MAX_THREADS), "Local processes of a scan.", unset="cores / threads"),
    ]
    ranks_per_run: Annotated[Whole, Option(whole(1, 2**31 - 1), "MPI ranks that share one run of a scan.", 1)]


class SettingsOptions(ChainOptions, JobOptions, ResumeOptions):
    """The fields of `Settings` itself."""


class RunOptions(
    TheoryOptions, GoalOptions, SamplerOptions, TemperingOptions, SettingsOptions, ObservableOptions
):
    pass


class ScanOptions(GridOptions, WorkerOptions, RunOptions):
    pass


class ResumeScanOptions(ResumeOptions, WorkerOptions):
    pass


TOPICS = {
    "Scan": GridOptions,
    "Workers": WorkerOptions,
    "Theory": TheoryOptions,
    "Precision": GoalOptions,
    "Sampler": SamplerOptions,
    "Tempering": TemperingOptions,
    "Chain": ChainOptions,
    "Run": JobOptions,
    "Checkpoints and resources": ResumeOptions,
    "Observables": ObservableOptions,
}
OPTIONS = declared(*TOPICS.values())
RUN_KEYS = tuple(declared(RunOptions))
SCAN_KEYS = tuple(declared(GridOptions, WorkerOptions))
# These may be edited in a run record.
EDITABLE = (
    "updates",
    "until",
    *(name for name, x in declared(ResumeOptions).items() if x.recorded != "never"),
)
