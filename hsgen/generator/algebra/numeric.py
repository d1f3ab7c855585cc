"""Evaluates expressions with plain NumPy."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from hsgen.generator.algebra.expression import Expression
from hsgen.generator.algebra.words import Letter, Word


def evaluate(expression: Expression, values: Mapping[str, Any]) -> Any:
    """`values` holds N, the symbols and the variables; matrices are (..., N, N) and scalars (...)."""

    def letter_value(letter: Letter) -> Any:
        value = np.asarray(values[letter.name])
        if not letter.space.is_matrix:
            return value if letter.power > 0 else value.conj()
        return np.linalg.matrix_power(value if letter.power > 0 else value.conj().mT, abs(letter.power))

    @cache
    def word_value(word: Word) -> Any:
        if not word:
            return np.eye(int(values["N"]))
        return letter_value(word[0]) if len(word) == 1 else word_value(word[:-1]) @ word_value(word[-1:])

    result = 0j * word_value(()) if expression.is_matrix else 0j
    for term, coefficient in expression.terms.items():
        value = coefficient.evaluate(values)
        for word in term.scalars:
            factor = word_value(word)
            value = value * (np.linalg.trace(factor) if word[0].space.is_matrix else factor)
        if expression.is_matrix:
            value = np.asarray(value)[..., None, None] * word_value(term.word)
        result = result + value
    return result
