"""A scheme: auxiliaries Q_i with F(U) - Σ w_i |Q_i - h_i|² = Re Tr(f(Q)† U) + terms without U."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from math import prod
from typing import TYPE_CHECKING, Any, TypeVar

from hsgen.generator.algebra.coefficient import Coefficient, N, number
from hsgen.generator.algebra.expression import ONE, Expression, total, variable
from hsgen.generator.algebra.notation import TEXT
from hsgen.generator.algebra.parser import Requirement
from hsgen.generator.algebra.signs import Domain
from hsgen.generator.algebra.words import Space
from hsgen.generator.groups.family import SU, GroupFamily
from hsgen.generator.groups.group import GaugeGroup
from hsgen.generator.groups.kinds import MatrixKind

if TYPE_CHECKING:
    import networkx

Value = TypeVar("Value", Coefficient, Expression)

MAX_PARTS = 64
MAX_PIECES = 64


def piece_names(pieces: int) -> tuple[str, ...]:
    return {1: ("U",), 2: ("A", "B")}.get(pieces) or tuple(f"P{i}" for i in range(1, pieces + 1))


def pieces_in_order(pieces: int) -> tuple[Expression, ...]:
    """The matrices whose product is U. Of two pieces, the second is by convention walked backwards."""
    letters = tuple(variable(name, Space.UNITARY) for name in piece_names(pieces))
    return (letters[0], letters[1].dag()) if pieces == 2 else letters


def factor_names(pieces: int) -> tuple[str, ...]:
    return tuple("f" + name.lstrip("UP") for name in piece_names(pieces))


def real_dimension(space: Space, kind: MatrixKind) -> Coefficient:
    if not (space.is_matrix and kind.has_real_traces):
        return space.gaussians
    is_real = kind is MatrixKind.REAL
    hermitian = N * (N + 1 if is_real else N - 1) / 2
    if space is Space.ANTI_HERMITIAN:
        return N * N - hermitian
    return (hermitian if space.is_hermitian else N * N) - int(space.is_traceless)


def space_name(space: Space, kind: MatrixKind) -> str:
    """Like "complex scalar" or "real antisymmetric matrix"."""
    if not (space.is_matrix and kind.has_real_traces):
        return space.value if space.is_hermitian else f"complex {space.value}"
    return (
        f"{kind} {space.value.replace('hermitian', 'symmetric') if kind is MatrixKind.REAL else space.value}"
    )


@dataclass(frozen=True)
class Auxiliary:
    """Drawn as its shift plus noise; each real component of the noise has variance 1/(2·weight)."""

    name: str
    weight: Coefficient
    shift: Expression
    space: Space = Space.MATRIX

    def __post_init__(self) -> None:
        object.__setattr__(self, "weight", number(self.weight))
        if self.space.is_matrix and not self.shift.is_matrix:
            object.__setattr__(self, "shift", self.shift * ONE)

    @property
    def variable(self) -> Expression:
        return variable(self.name, self.space)


@dataclass(frozen=True)
class Definition:
    """A name for a real coefficient. If `assumed`, the scheme holds only where it is positive."""

    name: str
    value: Coefficient
    assumed: bool = False


@dataclass(frozen=True)
class Scheme:
    """A claim, until the verifier has proved it.

    F is the real part of `exponent`. The claim is for every N from `min_N`, or for the one `N`.

    The loop has `pieces` pieces: U itself, U = A·B†, or U = P1·P2···Pk. The right-hand side has a factor
    for each, which `factors` may state. A split has F = G + R, with G in `linearised` and R in
    `remainder`, and its auxiliaries are for G alone.

    `letters` are matrices that do not depend on U and are not drawn, such as the fields at the ends of a
    path. The claim is for every value that they can take in their spaces.

    U lies in the groups of `family`. `matrices` is the kind of every auxiliary and letter that is a matrix.
    """

    exponent: Expression
    auxiliaries: tuple[Auxiliary, ...] = ()
    positive: tuple[str, ...] = ()
    real: tuple[str, ...] = ()
    definitions: tuple[Definition, ...] = ()
    min_N: int = 2
    N: int | None = None
    pieces: int = 1
    title: str = ""
    factors: tuple[Expression, ...] = ()
    requirements: tuple[Requirement, ...] = field(default=(), repr=False)
    linearised: Expression | None = None
    remainder: Expression | None = None
    letters: tuple[tuple[str, Space], ...] = ()
    family: GroupFamily = SU
    matrices: MatrixKind = MatrixKind.COMPLEX

    # The names of earlier releases.
    reduced = property(lambda self: self.pieces == 2)
    cut = property(lambda self: self.pieces if self.pieces > 2 else 0)
    loops = property(lambda self: self.piece_names)

    @property
    def group(self) -> GaugeGroup | None:
        """None if N is symbolic."""
        return None if self.N is None else GaugeGroup(self.family, self.N)

    @property
    def group_name(self) -> str:
        return self.family.group_name(self.N)

    @property
    def is_split(self) -> bool:
        return self.remainder is not None

    @property
    def target(self) -> Expression:
        """What the auxiliaries make linear: G of a split, and else F."""
        return self.exponent if self.linearised is None else self.linearised

    @property
    def loop_kind(self) -> str:
        """What files and kernels call a loop of this many pieces."""
        return {1: "plain", 2: "reduced"}.get(self.pieces, "cut")

    @property
    def loop(self) -> Expression:
        """U in terms of the pieces."""
        return prod(pieces_in_order(self.pieces), start=ONE)

    def is_cutting(self, auxiliary: Auxiliary) -> bool:
        """Whether its shift holds a piece of the loop."""
        return self.pieces > 1 and any(name in self.piece_names for name, _ in auxiliary.shift.variables)

    @cached_property
    def cut_scales(self) -> tuple[str, ...]:
        """The free scales that only the cuts hold."""

        def symbols(cutting: bool) -> frozenset[str]:
            chosen = (x for x in self.auxiliaries if self.is_cutting(x) == cutting)
            return frozenset().union(*(x.weight.symbols | x.shift.symbols for x in chosen))

        others = symbols(False).union(
            self.exponent.symbols, self.target.symbols, *(x.value.symbols for x in self.definitions)
        )
        own = symbols(True) - others
        return tuple(name for name in self.positive if name in own)

    @property
    def parameters(self) -> tuple[str, ...]:
        return self.positive + self.real

    @property
    def names(self) -> tuple[str, ...]:
        """Everything that the scheme declares."""
        given = (*self.parameters, *(x.name for x in self.definitions), *(name for name, _ in self.letters))
        return (*given, *(x.name for x in self.auxiliaries))

    @cached_property
    def couplings(self) -> tuple[str, ...]:
        """The parameters that F depends on. The proof holds for every value of the others."""
        held = self.parameters_in(self.exponent)
        return tuple(name for name in self.parameters if name in held)

    def parameters_in(self, value: Expression) -> set[str]:
        """Those that it holds, itself or through definitions."""
        names = set(value.symbols)
        for definition in reversed(self.definitions):
            names |= definition.value.symbols if definition.name in names else set()
        return names.intersection(self.parameters)

    @property
    def piece_names(self) -> tuple[str, ...]:
        """The matrices in which the result is linear."""
        return piece_names(self.pieces)

    @property
    def gaussians(self) -> Coefficient:
        """Real normal numbers per loop."""
        kinds = Counter(auxiliary.space for auxiliary in self.auxiliaries)
        counts = (real_dimension(space, self.matrices) * times for space, times in kinds.items())
        return self.at_fixed_N(sum(counts, number(0)))

    def gaussians_text(self, N: int | None = None) -> str:
        """As every command prints them: a number if N is known, and else like 6*N^2 - 2."""
        return TEXT.polynomial(self.gaussians if N is None else self.gaussians.substitute({"N": N}))

    @cached_property
    def exponent_parts(self) -> list[Expression]:
        return self.by_coupling(self.exponent)

    def by_coupling(self, value: Expression) -> list[Expression]:
        """The value as one part for each coupling, if it is such a sum."""
        couplings = [name for name in self.parameters if name in value.symbols]
        if 0 < len(couplings) <= MAX_PARTS:
            with suppress(ZeroDivisionError):
                parts = [value.substitute({x: 0 for x in couplings if x != name}) for name in couplings]
                if rest := value.substitute(dict.fromkeys(couplings, 0)):
                    parts = [rest, *(part - rest for part in parts)]
                if total(parts) == value:
                    return [part for part in parts if part]
        return [value]

    @cached_property
    def domain(self) -> Domain:
        """Where the claim is made, with each definition that is assumed or proved to be positive."""
        domain = Domain(frozenset(self.positive), self.min_N, self.N)
        for definition in self.definitions:
            if definition.assumed or any(map(domain.is_positive, self.expansions(definition.value))):
                domain = Domain(domain.positive | {definition.name}, self.min_N, self.N)
        return domain

    def expansions(self, value: Coefficient) -> Iterator[Coefficient]:
        """The value, and then what it becomes as its definitions are written out, the last first."""
        yield value
        for definition in reversed(self.definitions):
            if definition.name in value.symbols:
                try:
                    value = value.substitute({definition.name: definition.value})
                except ZeroDivisionError:
                    return
                yield value

    def written_out(self, value: Expression) -> Expression:
        """The same in N and the parameters alone."""
        for definition in reversed(self.definitions):
            value = value.substitute({definition.name: definition.value})
        return value

    def at_fixed_N(self, value: Value) -> Value:
        return value if self.N is None else value.substitute({"N": self.N})

    def covers(self, N: int) -> bool:
        return self.min_N <= N if self.N is None else N == self.N

    def resolve(self, N: int, values: Mapping[str, Any], one: Any = 1.0) -> dict[str, Any]:
        """The parameters' values, together with N and the definitions."""
        known = {**values, "N": N}
        for definition in self.definitions:
            known[definition.name] = definition.value.evaluate(known, one)
        return known

    def graph(self) -> networkx.DiGraph:
        """An edge leads from each variable to the auxiliaries whose shifts hold it."""
        import networkx

        graph = networkx.DiGraph()
        graph.add_node("U")
        for auxiliary in self.auxiliaries:
            graph.add_node(auxiliary.name, degree=auxiliary.shift.degree, space=auxiliary.space)
            graph.add_edges_from((name, auxiliary.name) for name, _ in sorted(auxiliary.shift.variables))
        return graph


def gaussian_count(scheme: Scheme, N: int | None) -> int | str:
    """Real normal numbers per loop, for JSON: an integer for one N, and else an expression in N."""
    text = scheme.gaussians_text(N)
    # Python, SymPy and scheme files all read ** as a power.
    return text.replace("^", "**") if N is None else int(text)
