"""Renders a proved scheme as a Python module that runs on NumPy arrays and under Numba."""

import re
from collections.abc import Iterator

from hsgen.algebra.notation import TEXT
from hsgen.algebra.wrapping import wrapped
from hsgen.codegen.constants import PythonNotation
from hsgen.codegen.lowering import lower
from hsgen.codegen.program import OPERATIONS, Routine, Statement
from hsgen.scheme.scheme import Scheme
from hsgen.templating import render

# A kernel has format 2 only if it has a remainder or more than two pieces.
FORMAT, FIRST_FORMAT = 2, 1
WIDTH = 106  # inside a function
COMMENT_COLUMN = 44
MAX_FORMULA_LINES = 12


def product_count(scheme: Scheme) -> int:
    """Matrix products per loop; that includes forming U from its pieces, if it is needed."""
    return lower(scheme).program.products


def kernel_source(scheme: Scheme) -> str:
    """Raises ProofError unless the scheme is proved."""
    lowered = lower(scheme)
    program, names = lowered.program, lowered.names
    notation = PythonNotation(names)
    remainder = lowered.remainder or Routine()
    code, slots = _code(program), program.work_slots()
    called = set(re.findall(r"\b(\w+)\(", f"{code}\n{_code(remainder)}"))
    bindings = [
        f"{name} = loops[{i}]" for i, name in enumerate(scheme.piece_names) if re.search(rf"\b{name}\b", code)
    ]
    bindings += [f"{name} = factors[{i}]" for i, name in enumerate(program.outputs)]
    bindings += _work_bindings(program)
    definitions = [(names[x.name], notation.coefficient(x.value), x.assumed) for x in scheme.definitions]
    n_range = f"N >= {scheme.min_N}" if scheme.N is None else f"N == {scheme.N}"
    return render(
        "kernel.py.j2",
        format=FORMAT if scheme.pieces > 2 or scheme.is_split else FIRST_FORMAT,
        title=re.sub(r"[^\w ,;:.()+<>=/-]", " ", scheme.title, flags=re.ASCII).strip()[:100] or "A kernel",
        exponent=[line for formula in _formulas(scheme) for line in _wrapped(formula, WIDTH)],
        gaussians=scheme.gaussians_text(),
        loop=scheme.loop_kind,
        pieces=scheme.pieces,
        cut_scales=_tuple(scheme.cut_scales),
        split=scheme.is_split,
        remainder_work=len(remainder.work_slots()),
        remainder_products=remainder.products,
        remainder_lines=[*_work_bindings(remainder), *(x for step in remainder.steps for x in _lines(step))],
        remainder_result=remainder.result,
        factor=lowered.factor_kind,
        work=len(slots),
        products=program.products,
        imports=sorted({"jitable", *called.intersection(OPERATIONS)}),
        uses_sqrt=any(
            "sqrt(" in text for text in [*lowered.constants, *(text for _, text, _ in definitions)]
        ),
        parameters=_tuple(scheme.parameters),
        signature=_signature(scheme, names),
        renamed=[(name, names[name]) for name in scheme.parameters if names[name] != name],
        arguments=[(name, names[name]) for name in scheme.parameters],
        condition=" and ".join([n_range, *(f"{names[name]} > 0" for name in scheme.positive)]),
        definitions=definitions,
        constants=lowered.constants,
        bindings=bindings,
        lines=[line for step in program.steps for line in _lines(step)],
        result=program.result,
    )


def _code(program: Routine) -> str:
    return "\n".join([*(step.code for step in program.steps), program.result])


def _work_bindings(program: Routine) -> list[str]:
    return [f"{' = '.join(slot)} = work[{i}]" for i, slot in enumerate(program.work_slots())]


def _formulas(scheme: Scheme) -> Iterator[str]:
    yield f"F(U) = Re[{TEXT.expressions(scheme.exponent_parts)}]"
    if scheme.is_split:
        yield f"G(U) = Re[{TEXT.expressions(scheme.by_coupling(scheme.target))}]"
        yield "R(U) = F(U) - G(U)"


def _tuple(names: tuple[str, ...]) -> str:
    return "(" + ", ".join(f'"{name}"' for name in names) + "," * (len(names) == 1) + ")"


def _signature(scheme: Scheme, names: dict[str, str]) -> str:
    """A parameter that Python cannot take by name, such as lambda, arrives in a dictionary."""
    plain = [name for name in scheme.parameters if names[name] == name]
    rest = ["**reserved"] if len(plain) < len(scheme.parameters) else []
    return ", ".join(["N", *(["*", *plain] if plain else []), *rest])


def _wrapped(formula: str, width: int) -> list[str]:
    lines = wrapped(formula, width)
    return lines if len(lines) <= MAX_FORMULA_LINES else [*lines[:MAX_FORMULA_LINES], "  ..."]


def _lines(step: Statement) -> Iterator[str]:
    beside = f"{step.code:<{COMMENT_COLUMN}}  # {step.formula}"
    if step.code and step.formula and len(beside) <= WIDTH:
        yield beside
        return
    if not step.code:
        yield ""
    yield from (f"# {line}" for line in _wrapped(step.formula, WIDTH - 2))
    if step.code.startswith("combine("):
        yield from wrapped(step.code, WIDTH, hanging=8)
    elif step.code:
        yield step.code
