"""A sampler as it is stored: the proved scheme of each family of loops, their numbers, and the schedule."""

from dataclasses import asdict, dataclass, replace
from functools import cache
from typing import Any

from hsgen.errors import InputError
from hsgen.runtime import modes
from hsgen.runtime.cache import recall
from hsgen.simulator.planning.families import WITH_SCALARS, Family

# A plan without scalars is written in the earlier format, which earlier releases read too.
FORMAT, FORMAT_WITHOUT_SCALARS = 4, 2
# Overheating is nearly deterministic. A heatbath now and then makes the chain ergodic beyond doubt.
HEATBATH_EVERY = 16
SLOPE = "slope"
NAMES_SHOWN = 3
# The factor of a path with scalars that has nothing linearised.
NO_FACTOR = "none"
# The key under which a stored plan holds the name of a family.
FAMILY_KEY = "role"
KEYS_OF_SCALARS = ("scalars", "scalar_sweeps", "guided")


@dataclass(frozen=True)
class LoopPlan:
    """How one family of paths is sampled: a scheme, and a value for each of its parameters.

    `stiffness` is how firmly one loop holds a link in place while the auxiliaries are fixed, and
    `bare_stiffness` how firmly the action alone would. The closer they are, the further links move.
    One loop's draw takes `gaussians` real numbers and `products` matrix products. It gives the factor f that
    multiplies the loop's staples, and `factor` says whether that is a "constant", a "scalar" or a "matrix".

    The other fields are for a split F = G + R. `split` is the degree of G, `misfit` the variance of R over
    the loops, and R takes `remainder_products` matrix products. The coefficient of Re Tr U in G is
    `fixed_slope` plus the parameter `slope`, which is fitted during thermalisation.
    """

    family: str
    scheme_text: str
    values: dict[str, float]
    stiffness: float
    bare_stiffness: float
    gaussians: int
    products: int
    factor: str
    split: int | None = None
    misfit: float = 0.0
    remainder_products: int = 0
    fixed_slope: float = 0.0

    # The names of earlier releases.
    role = property(lambda self: self.family)
    direction = property(lambda self: int(self.family[5:]) if self.family.startswith("line:") else None)

    def to_json(self) -> dict[str, Any]:
        return {FAMILY_KEY if key == "family" else key: value for key, value in asdict(self).items()}

    @staticmethod
    def from_json(stored: dict[str, Any]) -> "LoopPlan":
        fields = dict(stored)
        return LoopPlan(fields.pop(FAMILY_KEY), **fields)

    @property
    def source(self) -> str:
        return proved_source(self.scheme_text)

    @property
    def slope(self) -> float:
        """A path with scalars has none."""
        return self.values.get(SLOPE, 0.0)

    @property
    def has_scalars(self) -> bool:
        return self.family.startswith(WITH_SCALARS)

    @property
    def can_be_held(self) -> bool:
        """Whether it has auxiliaries that may last for several sweeps. With scalars they may not."""
        return self.gaussians > 0 and not self.has_scalars

    @property
    def treatment(self) -> str:
        """What is done with these loops, in words."""
        drawn = "1 Gaussian" if self.gaussians == 1 else f"{self.gaussians} Gaussians"
        if self.split is None:
            return f"linearised whole with {drawn}" if self.gaussians else "linear"
        kept = "a fitted linear term" if self.split == 1 else f"linearised to degree {self.split}"
        if self.has_scalars and (self.split == 1 or not self.gaussians):
            kept = "no proposal" if self.factor == NO_FACTOR else "its linear terms"
        if self.gaussians:
            kept += f" with {drawn}"
        return f"{kept}, accepted on the rest"


@dataclass(frozen=True)
class ScalarPlan:
    """A scalar field X is proposed as if its potential were `curvature`·Tr X†X.

    A `step` of 1 draws it afresh from that Gaussian, and a smaller one keeps a part of it.
    """

    name: str
    curvature: float
    step: float


@dataclass(frozen=True)
class Plan:
    """A scheme for each family of loops, and the sweeps of one update.

    An update is a sweep of `algorithm` and then `overrelax` overrelaxation sweeps. With `redraw`, the
    auxiliaries are drawn again before each of those. An `automatic` plan was chosen by `auto`, and may give
    way to another during thermalisation.

    A link that an uncut loop holds twice has no staple to propose from, so it takes random Metropolis steps,
    whose size in each direction is in `steps`. With `walks`, so does every link whose moves are tested.
    `hidden_weight` is the estimated probability of loops in a second maximum of exp(F).

    Each sweep of the links is followed by so many `scalar_sweeps`, of which all but the first are
    overrelaxations. If it is `guided`, a range of a site term weights those sweeps colour by colour.
    """

    algorithm: str
    overrelax: int
    redraw: bool
    group: str
    loops: tuple[LoopPlan, ...] = ()
    predicted_cost: float = 0.0
    precision: str = "double"
    automatic: bool = False
    walks: bool = False
    steps: tuple[float, ...] = ()
    hidden_weight: float = 0.0
    scalars: tuple[ScalarPlan, ...] = ()
    scalar_sweeps: int = 0
    guided: bool = False

    @property
    def stores_plaquette_matrices(self) -> bool:
        """The name of an earlier release."""
        return any(loop.family == "plaquette" and loop.factor == "matrix" for loop in self.loops)

    @property
    def paths(self) -> tuple[LoopPlan, ...]:
        """Those of `loops` that hold scalars."""
        return tuple(loop for loop in self.loops if loop.has_scalars)

    def first_sweep(self, update: int, thermalising: bool) -> int:
        """The kind of sweep with which this update begins, as one of `runtime.modes`."""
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
        return self.algorithm != "cooling" and (self.redraw or self.overrelax == 0)

    @property
    def structure(self) -> object:
        """Plans of equal structure differ only in their numbers, and so share kernels and tables."""
        schemes = [(loop.family, loop.scheme_text) for loop in self.loops]
        return self.walks, self.redraw, self.draws_every_sweep, schemes

    @property
    def schedule(self) -> str:
        """The sweeps of one update, in words."""
        sweeps = f"{self.algorithm} + {self.overrelax} OR" if self.overrelax else self.algorithm
        has_choice = self.overrelax and any(loop.can_be_held for loop in self.loops)
        return f"{sweeps}, {'redrawn' if self.redraw else 'held'}" if has_choice else sweeps

    def describe(self, acceptance: float | None = None) -> str:
        """One line: the schedule, what is done with each family of loops, and the acceptance."""
        treated: dict[str, list[str]] = {}
        for loop in self.loops:
            treated.setdefault(loop.treatment, []).append(loop.family)
        parts = [f"{self.schedule} by random steps" if self.walks else self.schedule]
        for treatment, names in treated.items():
            more = f" and {len(names) - NAMES_SHOWN} more" if len(names) > NAMES_SHOWN else ""
            parts.append(f"{', '.join(names[:NAMES_SHOWN])}{more}: {treatment}")
        if self.precision != "double":
            parts.append(f"{self.precision} precision")
        if acceptance is not None:
            parts.append(f"acceptance {acceptance:.2f}")
        return "; ".join(parts)

    def with_families(self, families: dict[str, Family]) -> list[tuple[Family, LoopPlan]]:
        loops = {loop.family: loop for loop in self.loops}
        if missing := [name for name in families if name not in loops]:
            raise InputError(f"the stored plan is damaged: it has no scheme for {missing[0]}")
        return [(family, loops[name]) for name, family in families.items()]

    def with_loop(self, loop: LoopPlan) -> "Plan":
        return replace(self, loops=tuple(loop if old.family == loop.family else old for old in self.loops))

    def to_json(self) -> dict[str, Any]:
        loops = [loop.to_json() for loop in self.loops if not loop.has_scalars]
        stored = {"format": FORMAT_WITHOUT_SCALARS, **asdict(self), "loops": loops, "steps": list(self.steps)}
        if not self.scalars:
            return {key: x for key, x in stored.items() if key not in KEYS_OF_SCALARS}
        paths = [path.to_json() for path in self.paths]
        return stored | {"format": FORMAT, "paths": paths, "scalars": list(stored["scalars"])}

    @staticmethod
    def from_json(stored: dict[str, Any]) -> "Plan":
        """Holds schemes and no code: kernels are generated, and so proved, when a chain is built."""
        fields = dict(stored)
        if fields.pop("format", None) not in range(1, FORMAT + 1):
            raise InputError(
                f"this plan has format {stored.get('format')!r}; this hsgen reads formats 1 to {FORMAT}"
            )
        try:
            loops = tuple(map(LoopPlan.from_json, [*fields["loops"], *fields.pop("paths", ())]))
            fields["scalars"] = tuple(ScalarPlan(**scalar) for scalar in fields.get("scalars", ()))
            return Plan(**{**fields, "loops": loops, "steps": tuple(fields.get("steps", ()))})
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"the stored plan is damaged: {error}") from None


@cache
def proved_source(scheme_text: str) -> str:
    """The source of the scheme's kernel, which is generated only if the scheme's proof passes."""

    def generate() -> str:
        from hsgen.generator.codegen.kernel import kernel_source
        from hsgen.generator.scheme.file import loads

        return kernel_source(loads(scheme_text, "the run's scheme"))

    return recall("sources", scheme_text, generate)
