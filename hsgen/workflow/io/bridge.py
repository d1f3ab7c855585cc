"""The text format of Bridge++: no header, and one number on each line, in the order of ILDG."""

import re
from collections.abc import Iterator
from math import prod
from pathlib import Path

import numpy as np

from hsgen.errors import InputError
from hsgen.support.text import encoding_of
from hsgen.workflow.io.links import Flaw, Links, OpenedFile, StoredLinks, Tally, matrix_shape, site_ranges
from hsgen.workflow.io.slices import regrouped
from hsgen.workflow.settings.values import format_lattice

_BLOCK_CHARACTERS = 2**20
_LONGEST_NUMBER = 100


def _words(path: Path) -> Iterator[list[str]]:
    with open(path, "rb") as raw:
        encoding = encoding_of(raw.read(4)).replace("utf-8", "utf-8-sig")
    with open(path, encoding=encoding, errors="replace") as file:
        while block := file.read(_BLOCK_CHARACTERS):
            # DOS ends a file with 1a, and Fortran writes D for the exponent of a double.
            text = (block + file.readline(_LONGEST_NUMBER)).removesuffix("\x1a")
            yield text.replace("D", "E").replace("d", "e").split()


def _numbers(path: Path, skip: int = 0) -> Iterator[np.ndarray]:
    for words in _words(path):
        try:
            yield np.array(words[max(skip, 0) :], float)
        except ValueError as error:
            raise InputError(f"{path} must hold only numbers, with decimal points: {error!s:.100}") from None
        skip -= len(words)


class BridgeLinks(StoredLinks):
    def _links(self, ranges: list[tuple[int, int]]) -> Iterator[Links]:
        size = 2 * len(self.lattice) * self.N**2
        parts = regrouped(_numbers(self.path, size * ranges[0][0]), (size * (b - a) for a, b in ranges))
        for _ in ranges:
            if (numbers := next(parts, None)) is None:
                raise InputError(f"{self.path} was truncated while it was being read")
            yield self.decode(numbers.tobytes())

    def as_stored(self, tally: Tally | None = None) -> Iterator[Links]:
        return self._links(list(site_ranges(self.N, self.lattice)))

    def last_link(self) -> Links:
        return next(self._links([(prod(self.lattice) - 1, prod(self.lattice))]))[0, -1]


def locate(opened: OpenedFile) -> StoredLinks | None:
    text = opened.start.decode(encoding_of(opened.start), errors="replace").lstrip("\ufeff")
    if not re.match(r"(\s*[+-]?[\d.][\d.,]*([eEdD][+-]?\d+)?[ \t]*[\r\n]){2}", text, re.ASCII):
        return None
    if (lattice := opened.lattice) is None:
        raise Flaw(
            "is a list of numbers, as Bridge++ writes it, without the size of its lattice; "
            "give it with --lattice"
        )
    count = sum(map(len, _words(opened.path)))
    shape = matrix_shape(count, lattice, 1)
    if not shape or shape[0] != shape[1]:
        raise Flaw(
            f"is truncated or of another lattice: its {count} numbers fit no SU(N) "
            f"on {format_lattice(lattice)}"
        )
    return BridgeLinks(opened.path, "bridge", shape[0], lattice, 0, "=c16", shape[0])
