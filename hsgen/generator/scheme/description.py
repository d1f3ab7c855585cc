"""A scheme and its proof, set out as text or LaTeX for a physicist to check by eye."""

import re
from collections.abc import Sequence

from hsgen.generator.algebra.expression import Expression
from hsgen.generator.algebra.latex import LATEX, broken
from hsgen.generator.algebra.notation import TEXT, wrapped
from hsgen.generator.scheme.outline import Block, outline
from hsgen.generator.scheme.scheme import Scheme
from hsgen.support.templating import render

WIDTH = 100
LABEL_WIDTH = 12
# A notebook's cell is narrower, and it typesets long formulas slowly.
CELL_WIDTH = 75
MAX_CELL_LINES = 300

Characters = Sequence[tuple[str, Expression]]
Described = tuple[Scheme, Sequence[Block]]

_CONVENTIONS = """\
Each auxiliary Q adds -weight*|Q - shift|^2 to the exponent. Its step shows the terms that this adds,
and those that then remain to be cancelled. Linear terms, which go into the factor f, and terms without
the loop are left out. dag is the conjugate transpose, I the imaginary unit, and |X|^2 = tr(dag(X)*X)."""
_MATH_CONVENTIONS = (
    r"& \text{Each auxiliary adds } {-\text{weight}}\cdot|Q - \text{shift}|^2"
    r"\text{. Its step shows the non-linear terms.}"
)


def as_text(characters: Characters, schemes: Sequence[Described]) -> str:
    lines = [line for name, value in characters for line in wrapped(str(value), WIDTH, f"chi[{name}] = ")]
    lines += ["", _CONVENTIONS]
    for scheme, appendices in schemes:
        title = "".join(filter(str.isprintable, scheme.title)) or "Scheme"
        lines += ["", title, "=" * min(len(title), WIDTH)]
        for block in outline(scheme, TEXT, appendices):
            lines += ["", f"{block.symbol}: {block.heading}" if block.symbol else block.heading]
            for row in block.rows:
                label = f"  {row.label} ".ljust(LABEL_WIDTH)
                lines += wrapped(f"{row.formula} {row.words}".strip(), WIDTH, label)
    return "\n".join(lines).strip("\n") + "\n"


def as_latex(characters: Characters, schemes: Sequence[Described]) -> str:
    """A whole document."""
    return render(
        "derivation.tex.j2",
        characters=[(name, LATEX.expression(value)) for name, value in characters],
        schemes=[(scheme.title or "Scheme", outline(scheme, LATEX, more)) for scheme, more in schemes],
        escaped=_escaped,
    )


def as_math(characters: Characters, schemes: Sequence[Described]) -> str:
    """One formula of many lines, which MathJax and KaTeX can typeset."""
    lines = []
    for name, value in characters:
        lines += _math_lines(rf"\chi_{{{name}}}", LATEX.expression(value))
    for scheme, appendices in schemes:
        for line in _cell_lines(scheme.title or "Scheme"):
            lines.append(rf"\rule{{0pt}}{{2.5em}} & {_words(line, 'textbf')}")
        for block in outline(scheme, LATEX, appendices):
            lines.append(rf"\rule{{0pt}}{{2em}} {block.symbol} & {_words(block.heading, 'textit')}")
            for row in block.rows:
                lines += _math_lines(_words(row.label), row.formula, row.words)
    if len(lines) > MAX_CELL_LINES:
        lines[MAX_CELL_LINES:] = [r"\vdots & " + _words("The rest is in text() and latex().")]
    lines.insert(0, _MATH_CONVENTIONS)
    # KaTeX expands only a thousand macros in one formula, and these two are such.
    body = " \\\\[3pt]\n".join(lines).replace(r"\,", r"\mkern3mu ").replace(r"\quad", r"\mkern18mu")
    return f"$\\displaystyle\\begin{{array}}{{rl}}\n{body}\n\\end{{array}}$"


def _math_lines(label: str, formula: str, words: str = "") -> list[str]:
    cells = [rf"\displaystyle {line}" for line in broken(formula, CELL_WIDTH) if line]
    sentences = [*map(_words, _cell_lines(words))]
    if cells and sentences:
        cells[-1] += r"\ " + sentences.pop(0)
    first, *others = cells + sentences
    return [f"{label} & {first}", *(rf"& \quad {cell}" for cell in others)]


def _cell_lines(text: str) -> list[str]:
    return wrapped(text, CELL_WIDTH, hanging=0)


def _words(text: str, style: str = "text") -> str:
    """Any text, harmless inside a formula. The renderers share no escapes within text."""
    parts = re.split(r"([\^_])", re.sub(r"[^\w ,.;:()\[\]+=/'*^≥-]", "?", text))
    signs = {"^": r"\hat{\ }", "_": r"\_"}
    return "".join(signs.get(part, rf"\{style}{{{part}}}") for part in parts if part)


def _escaped(text: str) -> str:
    """Any text as harmless LaTeX."""
    known = {"≥": r"$\geq$", "μ": r"$\mu$", "ν": r"$\nu$", "^": r"\^{}", "*": r"$*$\allowbreak{}", "_": r"\_"}
    known |= {sign: f"${sign}$" for sign in "<>|"} | {sign: f"\\{sign}" for sign in "#$%&{}"}
    return re.sub(r"[^A-Za-z0-9 ,.;:()\[\]+=/'-]", lambda match: known.get(match[0], "?"), text)
