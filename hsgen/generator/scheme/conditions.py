"""The conditions of a proof besides its identity. Each function yields what fails."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from itertools import product

from hsgen.generator.algebra.coefficient import Coefficient
from hsgen.generator.algebra.expression import Expression, variable
from hsgen.generator.algebra.parser import CONSTANTS, FUNCTIONS, Requirement
from hsgen.generator.algebra.polynomial import Root
from hsgen.generator.algebra.signs import ANY, POSITIVE, Domain, Signs
from hsgen.generator.algebra.words import Space
from hsgen.generator.groups.kinds import MatrixKind
from hsgen.generator.scheme.identity import simplified
from hsgen.generator.scheme.scheme import MAX_PIECES, Scheme, piece_names

MAX_NAME = 40
MAX_AUXILIARIES = 255  # a kernel has that many streams of noise


def name_failures(names: list[str], pieces: int, letters: Collection[str] = ()) -> Iterator[str]:
    """Of the names, those of `letters` may end in a prime."""
    for name, count in Counter(names).items():
        stem = name.removesuffix("'") if name in letters else name
        if len(stem) > MAX_NAME or not re.fullmatch("[A-Za-z][A-Za-z0-9_]*", stem):
            yield f"the name {name[:80]!r} must be a letter and up to {MAX_NAME - 1} letters, digits or _"
        elif name in CONSTANTS or name.lower() in FUNCTIONS or name in piece_names(pieces):
            yield f"the name {name} is reserved"
        elif count > 1:
            yield f"the name {name} is declared {count} times"


def declaration_failures(scheme: Scheme) -> Iterator[str]:
    """Every name is declared once, and used as what it was declared."""
    if not 1 <= scheme.pieces <= MAX_PIECES:
        yield f"a loop has between 1 and {MAX_PIECES} pieces"
        return
    yield from name_failures(list(scheme.names), scheme.pieces, dict(scheme.letters))
    for name, space in scheme.letters:
        if space is Space.UNITARY or not space.is_matrix:
            yield f"the letter {name} must be a general, traceless or hermitian matrix, but it is {space}"
    if (scheme.linearised is None) != (scheme.remainder is None):
        yield "a split needs both its linearised part and its remainder"
    if len(scheme.auxiliaries) > MAX_AUXILIARIES:
        yield f"there are {len(scheme.auxiliaries)} auxiliaries; the limit is {MAX_AUXILIARIES}"
    if scheme.min_N < scheme.family.smallest_N or (scheme.N is not None and scheme.min_N > scheme.N):
        yield f"min_N must be at least {scheme.family.smallest_N}, and N at least min_N"
    elif not scheme.family.has_size(scheme.N or 2):
        yield f"N must be {scheme.family.sizes}"
    if len(scheme.factors) not in (0, scheme.pieces):
        yield f"a stated factor is needed for each of {', '.join(scheme.piece_names)}"
    symbols = {"N", *scheme.parameters}
    for definition in scheme.definitions:
        if unknown := definition.value.symbols - symbols:
            yield f"the definition of {definition.name} uses {min(unknown)}, which is not defined before it"
        symbols.add(definition.name)
    if unknown := frozenset().union(*(value.symbols for value in _coefficients(scheme))) - symbols:
        yield f"{min(unknown)} is not a declared parameter"
    for name, value in _exponents(scheme).items():
        if value.is_matrix or value.variables - {("U", Space.UNITARY), *scheme.letters}:
            allowed = "U and the letters" if scheme.letters else "U"
            yield f"the {name} must be a scalar function of {allowed} alone"
    drawn = {(auxiliary.name, auxiliary.space) for auxiliary in scheme.auxiliaries}.union(scheme.letters)
    loops = {(name, Space.UNITARY) for name in ("U", *scheme.piece_names)}
    for auxiliary in scheme.auxiliaries:
        if auxiliary.space is Space.UNITARY:
            yield f"{auxiliary.name} cannot be unitary"
        for name, space in sorted(auxiliary.shift.variables - drawn - loops):
            yield f"the shift of {auxiliary.name} uses {name} as a {space}, and no earlier auxiliary is that"
    for factor in scheme.factors:
        for name, _ in sorted(factor.variables - drawn):
            yield f"a factor may hold only auxiliaries and letters, not {name}"


def order_failures(scheme: Scheme) -> Iterator[str]:
    """The graph is acyclic, and the auxiliaries are listed in an order in which they can be drawn."""
    import networkx

    graph = scheme.graph()
    if not networkx.is_directed_acyclic_graph(graph):
        cycle = [source for source, _ in networkx.find_cycle(graph)]
        yield f"the shifts depend on each other in a cycle: {' -> '.join([*cycle, cycle[0]])}"
        return
    position = {auxiliary.name: i for i, auxiliary in enumerate(scheme.auxiliaries)}
    for source, target in graph.edges:
        if position.get(source, -1) > position[target]:
            yield f"the shift of {target} uses {source}, which is drawn after it"


def regularity_failures(scheme: Scheme) -> Iterator[str]:
    """Definitions are real, no divisor vanishes, and no radicand is negative."""
    for definition in scheme.definitions:
        if definition.value.imag():
            yield f"the definition of {definition.name} is not real"
    pending = list(scheme.requirements)
    for value in dict.fromkeys(_coefficients(scheme)):
        pending += _requirements(value)
    for value, is_divisor in dict.fromkeys(pending):
        if is_divisor and 0 in _signs(value * value.conj() if value.imag() else value, scheme):
            yield f"the divisor {value} is not proved to be non-zero{_hint(value, scheme, ANY - {0})}"
        elif not is_divisor and -1 in _signs(value, scheme):
            yield f"the radicand {value} is not proved to be non-negative{_hint(value, scheme, ANY - {-1})}"


def positivity_failures(scheme: Scheme) -> Iterator[str]:
    """Weights are positive, and no assumption is plainly false."""
    for auxiliary in scheme.auxiliaries:
        if _signs(auxiliary.weight, scheme) != POSITIVE:
            hint = _hint(auxiliary.weight, scheme, POSITIVE)
            yield f"the weight of {auxiliary.name}, {auxiliary.weight}, is not proved to be positive{hint}"
    for definition in scheme.definitions:
        if definition.assumed and 1 not in _signs(definition.value, scheme):
            yield f"{definition.name} is assumed to be positive, but never is"


def kind_failures(scheme: Scheme) -> Iterator[str]:
    """Sums of products of real matrices are real if their coefficients are, and likewise with quaternions.

    So each shift is then of the kind of U and of the earlier auxiliaries, and every trace is real.
    """
    kind = scheme.matrices
    if kind not in (MatrixKind.COMPLEX, scheme.family.kind):
        yield f"the auxiliaries are {kind}, but the matrices of {scheme.group_name} are {scheme.family.kind}"
    for name, space in (*scheme.letters, *((x.name, x.space) for x in scheme.auxiliaries)):
        if space is (Space.SCALAR if kind.has_real_traces else Space.ANTI_HERMITIAN):
            stranger = "a complex scalar" if kind.has_real_traces else "antihermitian"
            yield f"{name} is {stranger} among {kind} matrices"
    for auxiliary in scheme.auxiliaries if kind.has_real_traces else ():
        if any(value.imag() for value in auxiliary.shift.terms.values()):
            yield f"the auxiliaries are {kind}, but the shift of {auxiliary.name} holds I"


def space_failures(scheme: Scheme) -> Iterator[str]:
    """Each shift lies where its auxiliary does; otherwise the Gaussian's norm would depend on U."""
    for auxiliary in scheme.auxiliaries:
        shift, space = auxiliary.shift, auxiliary.space
        if shift.is_matrix and not space.is_matrix:
            yield f"{auxiliary.name} is a {space}, but its shift is a matrix"
        elif space.is_hermitian and simplified(shift - shift.dag(), scheme):
            yield f"{auxiliary.name} is a {space}, but its shift differs from its conjugate"
        elif space is Space.ANTI_HERMITIAN and simplified(shift + shift.dag(), scheme):
            yield f"{auxiliary.name} is an {space}, but its shift is not minus its conjugate"
        elif space.is_traceless and simplified(shift.tr(), scheme):
            yield f"{auxiliary.name} is a {space}, but its shift has the trace {shift.tr()}"


def _exponents(scheme: Scheme) -> dict[str, Expression]:
    parts = {"exponent": scheme.exponent, "linearised part": scheme.linearised, "remainder": scheme.remainder}
    return {name: value for name, value in parts.items() if value is not None}


def _coefficients(scheme: Scheme) -> Iterator[Coefficient]:
    yield from (definition.value for definition in scheme.definitions)
    yield from (auxiliary.weight for auxiliary in scheme.auxiliaries)
    shifts = (item.shift for item in scheme.auxiliaries)
    for expression in (*_exponents(scheme).values(), *shifts, *scheme.factors):
        yield from expression.terms.values()


def _requirements(value: Coefficient) -> Iterator[Requirement]:
    yield from (Requirement(divisor, True) for divisor in value.divisors())
    for name in value.generators:
        if isinstance(name, Root) and name != "I":
            yield Requirement(name.radicand, False)
            yield from _requirements(name.radicand)


def _signs(value: Coefficient, scheme: Scheme) -> Signs:
    signs = ANY
    for form in scheme.expansions(value):
        signs &= scheme.domain.signs(form)
        if len(signs) == 1:
            break
    return signs


def _hint(value: Coefficient, scheme: Scheme, allowed: Signs) -> str:
    """Says so if the trouble is only at small N."""
    if scheme.N is None and "N" in value.symbols:
        for n in range(scheme.min_N + 1, scheme.min_N + 9):
            if Domain(scheme.domain.positive, n).signs(value) <= allowed:
                return f" for N ≥ {scheme.min_N} (it is for min_N = {n})"
    return ""


def link_failures(exponent: Expression) -> Iterator[str]:
    """Names the links that some term in A, B and U = A·B† holds more than once."""
    for mu_is_one, nu_is_one in product((False, True), repeat=2):
        mu, nu = _link("U_μ(x)"), _link("U_ν(x)")
        a = mu * (nu if mu_is_one else _link("U_ν(x+μ)"))
        b = nu * (mu if nu_is_one else _link("U_μ(x+ν)"))
        repeated = set()
        for term in exponent.replace({"A": a, "B": b, "U": a * b.dag()}).terms:
            links = [x.name for x in term.letters if x.space is Space.UNITARY for _ in range(abs(x.power))]
            repeated |= {name for name in links if links.count(name) > 1}
        if repeated:
            extents = f"L_μ {'=' if mu_is_one else '>'} 1 and L_ν {'=' if nu_is_one else '>'} 1"
            yield f"not linear in {', '.join(sorted(repeated))} when {extents}"


def _link(name: str) -> Expression:
    return variable(name, Space.UNITARY)
