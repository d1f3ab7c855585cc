"""Emits the products that words and their traces need, each once."""

from collections.abc import Callable, Iterator
from functools import cache

from hsgen.generator.algebra.notation import TEXT
from hsgen.generator.algebra.words import LINKS, Word, daggered, joined
from hsgen.generator.codegen.operations import Multiply, Operand, TraceOf
from hsgen.generator.codegen.routine import Routine

LOOP = (LINKS,)


class WordEmitter:
    """`planned` words are going to be needed in any case, so they count as free. `loop` spells U."""

    def __init__(self, routine: Routine, loop: Word) -> None:
        self.routine, self._loop = routine, loop
        self.planned: set[Word] = set()
        self._known: dict[Word, Operand] = {}

    def __contains__(self, word: Word) -> bool:
        return word in self._known

    def define(self, word: Word, name: str, is_daggered: bool = False) -> None:
        self._known[daggered(word)] = Operand(name, not is_daggered)
        self._known[word] = Operand(name, is_daggered)

    def operand(self, word: Word) -> Operand:
        if len(word) == 1 and word[0].power < 0 and word not in self:
            self.operand(daggered(word))
        if word not in self:
            left, right = min(self._splits(word), key=self._pair_cost())
            is_power = len(word) == 1 and word[0].name == "U"
            name = "U" if word == LOOP else self.routine.names.like(f"U{word[0].power}") if is_power else ""
            factors = self.operand(left), self.operand(right)
            spelt = map(str, factors) if word == LOOP else TEXT.word(word)
            self.define(word, self.product(*factors, "*".join(spelt), name).name)
        return self._known[word]

    def product(self, left: Operand, right: Operand, formula: str = "", name: str = "") -> Operand:
        name = name or self.routine.names.numbered("W" if len(self._loop) > 2 else "P")
        self.routine.steps.append(Multiply(left, right, name, formula))
        return Operand(name)

    def trace(self, word: Word) -> TraceOf:
        """Its last product is never formed."""
        rotations = [joined(word[i:], word[:i]) for i in range(len(word))]
        for rotation in rotations:
            if rotation in self:
                return TraceOf((self._known[rotation],))
        pairs = [pair for rotation in rotations for pair in self._splits(rotation)]
        left, right = map(self.operand, min(pairs, key=self._pair_cost()))
        return TraceOf((left, right))

    def _pair_cost(self) -> Callable[[tuple[Word, Word]], float]:
        @cache
        def cost(word: Word) -> float:
            if word in self:
                return 0
            if word in self.planned or daggered(word) in self.planned:
                return 0.01
            return 1 + min(map(pair_cost, self._splits(word)))

        def pair_cost(pair: tuple[Word, Word]) -> float:
            left, right = pair
            return cost(left) + (0 if right in (left, daggered(left)) else cost(right))

        return pair_cost

    def _splits(self, word: Word) -> Iterator[tuple[Word, Word]]:
        """A word of several letters is cut between them, a power within itself, and U between its pieces."""
        word = {LOOP: self._loop, daggered(LOOP): daggered(self._loop)}.get(word, word)
        for i in range(1, len(word)):
            yield word[:i], word[i:]
        if len(word) == 1 and abs(power := word[0].power) > 1:
            sign = 1 if power > 0 else -1
            for k in range(sign * (abs(power) // 2), 0, -sign):
                yield (word[0]._replace(power=power - k),), (word[0]._replace(power=k),)
