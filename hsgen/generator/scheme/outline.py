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
from hsgen.generator.scheme.scheme import Scheme, factor_names


class OutlineRow(NamedTuple):
    label: str
    formula: str = ""
    words: str = ""


class Block(NamedTuple):
    symbol: str
    heading: str
    rows: list[OutlineRow]


class AppendixRow(NamedTuple):
    label: str
    value: Expression | None = None
    words: str = ""


class Appendix(NamedTuple):
    """What is printed after a scheme's verdict, and is no part of its proof."""

    heading: str
    rows: tuple[AppendixRow, ...]


def outline(scheme: Scheme, notation: Notation, appendices: Sequence[Appendix] = ()) -> list[Block]:
    proof = verify(scheme)
    claim = [row for row in _claim(scheme, notation) if row.formula or row.words]
    blocks = [Block("", "The exponent of the Boltzmann weight", claim)]
    # A scheme without factors is too ill-formed to be multiplied out.
    if proof.factors:
        with work_limit(MAX_STEPS, "the description"):
            account = ledger(scheme)
            claim.append(_opening(account, scheme, notation))
            blocks += [_step(entry, scheme, notation) for entry in account.entries]
    if proof.verified:
        blocks.append(Block("", "The result", _result(scheme, proof.factors, notation)))
    rows = []
    for check in proof.checks:
        rows += [OutlineRow("FAILS", words=failure) for failure in check.failures] or [
            OutlineRow("holds", words=check.claim)
        ]
    blocks.append(Block("", f"Verdict: {'proved' if proof.verified else 'NOT PROVED'}", rows))
    for heading, more in appendices:
        rows = [OutlineRow(x.label, _formula(x.value, notation), x.words) for x in more]
        blocks.append(Block("", heading, rows))
    return blocks


def _formula(value: Expression | None, notation: Notation) -> str:
    if value is None:
        return ""
    return notation.expression(value) if value.is_matrix or not value else _real([value], notation)


def _claim(scheme: Scheme, notation: Notation) -> Iterator[OutlineRow]:
    yield OutlineRow("F(U)", _real(scheme.exponent_parts, notation))
    if scheme.remainder is not None:
        yield OutlineRow("G(U)", _real(scheme.by_coupling(scheme.target), notation), "is made linear")
        yield OutlineRow(
            "R(U)", _real(scheme.by_coupling(scheme.remainder), notation), "is accepted or rejected"
        )
    if scheme.letters and not scheme.exponent.degree:
        yield OutlineRow("U", words="does not occur, so the links need no auxiliary for this term")
    elif scheme.pieces == 1:
        yield OutlineRow("U", words=f"a {'path' if scheme.letters else 'loop'} that holds no link twice")
    else:
        yield OutlineRow("U", notation.expression(scheme.loop), "in pieces that each hold no link twice")
    yield OutlineRow(
        "group", words=f"SU(N), for every N from {scheme.min_N}" if scheme.N is None else f"SU({scheme.N})"
    )
    for name, space in scheme.letters:
        yield OutlineRow("field", notation.name(name), f"(any {space}, held fixed while the links move)")
    yield from _parameters(scheme, notation)
    for x in scheme.definitions:
        yield OutlineRow("define", f"{notation.name(x.name)} = {notation.coefficient(x.value)}")
    yield from (OutlineRow("assume", f"{notation.name(x.name)} > 0") for x in scheme.definitions if x.assumed)
    yield OutlineRow("Gaussians", notation.polynomial(scheme.gaussians), "(real, for each loop)")


def _parameters(scheme: Scheme, notation: Notation) -> Iterator[OutlineRow]:
    """Every parameter, with its range and its part in the scheme."""
    couplings = set(scheme.couplings)
    fitted = scheme.parameters_in(scheme.target) - couplings
    for label, chosen, meaning in (
        ("couplings", couplings, ""),
        ("fitted", fitted, "; any such value is exact, and a run fits G to F"),
        (
            "free",
            set(scheme.parameters) - couplings - fitted,
            "; any such value is exact, and a run tunes it",
        ),
    ):
        for group, kind in ((scheme.positive, "(positive{})"), (scheme.real, "(real{})")):
            if names := [notation.name(name) for name in group if name in chosen]:
                yield OutlineRow(label, ", ".join(names), kind.format(meaning))


def _opening(account: Ledger, scheme: Scheme, notation: Notation) -> OutlineRow:
    identities = f"(by the identities of SU({scheme.N}))" if account.uses_identities else ""
    if not account.opening:
        return OutlineRow("to cancel", words=f"nothing {identities}".strip())
    return OutlineRow("to cancel", _real([account.opening], notation), identities)


def _step(entry: Entry, scheme: Scheme, notation: Notation) -> Block:
    auxiliary = entry.auxiliary
    rows = [
        OutlineRow("weight", notation.coefficient(auxiliary.weight)),
        OutlineRow("shift", notation.expression(auxiliary.shift)),
    ]
    for label, terms, otherwise in (
        ("adds", entry.adds, "linear terms only"),
        ("remains", entry.remains, "nothing"),
    ):
        rows.append(
            OutlineRow(label, _real([terms], notation)) if terms else OutlineRow(label, words=otherwise)
        )
    kind = auxiliary.space.value if auxiliary.space.is_hermitian else f"complex {auxiliary.space.value}"
    purpose = ", which cuts the loop" if scheme.is_cutting(auxiliary) else ""
    return Block(notation.name(auxiliary.name), kind + purpose, rows)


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
