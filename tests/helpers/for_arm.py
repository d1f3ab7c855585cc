"""Compiles kernels for 64-bit ARM, whatever this machine is, and prints the name of each that is done.

It runs as a process of its own, because Numba reads the processor's features once, and LLVM aborts on an
instruction that the target lacks. The code is not optimised first, which would take ten times as long.
"""

import pkgutil
import sys
from fractions import Fraction
from importlib import import_module

import llvmlite.binding as llvm
from numba.core.sigutils import normalize_signature

from hsgen.generator.groups.group import special_unitary
from hsgen.generator.theory.site_exponent import site_exponent
from hsgen.generator.theory.stored_fields import stored_polynomial
from hsgen.runtime import compiler, dense, engine, kernels
from hsgen.runtime.cache import load_module
from hsgen.runtime.layout import Layout
from hsgen.runtime.vector import format, inlining
from hsgen.simulator.planning.choices import SamplerChoices
from hsgen.simulator.planning.plan import make_plan
from hsgen.simulator.planning.schemes import scalar_source
from hsgen.support.parallel import SINGLE
from hsgen.workflow.settings.values import parse_theory
from tests.helpers.production import ROOT

TARGET = "aarch64-unknown-linux-gnu"
ELF_AARCH64 = 183
# Each function that a kernel calls is a library of its own, and kernels share many.
done = set()


class Built:
    address = 0


def build(_decorator, source, name, signature, **_options):
    arguments, _ = normalize_signature(signature)
    draft = inlining._draft(getattr(load_module(source), name), tuple(arguments), format.current())
    machine = llvm.Target.from_triple(TARGET).create_target_machine(opt=0)
    waiting = [draft.library]
    while waiting:
        library = waiting.pop()
        # Numba's own routines come ready for this machine.
        if library not in done and type(library) is type(draft.library):
            done.add(library)
            waiting += library._linking_libraries
            module = llvm.parse_assembly(library.get_llvm_str())
            module.triple, module.data_layout = TARGET, str(machine.target_data)
            assert int.from_bytes(machine.emit_object(module)[18:20], "little") == ELF_AARCH64
    return Built


def names():
    modules = (module.name for module in pkgutil.iter_modules(kernels.__path__))
    bodies = [name for name in modules if hasattr(import_module(f"{kernels.__name__}.{name}"), "body")]
    return [*bodies, "path_factors", "scalar_move", "field_means", "remainder", "dense"]


def with_scalars(N):
    """The kernel's name and its generated source."""
    terms = ["link: tr(Phi*U*Phi'*dag(U))", "site: -4*tr(Phi^2) - tr(Phi^2)^2"]
    model = parse_theory(N, "4x4x4", term=terms, scalar={"Phi": "adjoint"})
    forms = [part.form for part in site_exponent([model], model.scalars[0])]
    return {
        "path_factors": ("factors", make_plan(model, SamplerChoices()).paths[0].source),
        "scalar_move": ("", scalar_source("move_source", forms, model.group, False)),
        "field_means": (
            "",
            scalar_source(
                "means_source", [[stored_polynomial(term_polynomial(model), model.group)]], model.group
            ),
        ),
    }


def term_polynomial(model):
    return tuple((monomial, Fraction(1)) for monomial, _ in model.field_paths[()])


def main(N, precision, *chosen):
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    compiler._build = build
    layout = Layout(special_unitary(int(N)), (4, 4, 4, 4), (), SINGLE, True, precision=precision)
    generated = (ROOT / "generated/rep_21_plus.py").read_text(encoding="utf-8")
    split = (ROOT / "generated/rep_5_su3_split2_plus.py").read_text(encoding="utf-8")
    for name in chosen or names():
        if name == "remainder":
            engine.remainder_address(layout, split)
        elif name in ("path_factors", "scalar_move", "field_means"):
            kernel, source = with_scalars(int(N))[name]
            engine.Kernel(layout, kernel, 1, source=source).compile()
        elif name == "dense":
            dense.compile_routines(layout.storage.format)
        else:
            engine.Kernel(layout, name, 1, source=generated if name == "factors" else "").compile()
        print(name, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
