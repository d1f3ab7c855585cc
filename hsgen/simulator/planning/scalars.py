"""What the scalar fields need beside the schemes of their terms: a first proposal, and generated kernels.

Generating needs SymPy, which is slow to import. So its answers are cached, and it is imported late.
"""

from collections.abc import Sequence

from hsgen.generator.theory.scalars import Scalar
from hsgen.generator.theory.site_exponent import SiteForm
from hsgen.generator.theory.stored_fields import StoredPolynomial, norm_ratio
from hsgen.generator.theory.theory import Theory
from hsgen.generator.theory.uniform_fields import one_site_square
from hsgen.runtime.cache import recall
from hsgen.simulator.planning.stored_plan import ScalarPlan


def first_guess(theory: Theory, scalar: Scalar) -> ScalarPlan:
    """The Gaussian in which the field has the size that its terms on one site give it."""
    square = one_site_square(theory, scalar) * norm_ratio(scalar.flavours, theory.N)
    return ScalarPlan(scalar.name, float(f"{scalar.real_components(theory.N) / 2 / square:.4g}"), 1.0)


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
