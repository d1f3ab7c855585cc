"""The last auxiliary of a reduced plaquette U = A·B†, which makes it linear in every link."""

from collections.abc import Collection
from dataclasses import replace

from hsgen.algebra.coefficient import Coefficient, symbol
from hsgen.algebra.expression import A, B, variable
from hsgen.scheme.proof import prove
from hsgen.scheme.scheme import Auxiliary, Scheme


def with_reduced_step(scheme: Scheme, scale: str | Coefficient = "x_R") -> Scheme:
    """Appends R with h = f†A + xB and w = 1/(2x). A name for x makes it a new free scale."""
    scheme = _without_names(scheme, ("A", "B"))
    (factor,) = prove(scheme).factors
    positive = scheme.positive
    if isinstance(scale, str):
        positive += (_unused(scale, scheme.names),)
        scale = symbol(positive[-1])
    last = Auxiliary(_unused("R", scheme.names), 1 / (2 * scale), factor.dag() * A + B * scale)
    return replace(
        scheme, auxiliaries=(*scheme.auxiliaries, last), positive=positive, reduced=True, factors=()
    )


def _unused(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name += "_"
    return name


def _without_names(scheme: Scheme, reserved: tuple[str, ...]) -> Scheme:
    """Renames the auxiliaries that a plain scheme is free to call A or B."""
    clashing = [auxiliary for auxiliary in scheme.auxiliaries if auxiliary.name in reserved]
    if not clashing:
        return scheme
    names = {item.name: _unused(item.name, scheme.names) for item in clashing}
    images = {item.name: variable(names[item.name], item.space) for item in clashing}
    auxiliaries = tuple(
        replace(item, name=names.get(item.name, item.name), shift=item.shift.replace(images))
        for item in scheme.auxiliaries
    )
    return replace(scheme, auxiliaries=auxiliaries, factors=())
