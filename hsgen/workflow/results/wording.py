"""How results describe themselves: the same words and rows for the terminal, the report and notebooks."""

from abc import ABC, abstractmethod
from math import isfinite
from typing import NamedTuple

from hsgen.analysis.estimates import Estimate, with_error
from hsgen.generator.theory.loops import direction_name
from hsgen.generator.theory.theory import Theory
from hsgen.support.text import Message, for_printing
from hsgen.workflow.settings.values import format_lattice

# The first row is the header.
Table = list[list[str]]
Couplings = dict[str, float | str]

_REPR_WIDTH = 110
_MOST_NOTEBOOK_ROWS = 200


class Appendix(NamedTuple):
    """A further table of a result, and how to read it."""

    title: str
    table: Table
    notes: list[str]


class Tabulated(ABC):
    """A result that is a few headlines, a table and warnings."""

    warnings: list[str]

    def __post_init__(self) -> None:
        if "warnings" in vars(self):
            object.__setattr__(self, "warnings", list(map(Message, self.warnings)))

    @abstractmethod
    def headlines(self) -> list[str]: ...

    @abstractmethod
    def table(self) -> Table: ...

    @abstractmethod
    def _gist(self) -> str:
        """The contents in one line."""

    def footnote(self) -> str:
        return ""

    def appendices(self) -> list[Appendix]:
        return []

    @for_printing
    def __repr__(self) -> str:
        lines = [*self.headlines(), self._gist(), *(f"warning: {text}" for text in self.warnings[:2])]
        cut = [line if len(line) <= _REPR_WIDTH else line[: _REPR_WIDTH - 1] + "…" for line in lines if line]
        return f"<{type(self).__name__}: " + "\n  ".join(cut) + ">"

    def _repr_html_(self) -> str:
        from hsgen.support.templating import render

        return render("result.html.j2", result=self, most_rows=_MOST_NOTEBOOK_ROWS)


def cell(found: Estimate) -> str:
    """What symmetry fixes, such as Im Tr Ω in SU(2), shows without its rounding."""
    if found.window == 0 and found.error < 1e-14 * max(abs(found.mean), 1.0):
        return with_error(round(found.mean, 13), 0.0)
    return str(found)


def tau_int(found: Estimate) -> str:
    """Without a window, nothing is known of its error."""
    return with_error(found.tau_int, found.tau_int_error) if found.window else f"{found.tau_int:.2g}"


def setting(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def settings_line(couplings: Couplings) -> str:
    return ", ".join(f"{name} = {setting(value)}" for name, value in couplings.items())


def place(fixed: Couplings) -> str:
    """What tells one slice of a study from the others, to follow a name."""
    return f" at {settings_line(fixed)}" if fixed else ""


def theory_title(theory: Theory) -> str:
    return f"{theory.group.name} on {format_lattice(theory.lattice)}"


def couplings_line(theory: Theory) -> str:
    written = theory.written
    parts = [f"β[{representation}] = {value:.10g}" for representation, value in written.beta]
    if written.action is not None:
        parts.append(f"rectangles with c₁ = {written.action:.10g}")
    if written.anisotropy is not None:
        parts.append(f"anisotropy {written.anisotropy:.10g}")
    if written.theta is not None:
        parts.append(f"imaginary θ = {written.theta:.10g}")
    for line in written.deformations:
        where = f" in direction {line.direction}"
        if line.alpha:
            parts.append(f"α = ({', '.join(f'{value:.10g}' for value in line.alpha)}){where}")
        parts += [f"γ[{representation}] = {value:.10g}{where}" for representation, value in line.gamma]
    parts += [f'term[{i}] = "{" ".join(term.text.split())}"' for i, term in enumerate(written.terms, 1)]
    parts += [f"{scalar.name} {scalar.kind}" for scalar in theory.scalars]
    if theory.frozen:
        parts.append(f"{' '.join(direction_name(mu, theory.dimension) for mu in theory.frozen)} frozen")
    if theory.twist:
        parts.append(f"twist tensor ({', '.join(map(str, theory.twist))})")
    if theory.is_open:
        parts.append("open boundary")
    return ", ".join(parts)


def duration(seconds: float) -> str:
    if not isfinite(seconds):
        return ""
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{float(f'{seconds * scale:.3g}'):g} {unit}"


def discard_phrase(discard: int) -> str:
    return f"the first {discard} updates discarded" if discard else ""
