"""Generates the kernels that move a scalar field and that measure terms with scalars.

The exponent of the field X on one site is Re Tr J†X + V(X). `scheme/proof.py` proves the force J.
"""

from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

from hsgen.generator.algebra.coefficient import symbol
from hsgen.generator.algebra.expression import from_traces, variable
from hsgen.generator.algebra.signs import Domain
from hsgen.generator.codegen.constants import Constants
from hsgen.generator.codegen.emitter import Emitter
from hsgen.generator.codegen.routine import Names, Routine
from hsgen.generator.codegen.runtime_printer import PythonNotation, RuntimePrinter
from hsgen.generator.groups.group import GaugeGroup
from hsgen.generator.scheme.proof import proved_force
from hsgen.generator.theory.site_exponent import SiteForm
from hsgen.generator.theory.stored_fields import Input, StoredPolynomial, in_letters, inputs_of, occurrences
from hsgen.support.templating import render


class Function(NamedTuple):
    """A routine that is run for `paths` paths with `inputs` matrices each."""

    number: int
    routine: Routine
    paths: range
    first_slot: int
    inputs: int


def _emitter(constants: Constants, inputs: Sequence[Input], named: list[Input], group: GaugeGroup) -> Emitter:
    emitter = Emitter(Names(("U", "X")), constants, Domain(N=group.N), kind=group.kind)
    for name, _, space, _ in (x.letter(named, group) for x in inputs):
        emitter.take(name, space, name if name == "U" else emitter.names.like(name))
    return emitter


def move_source(forms: Sequence[SiteForm], group: GaugeGroup, is_masked: bool) -> str:
    """The couplings are g0, g1, ... in the order of the monomials. The first slot holds any mask."""
    constants, printer, numbers = Constants(), RuntimePrinter(), count()
    forces, potentials, slot, path = [], [], int(is_masked), 0
    for number, form in enumerate(forms):
        named, paths = [*form.inputs, form.moved], range(path, path + form.paths)
        terms = [(monomial, symbol(f"g{next(numbers)}")) for monomial in form.monomials]
        linear = tuple(term for term in terms if occurrences(term[0], form.moved) == 1)
        name, _, space, _ = form.moved.letter(named, group)
        if linear:
            emitter = _emitter(constants, form.inputs, named, group)
            force = proved_force(from_traces(in_letters(linear, named, group)), variable(name, space))
            emitter.output("J", force)
            forces.append(Function(number, emitter.routine, paths, slot, len(form.inputs)))
        if others := tuple(term for term in terms if term not in linear):
            emitter = _emitter(constants, form.inputs, named, group)
            emitter.take(name, space, "X")
            emitter.routine.inputs.remove("X")
            potential = from_traces(in_letters(others, named, group)).folded()
            emitter.routine.results = (emitter.result("V", potential),)
            potentials.append(Function(number, emitter.routine, paths, slot, len(form.inputs)))
        slot, path = slot + form.paths * len(form.inputs), paths.stop
    couplings = next(numbers)
    notation = PythonNotation({f"g{k}": f"g[{k}]" for k in range(couplings)})
    return render(
        "scalar_move.py.j2",
        forces=[(x, printer.body(x.routine, "inputs")) for x in forces],
        potentials=[(x, printer.body(x.routine, "inputs")) for x in potentials],
        constants=[entry.text(notation) for entry in constants.entries],
        imports=sorted({"combine", "jitable", "real", *printer.called}),
        work=max(len(x.routine.work_slots()) for x in forces + potentials),
        adjoint=not forms[0].moved.field.columns,
        radial=all(form.is_radial for form in forms),
        masked=is_masked,
    )


def means_source(kinds: Sequence[Sequence[StoredPolynomial]], group: GaugeGroup) -> str:
    """Rows whose tag is k output the real parts of the polynomials kinds[k], which are exact."""
    constants, printer, functions, work = Constants(), RuntimePrinter(), [], 0
    for polynomials in kinds:
        inputs = inputs_of(sum(polynomials, ()))
        emitter = _emitter(constants, inputs, inputs, group)
        values = (from_traces(in_letters(polynomial, inputs, group)).folded() for polynomial in polynomials)
        emitter.routine.results = tuple(emitter.result(f"mean{k}", x) for k, x in enumerate(values))
        results = list(map(printer.scalar, emitter.routine.results))
        functions.append((printer.body(emitter.routine, "inputs")[:-1], results))
        work = max(work, len(emitter.routine.work_slots()))
    return render(
        "field_means.py.j2",
        functions=functions,
        constants=[entry.text(PythonNotation({})) for entry in constants.entries],
        imports=sorted({"jitable", "real", *printer.called}),
        work=work,
    )
