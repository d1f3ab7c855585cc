"""Applies a generated kernel to a user's own loops."""

from collections.abc import Sequence
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from hsgen.errors import InputError
from hsgen.generator.groups.family import FAMILIES, SU, GroupFamily
from hsgen.generator.groups.group import GaugeGroup, MatrixKind, unitary
from hsgen.generator.groups.matrices import distance_from, own_part
from hsgen.runtime.cache import load_module
from hsgen.runtime.engine import Counter, Kernel
from hsgen.runtime.fields import Field
from hsgen.runtime.layout import Layout
from hsgen.runtime.program import Factor, Group, Product, Program
from hsgen.runtime.storage import LARGEST_VECTOR_N
from hsgen.runtime.vector.format import LANES
from hsgen.runtime.vector.random import derive_key
from hsgen.support.parallel import SINGLE


def _pieces(loops: Any, count: int, family: GroupFamily) -> np.ndarray:
    try:
        pieces = np.asarray(loops if count > 1 else [loops], complex)
    except (TypeError, ValueError) as error:
        raise InputError(f"the loops must be an array of numbers: {error}") from None
    if (
        pieces.ndim < 3
        or len(pieces) != count
        or not pieces.shape[-1] == pieces.shape[-2] >= family.smallest_N
    ):
        wanted = {1: "an array", 2: "a pair (A, B) of arrays"}.get(count, f"{count} pieces, each an array")
        raise InputError(
            f"the loops must be {wanted} of shape (..., N, N), with N at least {family.smallest_N}"
        )
    if not np.allclose(pieces @ pieces.conj().mT, np.eye(pieces.shape[-1]), atol=1e-5):
        raise InputError("the loops must be unitary: the scheme is proved for no others")
    if distance_from(group := GaugeGroup(family, pieces.shape[-1]), pieces) > 2e-5:
        condition = "have determinant 1" if family is SU else f"be in {group.name}"
        raise InputError(
            f"the loops must {condition}: a scheme may use the identities of {family.group_name(None)}"
        )
    return pieces


def _letters(arrays: Any, names: Sequence[str], kinds: Sequence[str], shape: tuple[int, ...]) -> np.ndarray:
    letters = np.zeros((len(names), *shape), complex)
    for letter, array, name, kind in zip(letters, arrays, names, kinds, strict=True):
        try:
            given = np.asarray(array, complex)
        except (TypeError, ValueError) as error:
            raise InputError(f"{name} must be an array of numbers: {error}") from None
        if given.shape != shape:
            raise InputError(
                f"{name} must have the loops' shape, {shape}, not {given.shape}; "
                "fill a fundamental field up with columns of zeros"
            )
        letter[...], tolerance = given, 1e-5 * abs(given).max(initial=0)
        sign, wanted = (-1, "anti-Hermitian") if "antihermitian" in kind else (1, "Hermitian")
        if "hermitian" in kind and not np.allclose(given, sign * given.conj().mT, rtol=0, atol=tolerance):
            raise InputError(f"{name} must be {wanted}: the scheme is proved for no other")
        if "traceless" in kind and not np.allclose(np.linalg.trace(given), 0, atol=tolerance):
            raise InputError(f"{name} must be traceless: the scheme is proved for no other")
    return letters


def _key(seed: int | np.random.Generator) -> Any:
    """A Generator gives up one number, so each call with it draws new noise."""
    if isinstance(seed, np.random.Generator):
        seed = int(seed.integers(2**63))
    if not (isinstance(seed, Integral) and 0 <= seed < 2**63):
        raise InputError(f"the seed must be a NumPy Generator or between 0 and 2^63 - 1, not {seed!r}")
    return derive_key(int(seed))


def apply_kernel(
    path: str,
    loops: Any,
    seed: int | np.random.Generator,
    parameters: dict[str, float | None],
    letter_kinds: Sequence[str] = (),
) -> Any:
    """The factors f of loops (..., N, N); or, given the pieces of loops, a factor for each.

    If the kernel has letters, `loops` holds an array for each piece and then one for each letter.
    """
    source = Path(path).read_text(encoding="utf-8")
    module = load_module(source)
    parts, names, given = getattr(module, "PIECES", 1 + (module.LOOP == "reduced")), (), ()
    if letter_kinds:
        names = module.LETTERS
        if not isinstance(loops, Sequence | np.ndarray) or len(loops) != parts + len(names):
            raise InputError(f"give {parts + len(names)} arrays: the path, and then {', '.join(names)}")
        loops, given = loops[:parts] if parts > 1 else loops[0], loops[parts:]
    family = next(x for x in FAMILIES if x.name == getattr(module, "FAMILY", SU.name))
    kind, pieces = MatrixKind(getattr(module, "MATRICES", "complex")), _pieces(loops, parts, family)
    matrices = [*pieces, *_letters(given, names, letter_kinds, pieces.shape[1:])]
    for index, letter in enumerate(matrices[parts:]):
        if not np.allclose(letter, own_part(letter, kind), rtol=0, atol=1e-5 * abs(letter).max(initial=0)):
            raise InputError(f"{names[index]} must be {kind}: the scheme is proved for no other")
    key = _key(seed)
    N = pieces.shape[-1]
    count = pieces[0].size // N**2
    length = 2 * LANES * (count // (2 * LANES) + 1)
    group = GaugeGroup(family, N) if kind is family.kind else unitary(N)
    layout = Layout(group, (length,), (), SINGLE, N <= LARGEST_VECTOR_N, projected=False)
    cells, lanes = np.divmod(np.arange(count), layout.lanes)
    inputs = [Field(layout) for _ in matrices]
    outputs = tuple(Field(layout, module.FACTOR == "matrix") for _ in pieces)
    for field, matrix in zip(inputs, matrices, strict=True):
        field.put_lanes(cells, lanes, matrix.reshape(count, N, N))
    terms = tuple(Product((Factor(field, (0,)),), slot=k) for k, field in enumerate(inputs))
    # The spare entry keeps the array from being empty.
    coefficients = np.append(module.coefficients(N, **parameters), 0.0)
    kernel = Kernel(layout, "factors", 1, 2 * len(matrices) + module.WORK, source)
    program = Program(layout, [Group(layout.own_cells(), outputs, terms)])
    kernel.run(program, 0, coefficients, Counter(key))
    values = [field.get_lanes(cells, lanes) for field in outputs]
    factors = [(f if f.ndim == 3 else f[:, None, None] * np.eye(N)).reshape(pieces.shape[1:]) for f in values]
    return tuple(factors) if len(factors) > 1 else factors[0]
