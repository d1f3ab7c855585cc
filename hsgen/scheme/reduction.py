"""The last auxiliary of a reduced plaquette U = A·B†, which makes it linear in every link."""

from dataclasses import replace

from hsgen.algebra.coefficient import Coefficient, symbol
from hsgen.algebra.expression import A, B, variable
from hsgen.scheme.proof import prove
from hsgen.scheme.scheme import Auxiliary, Scheme


def with_reduced_step(scheme: Scheme, scale: str | Coefficient = "x_R") -> Scheme:
    """Appends R with h = f†A + xB and w = 1/(2x). A name for x makes it a new free scale."""
    scheme = without_half_names(scheme)
    (factor,) = prove(scheme).factors
    positive = scheme.positive
    if isinstance(scale, str):
        positive += (unused_name(scale, scheme),)
        scale = symbol(positive[-1])
    last = Auxiliary(unused_name("R", scheme), 1 / (2 * scale), factor.dag() * A + B * scale)
    return replace(
        scheme, auxiliaries=(*scheme.auxiliaries, last), positive=positive, reduced=True, factors=()
    )


def unused_name(name: str, scheme: Scheme) -> str:
    while name in scheme.names:
        name += "_"
    return name


def without_half_names(scheme: Scheme) -> Scheme:
    """Renames whatever a plain scheme calls A or B, as it is free to."""
    if {"A", "B"}.isdisjoint(scheme.names):
        return scheme
    names = {name: unused_name(name, scheme) if name in ("A", "B") else name for name in scheme.names}
    symbols = {old: symbol(new) for old, new in names.items() if old != new}
    images = {x.name: variable(names[x.name], x.space) for x in scheme.auxiliaries}
    return replace(
        scheme,
        exponent=scheme.exponent.substitute(symbols),
        auxiliaries=tuple(
            Auxiliary(
                names[x.name],
                x.weight.substitute(symbols),
                x.shift.substitute(symbols).replace(images),
                x.space,
            )
            for x in scheme.auxiliaries
        ),
        positive=tuple(names[name] for name in scheme.positive),
        real=tuple(names[name] for name in scheme.real),
        definitions=tuple(
            replace(x, name=names[x.name], value=x.value.substitute(symbols)) for x in scheme.definitions
        ),
        factors=(),
        requirements=tuple(x._replace(value=x.value.substitute(symbols)) for x in scheme.requirements),
    )
