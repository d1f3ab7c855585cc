"""Applies a generated kernel to a user's own loops."""

from pathlib import Path
from typing import Any

import numpy as np

from hsgen.cache import load_module
from hsgen.errors import InputError
from hsgen.parallel import World
from hsgen.runtime.engine import Counter, Kernel
from hsgen.runtime.fields import Field
from hsgen.runtime.layout import Layout
from hsgen.runtime.program import Factor, Group, Program, Term
from hsgen.runtime.storage import LARGEST_VECTOR_N
from hsgen.runtime.vector.lanes import LANES
from hsgen.runtime.vector.random import derive_key


def _halves(loops: Any, reduced: bool) -> np.ndarray:
    try:
        halves = np.asarray(loops if reduced else [loops], complex)
    except (TypeError, ValueError) as error:
        raise InputError(f"the loops must be an array of numbers: {error}") from None
    if halves.ndim < 3 or len(halves) != 1 + reduced or not halves.shape[-1] == halves.shape[-2] >= 2:
        wanted = "a pair (A, B) of arrays" if reduced else "an array"
        raise InputError(f"the loops must be {wanted} of shape (..., N, N), with N at least 2")
    if not np.allclose(halves @ halves.conj().mT, np.eye(halves.shape[-1]), atol=1e-5):
        raise InputError("the loops must be unitary: the scheme is proved for no others")
    if not np.allclose(np.linalg.det(halves), 1, atol=1e-5):
        raise InputError("the loops must have determinant 1: a scheme may use the identities of SU(N)")
    return halves


def apply_kernel(path: str, loops: Any, seed: int, parameters: dict[str, float]) -> Any:
    """The factors f of loops (..., N, N); or, for a reduced kernel, (fA, fB) of the halves (A, B)."""
    source = Path(path).read_text(encoding="utf-8")
    module = load_module(source)
    halves = _halves(loops, module.LOOP == "reduced")
    if not 0 <= seed < 2**63:
        raise InputError(f"the seed must be between 0 and 2^63 - 1, not {seed}")
    N = halves.shape[-1]
    count = halves[0].size // N**2
    layout = Layout(N, (2 * LANES * (count // (2 * LANES) + 1),), (), World.single(), N <= LARGEST_VECTOR_N)
    cells, lanes = np.divmod(np.arange(count), layout.lanes)
    inputs = [Field(layout) for _ in halves]
    outputs = tuple(Field(layout, module.FACTOR == "matrix") for _ in halves)
    for field, half in zip(inputs, halves, strict=True):
        field.put_lanes(cells, lanes, half.reshape(count, N, N))
    terms = tuple(Term((Factor(field, (0,)),)) for field in inputs)
    # The spare entry keeps the array from being empty.
    coefficients = np.append(module.coefficients(N, **parameters), 0.0)
    kernel = Kernel(layout, "factors", 1, 2 * len(halves) + module.WORK, source)
    kernel.run(
        Program(layout, [Group(layout.own_cells(), outputs, terms)]),
        0,
        coefficients,
        Counter(derive_key(seed)),
    )
    values = [field.get_lanes(cells, lanes) for field in outputs]
    factors = [(f if f.ndim == 3 else f[:, None, None] * np.eye(N)).reshape(halves.shape[1:]) for f in values]
    return tuple(factors) if module.LOOP == "reduced" else factors[0]
