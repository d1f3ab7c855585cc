"""The identities of one SU(n): Cayley-Hamilton, det U = 1, and so e_k(U) = conj e_(n-k)(U)."""

from functools import cache

from hsgen.generator.algebra.expression import Expression, U, scalar, total
from hsgen.generator.algebra.words import Letter, Space


def reduce(expression: Expression, n: int) -> Expression:
    """An equal expression on SU(n) with only the n powers of U nearest to 1, and N replaced by n.

    Their traces are algebraically independent, so a class function vanishes only if this does.
    """

    def image(letter: Letter) -> Expression | None:
        outside = letter.name == "U" and letter.space is Space.UNITARY and not _is_kept(letter.power, n)
        return _power(letter.power, n) if outside else None

    return expression.map_letters(image).substitute({"N": n})


def _is_kept(power: int, n: int) -> bool:
    return -((n - 1) // 2) <= power <= n // 2


@cache
def _power(power: int, n: int) -> Expression:
    """Solves Σ_k (-1)^k e_k U^(m-k) = 0 for its highest or its lowest power."""
    if _is_kept(power, n):
        return U**power
    step = 1 if power > 0 else -1
    return total(
        _elementary(k if power > 0 else n - k, n) * _power(power - step * k, n) * (-1) ** (k + 1)
        for k in range(1, n + 1)
    )


@cache
def _elementary(k: int, n: int) -> Expression:
    """The k-th elementary symmetric function of the eigenvalues, by Newton's identities."""
    if k > n // 2:
        return _elementary(n - k, n).dag()
    if k == 0:
        return scalar(1)
    return total(_elementary(k - j, n) * (U**j).tr() * (-1) ** (j + 1) for j in range(1, k + 1)) / k
