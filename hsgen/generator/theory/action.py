"""A loop's exponent as an exact expression, symbolic in N and in the sizes of its couplings."""

from collections.abc import Iterable

from hsgen.generator.algebra.coefficient import Coefficient, N, number, symbol
from hsgen.generator.algebra.expression import Expression, total, trace_polynomial
from hsgen.generator.groups.family import SU, GroupFamily
from hsgen.generator.groups.invariants import Powers
from hsgen.generator.groups.representation import ADJOINT, FUNDAMENTAL, Representation
from hsgen.generator.theory.loop_action import LoopAction


def character(representation: Representation, family: GroupFamily = SU) -> Expression:
    return trace_polynomial(family.character(representation))


def dimension(representation: Representation, family: GroupFamily = SU) -> Coefficient:
    """The character of the identity, as a polynomial in N."""
    size = number(family.only_N or N)
    return sum((size ** len(powers) * x for powers, x in family.character(representation).items()), number(0))


def coupling_name(representation: Representation) -> str:
    """beta_F, beta_A, beta_21 for (2,1), beta_2_bar1 for (2;1), and beta_12x1 for (12,1)."""
    if representation in (FUNDAMENTAL, ADJOINT):
        return f"beta_{representation}"

    def rows(diagram: tuple[int, ...]) -> str:
        # The x keeps (11) apart from (1,1).
        return "".join(f"{row}x" if row > 9 else str(row) for row in diagram)

    anti_boxes = f"_bar{rows(representation.anti_boxes)}" if representation.anti_boxes else ""
    return f"beta_{rows(representation.boxes) or 0}{anti_boxes}"


def monomial_name(powers: Powers) -> str:
    """c_2_1_bar1 for Tr U² · Tr U · Tr U†."""
    return "c_" + "_".join(f"{'bar' * (n < 0)}{abs(n)}" for n in reversed(powers))


def monomial_part(action: LoopAction) -> Expression:
    """The action's monomials, each with a symbol for the size of its coefficient."""
    terms = {powers: symbol(monomial_name(powers)) * _sign(x) for powers, x in action.monomials}
    return trace_polynomial(terms)


def exponent(
    characters: Iterable[tuple[Representation, int]],
    double_traces: Iterable[int] = (),
    family: GroupFamily = SU,
) -> tuple[Expression, tuple[str, ...]]:
    """F(U) for couplings of the given signs (1, -1 or 0), and the names of their positive sizes."""
    parts = {
        coupling_name(rep): character(rep, family) * (sign / dimension(rep, family))
        for rep, sign in characters
        if sign
    }
    parts |= {
        f"alpha_{n}": trace_polynomial({(n, -n): -sign}) for n, sign in enumerate(double_traces, 1) if sign
    }
    return total(part * symbol(name) for name, part in parts.items()), tuple(parts)


def signs_of(action: LoopAction) -> tuple[list[tuple[Representation, int]], list[int]]:
    """The signs of the characters' couplings and of the double traces', as `exponent` takes them."""
    return [(rep, _sign(x)) for rep, x in action.characters if x], [*map(_sign, action.double_traces)]


def _sign(value: float) -> int:
    return int(value > 0) - int(value < 0)


def signed_couplings(action: LoopAction) -> dict[str, float]:
    """The couplings that are not zero, by their names in `exponent` and `monomial_part`."""
    values = {coupling_name(representation): value for representation, value in action.characters}
    values |= {f"alpha_{n}": value for n, value in enumerate(action.double_traces, 1)}
    values |= {monomial_name(powers): value for powers, value in action.monomials}
    return {name: value for name, value in values.items() if value}


def coupling_values(action: LoopAction) -> dict[str, float]:
    """Their sizes."""
    return {name: abs(value) for name, value in signed_couplings(action).items()}
