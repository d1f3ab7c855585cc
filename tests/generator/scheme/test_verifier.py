from dataclasses import replace

import numpy as np
import pytest

from hsgen import derive
from hsgen.errors import ProofError
from hsgen.generator.algebra.coefficient import I
from hsgen.generator.algebra.expression import Expression, total
from hsgen.generator.algebra.words import TraceTerm, daggered
from hsgen.generator.codegen.kernel import kernel_source
from hsgen.generator.scheme.file import loads
from hsgen.generator.scheme.identity import vanishing_form
from hsgen.generator.scheme.ledger import ledger, open_terms
from hsgen.generator.scheme.proof import verify
from hsgen.generator.scheme.reduction import in_pieces
from tests.helpers.schemes import catalogued, is_linear


def scheme(exponent, *auxiliaries, head=""):
    """Each auxiliary is (name, weight, shift) or (name, weight, shift, kind)."""
    text = f'format = 1\npositive = ["b", "x"]\nreal = ["c"]\nexponent = "{exponent}"\n{head}\n'
    for values in auxiliaries:
        entries = zip(("name", "weight", "shift", "kind"), values, strict=False)
        text += "[[auxiliary]]\n" + "".join(f'{key} = "{value}"\n' for key, value in entries)
    return loads(text)


def failures(*arguments, **keywords):
    return " | ".join(verify(scheme(*arguments, **keywords)).failures)


def term_mutants(term, value):
    yield term, -value
    yield term, I * value
    yield TraceTerm(term.scalars, term.word[::-1]), value
    for i, letter in enumerate(term.word):
        yield TraceTerm(term.scalars, term.word[:i] + daggered((letter,)) + term.word[i + 1 :]), value
    for i, word in enumerate(term.scalars):
        scalars = (*term.scalars[:i], daggered(word), *term.scalars[i + 1 :])
        yield TraceTerm(tuple(sorted(scalars)), term.word), value


def mutants(original):
    """One wrong weight, sign, phase, order of letters or dagger each, or an auxiliary too few."""
    original = replace(original, factors=())
    for i, item in enumerate(original.auxiliaries):
        changed = [replace(item, weight=2 * item.weight)]
        for term, value in item.shift.terms.items():
            rest = item.shift.select(term.__ne__)
            for other in dict.fromkeys(term_mutants(term, value)):
                if other != (term, value):
                    changed.append(replace(item, shift=rest + Expression(dict([other]))))
        for mutant in changed:
            yield replace(
                original, auxiliaries=(*original.auxiliaries[:i], mutant, *original.auxiliaries[i + 1 :])
            )
    yield replace(original, auxiliaries=original.auxiliaries[:-1])
    yield replace(original, exponent=-original.exponent)


ORIGINALS = {
    "paper (2,1)": lambda: catalogued("21-plus-3aux"),
    "paper (3)": lambda: catalogued("3-minus-5aux"),
    "paper reduced A": lambda: in_pieces(catalogued("A-minus-1aux"), 2),
    "derived (2)": lambda: derive("(2)", sign="+").schemes[0].scheme,
    "derived SU(3) (3)": lambda: derive("(3)", sign="-", N=3).schemes[0].scheme,
    "derived double trace": lambda: derive(double_traces=2, sign="+").schemes[0].scheme,
}


@pytest.mark.parametrize("name", ORIGINALS)
def test_a_mutant_is_proved_only_if_numpy_finds_it_right(name):
    original, rng = ORIGINALS[name](), np.random.default_rng(3)
    n = original.N or 4
    assert verify(original).verified
    assert is_linear(original, n, rng)
    verdicts = []
    for mutant in mutants(original):
        proof = verify(mutant)
        verdicts.append(proof.verified)
        if not any("space" in check.claim and check.failures for check in proof.checks):
            assert proof.verified == is_linear(mutant, n, rng), mutant
    assert verdicts.count(False) > 0.7 * len(verdicts)


def test_a_wrong_order_is_rejected():
    original = catalogued("21-plus-3aux")
    first, second, third = original.auxiliaries
    assert verify(replace(original, auxiliaries=(third, first, second))).verified
    assert "drawn after it" in verify(replace(original, auxiliaries=(second, first, third))).failures[0]


def test_cycles_are_rejected():
    assert "cycle: P -> Q -> P" in failures("0", ("P", "1", "Q"), ("Q", "1", "P"))
    assert "cycle: P -> P" in failures("0", ("P", "1", "2*P"))


def test_a_negative_weight_is_rejected_although_the_identity_holds():
    proof = verify(scheme("-b*tr(U)*dag(tr(U))", ("z", "-b", "tr(U)")))
    assert not proof.residual
    assert "weight of z" in proof.failures[0]
    with pytest.raises(ProofError, match="weight of z"):
        kernel_source(scheme("-b*tr(U)*dag(tr(U))", ("z", "-b", "tr(U)")))


@pytest.mark.parametrize(
    ("weight", "cause"),
    [
        ("0", "positive"),
        ("b - x", "positive"),
        ("c^2", "positive"),
        ("b*I", "positive"),
        ("N - 2", "it is for min_N = 3"),
        ("(N - 3)/(N - 3)", "divisor N - 3"),
        ("c/c", "divisor c"),
        ("sqrt(N - 3)^2 + 5", "radicand N - 3"),
        ("1 + sqrt(-1)^2 + 1", "radicand -1"),
        ("sqrt((N - 3)^2) + 5", "radicand N - 3"),
        ("sqrt(c^2) - c + 1", "radicand c"),
    ],
)
def test_conditions_on_the_text_hold_even_where_it_cancels(weight, cause):
    assert cause in failures("0", ("Q", weight, "U"))


def test_the_range_of_n_counts():
    assert not failures("0", ("Q", "N - 2", "U"), head="min_N = 3")
    assert not failures("0", ("Q", "6 - N", "U"), head="N = 5")
    assert "divisor" in failures("tr(U)/(N - 5)", head="N = 5")


def test_definitions_and_assumptions():
    arguments = ("(b - x)*tr(U)*dag(tr(U))", ("z", "1", "sqrt(gap)*tr(U)"))
    assert not failures(*arguments, head='assume = ["gap"]\n[define]\ngap = "b - x"')
    assert "radicand gap" in failures(*arguments, head='[define]\ngap = "b - x"')
    assert "do not cancel" in failures(*arguments, head='assume = ["gap"]\n[define]\ngap = "b - x + 1e-99"')
    assert "never is" in failures("0", head='assume = ["gap"]\n[define]\ngap = "-b"')
    assert "not real" in failures("0", head='[define]\ngap = "I*b"')


@pytest.mark.parametrize(
    ("kind", "inside", "outside"),
    [
        ("traceless matrix", "U - tr(U)/N", "U"),
        ("hermitian matrix", "I*(U - dag(U))", "U - dag(U)"),
        ("real scalar", "tr(U + dag(U))", "tr(U)"),
        ("scalar", "tr(U)", "U"),
    ],
)
def test_a_shift_must_lie_in_its_space(kind, inside, outside):
    assert "its shift" not in failures("0", ("Q", "1", inside, kind))
    assert "its shift" in failures("0", ("Q", "1", outside, kind))


def test_gaussians_are_counted_by_kind():
    kinds = ("matrix", "traceless", "Hermitian", "traceless hermitian", "complex scalar", "real")
    counts = [scheme("0", ("Q", "1", "0", kind), head="N = 3").gaussians for kind in kinds]
    assert counts == [18, 16, 9, 8, 2, 1]


def test_identities_of_one_group_hold_for_it_alone():
    antisymmetric = "b*(tr(U)^2 - tr(U^2))/2"
    assert not failures(antisymmetric, head='N = 3\nfactor = "b"')
    assert "stated factor" in failures(antisymmetric, head='N = 3\nfactor = "2*b"')
    assert "do not cancel" in failures(antisymmetric, head="N = 4")
    assert "do not cancel" in failures(antisymmetric, head="min_N = 3")
    real_trace = ("b*tr(U)^2", ("z", "b", "tr(U)", "real"))
    assert not failures(*real_trace, head="N = 2")
    assert "conjugate" in failures(*real_trace, head="N = 3")


def test_a_reduced_scheme_must_be_linear_in_each_link():
    reduced = 'loop = "reduced"\nfactor_A = "b*R"\nfactor_B = "b*R"'
    assert not failures("b*tr(U)", ("R", "b/2", "A + B"), head=reduced)
    assert "do not cancel" in failures("b*tr(U)", ("R", "b/2", "A - B"), head=reduced)
    found = failures("b*tr(U)", head='loop = "reduced"')
    assert "U_μ(x) when L_μ > 1 and L_ν = 1" in found
    assert "U_ν(x) when L_μ = 1 and L_ν > 1" in found
    assert "L_μ > 1 and L_ν > 1" not in found


def test_the_reduced_step_avoids_names_in_use():
    plain = scheme("b*tr(U)*dag(tr(U))", ("A", "b", "tr(U)"), ("R", "1", "A*U"))
    assert verify(in_pieces(plain, 2)).verified


def test_a_factor_may_not_hold_the_loop():
    assert "only auxiliaries" in failures("tr(U^2)", head='factor = "dag(U)"')


@pytest.mark.parametrize("name", ORIGINALS)
def test_the_ledger_balances(name):
    original = ORIGINALS[name]()
    entries = ledger(original).entries
    left = total([open_terms(original.exponent, original), *(entry.leaves for entry in entries)])
    assert entries[-1].cancels and not entries[-1].remains
    before = ledger(original).opening
    for entry in entries:
        assert not vanishing_form(before + entry.adds - entry.remains, original)
        before = entry.remains
    assert not vanishing_form(left - total(entry.cancels for entry in entries), original)
