"""A scheme and its proof, set out as text or LaTeX for a physicist to check by eye."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from hsgen.algebra.budget import work_limit
from hsgen.algebra.expression import A, B, Expression, variable
from hsgen.algebra.latex import LATEX
from hsgen.algebra.notation import TEXT, Notation
from hsgen.algebra.wrapping import wrapped
from hsgen.scheme.identity import linear_form
from hsgen.scheme.ledger import Entry, ledger
from hsgen.scheme.proof import MAX_STEPS, verify
from hsgen.scheme.scheme import Scheme
from hsgen.templating import render

WIDTH = 100
LABEL_WIDTH = 12


class Row(NamedTuple):
    label: str
    formula: str = ""
    words: str = ""


class Block(NamedTuple):
    symbol: str
    heading: str
    rows: list[Row]


def as_text(characters: Sequence[tuple[str, Expression]], schemes: Sequence[Scheme]) -> str:
    lines = [line for name, value in characters for line in wrapped(str(value), WIDTH, f"chi[{name}] = ")]
    lines += ["", "Each auxiliary Q adds -weight*|Q - shift|^2 to the exponent; |X|^2 is tr(dag(X)*X)."]
    for scheme in schemes:
        title = "".join(filter(str.isprintable, scheme.title)) or "Scheme"
        lines += ["", title, "=" * min(len(title), WIDTH)]
        for block in _blocks(scheme, TEXT):
            lines += ["", f"{block.symbol}: {block.heading}" if block.symbol else block.heading]
            for row in block.rows:
                lines += wrapped(
                    f"{row.formula} {row.words}".strip(), WIDTH, f"  {row.label}".ljust(LABEL_WIDTH)
                )
    return "\n".join(lines).strip("\n") + "\n"


def as_latex(characters: Sequence[tuple[str, Expression]], schemes: Sequence[Scheme]) -> str:
    return render(
        "derivation.tex.j2",
        characters=[(name, LATEX.expression(value)) for name, value in characters],
        schemes=[(scheme.title or "Scheme", _blocks(scheme, LATEX)) for scheme in schemes],
        escaped=_escaped,
    )


def _blocks(scheme: Scheme, notation: Notation) -> list[Block]:
    proof = verify(scheme)
    blocks = [Block("", "The exponent of the Boltzmann weight", _claim(scheme, notation))]
    # A scheme without factors is too ill-formed to be multiplied out.
    with work_limit(MAX_STEPS, "the description"):
        entries = ledger(scheme) if proof.factors else []
        blocks += [_auxiliary(entry, notation) for entry in entries]
        if proof.verified:
            names = ("fA", "fB") if scheme.reduced else ("f",)
            rows = [Row(name, notation.expression(f)) for name, f in zip(names, proof.factors, strict=True)]
            form = _real([linear_form(scheme, tuple(map(variable, names)))], notation)
            blocks.append(
                Block("", "What remains", [Row("exponent", form, "+ terms without the loop"), *rows])
            )
    rows = []
    for check in proof.checks:
        rows += [Row("FAILS", words=failure) for failure in check.failures] or [
            Row("holds", words=check.claim)
        ]
    blocks.append(Block("", f"Verdict: {'proved' if proof.verified else 'NOT PROVED'}", rows))
    return blocks


def _claim(scheme: Scheme, notation: Notation) -> list[Row]:
    def names(names: Sequence[str]) -> str:
        return ", ".join(map(notation.name, names))

    loop = Row("U", words="a plaquette or a Polyakov line")
    if scheme.reduced:
        loop = Row("U", notation.expression(A * B.dag()), "(a reduced plaquette; each half is two links)")
    group = f"SU(N), for every N from {scheme.min_N}" if scheme.N is None else f"SU({scheme.N})"
    assumed = [definition.name for definition in scheme.definitions if definition.assumed]
    rows = [
        Row("F(U)", _real(scheme.exponent_parts, notation)),
        loop,
        Row("group", words=group),
        Row("positive", names(scheme.positive)),
        Row("real", names(scheme.real)),
        *(Row("define", f"{names([x.name])} = {notation.coefficient(x.value)}") for x in scheme.definitions),
        *(Row("assume", f"{names([name])} > 0") for name in assumed),
        Row("Gaussians", notation.polynomial(scheme.gaussians), "real numbers per loop"),
    ]
    return [row for row in rows if row.formula or row.words]


def _auxiliary(entry: Entry, notation: Notation) -> Block:
    auxiliary = entry.auxiliary
    rows = [
        Row("weight", notation.coefficient(auxiliary.weight)),
        Row("shift", notation.expression(auxiliary.shift)),
    ]
    for label, terms, otherwise in (
        ("cancels", entry.cancels, "no term in full"),
        ("leaves", entry.leaves, "linear terms only"),
    ):
        rows.append(Row(label, _real([terms], notation)) if terms else Row(label, words=otherwise))
    kind = auxiliary.space.value if auxiliary.space.is_hermitian else f"complex {auxiliary.space.value}"
    return Block(notation.name(auxiliary.name), kind, rows)


def _real(parts: list[Expression], notation: Notation) -> str:
    text = notation.expressions(parts)
    return rf"\mathrm{{Re}}\Bigl[{text}\Bigr]" if notation is LATEX else f"Re[{text}]"


def _escaped(text: str) -> str:
    """Any text as harmless LaTeX."""
    known = {"≥": r"$\geq$", "μ": r"$\mu$", "ν": r"$\nu$", "^": r"\^{}", "*": r"$*$\allowbreak{}", "_": r"\_"}
    known |= {sign: f"${sign}$" for sign in "<>|"} | {sign: f"\\{sign}" for sign in "#$%&{}"}
    return re.sub(r"[^A-Za-z0-9 ,.;:()\[\]+=/'-]", lambda match: known.get(match[0], "?"), text)
