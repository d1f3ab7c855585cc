"""The action on a few simple fields, which shows whether it is plainly unbounded and where it is least.

In all of them the links are 1 and the scalars diagonal, so that a matrix is a vector and any N is cheap.
The diagonal of an adjoint field stands for its eigenvalues.
"""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import pairwise
from math import prod
from typing import NamedTuple

import numpy as np

from hsgen.errors import InputError
from hsgen.generator.groups.group import GaugeGroup
from hsgen.generator.groups.kinds import MatrixKind
from hsgen.generator.groups.matrices import along_torus
from hsgen.generator.theory.paths import Path, closes, displacement
from hsgen.generator.theory.polynomial import Traces, letters_in, letters_of
from hsgen.generator.theory.scalars import MAX_FIELD_DEGREE, Scalar
from hsgen.generator.theory.theory import Theory

# Directions in which all scalars grow together, beside those in which one grows alone.
MIXED_TRIALS = 24
# Terms that cancel to this share of their sizes are taken to cancel exactly.
CANCELLATION = 1e-12

UNIFORM, ALTERNATING, ONE_SITE = "is the same on all sites", "alternates in sign", "lies on one site"

# The diagonal of each scalar that is not zero.
Diagonals = Mapping[str, np.ndarray]


class Ray(NamedTuple):
    """The exponent is Σ coefficients[k]·s^k on s times this field: per site, or in all for ONE_SITE."""

    diagonals: Diagonals
    pattern: str
    coefficients: np.ndarray


def _shapes(scalar: Scalar, group: GaugeGroup) -> list[np.ndarray]:
    """Diagonals of length 1: as few large entries as can be, and as many."""
    N, places = group.N, np.arange(group.N)
    if scalar.flavours or not group.has_unit_determinant:
        shapes = [1.0 * (places < rank) for rank in sorted({1, min(N, scalar.flavours or N)})]
        shapes += [(places == 0) - 1.0 * (places == 1)] * (N > 1 and not scalar.flavours)
    elif group.kind.has_real_traces:
        torus = np.array(group.family.torus(N), float)
        shapes = [torus[0], torus.sum(axis=0)]
    else:
        shapes = [(places < rank) - rank / N for rank in sorted({1, N // 2})]
        shapes += [(places == 0) - 1.0 * (places == 1)] * (N > 2)
    return [sign * shape / np.linalg.norm(shape) for shape in shapes for sign in (1, -1)]


def _real_vectors(theory: Theory) -> set[str]:
    """The real fundamental fields beside an adjoint one, which cannot be diagonal together.

    One flavour of each is laid in the plane of the first eigenvalue and its negative.
    """
    vectors = {x.name for x in theory.scalars if x.flavours}
    return vectors if theory.group.kind is MatrixKind.REAL and len(vectors) < len(theory.scalars) else set()


def _directions(theory: Theory) -> Iterator[Diagonals]:
    shapes = {scalar.name: _shapes(scalar, theory.group) for scalar in theory.scalars}
    yield from ({name: shape} for name, own in shapes.items() for shape in own)
    generator = np.random.default_rng(0)
    shapes |= {name: shapes[name][:2] for name in _real_vectors(theory)}
    for trial in range(MIXED_TRIALS * (len(shapes) > 1)):
        sizes = np.exp(generator.normal(size=len(shapes)) * (trial % 3) / 2)
        yield {
            x: size * own[generator.integers(len(own))]
            for (x, own), size in zip(shapes.items(), sizes, strict=True)
        }


def _value(monomial: Traces, diagonals: Diagonals, N: int, real_vectors: set[str]) -> float:
    def trace(names: list[str]) -> float:
        places = [k for k, name in enumerate(names) if name in real_vectors]
        # An odd power of an antisymmetric matrix vanishes between two equal real vectors.
        if any((b - a - 1) % len(names) % 2 for a, b in pairwise([*places, *places[:1]])):
            return 0.0
        return float(np.sum(prod((diagonals.get(name, 0.0) for name in names), start=np.ones(N))))

    return prod(trace([letter.field for letter in word if not letter.is_link]) for word in monomial)


def _share(theory: Theory, path: Path, monomial: Traces, pattern: str) -> float:
    """How often the monomial's value on the diagonals counts."""
    ends = [letter.at_end for letter in letters_of(monomial) if not letter.is_link]
    if pattern == UNIFORM:
        return theory.mean_weight(path)
    if pattern == ALTERNATING:
        return theory.mean_weight(path) * (-1) ** (sum(displacement(path, theory.dimension)) * sum(ends))
    return float(len(set(ends)) == 1)


def _patterns(theory: Theory) -> Iterator[str]:
    """Those on which `_value` and `_share` give the action of a field that the theory can have."""
    fixed = () if theory.frozen_at_one else theory.frozen
    for path, polynomial in theory.field_paths.items():
        is_special = any(step.direction in fixed for step in path) or (
            any(theory.twist) and len({step.direction for step in path}) > 1 and closes(path, theory.lattice)
        )
        for monomial, _ in polynomial if is_special else ():
            ends = {letter.at_end for letter in letters_of(monomial) if not letter.is_link}
            if len(ends) == 1 and any(letter.is_link for letter in letters_of(monomial)):
                return
    if not any(step.direction in fixed for path in theory.field_paths for step in path):
        yield UNIFORM
        if all(extent % 2 == 0 for extent in theory.lattice):
            yield ALTERNATING
    if not theory.is_open or theory.lattice[-1] > 2 * max(map(len, theory.field_paths), default=0) + 2:
        yield ONE_SITE


@lru_cache(maxsize=16)
def rays(theory: Theory) -> list[Ray]:
    found, patterns = [], list(_patterns(theory))
    monomials = {monomial for polynomial in theory.field_paths.values() for monomial, _ in polynomial}
    for diagonals in _directions(theory):
        values = {
            monomial: _value(monomial, diagonals, theory.N, _real_vectors(theory)) for monomial in monomials
        }
        for pattern in patterns:
            sums, sizes = np.zeros((2, MAX_FIELD_DEGREE + 1))
            for path, polynomial in theory.field_paths.items():
                for monomial, coupling in polynomial:
                    degree = sum(not letter.is_link for letter in letters_of(monomial))
                    factor = coupling * _share(theory, path, monomial, pattern)
                    sums[degree] += factor * values[monomial]
                    # A trace that vanishes by symmetry does so only to rounding.
                    sizes[degree] += abs(factor) * max(abs(values[monomial]), 1e-3 * bool(values[monomial]))
            sums[0] = 0.0
            found.append(Ray(diagonals, pattern, np.where(abs(sums) > CANCELLATION * sizes, sums, 0.0)))
    return found


def check_scalars(theory: Theory) -> None:
    """Refuses a scalar that no term holds, and an action that has no distribution."""
    held = {letter.field for polynomial in theory.field_paths.values() for letter in letters_in(polynomial)}
    for scalar in theory.scalars:
        if scalar.name not in held:
            square = f"dag({scalar.name})*{scalar.name}" if scalar.flavours else f"{scalar.name}^2"
            raise InputError(
                f"no term holds the scalar {scalar.name}, so it has no distribution: leave it out, or add "
                f'a term like "site: -tr({square})"'
            )
    for ray in rays(theory):
        names, (degrees,) = " and ".join(ray.diagonals), np.nonzero(ray.coefficients)
        field = f"a field {names} that {ray.pattern}"
        if len(degrees) and ray.coefficients[degrees[-1]] > 0:
            raise InputError(
                f"the action is not bounded below: for {field}, with links that are 1, the terms of degree "
                f"{degrees[-1]} make -S grow without limit. Terms add to -S, so a potential has a minus "
                'sign, like "site: -0.5*tr(Phi^2)^2"; and a mass term alone must outweigh the hopping'
            )
        # Links that move can lift a flat direction of their own making.
        is_lifted = ray.pattern != ONE_SITE and bool(theory.moving)
        is_held = (is_lifted or _moves_with_links(theory, ray)) and not _is_neutral(theory, ray)
        if not len(degrees) and not is_held:
            raise InputError(
                f"the action is not bounded in the size of {field}: nothing holds that field back, so it "
                "has no distribution. Add a mass or a quartic term on the site"
            )


def _is_neutral(theory: Theory, ray: Ray) -> bool:
    """Whether its fields are adjoint ones that commute with every link, as in the U(1) of U(N)."""
    return all(
        not theory.scalar(name).flavours and (theory.group.dimension == 1 or not np.ptp(diagonal))
        for name, diagonal in ray.diagonals.items()
    )


def _moves_with_links(theory: Theory, ray: Ray) -> bool:
    """Whether a link that moves stands between two of the ray's fields on one site."""
    return any(
        closes(path, theory.lattice)
        and any(step.direction in theory.moving for step in path)
        and ray.diagonals.keys() & {letter.field for letter in letters_in(polynomial)}
        for path, polynomial in theory.field_paths.items()
    )


def one_site_square(theory: Theory, scalar: Scalar) -> float:
    """The Tr X†X at which the field on one site costs ½ for each of its components; 1 if there is none."""
    half, sizes = scalar.real_components(theory.group) / 2, []
    for ray in rays(theory):
        if ray.pattern == ONE_SITE and list(ray.diagonals) == [scalar.name]:
            roots = (np.polynomial.Polynomial(ray.coefficients).trim() + half).roots().tolist()
            sizes += [root.real for root in roots if root.real > 0 and abs(root.imag) < 1e-9 * root.real]
    return max(sizes, default=1.0) ** 2


def typical_squares(theory: Theory) -> dict[str, float]:
    """A first guess at each scalar's mean Tr X†X: that of its fluctuations, or of its ordered value."""
    ordered = ordered_fields(theory)
    return {
        x.name: max(one_site_square(theory, x), float(np.sum(ordered.get(x.name, 0.0) ** 2)))
        for x in theory.scalars
    }


def ordered_fields(theory: Theory) -> Diagonals:
    """The uniform field of least action among the rays. A scalar that it does not name is zero."""
    best: Diagonals = {}
    highest = 0.0
    for ray in rays(theory):
        exponent = np.polynomial.Polynomial(ray.coefficients).trim()
        for root in exponent.deriv().roots() if ray.pattern == UNIFORM else ():
            # Rounded, so that the start does not hang on a processor's last digits.
            size = float(f"{root.real:.6g}")
            if size > 0 and exponent(size) > highest * (1 + 1e-9):
                best = {name: np.round(size * shape, 9) for name, shape in ray.diagonals.items()}
                highest = exponent(size)
    return {
        name: x if theory.scalar(name).flavours else along_torus(theory.group, x) for name, x in best.items()
    }
