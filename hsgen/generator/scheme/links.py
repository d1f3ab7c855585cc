"""Checks that a reduced plaquette's exponent is linear in each link, however its links coincide."""

from itertools import product

from hsgen.generator.algebra.expression import Expression, variable
from hsgen.generator.algebra.words import Space


def nonlinear_links(exponent: Expression) -> list[str]:
    """Names the links that some term in A, B and U = A·B† holds more than once."""
    found = []
    for mu_is_one, nu_is_one in product((False, True), repeat=2):
        mu, nu = _link("U_μ(x)"), _link("U_ν(x)")
        a = mu * (nu if mu_is_one else _link("U_ν(x+μ)"))
        b = nu * (mu if nu_is_one else _link("U_μ(x+ν)"))
        repeated = set()
        for term in exponent.replace({"A": a, "B": b, "U": a * b.dag()}).terms:
            links = [x.name for x in term.letters if x.space is Space.UNITARY for _ in range(abs(x.power))]
            repeated |= {name for name in links if links.count(name) > 1}
        if repeated:
            extents = f"L_μ {'=' if mu_is_one else '>'} 1 and L_ν {'=' if nu_is_one else '>'} 1"
            found.append(f"{', '.join(sorted(repeated))} when {extents}")
    return found


def _link(name: str) -> Expression:
    return variable(name, Space.UNITARY)
