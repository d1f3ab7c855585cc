"""Carries a scheme over to another family of groups, with auxiliaries of that family's kind."""

from dataclasses import replace

from hsgen.errors import InputError
from hsgen.generator.algebra.coefficient import I
from hsgen.generator.algebra.expression import Expression, scalar
from hsgen.generator.algebra.words import Space
from hsgen.generator.groups.family import GroupFamily
from hsgen.generator.groups.kinds import MatrixKind
from hsgen.generator.groups.relations import with_real_traces
from hsgen.generator.scheme.proof import verify
from hsgen.generator.scheme.scheme import Scheme


def without_imaginary_unit(shift: Expression, space: Space) -> tuple[Expression, Space, bool]:
    """An auxiliary's shift and space among real or quaternionic matrices, and whether i was taken out.

    What is i times a Hermitian matrix is anti-Hermitian. The shift is zero if only a scalar's imaginary part
    was asked for, and keeps its i if it has a real part too.
    """
    shift = with_real_traces(shift, of_every_matrix=True)
    is_imaginary = bool(shift) and not any(value.real() for value in shift.terms.values())
    if not space.is_matrix:
        space = Space.REAL
    elif is_imaginary and space.is_hermitian:
        space = Space.ANTI_HERMITIAN
    return shift * -I if is_imaginary else shift, space, is_imaginary


def with_own_matrices(scheme: Scheme) -> Scheme:
    """The claim with auxiliaries of its group's kind. It may be false, even if the scheme is proved."""
    if scheme.matrices is scheme.family.kind or scheme.matrices is not MatrixKind.COMPLEX:
        return scheme
    auxiliaries, images = [], dict[str, Expression]()
    for old in scheme.auxiliaries:
        shift, space, is_imaginary = without_imaginary_unit(old.shift.replace(images), old.space)
        new = replace(old, shift=shift, space=space)
        images[old.name] = (new.variable * I if is_imaginary else new.variable) if shift else scalar(0)
        auxiliaries += [new] * bool(shift)
    return replace(scheme, auxiliaries=tuple(auxiliaries), matrices=scheme.family.kind, factors=())


def carried_over(scheme: Scheme, family: GroupFamily) -> Scheme:
    """A proved scheme, proved again for this family and its kind of matrices; or else InputError."""
    claim = with_own_matrices(replace(scheme, family=family))
    if failures := verify(claim).failures:
        raise InputError(
            f"the scheme is proved for {scheme.group_name} with {scheme.matrices} auxiliaries, and does not "
            f"hold for {claim.group_name} with {family.kind} ones: {failures[0][:300]}"
        )
    return claim
