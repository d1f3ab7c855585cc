"""Emits the traces p_n = Tr U^n of a loop, and the elementary symmetric functions, with few products."""

from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from itertools import combinations_with_replacement
from math import ceil

from hsgen.generator.algebra.coefficient import number
from hsgen.generator.codegen import operations
from hsgen.generator.codegen.horner import Horner
from hsgen.generator.codegen.operations import Arithmetic, Operand, RealPartOf, TraceOf
from hsgen.generator.groups.family import SU, GroupFamily

# Chains of up to this many products are searched in full.
SEARCHED = 4

Chain = tuple[int, ...]


class PowerSums:
    """The traces in `direct` come from matrices. The others follow from Newton's identities and det U = 1.

    N is None where those are not used. `loop` is U itself, or two matrices whose product it is.
    """

    def __init__(
        self,
        horner: Horner,
        N: int | None,
        direct: frozenset[int],
        loop: list[Operand],
        family: GroupFamily = SU,
    ) -> None:
        self._horner, self._N = horner, N
        self._is_real = family.kind.has_real_traces or N == 2
        self._traces: dict[int, Arithmetic] = {}
        self._elementary: dict[int, Arithmetic] = {}
        if max(direct) == 1:
            self._trace(1, *loop)
            return
        if family is SU and N in (4, 5) and direct == {1, 2} and len(loop) == 2:
            self._from_minors(*loop)
            return
        powers: dict[int, Operand] = {}
        chain, steps = power_chain(direct), horner.routine.steps
        for power in chain:
            if powers:
                steps.append(operations.Multiply(*_pair(power, powers), f"U{power}", f"U^{power}"))
            elif len(loop) == 2:
                steps.append(operations.Multiply(loop[0], loop[1], "U", f"{loop[0]}*{loop[1]}"))
            powers[power] = Operand(f"U{power}" if powers else "U")
            for n in sorted(direct - self._traces.keys()):
                if n in powers:
                    self._trace(n, powers[n])
                elif n not in chain and n in _reach(tuple(powers)):
                    self._trace(n, *_pair(n, powers))

    def _from_minors(self, left: Operand, right: Operand) -> None:
        """In SU(4) and SU(5), e_2 takes less arithmetic than Tr U² does."""
        routine, minors = self._horner.routine, operations.MinorSumOf(Operand("U"))
        routine.steps.append(operations.MultiplyForMinors(left, right, "U", f"{left}*{right}"))
        self._trace(1, Operand("U"))
        value = RealPartOf(minors) if self._N == 4 else minors
        self._elementary[2] = routine.assign("e2", value, "the elementary symmetric function e_2")

    def trace(self, n: int) -> Arithmetic:
        if n < 0:
            return operations.conjugated(self.trace(-n))
        if n not in self._traces:
            assert self._N is not None
            terms = {
                self._pair(k, n - k): number((-1) ** (k + 1) * (n if k == n else 1))
                for k in range(1, min(n, self._N) + 1)
            }
            self._traces[n] = self._horner.sum_of_products(f"p{n}", terms, self._is_real, f"tr(U^{n})")
        return self._traces[n]

    def elementary(self, k: int) -> Arithmetic:
        """e_k, or for a negative k its conjugate."""
        assert self._N is not None
        if k < 0 or 2 * k > self._N:
            return operations.conjugated(self.elementary(-k if k < 0 else self._N - k))
        if k == 1:
            return self.trace(1)
        if k not in self._elementary:
            terms = {self._pair(k - n, n): number(Fraction((-1) ** (n + 1), k)) for n in range(1, k + 1)}
            formula = f"the elementary symmetric function e_{k}"
            is_real = self._is_real or 2 * k == self._N
            self._elementary[k] = self._horner.sum_of_products(f"e{k}", terms, is_real, formula)
        return self._elementary[k]

    def _pair(self, k: int, n: int) -> tuple[Arithmetic, ...]:
        """The factors of e_k·p_n, where e_0, e_N and p_0 are left out."""
        return (*([self.elementary(k)] if k not in (0, self._N) else []), *([self.trace(n)] if n else []))

    def _trace(self, n: int, *factors: Operand) -> None:
        trace = RealPartOf(TraceOf(factors)) if self._is_real else TraceOf(factors)
        self._horner.flops += (4 * (self._N or 8) ** 2) * (len(factors) - 1)
        self._traces[n] = self._horner.routine.assign(f"p{n}", trace, f"tr(U^{n})" if n > 1 else "tr(U)")


@cache
def power_chain(wanted: frozenset[int]) -> Chain:
    """Powers from 1 on, each a sum or difference of two before it, and every wanted power one of two."""
    chains: dict[frozenset[int], Chain] = {frozenset({1}): (1,)}
    for _ in range(SEARCHED + 1):
        if found := [chain for chain in chains.values() if wanted <= _reach(chain)]:
            return max(found, key=lambda chain: len(wanted.intersection(chain)))
        longer = ((*chain, n) for chain in chains.values() for n in sorted(_reach(chain).difference(chain)))
        chains = {frozenset(chain): chain for chain in longer}
    return min(_baby_and_giant_steps(max(wanted)), key=len)


def _baby_and_giant_steps(highest: int) -> Iterator[Chain]:
    for m in range(1, highest // 2 + 1):
        yield (*range(1, m + 1), *(2 * m * i for i in range(1, ceil((highest - m) / (2 * m)) + 1)))


def _reach(chain: Chain) -> set[int]:
    return {n for a, b in combinations_with_replacement(chain, 2) for n in (a, a + b, abs(a - b)) if n}


def _pair(n: int, powers: dict[int, Operand]) -> tuple[Operand, Operand]:
    """Two powers at hand, or their conjugates, whose product is U^n. The latest are used first."""
    a = next(a for a in reversed(powers) if abs(n - a) in powers)
    return powers[a], powers[n - a] if n > a else powers[a - n].dag()
