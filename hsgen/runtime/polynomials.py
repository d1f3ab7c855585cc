"""Writes polynomials in the traces of a loop as an array that kernels can read."""

from collections.abc import Mapping, Sequence

import numpy as np

# A monomial lists the n of its factors Tr U^n.
Polynomial = Mapping[tuple[int, ...], complex]


def encode(polynomials: Sequence[Polynomial]) -> np.ndarray:
    """The highest power; then for each polynomial its length, and (re, im, degree, n...) for each term."""
    code = [float(max((abs(n) for terms in polynomials for monomial in terms for n in monomial), default=1))]
    for terms in polynomials:
        code.append(len(terms))
        for monomial, coefficient in terms.items():
            code += [coefficient.real, coefficient.imag, len(monomial), *monomial]
    return np.array(code, float)
