"""The paper's schemes: their files, and the smallest for an action, which is the sum of one for each term."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

from hsgen.errors import InputError
from hsgen.generator.algebra.coefficient import Coefficient, N, number, symbol
from hsgen.generator.algebra.expression import Expression, U, variable
from hsgen.generator.groups.family import SU, GroupFamily
from hsgen.generator.groups.group import GaugeGroup
from hsgen.generator.groups.invariants import degree
from hsgen.generator.groups.representation import Representation
from hsgen.generator.paper import PREFIX
from hsgen.generator.scheme.conditions import MAX_AUXILIARIES
from hsgen.generator.scheme.file import loads
from hsgen.generator.scheme.reduction import in_pieces
from hsgen.generator.scheme.scheme import Auxiliary, Scheme
from hsgen.generator.theory.action import coupling_name, exponent, signs_of
from hsgen.generator.theory.loop_action import LoopAction


def scheme_files(folder: str = "schemes") -> dict[str, Path]:
    """By name, such as 21-plus-3aux: the representation, the coupling's sign and the auxiliaries."""
    return {path.stem: path for path in sorted((Path(__file__).parent / folder).glob("*.toml"))}


def scheme_path(name: str | Path) -> Path:
    """The catalogue's file for "paper:NAME"; anything else is a path already."""
    if not (isinstance(name, str) and name.startswith(PREFIX)):
        return Path(name)
    files = scheme_files() | scheme_files("misprints")
    for key, path in files.items():
        if key.lower() == name.removeprefix(PREFIX).strip().lower():
            return path
    raise InputError(f"the catalogue has no {name!r}; after {PREFIX} comes one of {', '.join(files)}")


def paper_scheme(
    action: LoopAction, N: int | None = None, pieces: int = 1, family: GroupFamily = SU
) -> Scheme:
    """Only the signs of the couplings matter; the parameters are named as in `theory.action`.

    The paper cuts a loop in two at most. A loop of more pieces gets the uncut scheme, to be cut when tuned.
    """
    if family.kind.has_real_traces:
        raise InputError(f"the paper has no schemes for {family.group_name(N)}; use --scheme best")
    if any(degree(powers) > 1 for powers, _ in action.monomials):
        raise InputError("the paper has schemes for characters and double traces only; use --scheme best")
    characters, double_traces = signs_of(action)
    auxiliaries: list[Auxiliary] = []
    scale, min_N = number(0), 2
    for representation, sign in characters:
        if N is not None:
            GaugeGroup(family, N).check(representation)
        part = smallest_scheme(representation, sign)
        (weight,) = part.definitions
        auxiliaries += _renumbered(part, len(auxiliaries), weight.value)
        scale += 2 * weight.value
        min_N = max(min_N, part.min_N)
    for n, sign in enumerate(double_traces, 1):
        if sign < 0:
            raise InputError(f"the paper has no scheme for a negative alpha_{n}; use --scheme best")
        if sign:
            auxiliaries += _double_trace(n)
    if len(auxiliaries) >= MAX_AUXILIARIES:
        raise InputError(
            f"the paper's scheme has {len(auxiliaries)} auxiliaries here, and a kernel holds "
            f"fewer than {MAX_AUXILIARIES}; use --scheme best"
        )
    value, names = exponent(characters, double_traces)
    scheme = Scheme(value, tuple(auxiliaries), names, min_N=min_N, title="The paper's scheme", family=family)
    # The paper's step, with x = 2β', is Fabricius and Haan's for the Wilson action.
    return in_pieces(scheme, 2, scale or number(1)) if pieces == 2 else scheme


@cache
def smallest_scheme(representation: Representation, sign: int) -> Scheme:
    stem = f"{coupling_name(representation).removeprefix('beta_')}-{'plus' if sign > 0 else 'minus'}-"
    paths = [path for name, path in scheme_files().items() if name.startswith(stem)]
    if not paths:
        raise InputError(
            f"the paper has no scheme for {representation}, only for A and up to 3 boxes; use --scheme best"
        )
    schemes = [loads(path.read_text(encoding="utf-8"), path.name) for path in paths]
    return min(schemes, key=lambda scheme: len(scheme.auxiliaries))


def _renumbered(scheme: Scheme, before: int, weight: Coefficient) -> Iterator[Auxiliary]:
    images: dict[str, Expression] = {}
    for index, auxiliary in enumerate(scheme.auxiliaries, before + 1):
        yield replace(auxiliary, name=f"Q{index}", weight=weight, shift=auxiliary.shift.replace(images))
        images[auxiliary.name] = variable(f"Q{index}", auxiliary.space)


def _double_trace(n: int) -> Iterator[Auxiliary]:
    """The paper's R_n, its chain Q_n^(m), and its Q_n^(K), which only cancels a term without U."""
    weight = N * symbol(f"alpha_{n}")
    first = Auxiliary(f"R{n}", weight, (U**n).traceless())
    yield first
    previous = first.variable.traceless()
    for m in range(1, n):
        link = Auxiliary(f"Q{n}_{m}", weight, previous * U.dag() + U ** (n - m))
        yield link
        previous = link.variable
    if n > 1:
        yield Auxiliary(f"Q{n}_K", weight, first.variable.tr() * U.dag() / N)
