"""The attributes that earlier releases had still mean what they meant."""

import pytest

import hsgen
from hsgen.generator.theory.paths import rectangle


@pytest.mark.parametrize(
    ("options", "reduced", "cut", "loops"),
    [
        ({}, False, 0, ("U",)),
        ({"reduced": True}, True, 0, ("A", "B")),
        ({"lattice": "1x1"}, False, 4, ("P1", "P2", "P3", "P4")),
    ],
)
def test_a_scheme(options, reduced, cut, loops):
    path = "xxyXXY" if "lattice" in options else "plaquette"
    scheme = hsgen.derive(term=f"{path}: chi[F]", **options).schemes[0].scheme
    assert (scheme.reduced, scheme.cut, scheme.loops) == (reduced, cut, loops)


def test_a_theory():
    options = {"beta": 2.0, "anisotropy": 4, "alpha": [0.5], "term": "rectangle: 0.1*chi[F]"}
    theory = hsgen.Chain(N=2, lattice="4x1x4x2", **options).settings.theory
    assert [theory.weight(rectangle(plane)) for plane in ((0, 1), (0, 3))] == [0.25, 4]
    assert theory.line_action(theory.deformations[0]).double_traces == (0.5 / 2**3,)
    assert [theory.loops_per_site(terms[-1]) for terms in (theory.terms, theory.written.terms)] == [12, 12]
    assert theory.is_reduced((0, 1)) and not theory.is_reduced((0, 2))
    assert theory.plaquette_action().characters == theory.beta
