"""The titles of derived schemes, and the names of their files, which Python can import."""

from collections.abc import Sequence
from hashlib import sha256
from typing import NamedTuple

from hsgen.generator.groups.family import SU, GroupFamily
from hsgen.generator.groups.group import GaugeGroup
from hsgen.generator.groups.representation import Representation
from hsgen.generator.theory.action import coupling_name
from hsgen.generator.theory.loops import Loop, word_of
from hsgen.generator.theory.paths import Shape, cuts

MAX_STEM = 120


class Label(NamedTuple):
    name: str = ""
    title: str = ""

    def then(self, name: str, title: str, joint: str = ", ") -> "Label":
        return Label("_".join(filter(None, (self.name, name))), joint.join(filter(None, (self.title, title))))

    def on_group(self, family: GroupFamily, N: int | None) -> "Label":
        if family is SU and N is None:
            return self
        stem = family.name.lower() if N is None else GaugeGroup(family, N).stem
        return self.then(stem, f"of {family.group_name(N)}", " ")

    def with_split(self, degree: int | None, keeps_double_traces: bool) -> "Label":
        if degree is None:
            return self
        label = self.then(f"split{degree}", f"split at degree {degree}")
        return label.then("kept", "with the double traces", " ") if keeps_double_traces else label

    def in_pieces(self, pieces: int, example: str) -> "Label":
        label = {1: self, 2: self.then("reduced", "reduced")}.get(pieces)
        return (label or self.then(f"cut{pieces}", f"in {pieces} pieces")).then("", example, " ")

    def with_signs(self, signs: Sequence[int]) -> "Label":
        if len(set(signs)) == 1:
            ending = "plus" if signs[0] > 0 else "minus"
            words = f"{'positive' if signs[0] > 0 else 'negative'} coupling{'s' * (len(signs) > 1)}"
        else:
            ending = "".join("p" if sign > 0 else "m" for sign in signs)
            words = f"signs {' '.join('+' if sign > 0 else '-' for sign in signs)}"
        return self.then(ending[:MAX_STEM], words)


def action_label(representations: Sequence[Representation], double_traces: int) -> Label:
    label = Label()
    for representation in representations:
        label = label.then(coupling_name(representation).replace("beta", "rep"), str(representation), " + ")
    if double_traces:
        words = f"{double_traces} double trace{'s' * (double_traces > 1)}"
        label = label.then(f"double_trace_{double_traces}", words, " + ")
    return label._replace(name=label.name[:MAX_STEM])


def term_label(text: str) -> Label:
    return Label(f"term_{sha256(''.join(text.split()).encode()).hexdigest()[:8]}", " ".join(text.split()))


def cut_examples(loop: Loop, lattice: Shape) -> dict[int, str]:
    """For each number of pieces that the loop needs on this lattice, a path with its cuts marked."""
    examples: dict[int, str] = {}
    for path in loop.paths(lattice):
        starts = cuts(path, lattice)
        ends = (*starts[1:], starts[0])
        pieces = ((path + path)[a : b if b > a else b + len(path)] for a, b in zip(starts, ends, strict=True))
        spelt = " / ".join(word_of(piece, len(lattice)) for piece in pieces)
        examples.setdefault(len(starts), f"({spelt} on {'x'.join(map(str, lattice))})")
    return dict(sorted(examples.items()))
