"""Renders a proved scheme as a Python module that runs on NumPy arrays and under Numba."""

import re
from collections.abc import Iterable
from dataclasses import replace

from hsgen.generator.algebra.notation import TEXT
from hsgen.generator.codegen.lowering import lower
from hsgen.generator.codegen.printer import formula_lines
from hsgen.generator.codegen.routine import Routine
from hsgen.generator.codegen.runtime_printer import PythonNotation, RuntimePrinter, as_tuple
from hsgen.generator.scheme.file import dumps, format_of
from hsgen.generator.scheme.scheme import Scheme
from hsgen.support.templating import render


def product_count(scheme: Scheme) -> int:
    """Matrix products per loop; that includes forming U from its pieces, if it is needed."""
    return lower(scheme).draw.products


def kernel_source(scheme: Scheme) -> str:
    """Raises ProofError unless the scheme is proved."""
    lowered = lower(scheme)
    draw, remainder, names = lowered.draw, lowered.remainder or Routine(), lowered.names
    printer, notation = RuntimePrinter(), PythonNotation(names)
    draw_lines, remainder_lines = printer.body(draw, "loops", "factors"), printer.body(remainder, "letters")
    definitions = [(names[x.name], notation.coefficient(x.value), x.assumed) for x in scheme.definitions]
    constants = [entry.text(notation) for entry in lowered.constants]
    n_range = f"N >= {scheme.min_N}" if scheme.N is None else f"N == {scheme.N}"
    free = [name for name in scheme.parameters if name not in scheme.couplings]
    return render(
        "kernel.py.j2",
        scheme=scheme,
        draw=draw,
        remainder=remainder,
        format=format_of(scheme),
        title=safe_title(scheme),
        exponent=exponent_lines(scheme),
        letters=_names(name for name, _ in scheme.letters) if scheme.letters else "",
        cut_scales=_names(scheme.cut_scales),
        remainder_lines=remainder_lines,
        factor=lowered.factor_kind,
        imports=sorted({"jitable", *printer.called}),
        uses_sqrt=any("sqrt(" in text for text in [*constants, *(value for _, value, _ in definitions)]),
        parameters=_names(scheme.parameters),
        kinds=_names(space.value for _, space in scheme.letters),
        free=free,
        any_left_out=f"None in {as_tuple([names[name] for name in free])}",
        # The title is the only part of a scheme that is free text.
        scheme_text=dumps(replace(scheme, title="", factors=())) if free else "",
        signature=_signature(scheme, names),
        renamed=[(name, names[name]) for name in scheme.parameters if names[name] != name],
        arguments=[(name, names[name]) for name in scheme.parameters],
        condition=" and ".join([n_range, *(f"{names[name]} > 0" for name in scheme.positive)]),
        definitions=definitions,
        constants=constants,
        lines=draw_lines,
    )


def safe_title(scheme: Scheme) -> str:
    """Harmless in a docstring or a comment of any language."""
    return re.sub(r"[^\w ,;:.()+<>=/-]", " ", scheme.title, flags=re.ASCII).strip()[:100] or "A kernel"


def exponent_lines(scheme: Scheme) -> list[str]:
    lines = formula_lines(f"F(U) = Re[{TEXT.expressions(scheme.exponent_parts)}]")
    if scheme.is_split:
        lines += formula_lines(f"G(U) = Re[{TEXT.expressions(scheme.by_coupling(scheme.target))}]")
        lines.append("R(U) = F(U) - G(U)")
    return lines


def _names(names: Iterable[str]) -> str:
    return as_tuple([f'"{name}"' for name in names])


def _signature(scheme: Scheme, names: dict[str, str]) -> str:
    """A parameter that Python cannot take by name, such as lambda, arrives in a dictionary."""
    plain = [x if x in scheme.couplings else f"{x}=None" for x in scheme.parameters if names[x] == x]
    rest = ["**reserved"] if len(plain) < len(scheme.parameters) else []
    return ", ".join(["N", *(["*", *plain] if plain else []), *rest])
