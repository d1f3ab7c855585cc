import numpy as np
import pytest

from hsgen.generator.algebra.coefficient import symbol
from hsgen.generator.algebra.expression import scalar, variable
from hsgen.generator.algebra.numeric import evaluate
from hsgen.generator.algebra.parser import parse
from hsgen.generator.algebra.words import Space
from hsgen.generator.codegen.formulas import Formulas
from hsgen.runtime import ops
from tests.helpers.schemes import random_variable, special_unitary

INPUTS = {"Phi'": Space.TRACELESS_HERMITIAN, "z": Space.SCALAR, "c": Space.MATRIX, "U": Space.UNITARY}
NAMES = {name: variable(name, space) for name, space in INPUTS.items()} | {"k": scalar(symbol("k"))}
RESULTS = {
    "force": "k*U*Phi'*dag(U) + z*tr(c*Phi')*Phi'^3 + dag(z)/N",
    "copy": "c",
    "R": "tr(Phi'^2)^2/sqrt(N) + k",
    "T": "I*tr(U^3*c)",
}


def test_a_body_computes_its_expressions():
    formulas, rng = Formulas(["k"]), np.random.default_rng(1)
    results = {name: parse(text, NAMES) for name, text in RESULTS.items()}
    body = formulas.body(INPUTS, results)
    known = {name: random_variable(space, 4, rng) for name, space in INPUTS.items()}
    known |= {"U": special_unitary(4, rng), "N": 4, "k": -0.3}
    namespace = {name: getattr(ops, name) for name in body.operations}
    exec("\n    ".join(["def function(inputs, outputs, work, c, z):", *body.lines]), namespace)
    table = [eval(text, {"sqrt": np.sqrt}, known) for text in formulas.constants]
    outputs, work = np.full((2, 4, 4), np.nan, complex), np.full((body.work, 4, 4), np.nan, complex)
    scalars = namespace["function"]([known[x] for x in ("Phi'", "c", "U")], outputs, work, table, known["z"])
    assert np.isrealobj(scalars[0])
    for found, value in zip([*outputs, *scalars], results.values(), strict=True):
        np.testing.assert_allclose(found, evaluate(value, known), atol=1e-11)


def test_an_undeclared_name_is_refused():
    with pytest.raises(ValueError, match="holds k"):
        Formulas().body(INPUTS, {"R": parse("k*tr(U)", NAMES)})
