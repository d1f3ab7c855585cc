"""What a printed derivation says, in any notation: the claim, each step, the result and the verdict."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from hsgen.generator.algebra.budget import work_limit
from hsgen.generator.algebra.expression import Expression, variable
from hsgen.generator.algebra.latex import LATEX
from hsgen.generator.algebra.notation import Notation
from hsgen.generator.algebra.words import Space
from hsgen.generator.scheme.ledger import Entry, Ledger, ledger
from hsgen.generator.scheme.proof import MAX_STEPS, verify
from hsgen.generator.scheme.scheme import Scheme, factor_names, space_name


class OutlineRow(NamedTuple):
    label: str
    formula: str = ""
    words: str = ""

    @property
    def value(self) -> None:
        """The rows of earlier releases had this, and it was always None."""


class Block(NamedTuple):
    heading: str
    rows: Sequence[OutlineRow]
    symbol: str = ""


def outline(scheme: Scheme, notation: Notation, appendices: Sequence[Block]) -> list[Block]:
    """The `appendices` follow the verdict, and are no part of the proof."""
    proof = verify(scheme)
    claim = list(_claim(scheme, notation))
    blocks = [Block("The exponent of the Boltzmann weight", claim)]
    # A scheme without factors is too ill-formed to be multiplied out.
    if proof.factors:
        with work_limit(MAX_STEPS, "the description"):
            account = ledger(scheme)
            claim.append(_opening(account, scheme, notation))
            blocks += [_step(entry, scheme, notation) for entry in account.entries]
    if proof.verified:
        blocks.append(Block("The result", _result(scheme, proof.factors, notation)))
    rows = []
    for check in proof.checks:
        failures = [OutlineRow("FAILS", words=failure) for failure in check.failures]
        rows += failures or [OutlineRow("holds", words=check.claim)]
    return [*blocks, Block(f"Verdict: {'proved' if proof.verified else 'NOT PROVED'}", rows), *appendices]


def _claim(scheme: Scheme, notation: Notation) -> Iterator[OutlineRow]:
    yield OutlineRow("F(U)", _real(scheme.exponent_parts, notation))
    if scheme.remainder is not None:
        G, R = scheme.by_coupling(scheme.target), scheme.by_coupling(scheme.remainder)
        yield OutlineRow("G(U)", _real(G, notation), "is made linear")
        yield OutlineRow("R(U)", _real(R, notation), "is accepted or rejected")
    if scheme.letters and not scheme.exponent.degree:
        yield OutlineRow("U", words="does not occur, so the links need no auxiliary for this term")
    elif scheme.pieces == 1:
        yield OutlineRow("U", words=f"a {'path' if scheme.letters else 'loop'} that holds no link twice")
    else:
        yield OutlineRow("U", notation.expression(scheme.loop), "in pieces that each hold no link twice")
    group = scheme.group_name + f", for every N from {scheme.min_N}" * (scheme.N is None)
    yield OutlineRow("group", words=group)
    for name, space in scheme.letters:
        kind = space_name(space, scheme.matrices).removeprefix("complex ")
        yield OutlineRow("field", notation.name(name), f"(any {kind}, held fixed while the links move)")
    yield from _parameters(scheme, notation)
    for x in scheme.definitions:
        yield OutlineRow("define", f"{notation.name(x.name)} = {notation.coefficient(x.value)}")
    yield from (OutlineRow("assume", f"{notation.name(x.name)} > 0") for x in scheme.definitions if x.assumed)
    yield OutlineRow("Gaussians", notation.polynomial(scheme.gaussians), "(real, for each loop)")


def _parameters(scheme: Scheme, notation: Notation) -> Iterator[OutlineRow]:
    """Every parameter, with its range and its part in the scheme."""
    couplings = set(scheme.couplings)
    fitted = scheme.parameters_in(scheme.target) - couplings
    free = set(scheme.parameters) - couplings - fitted
    for label, chosen, meaning in (
        ("couplings", couplings, ""),
        ("fitted", fitted, "; any such value is exact, and a run fits G to F"),
        ("free", free, "; any such value is exact, and a run tunes it"),
    ):
        for group, kind in ((scheme.positive, "(positive{})"), (scheme.real, "(real{})")):
            if names := [notation.name(name) for name in group if name in chosen]:
                yield OutlineRow(label, ", ".join(names), kind.format(meaning))


def _opening(account: Ledger, scheme: Scheme, notation: Notation) -> OutlineRow:
    identities = f"(by the identities of {scheme.group_name})" if account.uses_identities else ""
    if not account.opening:
        return OutlineRow("to cancel", words=f"nothing {identities}".strip())
    return OutlineRow("to cancel", _real([account.opening], notation), identities)


def _step(entry: Entry, scheme: Scheme, notation: Notation) -> Block:
    def real_row(label: str, terms: Expression, otherwise: str) -> OutlineRow:
        return OutlineRow(label, _real([terms], notation)) if terms else OutlineRow(label, words=otherwise)

    auxiliary = entry.auxiliary
    rows = [
        OutlineRow("weight", notation.coefficient(auxiliary.weight)),
        OutlineRow("shift", notation.expression(auxiliary.shift)),
        real_row("adds", entry.adds, "linear terms only"),
        real_row("remains", entry.remains, "nothing"),
    ]
    kind = space_name(auxiliary.space, scheme.matrices)
    purpose = ", which cuts the loop" if scheme.is_cutting(auxiliary) else ""
    return Block(kind + purpose, rows, notation.name(auxiliary.name))


def _result(scheme: Scheme, factors: Sequence[Expression], notation: Notation) -> list[OutlineRow]:
    names = factor_names(scheme.pieces)
    if notation is LATEX:
        names = tuple(f"f_{name[1:]}".rstrip("_") for name in names)
    # Written out here, since the canonical form of a trace would put the loop first.
    words = (
        next(iter((variable(name).dag() * variable(loop, Space.UNITARY)).terms)).word
        for name, loop in zip(names, scheme.piece_names, strict=True)
    )
    linear = " + ".join(notation.trace(notation.times.join(notation.word(word)), 1) for word in words)
    rest = " + R(U)" if scheme.is_split else ""
    rows = [OutlineRow("exponent", _real_part(linear, notation) + rest, "+ terms without the loop")]
    return rows + [
        OutlineRow("factor", f"{notation.name(name)} = {notation.expression(factor)}")
        for name, factor in zip(names, factors, strict=True)
    ]


def _real(parts: list[Expression], notation: Notation) -> str:
    return _real_part(notation.expressions(parts), notation)


def _real_part(text: str, notation: Notation) -> str:
    return rf"\mathrm{{Re}}\Bigl[{text}\Bigr]" if notation is LATEX else f"Re[{text}]"
