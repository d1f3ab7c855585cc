"""What is measured and what is sampled for terms with scalars, against plain NumPy."""

import numpy as np
import pytest

import hsgen
from hsgen.errors import ProofError
from hsgen.generator.algebra.expression import variable
from hsgen.generator.scheme.proof import proved_force
from tests.helpers.chains import ALLOWED_PULL, worst_pull
from tests.helpers.scalar_terms import along, dag, tr, transformed

FIELDS = {"Phi": "adjoint", "H": "fundamental:4", "G": "fundamental:4"}
# Each term's path, its text, and the same from U, the fields at the start, and those at the end.
TERMS = [
    (
        "",
        "-3*tr(Phi^2) - 0.1*tr(Phi^6)",
        lambda U, s, e: -3 * tr(*[s["Phi"]] * 2) - 0.1 * tr(*[s["Phi"]] * 6),
    ),
    ("", "-0.3*tr(Phi^4)", lambda U, s, e: -0.3 * tr(*[s["Phi"]] * 4)),
    (
        "",
        "-2*tr(dag(H)*H + dag(G)*G) - 0.2*tr((dag(H)*H)^2) - 0.1*tr(dag(G)*G)^2",
        lambda U, s, e: (
            -2 * tr(dag(s["H"]), s["H"])
            - 2 * tr(dag(s["G"]), s["G"])
            - 0.2 * tr(*[dag(s["H"]), s["H"]] * 2)
            - 0.1 * tr(dag(s["G"]), s["G"]) ** 2
        ),
    ),
    (
        "",
        "0.4*tr(dag(G)*Phi*H) + 0.05*tr(dag(H)*G)^2",
        lambda U, s, e: 0.4 * tr(dag(s["G"]), s["Phi"], s["H"]) + 0.05 * tr(dag(s["H"]), s["G"]) ** 2,
    ),
    ("x", "0.9*tr(dag(H)*U*G')", lambda U, s, e: 0.9 * tr(dag(s["H"]), U, e["G"])),
    ("yT", "tr(Phi*U*Phi'*dag(U))", lambda U, s, e: tr(s["Phi"], U, e["Phi"], dag(U))),
    ("tt", "0.05*tr(dag(H)*U*H')^2", lambda U, s, e: 0.05 * tr(dag(s["H"]), U, e["H"]) ** 2),
    ("xyXY", "0.7*tr(dag(H)*U*H)", lambda U, s, e: 0.7 * tr(dag(s["H"]), U, s["H"])),
]


def options(N, lattice, **more):
    terms = [f"{word or 'site'}: {text}" for word, text, _ in TERMS]
    return {"N": N, "lattice": lattice, "scalar": FIELDS, "term": terms, "start": "hot"} | more


def in_plain_order(links, scalars):
    return links.swapaxes(0, 2), {name: values.swapaxes(0, 2) for name, values in scalars.items()}


def plain_terms(links, scalars, tensor=(0, 0, 0)):
    links, scalars = in_plain_order(links, scalars)
    means = []
    for word, _, value in TERMS:
        U, ends = along(word, links, scalars, tensor)
        means.append(value(U, scalars, ends).real.mean())
    return means


@pytest.mark.parametrize(
    ("N", "lattice", "tensor"),
    [
        (2, "4x3x6", (1, 0, 0)),
        (2, "1x2x2", (0, 0, 0)),
        pytest.param(3, "2x4x5", (1, 0, 0), marks=pytest.mark.slow),
    ],
)
def test_terms_are_those_of_numpy_and_gauge_invariant(N, lattice, tensor):
    given = options(N, lattice, twist_tensor=tensor, algorithm="heatbath")
    chain = hsgen.Chain(**given)
    chain.update(3)
    measured, plain = chain.measure(), plain_terms(chain.links, chain.scalars, tensor)
    assert [measured[f"term[{k + 1}]"] for k in range(len(TERMS))] == pytest.approx(plain, abs=1e-11)
    assert measured["action"] == pytest.approx(-sum(plain))
    fields = transformed(*in_plain_order(chain.links, chain.scalars), {"Phi"}, np.random.default_rng(1))
    links, scalars = in_plain_order(*fields)
    other = hsgen.Chain(**given | {"start": {"U": links, **scalars}})
    assert abs(other.scalars["H"] - chain.scalars["H"]).max() > 0.1
    assert other.measure()["action"] == pytest.approx(measured["action"], abs=1e-11)


def identities(N, lattice, wrong=1.0, **more):
    """Integration by parts: ⟨X·∂F/∂X⟩ is minus the dimension of X, and ⟨∂²F + (∂F)²⟩ = 0 for a link.

    The derivatives are finite differences of the exponent in NumPy.
    """
    volume, h = np.prod(lattice), 1e-4
    turn = np.zeros(N)
    turn[:2] = 1, -1

    def observe(links, scalars):
        def exponent(name, x):
            if name != "U":
                return sum(plain_terms(links, scalars | {name: scalars[name] * np.exp(x)}))
            moved = links.copy()
            moved[0, 0, 0] = np.exp(1j * x * turn)[:, None] * links[0, 0, 0]
            return volume * sum(plain_terms(moved, scalars))

        slopes = {name: (exponent(name, h) - exponent(name, -h)) / (2 * h) for name in (*FIELDS, "U")}
        curvature = (exponent("U", h) - 2 * exponent("U", 0) + exponent("U", -h)) / h**2
        return [*(wrong * slopes[name] for name in FIELDS), curvature + wrong * slopes["U"] ** 2]

    run = hsgen.run(**options(N, lattice, **more), updates=4000, measure_every=4, observe={"rule": observe})
    counts = N * N - 1, 8 * N, 8 * N, 0
    return {f"rule[{k}]": worst_pull(run.history, {f"rule[{k}]": (-x, 0.0)}) for k, x in enumerate(counts)}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("N", "lattice", "algorithm"),
    [
        (2, (2, 2, 3), "auto"),
        (2, (1, 2, 1), "auto"),
        (3, (2, 2, 3), "heatbath"),
        (2, (2, 2, 3), "metropolis"),
    ],
)
def test_the_chain_obeys_the_identities_of_its_action(N, lattice, algorithm):
    assert max(identities(N, lattice, algorithm=algorithm).values()) < ALLOWED_PULL


@pytest.mark.slow
def test_the_identities_notice_a_wrong_weight():
    assert min(identities(2, (2, 2, 3), wrong=1.6).values()) > ALLOWED_PULL


def test_a_force_is_refused_for_terms_that_are_not_linear():
    X, Y = variable("X"), variable("Y")
    assert proved_force((X.dag() * Y * Y).tr(), X) == Y * Y
    with pytest.raises(ProofError, match="force"):
        proved_force((X * Y * X).tr(), X)
