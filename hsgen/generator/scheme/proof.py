"""The verifier. It sees a scheme alone, and nothing of how the scheme was found."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from hsgen.errors import ProofError
from hsgen.generator.algebra.budget import work_limit
from hsgen.generator.algebra.expression import Expression, scalar
from hsgen.generator.scheme import conditions
from hsgen.generator.scheme.identity import factor_of, linear_form, linearised, simplified, vanishing_form
from hsgen.generator.scheme.scheme import Scheme

MAX_STEPS = 5_000_000
MAX_MESSAGE = 600


@dataclass(frozen=True)
class Check:
    claim: str
    failures: tuple[str, ...]


@dataclass(frozen=True)
class Proof:
    """The real part of `residual` is what fails to cancel. `factors` is (f,), or one for each piece."""

    checks: tuple[Check, ...]
    residual: Expression
    factors: tuple[Expression, ...] = ()

    @property
    def failures(self) -> tuple[str, ...]:
        return tuple(failure for check in self.checks for failure in check.failures)

    @property
    def verified(self) -> bool:
        return not self.failures


@lru_cache(maxsize=256)
def verify(scheme: Scheme) -> Proof:
    with work_limit(MAX_STEPS, "the proof"):
        return _verified(scheme)


def prove(scheme: Scheme) -> Proof:
    proof = verify(scheme)
    if not proof.verified:
        first = proof.failures[:5]
        reasons = [text if len(text) < MAX_MESSAGE else text[:MAX_MESSAGE] + " ..." for text in first]
        raise ProofError(f"the scheme is not proved: {'; '.join(reasons)}")
    return proof


def proved_force(linear: Expression, X: Expression) -> Expression:
    """The force J on a scalar field X: Re Tr J†X is the real part of `linear`. Raises ProofError if not."""
    ((name, _),) = X.variables
    force = factor_of(linear, name)
    if X.variables <= force.variables:
        raise ProofError(f"the force on a scalar field holds that field itself: {force}")
    if residue := (force.inner(X) - linear).real():
        raise ProofError(f"the force on a scalar field does not give its linear terms: {residue} is left")
    return force


def _verified(scheme: Scheme) -> Proof:
    checks: list[Check] = []

    def check(claim: str, failures: Iterable[str]) -> None:
        checks.append(Check(claim, tuple(failures)))

    check("every name is declared", conditions.declaration_failures(scheme))
    check("the dependency graph is acyclic", conditions.order_failures(scheme))
    if any(made.failures for made in checks):
        return Proof(tuple(checks), scalar(0))
    check("no divisor vanishes and no radicand is negative", conditions.regularity_failures(scheme))
    check("every weight is positive", conditions.positivity_failures(scheme))
    if (failures := list(conditions.kind_failures(scheme))) or scheme.matrices.has_real_traces:
        check(f"every auxiliary can be {scheme.matrices}", failures)
    loops = f"each of P1 to P{scheme.pieces}" if scheme.pieces > 2 else " and ".join(scheme.piece_names)
    claim = f"{'G' if scheme.is_split else 'the exponent'} becomes linear in {loops}"
    try:
        check("every shift lies in its auxiliary's space", conditions.space_failures(scheme))
        factors, residual = linearised(scheme)
        check(claim, [f"these terms do not cancel: Re[{residual}]"] if residual else [])
        if scheme.remainder is not None:
            # A constant counts too: a kernel reports R itself.
            lost = simplified((scheme.exponent - scheme.target - scheme.remainder).real(), scheme).folded()
            check("F = G + R", [f"F - G - R leaves Re[{lost}]"] if lost else [])
            residual += lost
        if scheme.pieces == 2:
            exponent = linear_form(scheme, factors) + residual
            check("it is linear in each link", conditions.link_failures(exponent))
        if scheme.factors:
            difference = linear_form(scheme, factors) - linear_form(scheme, scheme.factors)
            excess = vanishing_form(difference, scheme)
            check("the stated factor is right", [f"the stated factor leaves Re[{excess}]"] if excess else [])
            residual += excess
    except ZeroDivisionError:
        return Proof((*checks, Check(claim, (f"a divisor is zero at N = {scheme.N}",))), scalar(0))
    return Proof(tuple(checks), residual, factors)
