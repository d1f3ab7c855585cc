"""Plans the terms with scalars: a proved scheme for the links of each path, and a first guess for each field.

Derivations need SymPy, which is slow to import. So their answers are cached, and it is imported late.
"""

from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from hsgen.errors import InputError
from hsgen.generator.theory.loops import word_of
from hsgen.generator.theory.paths import Path, repeated_directions
from hsgen.generator.theory.scalars import Scalar
from hsgen.generator.theory.site_exponent import SiteForm
from hsgen.generator.theory.stored_fields import (
    PATH,
    Input,
    StoredPolynomial,
    inputs_of,
    occurrences,
    stored_polynomial,
)
from hsgen.generator.theory.theory import Theory
from hsgen.generator.theory.uniform_fields import ONE_SITE, rays
from hsgen.runtime.cache import load_module, recall
from hsgen.simulator.planning.choices import SamplerChoices
from hsgen.simulator.planning.stored_plan import (
    NO_FACTOR,
    WITH_SCALARS,
    LoopPlan,
    Plan,
    ScalarPlan,
    proved_source,
)

# The degree in U up to which a path's terms are linearised: none, the linear ones, or hopping terms too.
NOTHING, LINEAR, HOPPING = range(3)
# The links' overrelaxations under `auto`; and for none, one or more, the scalars' sweeps after each of the
# links. Those are cheap, and several in a row carry the size of the field much further than one.
SCALAR_OVERRELAX = 1
SCALAR_SWEEPS = (1, 3, 6)


class PathFamily(NamedTuple):
    """Paths with the same terms in U. They `repeat` if one holds a moving link twice."""

    name: str
    paths: tuple[Path, ...]
    exponent: StoredPolynomial
    repeat: bool

    @property
    def letters(self) -> list[Input]:
        return [x for x in inputs_of(self.exponent) if x.kind != PATH]


@lru_cache(maxsize=16)
def path_families(theory: Theory) -> list[PathFamily]:
    found: dict[tuple[StoredPolynomial, bool], list[Path]] = {}
    for path, polynomial in theory.field_paths.items():
        stored = stored_polynomial(polynomial, theory.N)
        exponent = tuple((key, float(x)) for key, x in stored if occurrences(key, Input(PATH)))
        if exponent and theory.moves(path):
            repeat = bool(repeated_directions(path, theory.lattice, theory.frozen))
            found.setdefault((exponent, repeat), []).append(path)
    return [
        PathFamily(WITH_SCALARS + word_of(paths[0], theory.dimension), tuple(paths), *key)
        for key, paths in found.items()
    ]


def with_matter(theory: Theory, sampler: SamplerChoices, plan: Plan) -> Plan:
    """The plan of the theory's loops, with its terms with scalars added."""
    if not theory.field_paths:
        return plan
    if sampler.algorithm == "cooling":
        raise InputError("cooling is for links alone, but this action has scalars")
    degree = LINEAR if sampler.algorithm.endswith("metropolis") else HOPPING
    paths = tuple(_path_plan(family, theory.N, degree) for family in path_families(theory))
    if sampler.group != "subgroup" and any(path.split is not None for path in paths):
        raise InputError(
            "the full group needs a whole scheme, but no rule linearises these terms with scalars"
        )
    if sampler.overrelax is None and degree == HOPPING and sampler.scheme != "paper":
        plan = replace(plan, overrelax=SCALAR_OVERRELAX)
    scalars = tuple(first_guess(theory, x) for x in theory.scalars)
    return replace(plan, paths=paths, scalars=scalars, scalar_sweeps=SCALAR_SWEEPS[min(plan.overrelax, 2)])


def _path_plan(family: PathFamily, N: int, degree: int) -> LoopPlan:
    """Its scheme names the letters X0, X1, ... and the couplings g0, g1, ..."""
    degree = NOTHING if family.repeat else degree

    def derive() -> dict[str, Any]:
        from hsgen.generator.algebra.coefficient import symbol
        from hsgen.generator.codegen.stored_expressions import stored_expression
        from hsgen.generator.scheme.file import dumps
        from hsgen.generator.search.letters import lettered_scheme, stiffness, tuned_values

        symbolic = tuple((key, symbol(f"g{k}")) for k, (key, _) in enumerate(family.exponent))
        scheme = lettered_scheme(stored_expression(symbolic, family.letters, N), N, degree)
        values = tuned_values(scheme, N, {f"g{k}": x for k, (_, x) in enumerate(family.exponent)})
        text = dumps(scheme)
        kernel = load_module(proved_source(text))
        plan = LoopPlan(
            "",
            text,
            {name: float(values[name]) for name in kernel.PARAMETERS},
            stiffness=stiffness(scheme, N, values),
            bare_stiffness=0.0,
            gaussians=len(scheme.auxiliaries) * (4 if N == 2 else 2 * N * N),
            products=kernel.PRODUCTS,
            factor=kernel.FACTOR if scheme.target else NO_FACTOR,
            split=degree if scheme.is_split else None,
            remainder_products=kernel.REMAINDER_PRODUCTS,
        )
        return asdict(plan)

    return LoopPlan(**recall("schemes", repr((family.exponent, N, degree)), derive) | {"family": family.name})


def first_guess(theory: Theory, scalar: Scalar) -> ScalarPlan:
    """From the size at which the field on one site costs ½ for each of its components."""
    half, sizes = scalar.real_components(theory.N) / 2, []
    for ray in rays(theory):
        if ray.pattern == ONE_SITE and list(ray.diagonals) == [scalar.name]:
            roots = (np.polynomial.Polynomial(ray.coefficients).trim() + half).roots().tolist()
            sizes += [root.real for root in roots if root.real > 0 and abs(root.imag) < 1e-9 * root.real]
    # A doublet's quaternion has twice its norm.
    square = max(sizes, default=1.0) ** 2 * (2 if theory.N == 2 and scalar.flavours else 1)
    return ScalarPlan(scalar.name, float(f"{half / square:.4g}"), 1.0)


def move_source(forms: Sequence[SiteForm], N: int, is_masked: bool) -> str:
    def generate() -> str:
        from hsgen.generator.codegen import scalar_kernels

        return scalar_kernels.move_source(forms, N, is_masked)

    return recall("sources", repr(("move", forms, N, is_masked)), generate)


def means_source(kinds: Sequence[Sequence[StoredPolynomial]], N: int) -> str:
    def generate() -> str:
        from hsgen.generator.codegen import scalar_kernels

        return scalar_kernels.means_source(kinds, N)

    return recall("sources", repr(("means", kinds, N)), generate)
