"""Renders a proved scheme, at one N and given parameters, as a file that needs nothing of hsgen."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import accumulate
from math import isfinite
from typing import NamedTuple

from hsgen.errors import InputError
from hsgen.generator.algebra.coefficient import precise_one
from hsgen.generator.algebra.notation import TEXT, wrapped
from hsgen.generator.codegen.c_printer import CPrinter
from hsgen.generator.codegen.constants import TableFormula
from hsgen.generator.codegen.kernel import exponent_lines, safe_title
from hsgen.generator.codegen.kernel_names import check_name
from hsgen.generator.codegen.lowering import lower
from hsgen.generator.codegen.numba_printer import NumbaPrinter
from hsgen.generator.codegen.numpy_printer import NumpyPrinter
from hsgen.generator.codegen.printer import WIDTH, StandalonePrinter, formula_lines
from hsgen.generator.groups.g2 import TRIPLES
from hsgen.generator.scheme.scheme import Scheme, factor_names, real_dimension
from hsgen.support.templating import render

# Of the functions that the file offers. It changes if a caller would have to.
FORMAT = 1
# Differences of large terms must still round correctly to a double.
DIGITS = 60
# From here on NumPy's products catch up with compiled loops, and the Python module is left uncompiled.
SMALLEST_UNCOMPILED_N = 33
# Work space beyond so many bytes is not put on the stack, of which a thread may have only 512 kB.
MAX_STACK = 384 * 1024
COMPLEX_BYTES = 16


class Language(NamedTuple):
    suffix: str
    template: str
    printer: type[StandalonePrinter]


LANGUAGES = {
    "numba": Language(".py", "numba.py.j2", NumbaPrinter),
    "c": Language(".h", "header.h.j2", CPrinter),
}


def standalone_source(scheme: Scheme, values: Mapping[str, float], language: str, name: str) -> str:
    """The scheme must be for one N. `name` is the file's stem, with which the C functions begin."""
    if scheme.N is None:
        raise InputError("a stand-alone kernel is for one group: give --N")
    check_name(name, LANGUAGES[language].suffix)
    N, lowered, target = scheme.N, lower(scheme, standalone=True), LANGUAGES[language]
    counts = (round(real_dimension(x.space, scheme.matrices).evaluate({"N": N})) for x in scheme.auxiliaries)
    compiled = language == "c" or N < SMALLEST_UNCOMPILED_N
    printer = (target.printer if compiled else NumpyPrinter)(
        N, [*accumulate(counts, initial=0)], scheme.matrices
    )
    draw, remainder = lowered.draw, lowered.remainder
    # Of the remainder's two results, only hsgen's own fits need Re Tr U.
    remainder = remainder and replace(remainder, results=remainder.results[:1])
    numbers, defined = _evaluated(lowered.constants, scheme, values)
    lines = printer.body(draw, "f"), remainder and printer.body(remainder)
    routines = [x for x in (draw, remainder) if x]
    work = max(2 * N**2 * max(len(x.work_slots()) for x in routines), 1)
    # Only the very same header may vanish when it is included again.
    digest = hashlib.sha256(repr((N, lines, numbers)).encode()).hexdigest()[:8]
    return render(
        target.template,
        factor_lines=lines[0],
        remainder_lines=lines[1],
        work=work,
        is_on_stack=COMPLEX_BYTES * N**2 * max(map(printer.own_matrices, routines)) <= MAX_STACK,
        guard=f"HSG_INCLUDED_{name}_{digest}",
        remainder_value=remainder and printer.scalar(remainder.results[0]),
        format=FORMAT,
        name=name,
        title=safe_title(scheme),
        exponent=exponent_lines(scheme),
        values=_listed(f"{key}={float(values[key])!r}" for key in scheme.parameters),
        defined=_listed(f"{key}={value:.6g}" for key, value in defined.items()),
        N=N,
        group=scheme.group,
        matrices=scheme.matrices,
        triples=TRIPLES,
        compiled=compiled,
        gaussians=printer.starts[-1],
        pieces=scheme.piece_names,
        loop=TEXT.expression(scheme.loop),
        linear=formula_lines(_linear_form(scheme)),
        factors=factor_names(scheme.pieces),
        letters=scheme.letters,
        is_scalar=lowered.factor_kind != "matrix",
        constants=[(repr(x), _short(entry)) for x, entry in zip(numbers, lowered.constants, strict=True)],
    )


def _evaluated(
    constants: list[TableFormula], scheme: Scheme, values: Mapping[str, float]
) -> tuple[list[float], dict[str, float]]:
    """The constants and the scheme's definitions. Raises InputError where the scheme is not proved."""
    assert scheme.N is not None
    one = precise_one(DIGITS)
    if wrong := [name for name in scheme.positive if not values[name] > 0]:
        raise InputError(f"the scheme is proved only for {wrong[0]} > 0")
    known = scheme.resolve(scheme.N, values, one)
    if wrong := [x.name for x in scheme.definitions if x.assumed and not known[x.name].real > 0]:
        raise InputError(f"the scheme is proved only for {wrong[0]} > 0")
    numbers = [entry.evaluate(known, one) for entry in constants]
    if not all(map(isfinite, numbers)):
        raise InputError("the parameters give a coefficient that is not finite")
    return numbers, {x.name: float(known[x.name].real) for x in scheme.definitions}


def _listed(items: Iterable[str]) -> list[str]:
    return wrapped(", ".join(items), WIDTH - 4, hanging=0)


def _short(entry: TableFormula) -> str:
    text = entry.text(TEXT)
    return text if len(text) <= 72 else text[:68] + " ..."


def _linear_form(scheme: Scheme) -> str:
    pairs = zip(factor_names(scheme.pieces), scheme.piece_names, strict=True)
    linear = " + ".join(f"Re tr(dag({factor})*{piece})" for factor, piece in pairs)
    return linear + (" + R(U)" if scheme.is_split else "")
