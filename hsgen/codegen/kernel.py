"""Renders a proved scheme as a Python module that runs on NumPy arrays and under Numba."""

import re
from collections.abc import Iterator

from hsgen.algebra.notation import TEXT
from hsgen.algebra.wrapping import wrapped
from hsgen.codegen.constants import PythonNotation
from hsgen.codegen.lowering import lower
from hsgen.codegen.program import OPERATIONS, Step
from hsgen.scheme.scheme import Scheme
from hsgen.templating import render

FORMAT = 1
WIDTH = 106  # inside a function
COMMENT_COLUMN = 44
MAX_FORMULA_LINES = 12


def product_count(scheme: Scheme) -> int:
    """Matrix products per loop; in a reduced scheme, that includes U = A·B† if it is needed."""
    return lower(scheme).program.products


def kernel_source(scheme: Scheme) -> str:
    """Raises ProofError unless the scheme is proved."""
    lowered = lower(scheme)
    program, names = lowered.program, lowered.names
    notation = PythonNotation(names)
    code = "\n".join([*(step.code for step in program.steps), program.result])
    slots = program.work_slots()
    bindings = [
        f"{name} = loops[{i}]" for i, name in enumerate(scheme.loops) if re.search(rf"\b{name}\b", code)
    ]
    bindings += [f"{name} = factors[{i}]" for i, name in enumerate(program.outputs)]
    bindings += [f"{' = '.join(slot)} = work[{i}]" for i, slot in enumerate(slots)]
    definitions = [(names[x.name], notation.coefficient(x.value), x.assumed) for x in scheme.definitions]
    n_range = f"N >= {scheme.min_N}" if scheme.N is None else f"N == {scheme.N}"
    return render(
        "kernel.py.j2",
        format=FORMAT,
        title=re.sub(r"[^\w ,;:.()+<>=/-]", " ", scheme.title, flags=re.ASCII).strip()[:100] or "A kernel",
        exponent=_wrapped(f"F(U) = Re[{TEXT.expressions(scheme.exponent_parts)}]", WIDTH),
        gaussians=TEXT.polynomial(scheme.gaussians),
        reduced=scheme.reduced,
        factor=lowered.factor_kind,
        work=len(slots),
        products=program.products,
        imports=sorted({"jitable", *(name for name in OPERATIONS if re.search(rf"\b{name}\(", code))}),
        uses_sqrt=any(
            "sqrt(" in text for text in [*lowered.constants, *(text for _, text, _ in definitions)]
        ),
        parameters="("
        + ", ".join(f'"{x}"' for x in scheme.parameters)
        + "," * (len(scheme.parameters) == 1)
        + ")",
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


def _signature(scheme: Scheme, names: dict[str, str]) -> str:
    """A parameter that Python cannot take by name, such as lambda, arrives in a dictionary."""
    plain = [name for name in scheme.parameters if names[name] == name]
    rest = ["**reserved"] if len(plain) < len(scheme.parameters) else []
    return ", ".join(["N", *(["*", *plain] if plain else []), *rest])


def _wrapped(formula: str, width: int) -> list[str]:
    lines = wrapped(formula, width)
    return lines if len(lines) <= MAX_FORMULA_LINES else [*lines[:MAX_FORMULA_LINES], "  ..."]


def _lines(step: Step) -> Iterator[str]:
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
